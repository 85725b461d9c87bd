"""What does each job, and which jobs follow from a change in an earlier app."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from django.db.models import Q
from django.dispatch import receiver

from studies.access.audit import Changes
from studies.access.models import Site, Study, User
from studies.access.services import changed
from studies.cohort.models import Assignment, Participant
from studies.jobs.models import Job
from studies.jobs.services import handles, report
from studies.recordings.models import Upload
from studies.recordings.services import intake, matching, queue, rebuild, store


@contextmanager
def _freeing_memory() -> Iterator[None]:
    try:
        yield
    finally:
        store.forget_signals()


@handles(queue.READ)
@_freeing_memory()
def read_upload(job: Job) -> None:
    intake.read_upload(Upload.objects.get(pk=job.subject_id), partial(report, job))


@handles(queue.MATCH)
@_freeing_memory()
def match_recordings(job: Job) -> None:
    matching.match_waiting(job.user, job.site)


@handles(queue.REBUILD)
@_freeing_memory()
def rebuild_days(job: Job) -> None:
    if participant := Participant.objects.filter(pk=job.subject_id).first():
        rebuild.rebuild(job.user, participant, partial(report, job))


@receiver(changed, sender=Assignment)
def assignment_changed(user: User, instance: Assignment, changes: Changes, **_: Any) -> None:
    queue.match(user, instance.site)
    numbers = {instance.number, *changes.get("number", ())}
    _rebuild(user, Q(pk=instance.participant_id) | Q(site=instance.site, recordings__number__in=numbers))


@receiver(changed, sender=Participant)
def participant_changed(user: User, instance: Participant, **_: Any) -> None:
    if instance.site.recordings.filter(participant=None, set_aside=False).exists():
        queue.match(user, instance.site)
    _rebuild(user, Q(pk=instance.pk))


@receiver(changed, sender=Site)
def site_changed(user: User, instance: Site, changes: Changes, **_: Any) -> None:
    if "time_zone" in changes:
        _rebuild(user, Q(recordings__site=instance))


@receiver(changed, sender=Study)
def study_changed(user: User, instance: Study, changes: Changes, **_: Any) -> None:
    if changes.keys() != {"name"}:
        _rebuild(user, Q(study=instance))


def _rebuild(user: User, which: Q) -> None:
    touched = Participant.objects.filter(which, recordings__isnull=False).select_related("site").distinct()
    for participant in touched:
        queue.rebuild(user, participant, Job.Priority.BACKGROUND)
