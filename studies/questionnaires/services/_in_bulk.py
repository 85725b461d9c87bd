"""Store many responses that have been checked, and then bring their days up to date a few at a time."""

import time
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from django.db import connection, transaction
from django.db.models import Model
from django.utils import timezone

from analysis.forms.builtin import diary
from analysis.forms.form import Values
from studies.access import audit
from studies.access.models import Study, User
from studies.cohort.models import Participant
from studies.questionnaires.models import Provenance, Response
from studies.questionnaires.services import _alerts, _response_visits
from studies.questionnaires.services import responses_on_days as on_days
from studies.questionnaires.services._batches import in_batches
from studies.recordings.models import ShiftReport

TURN_S = 0.3  # After this, a transaction takes on no more people.
PAUSE_S = 0.12  # A writer that is waiting for SQLite tries again every 100 ms.
_MOST_IN_A_TURN = 100
_OF_REPORT = ("values", "date", "start", "end", "start_fold", "end_fold", "answered_at", "during")
_OF_RESPONSE = ("date", "values", "scores", "visit", "visit_chosen", "event", "instance", "report")


class Change(NamedTuple):
    """A response to be saved, with its audit event."""

    action: str
    response: Response
    changes: audit.Changes
    old_values: Values
    reason: str = ""


def lock(study: Study, participant_ids: Iterable[int]) -> None:
    """Do as `lock_row` does for these people, in the order of their ids so that two imports cannot jam."""
    people = Participant.objects.select_for_update(no_key=True).order_by("pk")
    for ids in in_batches(sorted(participant_ids)):
        list(people.filter(pk__in=ids).values_list("pk"))
    audit.require_unlocked(study.pk)


def store(user: User, changes: Sequence[Change], provenances: Sequence[Provenance]) -> None:
    """Save and audit responses, with their reports and their alerts. Hold the `lock`, and then `settle`."""
    now, responses = timezone.now(), [each.response for each in changes]
    for response in responses:
        if not response.pk:
            response.created_at = now
    for provenance in provenances:
        if not provenance.pk:
            provenance.imported_at = now
    _save_all(ShiftReport, [each.report for each in responses if each.report], _OF_REPORT)
    _save_all(Response, responses, _OF_RESPONSE)
    _save_all(Provenance, provenances, ("date", "digests", "visit", "ignored_zone"))
    events = (audit.Happening(each.action, each.response, each.changes, each.reason) for each in changes)
    audit.record_all(user, events)
    _alerts.follow([(each.response, each.old_values) for each in changes])


def _save_all(model: Any, rows: Sequence[Model], changing: Sequence[str]) -> None:
    old = [each for each in rows if each.pk]
    model.objects.bulk_create([each for each in rows if not each.pk])
    # This updates them, ten times as fast as `bulk_update` does.
    model.objects.bulk_create(old, update_conflicts=True, unique_fields=["pk"], update_fields=changing)


def settle(user: User, study: Study, participant_ids: Iterable[int]) -> None:
    """Put these people's reports on their days, queue their rebuilds and work out their responses' visits.

    It is safe to run twice. Its transactions are short, and other writers get a turn before each.
    """
    sites, waiting = study.sites.in_bulk(), deque(sorted(participant_ids))
    while waiting:
        if connection.vendor == "sqlite" and not connection.in_atomic_block:
            time.sleep(PAUSE_S)
        with transaction.atomic():
            ends = time.monotonic() + TURN_S
            done: list[int] = []
            ids = [waiting.popleft() for _ in range(min(len(waiting), _MOST_IN_A_TURN))]
            lock(study, ids)
            reports = ShiftReport.objects.filter(participant__in=ids).order_by()
            held = set(reports.values_list("participant", "site", "form").distinct())
            for person in Participant.objects.filter(pk__in=ids).order_by("pk"):
                if done and time.monotonic() > ends:
                    waiting.extendleft(reversed(ids[ids.index(person.pk) :]))
                    break
                for site_id in {site_id for whose, site_id, _ in held if whose == person.pk}:
                    of_diary = (person.pk, site_id, diary.FORM.key) in held
                    on_days._update_days_at(user, person, sites[site_id], of_diary=of_diary)
                done.append(person.pk)
            _response_visits.follow_study(study.pk, done)
