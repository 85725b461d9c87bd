"""Putting a day right by hand, on its page."""

from typing import Any

from django import forms
from django.http import QueryDict

from analysis.core.activity import KINDS, WORN
from analysis.reporting.day import charts, clock, figures
from analysis.workday.corrections import clip_spans
from studies.access.models import User
from studies.recordings.models import Correction, Day, Trim
from studies.recordings.services.annotate import corrections

_MOST_UNSURE_LISTED = 5


class ClockField(forms.CharField):
    """A time as the day's page shows it, read as seconds into the day."""

    day: Day

    def to_python(self, value: Any) -> Any:
        text = super().to_python(value)
        if not text:
            return None
        try:
            return clock.elapsed_s(self.day.origin, text, len(self.day.activity))
        except ValueError as problem:
            raise forms.ValidationError(str(problem)) from None


class ReviewForm(forms.Form):
    name: str  # Of the function in `corrections` that carries it out.
    title: str
    lede: str

    def __init__(self, day: Day, data: QueryDict | None = None) -> None:
        super().__init__(data, prefix=self.name, label_suffix="")
        self.fields["reason"] = forms.CharField(max_length=1000, help_text="How you know. Leave out names.")
        for name, field in self.fields.items():
            if isinstance(field, ClockField):
                field.day = day
                at_s = len(day.activity) if name == "end_s" else 0
                field.widget.attrs["placeholder"] = clock.label(day.origin, at_s, seconds=True)


class CorrectForm(ReviewForm):
    name, title = "correct", "Correct a stretch"
    lede = "Type its times, or zoom the signals to it, which fills them in."

    start_s = ClockField(label="From")
    end_s = ClockField(label="Until")
    activity = forms.ChoiceField(
        label="It really was",
        choices=[("", "Choose…"), *((kind.label, charts.NAMES[kind]) for kind in KINDS)],
    )


class TrimForm(ReviewForm):
    name, title = "trim", "Trim the day"
    lede = "Leave out wear before or after work. If a diary's times are wrong, correct the diary instead."

    start_s = ClockField(label="New start", required=False)
    end_s = ClockField(label="New end", required=False)


class OverruleForm(ReviewForm):
    name, title = "overrule", "Overrule the verdict"
    lede = "It is for the files that the day has now. It moves with them, and stays when settings change."

    verdict = forms.ChoiceField(label="New verdict", choices=[("", "Choose…"), *Day.Verdict.choices])
    seen = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, day: Day, data: QueryDict | None = None) -> None:
        super().__init__(day, data)
        self.initial["seen"] = corrections.files_digest(day)


FORMS = {form.name: form for form in (CorrectForm, TrimForm, OverruleForm)}


def context(user: User, day: Day, refused: ReviewForm | None) -> dict[str, Any]:
    changes = [
        {"row": made.row, "key": key(made.row), "text": _in_words(day, made)}
        for made in corrections.changes_to(user, day)
    ]
    automatic = day.automatic_activity
    unsure = figures.unsure_stretches(day.activity, day.unsure, day.origin)
    if day.work:  # What lies outside the shift is in none of the day's totals.
        unsure = [each for each in unsure if clip_spans(day.work, each["start_s"], each["end_s"])]
    return {
        "unsure": unsure,
        "longest_unsure": figures.longest_first(unsure)[:_MOST_UNSURE_LISTED],
        "review_forms": [refused if isinstance(refused, form) else form(day) for form in FORMS.values()],
        "changes": changes,
        "automatic": {
            "verdict": dict(Day.Verdict.choices).get(day.row["automatic_verdict"]),
            "minutes": [(charts.NAMES[kind], day.row[f"automatic_{kind.label}_min"]) for kind in WORN],
            "timeline": day.automatic_seconds and charts.timeline(automatic, day.one_foot, day.origin),
        },
    }


def key(change: corrections.Change) -> str:
    """Name a change for the button that takes it back."""
    return f"{change._meta.model_name}-{change.pk}"


def _in_words(day: Day, made: corrections.PlacedChange) -> str:
    row, times = made.row, [clock.label(day.origin, round(at_s), seconds=True) for at_s in made.times_s]
    if isinstance(row, Correction):
        return f"{times[0]} to {times[1]}: {charts.NAMES[row.value.activity].lower()}"
    if isinstance(row, Trim):
        return f"Trimmed to {row.end} at {times[0]}"
    return f"Verdict set to {row.get_verdict_display()}"
