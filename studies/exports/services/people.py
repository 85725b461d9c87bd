"""Describe each participant, for the tables that have a row for them or for their days."""

import datetime as dt
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from django.db.models import Min, QuerySet

from analysis.columns import Column, Row
from studies.access.models import Site
from studies.cohort.models import Assignment, Consent, FieldValue, Participant, Screening, Visit
from studies.cohort.services._own_columns import ConsentAnswers, FieldHistory
from studies.exports.services._covariates import CHANGING, Covariates
from studies.exports.services.answers import Questionnaires
from studies.exports.services.selection import Selection
from studies.questionnaires.models import Response
from studies.recordings.models import Day, Session

STEPS = (
    "consent_date",
    "enrolment_date",
    "completion_date",
    "withdrawal_date",
    "withdrawal_reason",
    "withdrawal_code",
)


class People:
    def __init__(self, selection: Selection, questionnaires: Questionnaires) -> None:
        self.selection, self.questionnaires = selection, questionnaires

    def row(self, person: Participant) -> Row:
        """Make the row of `participants`. It has no steps of someone who has left the export's sites."""
        here = self.is_here(person)
        steps = {step: getattr(person, step) or None for step in STEPS} if here else dict.fromkeys(STEPS)
        return {
            "participant": person.code,
            "site": self.site_of(person).name,
            "status": person.status if here else "transferred",
            **steps,
            "day_zero": self.day_zero(person)[0],
            **self.traits[person.pk],
            "language": (person.language or "en") if here else None,
            **self._consent(person),
        }

    def day_zero(self, person: Participant) -> tuple[str | None, dt.date | None]:
        """Return what their study days are counted from, and its date."""
        if person.enrolment_date:
            return "enrolment", person.enrolment_date
        if person.consent_date:
            return "consent", person.consent_date
        first = self._first_records.get(person.pk)
        return ("first_record", first[0]) if first else (None, None)

    @cached_property
    def traits(self) -> dict[int, Row]:
        """The `PERSON` columns and the study's own fields, by participant id. The latest answers count."""
        selection = self.selection
        latest = self._covariates(selection.responses) if selection.in_dates() else self._of_all_dates
        return {
            pk: self._group(person) | latest.on(person) | self._fields.on(pk)
            for pk, person in selection.people.items()
        }

    def traits_on(self, person: Participant, date: dt.date, visit: Visit | None) -> Row:
        """The same columns as they stood on a day, whichever dates were asked for."""
        covariates = self._of_all_dates.on(person, date, visit)
        return self._group(person) | covariates | self._fields.on(person.pk, date)

    def cautions(self) -> Iterator[str]:
        """Warn of the days whose covariates are empty only because the answers came too late."""
        selection, late = self.selection, set()
        by_visit = selection.days.order_by().values_list("participant", "visit")
        for pk, visit, first_date in by_visit.annotate(Min("date")):
            then = self.traits_on(selection.people[pk], first_date, selection.visits.get(visit))
            if any(then[name] is None and self.traits[pk][name] is not None for name in CHANGING):
                late.add(pk)
        if late:
            yield (
                "Participants whose early days lack an age, weight or occupation that they gave only later: "
                f"{len(late):,}. If a profile was filled in earlier than it is dated, correct its date."
            )

    def is_here(self, person: Participant) -> bool:
        """Whether they are now at one of the export's sites."""
        return person.site_id in self.selection.sites

    def site_of(self, person: Participant) -> Site:
        """Return their site or, if they have moved out of the export's sites, the one that they left."""
        return self.selection.sites[
            person.site_id if self.is_here(person) else self._first_records[person.pk][1]
        ]

    @property
    def field_columns(self) -> tuple[Column, ...]:
        return self._fields.columns

    @property
    def consent_columns(self) -> tuple[Column, ...]:
        return self._options.columns

    def _group(self, person: Participant) -> Row:
        return {"group": person.group.name if person.group and self.is_here(person) else None}

    def _consent(self, person: Participant) -> Row:
        latest = self._consents.get(person.pk)
        return self._options.of(latest) | {
            f"consent_{name}": int(getattr(latest, name)) if latest else None
            for name in ("video", "examination")
        }

    def _covariates(self, responses: QuerySet[Response]) -> Covariates:
        screenings = self.selection.of_people(Screening)
        return Covariates(screenings, responses, self.selection.visits, self.questionnaires.occupations)

    @cached_property
    def _of_all_dates(self) -> Covariates:
        return self._covariates(self.selection.of_people(Response).filter(withdrawn=False))

    @cached_property
    def _fields(self) -> FieldHistory:
        return FieldHistory(self.selection.export.study, self.selection.of_people(FieldValue))

    @cached_property
    def _options(self) -> ConsentAnswers:
        return ConsentAnswers(self.selection.export.study, self.selection.database)

    @cached_property
    def _consents(self) -> dict[int, Consent]:
        """Each participant's latest consent, by their id."""
        return {
            each.participant_id: each for each in self.selection.of_people(Consent).order_by("date", "pk")
        }

    @cached_property
    def _first_records(self) -> dict[int, tuple[dt.date, int]]:
        """Each participant's earliest date and its site's id, whichever dates were asked for."""
        first: dict[int, tuple[dt.date, int]] = {}
        for model, field in ((Day, "date"), (Session, "date"), (Response, "date"), (Assignment, "from_date")):
            rows: QuerySet[Any] = self.selection.at_sites(model)
            grouped = rows.order_by().values_list("participant", "site")
            for pk, site, date in grouped.annotate(Min(field)):
                first[pk] = min(first.get(pk, (date, site)), (date, site))
        return first
