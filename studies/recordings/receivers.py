"""Follow a change in an earlier app: match, rebuild, and put days in their visits."""

from typing import Any
from zoneinfo import ZoneInfo

from django.db.models import Q
from django.db.models.signals import post_delete
from django.dispatch import receiver

from studies.access.audit import Changes
from studies.access.models import Site, Study, User
from studies.access.services.records import changed, lock_row
from studies.cohort.models import Assignment, Participant, Visit
from studies.jobs.models import Job
from studies.recordings.services import queue
from studies.recordings.services._after_changes import match_those_waiting, rebuild_wearers
from studies.recordings.services.derive import _day_visits
from studies.recordings.services.match import time_zones


@receiver(changed, sender=Assignment)
def assignment_changed(user: User, instance: Assignment, changes: Changes, **_: Any) -> None:
    lock_row(instance.participant)
    _day_visits.place_days_of(user, instance.participant)
    queue.match(user, instance.site)
    numbers = {instance.number, *changes.get("number", ())}
    touched = Q(participant=instance.participant_id) | Q(number__in=numbers)
    rebuild_wearers(user, touched & Q(site=instance.site))


@receiver(post_delete, sender=Assignment)
def assignment_deleted(instance: Assignment, **_: Any) -> None:
    """`changed` is sent before the row goes, while its visit still counts."""
    _day_visits.place_days_of(None, instance.participant)


@receiver(changed, sender=Participant)
def participant_changed(user: User, instance: Participant, changes: Changes, **_: Any) -> None:
    if changes.keys() == {"language"}:
        return
    if "enrolment_date" in changes:
        _day_visits.place_days_of(user, instance)
    match_those_waiting(user, instance.site)
    # A site that they have left hears of nothing but the transfer.
    rebuild_wearers(user, Q(participant=instance) & (Q() if "site" in changes else Q(site=instance.site)))


@receiver(changed, sender=Visit)
def visits_changed(user: User, instance: Visit, **_: Any) -> None:
    _day_visits.place_days_in(user, instance.study_id)


@receiver(changed, sender=Site)
def site_changed(user: User, instance: Site, changes: Changes, **_: Any) -> None:
    if "time_zone" in changes:
        if old := changes["time_zone"][0]:
            time_zones.follow_zone_change(user, instance, ZoneInfo(old))
        rebuild_wearers(user, Q(site=instance))
        # Diaries' times move too, even for those who have no card yet.
        for participant in Participant.objects.filter(shift_reports__site=instance).distinct():
            queue.rebuild(user, participant.as_at(instance), Job.Priority.BACKGROUND)


@receiver(changed, sender=Study)
def study_changed(user: User, instance: Study, changes: Changes, **_: Any) -> None:
    if changes.keys() != {"name"}:
        rebuild_wearers(user, Q(site__study=instance))
