"""The forms of a participant's details: their code, their language and the study's own fields."""

import re
import unicodedata
from typing import Any, ClassVar

from django import forms
from django.http import QueryDict

from studies.access.forms import DateInput
from studies.access.models import Study
from studies.cohort.forms.fields import StepForm
from studies.cohort.models import FieldChoice, FieldValue, Participant, ParticipantField
from studies.cohort.models._own_fields import NO_NAMES, Entered
from studies.cohort.services import _field_values, _languages

Kind = ParticipantField.Kind


class _Number(forms.FloatField):
    """Any number, with a decimal point or a decimal comma. A number box would drop the comma unseen."""

    widget = forms.TextInput

    def prepare_value(self, value: object) -> object:
        return repr(value).removesuffix(".0") if isinstance(value, float) else value

    def to_python(self, value: object) -> Any:
        text = (
            unicodedata.normalize("NFKC", "" if value is None else str(value)).strip().replace("\u2212", "-")
        )
        if re.fullmatch(r"-?[1-9][0-9]{0,2},[0-9]{3}", text):
            raise forms.ValidationError(f"Write {text.replace(',', '')} or {text.replace(',', '.')}.")
        return super().to_python(text.replace(",", "."))


class ParticipantForm(forms.ModelForm):
    """Use `asking_for`, which adds the inputs that depend on the study."""

    own_fields: ClassVar[list[ParticipantField]] = []

    @classmethod
    def asking_for(cls, studies: list[Study], participant: Participant | None) -> type["ParticipantForm"]:
        """Make the form for this participant, or for a new one in any of these studies."""
        own = ParticipantField.objects.filter(study__in=studies, retired=False)
        own_fields = list(own.select_related("study").prefetch_related("choices"))
        present = _field_values.latest_values(participant) if participant else {}
        inputs = {"language": _language_input(studies, participant.language if participant else "")}
        for field in own_fields:
            value = present[field.pk].entered if field.pk in present else None
            inputs[f"own_{field.pk}"] = each = _input(field, value)
            if len(studies) > 1:
                each.label = f"{field} ({field.study})"
        if participant and own_fields:
            inputs |= _since_when()
        return type(cls.__name__, (cls,), {"own_fields": own_fields, **inputs})

    def clean(self) -> dict[str, Any] | None:
        if "since" in self.fields and self._changed:
            since, date = self.cleaned_data.get("since"), self.cleaned_data.get("changed_on")
            if not since:
                self.add_error("since", "Say whether this is a change or a correction.")
            elif since == "change" and not date and "changed_on" not in self.errors:
                self.add_error("changed_on", "Give the date.")
            elif since == "correction" and date:
                self.add_error("changed_on", "A correction has no date. Empty this, or say that it changed.")
        return super().clean()

    @property
    def own_answer(self) -> dict[str, Any]:
        """The keyword arguments for `_field_values.set_values`."""
        given = self.cleaned_data
        values = {field: given[f"own_{field.pk}"] for field in self._changed}
        is_correction = given.get("since") == "correction"
        return {"values": values, "changed_on": given.get("changed_on"), "is_correction": is_correction}

    @property
    def _changed(self) -> list[ParticipantField]:
        # One that the lead has added since the page was drawn is not in the data.
        names = {name for name in self.changed_data if name in self.data}
        return [field for field in self.own_fields if f"own_{field.pk}" in names]


class FieldValueForm(StepForm):
    date = None  # type: ignore[assignment]

    def __init__(self, data: QueryDict | None, row: FieldValue) -> None:
        super().__init__(data)
        self.fields["entered"] = _input(row.field, row.entered, with_retired=True)
        self.fields["from_date"] = forms.DateField(
            label="From",
            initial=row.from_date,
            required=False,
            widget=DateInput,
            help_text="Leave it empty if it held from the start.",
        )


def _input(field: ParticipantField, value: Entered, *, with_retired: bool = False) -> forms.Field:
    """Make the input for a field, showing `value`. It cleans to what `FieldValue.entered` takes."""
    common: dict[str, Any] = {"label": field.label, "initial": value, "required": False}
    if field.kind == Kind.NUMBER:
        return _Number(**common)
    if field.kind == Kind.DATE:
        return forms.DateField(widget=DateInput, **common)
    if field.kind == Kind.TEXT:
        return forms.CharField(max_length=200, empty_value=None, help_text=NO_NAMES, **common)
    if field.kind == Kind.YES_NO:
        return _menu({"yes": (True, "Yes"), "no": (False, "No")}, common)
    offered: list[FieldChoice] = [
        c for c in field.choices.all() if with_retired or not c.retired or c == value
    ]
    return _menu({str(each.pk): (each, each.label) for each in offered}, common)


def _menu(options: dict[str, tuple[Entered, str]], common: dict[str, Any]) -> forms.Field:
    common["initial"] = next((key for key, (value, _) in options.items() if value == common["initial"]), "")
    return forms.TypedChoiceField(
        choices=[("", "Not known"), *((key, label) for key, (_, label) in options.items())],
        coerce=lambda key: options[key][0],
        empty_value=None,
        **common,
    )


def _language_input(studies: list[Study], present: str) -> forms.Field:
    offered = dict(each for study in studies for each in _languages.choices(study))
    return forms.ChoiceField(
        choices=list((offered | {present: _languages.name_of(present)}).items()),
        required=False,
        help_text="Of their forms, e-mails and printed pages.",
    )


def _since_when() -> dict[str, forms.Field]:
    return {
        "since": forms.ChoiceField(
            label="If you gave one of the study's fields a new value, since when is it true?",
            choices=[
                ("change", "It changed on a date. Earlier days keep the old value."),
                ("correction", "It is a correction. The old value was wrong or missing."),
            ],
            required=False,
            widget=forms.RadioSelect,
        ),
        "changed_on": forms.DateField(label="Date of the change", required=False, widget=DateInput),
    }
