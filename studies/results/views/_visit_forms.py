"""The forms of a visit and of a series of visits."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.http import QueryDict

from studies.access.models import Study
from studies.cohort.models import Visit
from studies.cohort.services import _series
from studies.cohort.services._visits import MOST_VISITS
from studies.questionnaires.services import _visit_forms
from studies.results.services import _visit_plan

_LAST_DAY = 36_500


def _days(label: str, help_text: str = "", most: int = _LAST_DAY, **more: Any) -> forms.IntegerField:
    return forms.IntegerField(label=label, help_text=help_text, min_value=0, max_value=most, **more)


class _PlanForm(forms.Form):
    """What a visit and a series share."""

    layout: list[list[str]]

    early_days = _days("Days early allowed", "How many days before the planned day the visit may begin.")
    late_days = _days(
        "Days late allowed", "How many days after the planned day the visit may still take place."
    )
    days_wanted = _days(
        "Usable days of wear wanted", "Leave it empty if this visit has only forms.", 365, required=False
    )

    def __init__(self, data: QueryDict | None, study: Study, initial: dict[str, Any]) -> None:
        super().__init__(data, initial=initial, label_suffix="")
        self.fields["forms"] = forms.ModelMultipleChoiceField(
            _visit_forms.offered(study.pk),
            label="Forms that are due",
            required=False,
            widget=forms.CheckboxSelectMultiple,
            help_text="Forms that are due after each shift are not listed. They go with their day's visit.",
        )

    @property
    def rows(self) -> list[list[forms.BoundField]]:
        rows = [*self.layout, ["early_days", "late_days"], ["days_wanted"], ["forms"]]
        return [[self[name] for name in row] for row in rows]

    @property
    def answer(self) -> dict[str, Any]:
        return self.cleaned_data | {"days_wanted": self.cleaned_data["days_wanted"] or 0}


class VisitForm(_PlanForm):
    layout = [["name"], ["day"]]

    name = forms.CharField(
        max_length=100, help_text="Such as Baseline or 6 months. Participants see it as you type it."
    )
    day = _days("Day", "Counted from enrolment, which is day 0. Six months is day 183, and a year day 365.")

    def __init__(self, data: QueryDict | None, visit: Visit) -> None:
        initial = {name: getattr(visit, name) for name in ("name", "day", *_visit_plan.ALIKE)}
        initial |= {
            "days_wanted": visit.days_wanted or None,
            "forms": list(visit.forms.all()) if visit.pk else [],
        }
        super().__init__(data, visit.study, initial)
        if visit.series:
            self.fields["name"].help_text = f"Renaming it takes it out of the series {visit.series}."


class SeriesForm(_PlanForm):
    layout = [["name"], ["first_day", "count"], ["every", "unit"]]

    name = forms.CharField(
        max_length=_visit_plan.LONGEST_SERIES_NAME,
        help_text="Each visit gets this name and its number. Month gives Month 1, Month 2 and so on.",
    )
    first_day = _days("Day of the first", "Counted from enrolment, which is day 0.")
    count = forms.IntegerField(label="Number of visits", min_value=1, max_value=MOST_VISITS)
    every = forms.IntegerField(label="Then one every", min_value=1, max_value=_LAST_DAY)
    unit = forms.ChoiceField(
        choices=[(unit, unit) for unit in _series.UNIT_DAYS], help_text="A month is a twelfth of a year."
    )


class NewSeriesForm(SeriesForm):
    def __init__(self, data: QueryDict | None, study: Study) -> None:
        monthly = {"name": "Month", "first_day": 30, "count": 12, "every": 1, "unit": "months"}
        super().__init__(data, study, monthly | {"early_days": 3, "late_days": 14})


class ChangeSeriesForm(SeriesForm):
    """A field in which the series' visits differ starts empty, and changes nothing if it is left so."""

    def __init__(self, data: QueryDict | None, visits: Sequence[Visit]) -> None:
        numbered = _series.numbered(visits)
        spacing = _series.spacing_of(numbered)
        initial: dict[str, Any] = {"name": visits[0].series, "count": max(numbered)}
        initial |= spacing._asdict() if spacing else {"unit": "months"}
        for name in _visit_plan.ALIKE:
            if len({getattr(each, name) for each in visits}) == 1:
                initial[name] = getattr(visits[0], name)
        super().__init__(data, visits[0].study, initial | {"forms": list(_visit_plan.shared_forms(visits))})
        self.uneven = self.fields.keys() - self.initial.keys()
        for name in self.uneven:
            self.fields[name].required = False
            self.fields[name].help_text = "Leave it empty, and each visit keeps what it has."
        if self.initial.get("days_wanted") == 0:
            self.initial["days_wanted"] = None

    @property
    def answer(self) -> dict[str, Any]:
        """Only what was changed, so that a visit that was adjusted alone keeps the rest."""
        given = super().answer
        names = {name for name in self.changed_data if name not in self.uneven or self[name].data.strip()}
        if names & {"first_day", "every"}:
            names.add("unit")
        return {name: given[name] for name in names}
