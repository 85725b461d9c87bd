"""Finds where a participant's assignments contradict their steps, or each other."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations

from analysis.core.coded_text import CodedText
from studies.access.models import User
from studies.access.services.contradictions import Contradiction, question
from studies.cohort.models import Assignment, Participant
from studies.cohort.services import _contradiction_texts as texts


@contextmanager
def questioning(user: User, participant: Participant) -> Iterator[list[Contradiction]]:
    """Question the contradictions that the block brings about, and any that it adds to the list."""
    before = {_facts(each) for each in _find(user, participant)}
    more: list[Contradiction] = []
    yield more
    question(user, *more, *(each for each in _find(user, participant) if _facts(each) not in before))


def _facts(found: Contradiction) -> tuple[object, ...]:
    """What makes it the same contradiction, even after a correction of the participant's code."""
    values = found.text.values | {"participant": None}
    return found.subject.pk, found.text.code, *values.values()


def _find(user: User, participant: Participant) -> Iterator[Contradiction]:
    if participant.pk is None:
        return
    rows = Assignment.objects.restrict(user).filter(participant=participant.pk)
    theirs = list(rows.select_related("participant", "site").order_by("from_date", "pk"))
    for each in theirs:
        for text in filter(None, (_too_early(each), _too_late(each))):
            yield Contradiction(each, text)
    for earlier, later in combinations(theirs, 2):
        # Only within a site, whose history must not tell of another's devices.
        if later.site_id == earlier.site_id and later.overlaps(earlier):
            dates = {"date": str(later.from_date), "earlier": str(earlier.from_date)}
            yield Contradiction(later, texts.two_at_once(participant=later.participant.code, **dates))


def _too_early(assignment: Assignment) -> CodedText | None:
    wearer, first = assignment.participant, assignment.from_date
    known_until = assignment.wearer_left_on or dt.date.max  # A site learns nothing of what came after.
    for step, date in (("consent", wearer.consent_date), ("enrol", wearer.enrolment_date)):
        if date and first < date <= known_until:
            return texts.handed_out_before(
                participant=wearer.code, date=str(first), step=step, step_date=str(date)
            )
    return None


def _too_late(assignment: Assignment) -> CodedText | None:
    wearer, last = assignment.participant, assignment.until_date
    ended = wearer.completion_date or wearer.withdrawal_date  # A completion is never the later of the two.
    if not ended or wearer.site_id != assignment.site_id:
        return None
    step = "complete" if wearer.completion_date else "withdraw"
    facts = {"participant": wearer.code, "step": step, "step_date": str(ended)}
    if assignment.from_date > ended:
        return texts.handed_out_after(date=str(assignment.from_date), **facts)
    if last and last > ended and not assignment.is_open:
        return texts.worn_after(date=str(last), **facts)
    return None
