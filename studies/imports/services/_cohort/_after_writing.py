"""What follows from imported participants and assignments, as the receivers of `changed` do it for one."""

import time
from collections.abc import Iterator

from django.db import connection, transaction
from django.db.models import Exists, F, OuterRef, Q

from studies.access import audit
from studies.access.models import AuditEvent, Site
from studies.access.services.records import lock_row
from studies.bench.models import SensorCalibration
from studies.cohort.models import Device, Participant
from studies.gait.services import queue as gait_queue
from studies.imports.services._cohort._plan import among
from studies.imports.services.base import Kind
from studies.questionnaires.models import Response
from studies.questionnaires.services._in_bulk import PAUSE_S
from studies.recordings.models import Recording, Session
from studies.recordings.services import _after_changes
from studies.recordings.services.derive import _day_visits

_PEOPLE_AT_ONCE = 50  # Others wait for each transaction.


def settle_participants(kind: Kind, participant_ids: list[int]) -> None:
    for ids in _in_parts(participant_ids):
        with transaction.atomic():
            _lock_and_place(kind, ids)
            # A site that they have left hears of nothing.
            _after_changes.rebuild_wearers(kind.user, Q(participant__in=ids, site=F("participant__site")))


def settle_wearers(kind: Kind, participant_ids: list[int]) -> None:
    # Not `kind.sites`, since the user may have lost their role between the import and this.
    acted = AuditEvent.objects.filter(site=OuterRef("pk"), study=kind.study, user=kind.user)
    sites = list(Site.objects.filter(Exists(acted), study=kind.study).order_by("pk"))
    calibrated = [
        site
        for site in sites
        if SensorCalibration.objects.filter(insole__in=Device.objects.known_at([site])).exists()
    ]
    for ids in _in_parts(participant_ids):
        with transaction.atomic():
            for site in calibrated:  # Before its people, as everywhere.
                lock_row(site)
            _lock_and_place(kind, ids)
            _after_changes.rebuild_wearers(kind.user, Q(participant__in=ids, site__in=sites))
            for site in calibrated:
                worn = Session.objects.filter(participant__in=ids, site=site).values("participant")
                gait_queue.mark_out_of_date(kind.user, site, Participant.objects.filter(pk__in=worn))


def _in_parts(ids: list[int]) -> Iterator[list[int]]:
    """Yield those who have a recording or a response, a few at a time, and let other writers in between."""
    tables = (each.objects.order_by().values_list("participant", flat=True) for each in (Recording, Response))
    with_data = sorted({pk for each in tables for pk in among(each.distinct(), "participant", ids)})
    for at in range(0, len(with_data), _PEOPLE_AT_ONCE):
        if connection.vendor == "sqlite" and not connection.in_atomic_block:
            time.sleep(PAUSE_S)
        yield with_data[at : at + _PEOPLE_AT_ONCE]


def _lock_and_place(kind: Kind, ids: list[int]) -> None:
    audit.require_unlocked(kind.study.pk)
    people = Participant.objects.filter(pk__in=ids)
    list(people.select_for_update(no_key=True).order_by("pk").values("pk"))
    _day_visits.place_days(kind.user, kind.study.pk, people)
