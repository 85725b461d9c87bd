"""Say what was known of a participant on a given day, so that a later answer never rewrites an earlier day.

docs/guide/exports.md gives the rule in words.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from django.db.models import QuerySet

from analysis.columns import Row
from analysis.forms.builtin import fadi, profile
from studies.cohort.models import Participant, Screening, Visit, eligibility
from studies.questionnaires.models import Response

LOOK_AHEAD_DAYS = 30  # The profile is often filled in only when the devices come back.
_ASKED = ("age", "gender", "dominant_foot", "height", "weight", "occupation")
# These seldom change, so the first answer fills the days that have none, however late it came.
_LASTING = ("gender", "dominant_foot", "height", "shoe_size_eu")
CHANGING = ("age", "weight_kg", "occupation")


class _Answer(NamedTuple):
    date: dt.date
    visit: Visit | None
    value: Any


class _Moment(NamedTuple):
    """The day for which the answers are chosen."""

    date: dt.date
    visit: Visit | None
    study_day: int  # That of its visit, if it has one.

    def may_use(self, answer: _Answer) -> bool:
        """Whether it had been given by then, or came soon afterwards and not for a later visit."""
        if answer.date <= self.date:
            return True
        of_later_visit = answer.visit is not None and answer.visit.day > self.study_day
        return (answer.date - self.date).days <= LOOK_AHEAD_DAYS and not of_later_visit

    def choose(self, oldest_first: list[_Answer]) -> Any:
        """Take the latest answer so far, or else the next. The day's own visit goes before any other."""
        allowed = [each for each in oldest_first if self.may_use(each)]
        so_far = [each for each in allowed if each.date <= self.date]
        own = [each for each in allowed if self.visit and each.visit == self.visit]
        if own and own[0].date > self.date:
            return own[0].value
        if so_far:
            return so_far[-1].value
        return allowed[0].value if allowed else None


_Answers = dict[int, dict[str, list[_Answer]]]  # By participant id and question, oldest first.


class Covariates:
    """The `PERSON` columns but `group`, from these screenings and responses. It takes three queries."""

    def __init__(
        self,
        screenings: QuerySet[Screening],
        responses: QuerySet[Response],
        visits: Mapping[int, Visit],
        occupations: Mapping[str, str],
    ) -> None:
        self._responses, self._visits, self._occupations = responses, visits, occupations
        self._screened: _Answers = defaultdict(lambda: defaultdict(list))
        self._answered: _Answers = defaultdict(lambda: defaultdict(list))
        in_time = screenings.order_by("date", "pk")
        for pk, date, *measures in in_time.values_list(
            "participant", "date", "age", "height_cm", "weight_kg"
        ):
            for name, value in zip(("age", "height", "weight"), measures, strict=True):
                if value:
                    self._screened[pk][name].append(_Answer(date, None, value))
        for pk, given in self._given(profile.FORM.key, "values"):
            values = {name: given.value.get(name) for name in _ASKED}
            self._add(pk, given, values | {"shoe_size_eu": profile.shoe_size_eu(given.value)})
        for pk, given in self._given(fadi.FORM.key, "scores"):
            self._add(pk, given, {"pain": given.value["fadi_pain"]})

    def on(self, person: Participant, date: dt.date = dt.date.max, visit: Visit | None = None) -> Row:
        """Return them for a day of that date and visit. With no date, the latest answers count."""
        study_day = visit.day if visit else (date - (person.enrolment_date or date)).days
        moment = _Moment(date, visit, study_day)
        known: Row = {
            name: each[0].value for name, each in self._answered[person.pk].items() if name in _LASTING
        }
        for source in (self._screened, self._answered):
            chosen = {name: moment.choose(each) for name, each in source[person.pk].items() if name != "pain"}
            known |= {name: value for name, value in chosen.items() if value is not None}
        pain = [each.value for each in self._answered[person.pk]["pain"] if moment.may_use(each)]
        bmi = eligibility.bmi(known.get("height"), known.get("weight"))
        return {
            **{name: known.get(name) for name in ("age", "gender", "dominant_foot", "shoe_size_eu")},
            "height_cm": known.get("height"),
            "weight_kg": known.get("weight"),
            "bmi": None if bmi is None else round(bmi, 1),
            "occupation": self._occupations.get(known.get("occupation", "")),
            "any_pain": max(pain, default=None),
        }

    def _given(self, key: str, field: str) -> Iterator[tuple[int, _Answer]]:
        """Yield the participant's id and `field` of each response to one instrument, oldest first."""
        in_time = self._responses.filter(version__instrument__key=key).order_by("date", "pk")
        for pk, date, visit, values in in_time.values_list("participant", "date", "visit", field).iterator():
            yield pk, _Answer(date, self._visits.get(visit), values)

    def _add(self, pk: int, given: _Answer, values: Row) -> None:
        for name, value in values.items():
            if value is not None:
                self._answered[pk][name].append(given._replace(value=value))
