"""The forms in which a lead defines participant fields and consent options."""

from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.html import format_html

from studies.cohort.forms.fields import Lines
from studies.cohort.models import ConsentOption, FieldChoice, ParticipantField


class _DefinitionForm(forms.ModelForm):
    def __init__(self, data: QueryDict | None, row: ParticipantField | ConsentOption) -> None:
        super().__init__(data, instance=row, label_suffix="")
        if row.pk is None:
            del self.fields["retired"]
        elif row.is_used:
            for name in row.fixed_once_used:
                self.fields[name].disabled = True
        self.fields["name"].help_text = format_html(
            "A short word. For example, {0} gives the column <code>{1}{0}</code>. "
            "It cannot change once there is data.",
            row.example_name,
            row.prefix,
        )

    @property
    def rows(self) -> list[list[forms.BoundField]]:
        return [[field] for field in self]

    @property
    def answer(self) -> dict[str, Any]:
        return {}


class ConsentOptionForm(_DefinitionForm):
    class Meta:
        model = ConsentOption
        fields = ["label", "name", "retired"]


class ParticipantFieldForm(_DefinitionForm):
    """A field, with a name and a tick box for each choice that it has."""

    choices = Lines(label="Add choices", required=False, help_text="For a choice from a list. One a line.")

    class Meta:
        model = ParticipantField
        fields = ["label", "name", "kind", "choices", "in_deidentified", "retired"]
        help_texts = {
            "label": "As staff will see it, such as Ward.",
            "kind": "Never ask for a name, a staff number or anything else that identifies someone.",
        }

    def __init__(self, data: QueryDict | None, row: ParticipantField) -> None:
        super().__init__(data, row)
        self.fields["kind"].choices = ParticipantField.Kind.choices  # type: ignore[attr-defined]
        self.known = list(row.choices.all()) if row.pk else []
        for place, choice in enumerate(self.known, 1):
            self.fields[f"choice_{choice.pk}"] = forms.CharField(
                label=f"Choice {place}", initial=choice.label, required=False, max_length=100
            )
            self.fields[f"retired_{choice.pk}"] = forms.BooleanField(
                label="No longer offered", initial=choice.retired, required=False
            )
        if self.fields["kind"].disabled and row.kind != row.Kind.CHOICE:
            del self.fields["choices"]

    @property
    def rows(self) -> list[list[forms.BoundField]]:
        of_choices = [[f"choice_{each.pk}", f"retired_{each.pk}"] for each in self.known]
        layout = [["label"], ["name"], ["kind"], *of_choices, ["choices"], ["in_deidentified"], ["retired"]]
        return [[self[name] for name in row] for row in layout if row[0] in self.fields]

    @property
    def answer(self) -> dict[str, Any]:
        given = self.cleaned_data
        # One that a colleague has added since the page was drawn is not in the data, and stays.
        known = [each for each in self.known if f"choice_{each.pk}" in self.data]
        for choice in known:
            choice.label, choice.retired = given[f"choice_{choice.pk}"], given[f"retired_{choice.pk}"]
        known = known if self.instance.kind == ParticipantField.Kind.CHOICE else []
        return {"choices": [*known, *(FieldChoice(label=label) for label in given.get("choices", []))]}
