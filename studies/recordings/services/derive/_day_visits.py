"""Work out each day's visit, and whether it is a day off. It classifies nothing."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from django.db.models import F, QuerySet
from django.dispatch import Signal

from studies.access.models import User
from studies.cohort.models import Assignment, Participant, Visit, assignment_worn, visit_holding
from studies.recordings.models import Day, DayOff, VisitChoice

# Sent inside the transaction, with `user`, `study_id` and `participant_ids`, whenever these people's days
# have been placed afresh. It is sent even if none moved, because a shift with no card yet may have.
days_placed = Signal()

_UPDATED_AT_ONCE = 5000  # Well under SQLite's limit on a query's parameters.


class _Place(NamedTuple):
    visit_id: int | None
    visit_chosen: bool
    day_off: bool


def place_days_of(user: User | None, participant: Participant) -> None:
    """Bring one participant's days up to date. Call it with them locked."""
    place_days(user, participant.study_id, Participant.objects.filter(pk=participant.pk))


def place_days_in(user: User | None, study_id: int) -> None:
    """Bring a whole study's days up to date, in a few queries. Call it with the study's row locked."""
    place_days(user, study_id, Participant.objects.filter(study=study_id))


def visit_by_date(visits: Sequence[Visit], enrolment_date: dt.date | None, date: dt.date) -> Visit | None:
    """The visit with wear whose window holds the date, or else any visit whose window does."""
    with_wear = [each for each in visits if each.days_wanted]
    return visit_holding(with_wear, enrolment_date, date) or visit_holding(visits, enrolment_date, date)


def hand_out_worn(theirs: Sequence[Assignment], site_id: int, date: dt.date) -> Assignment | None:
    """The assignment worn on a date: the site's own, or else one that was kept through a transfer."""
    here = [each for each in theirs if each.site_id == site_id]
    return assignment_worn(here, date) or assignment_worn(theirs, date)


def place_days(user: User | None, study_id: int, people: QuerySet[Participant]) -> None:
    """Bring these people's days up to date, in a few queries. Call it with them locked."""
    days = Day.objects.filter(participant__in=people).order_by()
    stored = days.values_list("pk", "participant", "site", "date", *_Place._fields)
    rule = _Rule(study_id, people)
    moving: dict[_Place, list[int]] = defaultdict(list)
    for pk, person, site, date, *was in stored:
        if (place := rule.place(pk, person, site, date)) != tuple(was):
            moving[place].append(pk)
    for place, pks in moving.items():
        for first in range(0, len(pks), _UPDATED_AT_ONCE):
            Day.objects.filter(pk__in=pks[first : first + _UPDATED_AT_ONCE]).update(**place._asdict())
    days_placed.send(Day, user=user, study_id=study_id, participant_ids=set(rule.enrolment_dates))


class _Rule:
    """All that decides the places of some people's days, read once."""

    def __init__(self, study_id: int, people: QuerySet[Participant]) -> None:
        self.enrolment_dates = dict(people.values_list("pk", "enrolment_date"))
        self.days_off = {day for day, _ in _marked_days(DayOff.objects.all(), people, "pk")}
        self.visits = list(Visit.objects.filter(study=study_id))
        self.has_wear_visits = any(each.days_wanted for each in self.visits)
        if not self.has_wear_visits:
            return
        self.chosen = dict(_marked_days(VisitChoice.objects.all(), people, "visit"))
        self.hand_outs: dict[int, list[Assignment]] = defaultdict(list)
        for each in Assignment.objects.filter(participant__in=people):
            self.hand_outs[each.participant_id].append(each)
        self._by_study_day: dict[dt.timedelta, Visit | None] = {}

    def place(self, day_id: int, person_id: int, site_id: int, date: dt.date) -> _Place:
        day_off = day_id in self.days_off
        if not self.has_wear_visits:
            return _Place(None, False, day_off)
        if day_id in self.chosen:
            return _Place(self.chosen[day_id], True, day_off)
        hand_out = hand_out_worn(self.hand_outs[person_id], site_id, date)
        if hand_out and hand_out.visit_id:
            return _Place(hand_out.visit_id, False, day_off)
        visit = self._by_date(self.enrolment_dates[person_id], date)
        return _Place(visit.pk if visit else None, False, day_off)

    def _by_date(self, enrolment_date: dt.date | None, date: dt.date) -> Visit | None:
        if enrolment_date is None:
            return None
        if (since := date - enrolment_date) not in self._by_study_day:
            self._by_study_day[since] = visit_by_date(self.visits, enrolment_date, date)
        return self._by_study_day[since]


def _marked_days(
    marks: QuerySet[DayOff] | QuerySet[VisitChoice], people: QuerySet[Participant], field: str
) -> Iterable[tuple[int, int | None]]:
    """Pair each marked day with a field of its mark. The latest come last, to win in a joined day."""
    theirs = marks.filter(participant__in=people, recording__sessions__day__participant=F("participant"))
    return theirs.order_by("pk").values_list("recording__sessions__day", field)
