"""What a participant's progress asks of staff: to hand out devices, to make up days, or to complete them."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.formats import date_format

from studies.access.models import Site, User
from studies.cohort.models import Assignment, MissedVisit, Participant, Visit, today
from studies.questionnaires.models import Response
from studies.questionnaires.services._asked import Finder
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
    visits: list[VisitProgress]  # Only those with wear, unless `every_visit` was asked for.
    hand_outs: list[_HandOut]  # In order.
    by_visit: bool  # Whether their days are wanted visit by visit, and not as one total.
    is_at_the_end: bool  # Whether their last visit has come, and no visit's forms hold them back.

    @property
    def wear_visits(self) -> list[VisitProgress]:
        return [each for each in self.visits if each.wanted]

    def has_begun(self, each: VisitProgress) -> bool:
        """Whether a visit has a workday or a hand-out."""
        return bool(each.recorded) or any(out.is_for(each) for out in self.hand_outs)

    def is_wearing_for(self, each: VisitProgress) -> bool:
        return self.person.is_wearing and any(latest.is_for(each) for latest in self.hand_outs[-1:])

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
    def visit_to_wear(self) -> VisitProgress | None:
        """The first visit that lacks days and whose window is open, or is about to open."""
        return next(filter(self._can_be_worn, self.wear_visits), None)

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
        if self.person.status != Status.ENROLLED or self.lacks_total or not self.is_at_the_end:
            return False
        wear = self.wear_visits
        return not any(each.awaits_days and (each is wear[-1] or not each.has_closed) for each in wear)

    @property
    def awaited_step(self) -> str:
        """The step for them if they are enrolled and have no devices. It is empty between visits."""
        if self.lacks_total or self.visit_to_wear:
            return "hand_out"
        return "complete" if self.is_ready_to_complete else ""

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
        each = self.visit_to_wear or awaiting[0]
        if each.status == VisitStatus.UPCOMING:
            return f"{each.visit}: from {date_format(each.window.opens, 'j M Y')}"
        here, closed = " here" if each.out_of_sight else "", ", closed" if each.has_closed else ""
        return f"{each.visit}: {usable_in_words(each.usable, each.wanted)}{here}{closed}"


def standings(people: QuerySet[Participant], user: User, *, every_visit: bool = False) -> list[Standing]:
    """Return the standing of each of `people`, whom the caller has restricted, from what `user` may see.

    Unless `every_visit` is asked for, no answered form is read, however many there are.
    """
    assignments = Assignment.objects.restrict(user)
    visits = list(Visit.objects.filter(study__in=people.values("study")))
    last_visits = {visit.study_id: visit for visit in visits}
    progress: dict[int, list[VisitProgress]] = {}
    at_the_end: set[int] = set()
    if visits:
        sites = sites_with_visible_participants(user).in_bulk()
        progress = visit_progress(people, Day.objects.restrict(user), list(sites), wear_only=not every_visit)
        at_the_end = _at_the_end(people, last_visits, sites.values())

    hand_outs = defaultdict(list)
    theirs = assignments.filter(participant__in=people).order_by("from_date", "pk")
    for pk, visit_id, from_date in theirs.values_list("participant", "visit", "from_date"):
        hand_outs[pk].append(_HandOut(visit_id, from_date))

    with_wear = {visit.study_id for visit in visits if visit.days_wanted}
    out = assignments.filter(participant=OuterRef("pk")).open()
    return [
        Standing(
            person,
            visits=progress.get(person.pk, []),
            hand_outs=hand_outs[person.pk],
            by_visit=person.study_id in with_wear,
            is_at_the_end=person.pk in at_the_end or person.study_id not in last_visits,
        )
        for person in with_progress(people, user).annotate(is_wearing=Exists(out))
    ]


def _at_the_end(
    people: QuerySet[Participant], last_visits: dict[int, Visit], sites: Iterable[Site]
) -> set[int]:
    """Find those whose last visit has opened or has anything on record, and from whom no form is awaited.

    A form of an earlier visit holds nobody back once that visit has closed.
    """
    lasts, reached = list(last_visits.values()), Q()
    for model in (Day, Response, MissedVisit):
        reached |= Q(Exists(model.objects.filter(participant=OuterRef("pk"), visit__in=lasts)))
    for site in sites:
        if last := last_visits.get(site.study_id):
            enrolled_by = today(site) - dt.timedelta(days=last.day - last.early_days)
            reached |= Q(site=site, enrolment_date__lte=enrolled_by)
    enrolled = people.filter(status=Status.ENROLLED).exclude(enrolment_date=None)
    ids = set(enrolled.filter(reached).values_list("pk", flat=True))
    if not ids:
        return ids
    for form in Finder(Participant.objects.filter(pk__in=ids), None, unsettled=True).at_visits():
        assert form.visit
        if form.visit in lasts or form.person.today <= form.date + dt.timedelta(days=form.visit.late_days):
            ids.discard(form.person.pk)
    return ids


def usable_in_words(usable: int, wanted: int) -> str:
    """Word a count of usable workdays, as "1 of 2 usable days" or "3 usable days, 2 wanted"."""
    if usable > wanted:
        return f"{usable} usable days, {wanted} wanted"
    return f"{usable} of {wanted} usable {'day' if wanted == 1 else 'days'}"
