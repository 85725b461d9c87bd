"""Work out each response's visit, unless a person chose it. It is derived, so it is not audited."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from django.db.models import QuerySet

from analysis.core.coded_text import coded
from studies.access.models import User
from studies.access.services.contradictions import Contradiction, question
from studies.cohort.models import Assignment, Participant, Visit
from studies.questionnaires.models import Instrument, Response
from studies.questionnaires.services._batches import in_batches
from studies.questionnaires.services._form_windows import form_windows, windows_answered_on
from studies.recordings.models import Day
from studies.recordings.services.derive._day_visits import hand_out_worn, visit_by_date


class _Facts(NamedTuple):
    """What decides a response's visit."""

    participant: int
    instrument: int
    site: int
    date: dt.date
    report: int | None


class _Fit(NamedTuple):
    """A visit that a response could count for."""

    visit: int | None
    days_outside: int = 0  # Of its window.


def follow_participant(participant: Participant) -> None:
    """Bring a participant's responses up to date."""
    _follow(participant.study_id, Participant.objects.filter(pk=participant.pk))


def follow_study(study_id: int, participant_ids: Collection[int] | None = None) -> None:
    """Bring a study's responses up to date, or some people's, without a query for each person."""
    people = Participant.objects.filter(study=study_id)
    _follow(study_id, people if participant_ids is None else people.filter(pk__in=participant_ids))


def suggested(response: Response) -> int | None:
    """The id of the visit that a response's date, form and shift point to, whatever else was answered."""
    person = response.participant
    rule = _Rule(person.study_id, Participant.objects.filter(pk=person.pk))
    return rule.fits(_facts_of(response))[0].visit


def warn_if_extra(user: User, response: Response) -> None:
    """Tell whoever stored a response that its visit had an answer already."""
    if visit := _visit_already_answered(response):
        question(user, second_answer(response, visit))


def second_answer(response: Response, visit: Visit) -> Contradiction:
    return Contradiction(response, _second_answer(visit=visit.name, form=str(response.version.instrument)))


def remark(response: Response) -> str:
    """Say why a response to a visit's form counts for no visit, or that it is outside its visit's window."""
    instrument, enrolment_date = response.version.instrument, response.participant.enrolment_date
    its_visits = list(instrument.visits.all())
    if response.withdrawn or instrument.repeatable or not (its_visits and enrolment_date):
        return ""
    if visit := _visit_already_answered(response):
        return _second_answer(visit=visit.name, form=str(instrument))
    if response.visit and response.visit in its_visits:
        opens, _, closes = response.visit.window(enrolment_date)
        if response.date > closes:
            return f"It counts for {response.visit}, but is late: that window closed on {closes}."
        if response.date < opens:
            return f"It counts for {response.visit}, but is early: that window's first day is {opens}."
    elif not response.visit_chosen and instrument.schedule != Instrument.Schedule.ENROLMENT:
        return "Its date fits none of this form's visits, so it counts for none. Correct it to choose one."
    return ""


@coded("second_answer_at_visit")
def _second_answer(*, visit: str, form: str) -> str:
    return (
        f"{form} was already answered for {visit}, so this response is kept but counts for no visit. "
        "If it is the right one, void the other. If it is for another visit, correct it."
    )


def _visit_already_answered(response: Response) -> Visit | None:
    if response.visit_id or response.visit_chosen or not response.version.instrument.visits.exists():
        return None
    visit_id = suggested(response)
    return Visit.objects.get(pk=visit_id) if visit_id else None


def _follow(study_id: int, people: QuerySet[Participant]) -> None:
    """Store each response's visit."""
    rule = _Rule(study_id, people)
    if not rule.visits:
        return
    responses = Response.objects.filter(participant__in=people, withdrawn=False).order_by()
    facts_named = ("participant", "version__instrument", "site", "date", "report")
    rows = list(responses.values_list("pk", "visit", "visit_chosen", *facts_named))
    new = _share_out(rule, rows)
    move({pk: new.get(pk) for pk, old, *_ in rows if new.get(pk) != old})


def move(visits: Mapping[int, int | None]) -> None:
    """Store the visits that were worked out for these responses, both by id."""
    moving = defaultdict(list)
    for pk, visit in visits.items():
        moving[visit].append(pk)
    for visit, pks in moving.items():
        for batch in in_batches(pks):
            Response.objects.filter(pk__in=batch, visit_chosen=False).update(visit=visit)


class Outlook(NamedTuple):
    """The visit that a response will count for, and the one that its date points to. Both are ids."""

    visit: int | None
    suggested: int | None


def foresee(study_id: int, responses: Sequence[Response]) -> list[Outlook]:
    """Work out visits for responses that need not be saved yet, from the windows of their forms alone.

    Give all of a person's responses to a form, the oldest first.
    """
    rule = _Rule(study_id, Participant.objects.none(), with_wear=False)
    rule.enrolment_dates = {each.participant_id: each.participant.enrolment_date for each in responses}
    facts = [_facts_of(each) for each in responses]
    rows = [(nth, each.visit_id, each.visit_chosen, *facts[nth]) for nth, each in enumerate(responses)]
    found = _share_out(rule, rows)
    return [Outlook(found.get(nth), rule.fits(each)[0].visit) for nth, each in enumerate(facts)]


def _facts_of(response: Response) -> _Facts:
    instrument_id, report_id = response.version.instrument_id, response.report_id
    return _Facts(response.participant_id, instrument_id, response.site_id, response.date, report_id)


def _share_out(rule: "_Rule", rows: list[tuple[Any, ...]]) -> dict[int, int | None]:
    """Give responses their visits, by id. One is left out if its visits have their answers already.

    A visit takes the answer that a person chose, else the nearest to its window, else one that could not go
    on to the next visit, else the one that it had, else the first stored.
    """
    claims = []
    for pk, old, is_chosen, *row in rows:
        facts = _Facts._make(row)
        fits = [_Fit(old)] if is_chosen else rule.fits(facts)
        can_go_on = facts.date if fits[1:] else dt.date.min  # Of two that could, the later does.
        for nth, (visit, days_outside) in enumerate(fits):
            claims.append((not is_chosen, nth, days_outside, can_go_on, visit != old, pk, facts, visit))
    answered, found = set(), {}
    for is_automatic, *_, pk, facts, visit in sorted(claims):
        key = (facts.participant, facts.instrument, visit)
        is_taken = is_automatic and key in answered and (facts.instrument, visit) in rule.answered_once
        if pk not in found and not is_taken:
            answered.add(key)
            found[pk] = visit
    return found


class _Rule:
    """All that decides the visits of some people's responses, read once."""

    def __init__(self, study_id: int, people: QuerySet[Participant], *, with_wear: bool = True) -> None:
        self.visits = list(Visit.objects.filter(study=study_id))
        if not self.visits:
            return
        forms = Instrument.objects.filter(study=study_id).prefetch_related("visits")
        self.windows = {form.pk: form_windows(form.visits.all()) for form in forms}
        self.at_enrolment = {form.pk for form in forms if form.schedule == Instrument.Schedule.ENROLMENT}
        self.repeatable = {form.pk for form in forms if form.repeatable}
        self.answered_once = {
            (form.pk, visit.pk) for form in forms if not form.repeatable for visit in form.visits.all()
        }
        self.enrolment_dates = dict(people.values_list("pk", "enrolment_date"))
        self.has_wear_visits = with_wear and any(each.days_wanted for each in self.visits)
        self.by_report: dict[int | None, int | None] = {}
        self.by_date: dict[tuple[int, dt.date], int | None] = {}
        self.by_study_day: dict[dt.timedelta, Visit | None] = {}
        self.hand_outs: dict[int, list[Assignment]] = defaultdict(list)
        if self.has_wear_visits:
            self._read_wear(people)

    def _read_wear(self, people: QuerySet[Participant]) -> None:
        days = Day.objects.filter(participant__in=people).order_by("-pk")
        for person, date, visit, reports in days.values_list("participant", "date", "visit", "reports"):
            self.by_date[person, date] = visit
            self.by_report.update(dict.fromkeys(reports, visit))
        for each in Assignment.objects.filter(participant__in=people):
            self.hand_outs[each.participant_id].append(each)

    def fits(self, facts: _Facts) -> list[_Fit]:
        """A form that is due at visits goes by their windows, and any other as a day on its date would."""
        if not self.visits:
            return [_Fit(None)]
        windows, enrolment_date = self.windows[facts.instrument], self.enrolment_dates.get(facts.participant)
        if windows and enrolment_date:
            day = (facts.date - enrolment_date).days
            fits = [_Fit(each.visit.pk, each.days_outside(day)) for each in windows_answered_on(windows, day)]
            if facts.instrument in self.repeatable:  # Between windows, it is one of those given at any time.
                fits = [each for each in fits if not each.days_outside]
            if fits:
                return fits
        if not self.has_wear_visits or (windows and facts.instrument not in self.at_enrolment):
            return [_Fit(None)]
        of_day = self._visit_of_day(facts, enrolment_date)
        return [_Fit(None if any(each.visit.pk == of_day for each in windows) else of_day)]

    def _visit_of_day(self, facts: _Facts, enrolment_date: dt.date | None) -> int | None:
        if facts.report in self.by_report:
            return self.by_report[facts.report]
        if (facts.participant, facts.date) in self.by_date:
            return self.by_date[facts.participant, facts.date]
        hand_out = hand_out_worn(self.hand_outs[facts.participant], facts.site, facts.date)
        if hand_out and hand_out.visit_id:
            return hand_out.visit_id
        if enrolment_date is None:
            return None
        if (since := facts.date - enrolment_date) not in self.by_study_day:
            self.by_study_day[since] = visit_by_date(self.visits, enrolment_date, facts.date)
        visit = self.by_study_day[since]
        return visit.pk if visit else None
