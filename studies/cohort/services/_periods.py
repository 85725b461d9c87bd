"""Finds where a participant's assignments contradict their steps, or each other."""

import datetime as dt
import math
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


def brought_about_in(
    assignment: Assignment, stored: Assignment | None, others: list[Assignment]
) -> list[Contradiction]:
    """Find, with no query, what `questioning` would for a new or changed assignment.

    `others` are those of its wearer that it overlaps, the earliest first.
    """
    before = {_facts(each) for each in _involving(stored, others)} if stored else set()
    return [each for each in _involving(assignment, others) if _facts(each) not in before]


def brought_about_by(
    stored: Participant, changed: Participant, theirs: list[Assignment]
) -> list[Contradiction]:
    """Find what `questioning` would for a change to a participant's dates, given their assignments."""
    found = []
    for assignment in theirs:
        assignment.participant = stored
        before = {_facts(each) for each in _out_of_step(assignment)}
        assignment.participant = changed
        found += [each for each in _out_of_step(assignment) if _facts(each) not in before]
    return found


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
        yield from _out_of_step(each)
    for earlier, later in combinations(theirs, 2):
        yield from _two_at_once(earlier, later)


def _involving(assignment: Assignment, others: list[Assignment]) -> Iterator[Contradiction]:
    yield from _out_of_step(assignment)
    for other in others:
        yield from _two_at_once(*sorted((other, assignment), key=lambda a: (a.from_date, a.pk or math.inf)))


def _out_of_step(assignment: Assignment) -> Iterator[Contradiction]:
    for text in filter(None, (_too_early(assignment), _too_late(assignment))):
        yield Contradiction(assignment, text)


def _two_at_once(earlier: Assignment, later: Assignment) -> Iterator[Contradiction]:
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
