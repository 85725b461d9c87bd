"""What a participant's progress asks of staff: to hand out devices, to make up days, or to complete them."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.formats import date_format

from studies.access.models import User
from studies.cohort.models import Assignment, MissedVisit, Participant, Visit
from studies.questionnaires.models import Response
from studies.recordings.models import Day
from studies.results.services._visit_progress import VisitProgress, VisitStatus, visit_progress
from studies.results.services.progress import Status, sites_with_visible_participants, with_progress

NOTICE = dt.timedelta(days=7)  # How long before a window opens or closes staff are told.

Concern = Literal["window", "short", "closed"]


class _HandOut(NamedTuple):
    visit_id: int | None
    from_date: dt.date

    def is_for(self, each: VisitProgress) -> bool:
        """Whether it was stated to be for that visit, or else began in time for its window."""
        if self.visit_id:
            return self.visit_id == each.visit.pk
        return each.window.opens - NOTICE <= self.from_date <= each.window.closes


@dataclass
class Standing:
    """One participant, with their visits."""

    person: Any  # With the annotations of `with_progress`, and `is_wearing`.
    visits: list[VisitProgress]
    hand_outs: list[_HandOut]
    by_visit: bool  # Whether their days are wanted visit by visit, and not as one total.
    has_all_visits: bool  # If not, their last visit is still ahead, and only those with wear were read.

    @property
    def wear_visits(self) -> list[VisitProgress]:
        return [each for each in self.visits if each.wanted]

    def has_begun(self, each: VisitProgress) -> bool:
        """Whether a visit has a workday or a hand-out."""
        return bool(each.recorded) or any(out.is_for(each) for out in self.hand_outs)

    def concern(self, each: VisitProgress) -> Concern | None:
        """Say why a wear visit needs staff today, if it does."""
        if not each.awaits_days:
            return None
        has_begun = self.has_begun(each)
        if each.recorded >= each.wanted or (has_begun and (each.has_closed or not self.person.is_wearing)):
            return "short"
        if each.has_closed:
            return "closed"
        edge = each.window.closes if has_begun else each.window.opens
        return "window" if each.today >= edge - NOTICE else None

    def visits_with(self, concern: Concern) -> list[VisitProgress]:
        """Return the wear visits with that concern. Those that can still be made up come first."""
        found = [each for each in self.wear_visits if self.concern(each) == concern]
        return sorted(found, key=lambda each: each.has_closed)

    def _can_be_worn(self, each: VisitProgress) -> bool:
        return each.awaits_days and each.window.opens - NOTICE <= each.today <= each.window.closes

    @property
    def lacks_total(self) -> bool:
        """Whether they lack usable workdays, in a study that wants these as one total."""
        return not self.by_visit and self.person.usable < self.person.needed

    @property
    def is_short_of_total(self) -> bool:
        """Whether they lack them though their devices are back, or were worn as often as planned."""
        person = self.person
        handed_back = bool(self.hand_outs) and not person.is_wearing
        return self.lacks_total and (handed_back or person.recorded >= person.needed)

    @property
    def is_ready_to_complete(self) -> bool:
        """Whether no visit is still to come, and their last one and their last with wear are settled."""
        if self.person.status != Status.ENROLLED or self.lacks_total or not self.has_all_visits:
            return False
        if self.by_visit and not self.visits:  # They have no enrolment date.
            return False
        if any(each.awaits_days for each in self.wear_visits[-1:]):
            return False
        earlier, last = self.visits[:-1], self.visits[-1:]
        return all(each.is_settled or each.has_closed for each in earlier) and all(
            each.is_settled for each in last
        )

    @property
    def awaited_step(self) -> str:
        """The step for them if they are enrolled and have no devices. It is empty between visits."""
        if self.lacks_total or any(map(self._can_be_worn, self.wear_visits)):
            return "hand_out"
        return "complete" if self.is_ready_to_complete else ""

    @property
    def is_between_visits(self) -> bool:
        return self.person.status == Status.ENROLLED and not (self.person.is_wearing or self.awaited_step)

    @property
    def in_short(self) -> str:
        """Word their wear for a list: the visit at hand, or else the first that awaits days."""
        person = self.person
        if person.status != Status.ENROLLED:
            return ""
        if not self.by_visit:
            return usable_in_words(person.usable, person.needed) + (" here" if person.out_of_sight else "")
        awaiting = [each for each in self.wear_visits if each.awaits_days]
        if not awaiting:
            return "No more wear is due"
        each = next((each for each in awaiting if self._can_be_worn(each)), awaiting[0])
        if each.status == VisitStatus.UPCOMING:
            return f"{each.visit}: from {date_format(each.window.opens, 'j M Y')}"
        here, closed = " here" if each.out_of_sight else "", ", closed" if each.has_closed else ""
        return f"{each.visit}: {usable_in_words(each.usable, each.wanted)}{here}{closed}"


def standings(people: QuerySet[Participant], user: User, *, every_visit: bool = False) -> list[Standing]:
    """Return the standing of each of `people`, whom the caller has restricted, from what `user` may see.

    Unless `every_visit` is asked for, forms are read only for those who may be ready to complete.
    """
    assignments, days = Assignment.objects.restrict(user), Day.objects.restrict(user)
    visits = list(Visit.objects.filter(study__in=people.values("study")))
    last_visits = {visit.study_id: visit for visit in visits}
    whole: dict[int, list[VisitProgress]] = {}
    wear: dict[int, list[VisitProgress]] = {}
    if visits:
        site_ids = list(sites_with_visible_participants(user).values_list("pk", flat=True))
        read_whole = people if every_visit else people.filter(_has_reached(list(last_visits.values())))
        whole = visit_progress(read_whole, days, site_ids)
        wear = {} if every_visit else visit_progress(people, days, site_ids, wear_only=True)

    hand_outs = defaultdict(list)
    theirs = assignments.filter(participant__in=people).order_by()
    for pk, visit_id, from_date in theirs.values_list("participant", "visit", "from_date"):
        hand_outs[pk].append(_HandOut(visit_id, from_date))

    with_wear = {visit.study_id for visit in visits if visit.days_wanted}
    out = assignments.filter(participant=OuterRef("pk")).open()
    return [
        Standing(
            person,
            visits=whole.get(person.pk) or wear.get(person.pk, []),
            hand_outs=hand_outs[person.pk],
            by_visit=person.study_id in with_wear,
            has_all_visits=person.pk in whole or person.study_id not in last_visits,
        )
        for person in with_progress(people, user).annotate(is_wearing=Exists(out))
    ]


def _has_reached(visits: list[Visit]) -> Q:
    """Match those for whom one of these visits has opened in some time zone, or has anything on record."""
    tomorrow = timezone.now().date() + dt.timedelta(days=1)
    reached = Q()
    for visit in visits:
        enrolled_by = tomorrow - dt.timedelta(days=visit.day - visit.early_days)
        reached |= Q(study=visit.study_id, enrolment_date__lte=enrolled_by)
    for model in (Day, Response, MissedVisit):
        reached |= Q(pk__in=model.objects.filter(visit__in=visits).values("participant"))
    return reached


def usable_in_words(usable: int, wanted: int) -> str:
    """Word a count of usable workdays, as "1 of 2 usable days" or "3 usable days, 2 wanted"."""
    if usable > wanted:
        return f"{usable} usable days, {wanted} wanted"
    return f"{usable} of {wanted} usable {'day' if wanted == 1 else 'days'}"
