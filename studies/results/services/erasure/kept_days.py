"""Keep other people's days as they are when an erasure changes only how their inputs are written."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from django.db.models import Q

from analysis import workday
from studies.access.services.records import lock_row
from studies.cohort.models import Participant
from studies.recordings.models import Day
from studies.recordings.services.derive.recording_groups import group_recordings
from studies.recordings.services.storage.analysis_inputs import MARKS
from studies.results.models import Review


@contextmanager
def keeping_days(participant_ids: Iterable[int | None]) -> Iterator[None]:
    """Have these people's stored days count as current after the block, if they did before it.

    Files' names and verdicts' reasons are hashed into a day's inputs. Without this, striking a word from one
    would have the day worked out again, perhaps by a newer method.
    """
    people = list(Participant.objects.filter(pk__in=set(participant_ids) - {None}).order_by("pk"))
    for person in people:
        lock_row(person)
    before = {person: _hashes(person) for person in people}
    yield
    for person in people:
        for group, hashes in _hashes(person).items():
            for old, new in zip(before[person].get(group, hashes), hashes, strict=True):
                if old != new:
                    current = Q(rehashed_inputs=old) | Q(rehashed_inputs="", inputs=old)
                    person.sessions.filter(current).update(rehashed_inputs=new)


def keep_review(day_id: int) -> None:
    """Carry a day's review over to its reasons as they now read."""
    day = Day.objects.get(pk=day_id)
    seen = day.reasons_digest
    day.derive()
    Day.objects.filter(pk=day_id).update(reasons_digest=day.reasons_digest)
    Review.objects.filter(participant=day.participant_id, digest=seen).update(digest=day.reasons_digest)


def _hashes(person: Participant) -> dict[frozenset[str], list[str]]:
    """Hash each group of their recordings under every method."""
    recordings = person.recordings.select_related("site__study", "raw_file").prefetch_related(*MARKS)
    return {
        frozenset(group.recordings): [group.inputs_under(n + 1) for n in range(workday.METHOD)]
        for group in group_recordings(person, list(recordings))
    }
