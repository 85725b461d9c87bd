"""Which visit a hand-out is likely to be for. Nothing here writes."""

import datetime as dt
from collections.abc import Iterable, Iterator

from django.db.models import QuerySet

from studies.access.services.contradictions import Contradiction
from studies.cohort.models import Assignment, Participant, Visit, visit_holding
from studies.cohort.services import _contradiction_texts as texts

_NEAR = dt.timedelta(days=14)  # Devices often go out a little before a window opens, or after it has closed.


def with_wear(study_id: int) -> QuerySet[Visit]:
    return Visit.objects.filter(study=study_id, days_wanted__gt=0)


def suggest(participant: Participant, date: dt.date, visits: Iterable[Visit] | None = None) -> Visit | None:
    """The visit with wear whose window holds the date, or else the nearest, if it is near.

    `visits` are those `with_wear`, if they have been read already.
    """
    enrolled = participant.enrolment_date
    if enrolled is None:
        return None

    def distance(visit: Visit) -> dt.timedelta:
        window = visit.window(enrolled)
        return max(window.opens - date, date - window.closes)

    visits = with_wear(participant.study_id) if visits is None else visits
    near = [each for each in visits if distance(each) <= _NEAR]
    return visit_holding(near, enrolled, date) or min(near, key=distance, default=None)


def doubts(new: Assignment, visits: Iterable[Visit] | None = None) -> Iterator[Contradiction]:
    """Word it if the date points to another visit, as when it was changed and the suggested visit was not."""
    wearer = new.participant
    if not (new.visit and wearer.enrolment_date) or new.visit.window(wearer.enrolment_date).holds(
        new.from_date
    ):
        return
    if suggest(wearer, new.from_date, visits) not in (None, new.visit):
        yield Contradiction(
            new, texts.hand_out_in_other_window(participant=wearer.code, date=str(new.from_date))
        )
