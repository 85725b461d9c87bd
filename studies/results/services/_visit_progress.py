"""Where each participant stands at each visit. Pages, the API and exports all take it from here.

Nothing is stored, and any number of participants takes the same few queries.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

from django.db.models import Count, Max, Q, QuerySet, TextChoices

from studies.access.models import Site
from studies.cohort.models import MissedVisit, Participant, Transfer, Visit, Window, today
from studies.questionnaires.services import due
from studies.questionnaires.services._asked import Finder, Person
from studies.recordings.models import Day
from studies.results.services.progress import USABLE_WORKDAY


class VisitStatus(TextChoices):
    UPCOMING = "upcoming"  # Its window has not opened.
    OPEN = "open"
    COMPLETE = "complete"  # It has all its usable workdays and its forms.
    INCOMPLETE = "incomplete"  # It has some of them, and has closed or was given up.
    OVERDUE = "overdue"  # It closed with nothing, and nobody has said why.
    MISSED = "missed"
    NOT_EXPECTED = "not_expected", "Not expected"  # They left before it closed, or it asks for nothing.
    ELSEWHERE = "elsewhere", "At another site"  # It closed before they came from a site out of sight.


@dataclass(slots=True)
class VisitProgress:
    """One participant's visit. Its forms are those due at the visit itself, not after each shift."""

    participant_id: int
    visit: Visit
    window: Window
    today: dt.date  # At their site.
    left_on: dt.date | None = None  # When they completed or withdrew.
    came_on: dt.date | None = None  # When they last came from a site that is out of sight.
    is_past: bool = False  # Whether `today` is an earlier date, on which we look back.
    recorded: int = 0  # Workdays.
    usable: int = 0  # Workdays.
    days_off: int = 0
    forms_planned: int = 0
    forms_expected: int = 0  # Those planned, but for any that their leaving called off.
    forms_answered: int = 0
    forms_late: int = 0  # Those answered after their window.
    forms_awaited: int = 0  # Upcoming, due or overdue.
    missed: MissedVisit | None = None
    reason_code: str = ""  # Why it was marked as missed or, if it lacks only forms, why the first was.
    reason: str = ""
    forms_due: int = 0  # Those that Home lists: due or overdue.
    forms_overdue: int = 0

    @property
    def wanted(self) -> int:
        return self.visit.days_wanted

    @property
    def lacks_days(self) -> bool:
        return self.usable < self.wanted

    @property
    def has_data(self) -> bool:
        return bool(self.forms_answered or (self.wanted and self.recorded))

    @property
    def out_of_sight(self) -> bool:
        """Whether some of its days may have been recorded at a site whose days were not counted."""
        return bool(self.wanted) and self.came_on is not None and self.came_on >= self.window.opens

    @property
    def awaits_days(self) -> bool:
        """Whether it lacks usable workdays that somebody here could still arrange or account for."""
        return self.lacks_days and not (self.left_on or self.missed or self._closed_elsewhere)

    @property
    def can_be_missed(self) -> bool:
        """Whether it lacks something, and has not been marked as missed."""
        needs_no_reason = (VisitStatus.COMPLETE, VisitStatus.NOT_EXPECTED, VisitStatus.ELSEWHERE)
        return not self.missed and self.status not in needs_no_reason

    @property
    def has_closed(self) -> bool:
        return self.today > self.window.closes

    @property
    def status(self) -> VisitStatus:
        has_opened = self.today >= self.window.opens
        if not self.wanted and not self.forms_planned:
            is_ahead = not (has_opened or self.left_on or self.missed)
            return VisitStatus.UPCOMING if is_ahead else VisitStatus.NOT_EXPECTED
        if not self.lacks_days and self.forms_answered == self.forms_planned:
            return VisitStatus.COMPLETE
        if self.lacks_days and self._closed_elsewhere:
            return VisitStatus.ELSEWHERE
        if self.awaits_days or self.forms_awaited:
            if self.has_closed:
                return VisitStatus.INCOMPLETE if self.has_data else VisitStatus.OVERDUE
            return VisitStatus.OPEN if has_opened or self.has_data else VisitStatus.UPCOMING
        if self.has_data:
            return VisitStatus.INCOMPLETE
        left_in_time = self.left_on is not None and self.left_on <= self.window.closes
        return VisitStatus.NOT_EXPECTED if left_in_time and not self.reason_code else VisitStatus.MISSED

    @property
    def _closed_elsewhere(self) -> bool:
        return self.came_on is not None and self.came_on > self.window.closes


def visit_progress(
    participants: QuerySet[Participant],
    days: QuerySet[Day],
    site_ids: Collection[int],
    *,
    wear_only: bool = False,
    as_of: dt.date | None = None,
) -> dict[int, list[VisitProgress]]:
    """Return the visits of everyone who has an enrolment date, in order, by participant id.

    The caller restricts both querysets. `days` must be all the days of the sites in `site_ids`, whatever
    their dates and verdicts. With `wear_only`, forms and the visits that have only forms are not read.

    With `as_of`, nothing that is dated later counts. A mark of missing has no date, so on a past date it
    holds only if the window had closed.
    """
    people = participants.filter(enrolment_date__isnull=False).order_by()
    if as_of:
        people, days = people.filter(enrolment_date__lte=as_of), days.filter(date__lte=as_of)
    found = _planned(people, site_ids, wear_only, as_of)
    if not found:
        return {}
    _count_days(found, days.filter(participant__in=people))
    if not wear_only:
        _count_forms(found, people, as_of)
    for missed in MissedVisit.objects.using(people.db).filter(participant__in=people):
        each = found.get((missed.participant_id, missed.visit_id))
        if each and (each.has_closed or not each.is_past):
            each.missed = missed
            if each.status != VisitStatus.COMPLETE:  # Else it took place after all.
                each.reason_code, each.reason = missed.reason_code, missed.reason
    by_participant = defaultdict(list)
    for each in found.values():
        by_participant[each.participant_id].append(each)
    return dict(by_participant)


_Found = dict[tuple[int, int], VisitProgress]  # By the ids of the participant and the visit.


def _planned(
    people: QuerySet[Participant], site_ids: Collection[int], wear_only: bool, as_of: dt.date | None
) -> _Found:
    visits = Visit.objects.using(people.db).filter(study__in=people.values("study"))
    of_study = defaultdict(list)
    for visit in visits.filter(days_wanted__gt=0) if wear_only else visits:
        of_study[visit.study_id].append(visit)
    if not of_study:
        return {}
    todays = {site.pk: today(site) for site in Site.objects.using(people.db).filter(study__in=list(of_study))}
    moves = Transfer.objects.using(people.db).filter(participant__in=people).exclude(from_site__in=site_ids)
    if as_of:
        moves = moves.filter(date__lte=as_of)
    came_on = dict(moves.order_by().values_list("participant").annotate(Max("date")))

    @cache
    def windows(study: int, enrolled: dt.date) -> list[tuple[Visit, Window]]:
        return [(visit, visit.window(enrolled)) for visit in of_study[study]]

    found = {}
    for study, site, *row in people.filter(study__in=list(of_study)).values_list(
        "study", "site", "pk", "status", "enrolment_date", "completion_date", "withdrawal_date"
    ):
        pk, _, enrolled, completed, withdrew, date, is_past = Person._make((*row, todays[site], False)).on(
            as_of
        )
        assert enrolled is not None
        for visit, window in windows(study, enrolled):
            found[pk, visit.pk] = VisitProgress(
                pk, visit, window, date, completed or withdrew, came_on.get(pk), is_past
            )
    return found


def _count_days(found: _Found, days: QuerySet[Day]) -> None:
    for person, visit, recorded, usable, days_off in (
        days.order_by()
        .values_list("participant", "visit")
        .annotate(
            recorded=Count("pk", filter=Q(day_off=False)),
            usable=Count("pk", filter=USABLE_WORKDAY),
            days_off=Count("pk", filter=Q(day_off=True)),
        )
    ):
        if each := found.get((person, visit)):
            each.recorded, each.usable, each.days_off = recorded, usable, days_off


def _count_forms(found: _Found, people: QuerySet[Participant], as_of: dt.date | None) -> None:
    awaited, missed = (due.FormStatus.UPCOMING, *due.OUTSTANDING), []
    for form in Finder(people, None, unsettled=False, as_of=as_of).at_visits():
        each = form.visit and found.get((form.person.pk, form.visit.pk))
        if not each:
            continue
        status = due._status(form)
        each.forms_planned += 1
        each.forms_expected += status != due.FormStatus.NOT_EXPECTED
        if form.answer:
            each.forms_answered += 1
            each.forms_late += form.is_late
        elif status in awaited:
            each.forms_awaited += 1
            each.forms_due += status in due.OUTSTANDING
            each.forms_overdue += status == due.FormStatus.OVERDUE
        elif form.missed and form.is_marked and not each.lacks_days:
            missed.append((form.instrument.pk, form.missed, each))
    for _, reason, each in sorted(missed, key=lambda mark: -mark[0]):  # The first form's is set last.
        each.reason_code, each.reason = reason
