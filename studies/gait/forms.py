"""The forms of a trial's details, and those that choose what to compare."""

from django import forms
from django.http import QueryDict

from studies.gait.models import TrialDetails
from studies.recordings.models import Foot


class DetailsForm(forms.ModelForm):
    limit_foot = forms.ChoiceField(
        label="Foot with that limit", choices=[("", "Neither"), *Foot.choices], required=False
    )

    class Meta:
        model = TrialDetails
        fields = TrialDetails.FIELDS
        widgets = {"condition": forms.TextInput({"list": "conditions", "autocomplete": "off"})}


class ConditionsForm(forms.Form):
    first = forms.ChoiceField(label="Usual condition")
    other = forms.ChoiceField(label="Compared with")

    def __init__(self, data: QueryDict | None, conditions: list[str]) -> None:
        super().__init__(data, initial=dict(zip(self.base_fields, conditions, strict=False)), label_suffix="")
        for field in self.fields.values():
            field.choices = [(each, each) for each in conditions]  # type: ignore[attr-defined]

    def clean(self) -> None:
        if not self.errors and self.cleaned_data["first"] == self.cleaned_data["other"]:
            self.add_error("other", "Choose two different conditions.")


class GroupsForm(forms.Form):
    condition = forms.ChoiceField(label="From the trials in", required=False)

    def __init__(self, data: QueryDict | None, conditions: list[str]) -> None:
        super().__init__(data, label_suffix="")
        choices = [("", "Any condition"), *((each, each) for each in conditions)]
        self.fields["condition"].choices = choices  # type: ignore[attr-defined]
