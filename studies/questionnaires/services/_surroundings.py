"""What is stored around many responses that are about to be checked, read in a few queries."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import F, IntegerField, Q, QuerySet, Value

from analysis.forms.builtin import diary
from studies.access.models import AuditEvent, Site, Study, User
from studies.cohort.models import Participant, Transfer, Visit
from studies.questionnaires.models import Instrument, Provenance, Response
from studies.questionnaires.services import instruments
from studies.questionnaires.services import responses_on_days as on_days
from studies.questionnaires.services._batches import Dates, around, at_places, in_batches
from studies.recordings.models import Day
from studies.recordings.services.derive import shifts

_REACH_DAYS = 4  # No day or diary that is further from a date changes the number of its shifts.
_OF_PERSON = ("code", "site", "consent_date", "enrolment_date", "withdrawal_date")
_OF_RESPONSE = (
    *("date", "values", "withdrawn", "visit", "visit_chosen", "event", "instance"),
    *("report__start_fold", "report__end_fold", "report__answered_at", "report__during"),
)
_OF_DAY = ("site", "date", "wear_start", "wear_end", "summary__start", "summary__end")


class Sought(NamedTuple):
    """A response that is to be checked. Its participant and its instrument are ids."""

    participant: int
    instrument: int
    date: dt.date
    place: tuple[str, str] | None


class Surroundings:
    """The people, the forms and the stored responses on which some responses depend.

    It reads only what is near their dates, or is known by the same events, so a study's history costs
    nothing. A response that is `put` here counts for the checks that follow, as if it were stored.
    """

    def __init__(self, user: User, study: Study, people: Iterable[int], sought: Iterable[Sought]) -> None:
        self.user, self.study = user, study
        self._watched: list[tuple[QuerySet[Any, Any], set[tuple[int | None, str]]]] = []
        self._read_study()
        self._read_people(people)
        self.stored: dict[int, Response] = {}  # By id, as they were read. Voided ones too.
        self.provenances: dict[int, list[Provenance]] = defaultdict(list)  # By response id.
        self._counting: dict[tuple[int, int], dict[dt.date, list[Response]]] = defaultdict(dict)
        self._at_visit: dict[tuple[int, int, int | None], Response] = {}
        self._dates: dict[int, set[dt.date]] = defaultdict(set)
        by_form = defaultdict(list)
        for each in sought:
            by_form[each.instrument].append(each)
        for form_id, its in by_form.items():
            self._read_responses(self.forms[form_id], self._dates_that_matter(self.forms[form_id], its), 1)
        for ids in in_batches(self.stored):
            provenances = Provenance.objects.filter(response__in=ids)
            for provenance in self._watch(provenances, "participant", "date", "digests", "visit"):
                self.provenances[provenance.response_id].append(provenance)

    def changed_since(self) -> set[int | None]:
        """Read again, and return the ids of the people of whom anything has changed. None is the study."""
        return {whose for rows, seen in self._watched for whose, _ in seen ^ _state(rows)}

    def put(self, response: Response, instead_of: Response | None = None) -> None:
        """Count a response that is not saved yet, or a corrected copy of one."""
        whose = response.participant_id, response.version.instrument_id
        if instead_of:
            self._counting[whose][instead_of.date].remove(instead_of)
            if self._at_visit.get((*whose, instead_of.visit_id)) == instead_of:
                del self._at_visit[*whose, instead_of.visit_id]
        self._counting[whose].setdefault(response.date, []).append(response)
        holder = self._at_visit.get((*whose, response.visit_id))
        if response.visit_id and not (holder and holder.visit_chosen):
            self._at_visit[*whose, response.visit_id] = response

    def counting(self, participant_id: int, instrument_id: int) -> list[Response]:
        """List a person's responses to a form that are not voided. Of a form at visits, that is all."""
        return [each for some in self._counting[participant_id, instrument_id].values() for each in some]

    def at_visit(self, response: Response, visit: Visit) -> Response | None:
        """Find the other response that counts for a visit at which the form is due."""
        holder = self._at_visit.get((response.participant_id, response.version.instrument_id, visit.pk))
        return None if holder == response else holder

    def others_for_same_shift(self, response: Response) -> tuple[list[Response], int]:
        """Do as `responses_on_days.others_for_same_shift` does."""
        near = self._near(response, response.version.instrument_id, 1)
        return on_days._for_same_shift(response, near, lambda: self._calendar(response))

    @cached_property
    def history(self) -> dict[int, list[AuditEvent]]:
        """The corrections, moves and voidings of the stored responses, by their ids, the latest first."""
        changes = Q(action__in=("correct", "void")) | Q(action="change", changes__has_key="date")
        events = AuditEvent.objects.restrict(self.user).filter(changes, model="response")
        found = defaultdict(list)
        for ids in in_batches(self.stored):
            for event in events.filter(object_id__in=ids).select_related("user"):
                found[event.object_id].append(event)
        return found

    def _watch(self, rows: QuerySet[Any], whose: str | None, *fields: str) -> QuerySet[Any]:
        """Note the state of these rows, before they are read, for `changed_since`."""
        state = rows.order_by().values_list(whose or Value(None, IntegerField()), "pk", *fields)
        self._watched.append((state, _state(state)))
        return rows

    def _read_study(self) -> None:
        self._all_sites = self.study.sites.in_bulk()
        open_sites = Site.objects.restrict(self.user, "change").filter(study=self.study)
        self.sites: list[Site] = list(self._watch(open_sites, None, "time_zone"))
        visits = Visit.objects.filter(study=self.study)
        self.visits = self._watch(visits, None, "name", "day", "early_days", "late_days").in_bulk()
        self._watch(self.study.instruments.all(), None, "schedule", "repeatable", "visits")
        self.forms = instruments.for_study(self.study).prefetch_related("visits").in_bulk()
        self.versions = {each.pk: each for form in self.forms.values() for each in form.versions.all()}

    def _read_people(self, ids: Iterable[int]) -> None:
        self.people: dict[int, Participant] = {}
        for batch in in_batches(ids):
            self._watch(Transfer.objects.filter(participant__in=batch), "participant", "date", "from_site")
            people = Participant.objects.filter(pk__in=batch, site__in=self.sites)
            for person in self._watch(people, "id", *_OF_PERSON).prefetch_related("transfers"):
                self.people[person.pk] = person

    def _dates_that_matter(self, form: Instrument, sought: list[Sought]) -> Dates:
        """Add to the sought dates those of the stored responses that may be the same, wherever they are."""
        dates: dict[int, set[dt.date]] = defaultdict(set)
        places: dict[tuple[int, str], set[str]] = defaultdict(set)
        for each in sought:
            dates[each.participant].add(each.date)
            if each.place:
                places[each.participant, each.place[0]] |= {each.place[1], ""}
        versions = [each.pk for each in form.versions.all()]
        responses = Response.objects.filter(version__in=versions)
        moved = Provenance.objects.filter(response__version__in=versions).exclude(date=F("response__date"))
        found: list[tuple[QuerySet[Any], str]] = [
            (moved.filter(q), "response__date") for q in around(dates, 1)
        ]
        found += [(responses.filter(where), "date") for where in at_places(places)]
        if form.visits.all():
            found += [(responses.filter(participant__in=ids), "date") for ids in in_batches(dates)]
        for rows, field in found:
            for person, date in self._watch(rows, "participant", field).values_list("participant", field):
                dates[person].add(date)
        for person, theirs in dates.items():
            self._dates[person] |= theirs
        return dates

    def _read_responses(self, form: Instrument, dates: Dates, margin_days: int) -> None:
        responses = Response.objects.filter(version__in=[each.pk for each in form.versions.all()])
        for near in around(dates, margin_days):
            rows = self._watch(responses.filter(near), "participant", *_OF_RESPONSE)
            for response in rows.select_related("report").order_by("pk"):
                if response.pk in self.stored or response.participant_id not in self.people:
                    continue
                response.site = self._all_sites[response.site_id]
                response.participant = self.people[response.participant_id]
                response.version = self.versions[response.version_id]
                response.visit = self.visits.get(response.visit_id)
                if response.report:
                    response.report.site = response.site
                self.stored[response.pk] = response
                if not response.withdrawn:
                    self.put(response)

    def _near(self, response: Response, instrument_id: int, margin_days: int) -> list[Response]:
        by_date = self._counting[response.participant_id, instrument_id]
        near = (each for date in _days_around(response.date, margin_days) for each in by_date.get(date, ()))
        return [each for each in near if each.site_id == response.site_id and each != response]

    def _calendar(self, response: Response) -> shifts._Calendar:
        days_on, whose = self._days, (response.participant_id, response.site_id)
        days = (day for date in _days_around(response.date, _REACH_DAYS) for day in days_on[*whose, date])
        diaries = [each.report for each in self._near(response, self._diary.pk, _REACH_DAYS) if each.report]
        zone = response.site.zone
        return shifts._Calendar(shifts._shifts_of(days, diaries, zone), zone)

    @cached_property
    def _diary(self) -> Instrument:
        """The diary, whose responses are read when a date's shifts must first be counted."""
        form = next(each for each in self.forms.values() if each.key == diary.FORM.key)
        self._read_responses(form, self._dates, _REACH_DAYS)
        return form

    @cached_property
    def _days(self) -> dict[tuple[int, int, dt.date], list[Day]]:
        found = defaultdict(list)
        for near in around(self._dates, _REACH_DAYS):
            for day in self._watch(Day.objects.filter(near), "participant", *_OF_DAY).defer(*shifts._BULKY):
                found[day.participant_id, day.site_id, day.date].append(day)
        return found


def _state(rows: QuerySet[Any, Any]) -> set[tuple[int | None, str]]:
    return {(row[0], repr(row)) for row in rows.all()}


def _days_around(date: dt.date, margin_days: int) -> list[dt.date]:
    return [date + dt.timedelta(days) for days in range(-margin_days, margin_days + 1)]
