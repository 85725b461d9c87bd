"""The forms of a participant's steps, from screening to withdrawal."""

import hashlib
from itertools import groupby
from typing import Any

from django import forms
from django.http import QueryDict

from studies.access.forms import DateInput
from studies.access.models import Site, User
from studies.cohort.forms.fields import Measure, StepForm, reason, yes_or_no
from studies.cohort.models import Participant, Protocol
from studies.cohort.services import steps

UNDOING = {
    "screen": "The latest screening",
    "waive": "The waiver",
    "consent": "The latest consent",
    "enrol": "The enrolment",
    "complete": "The completion",
    "withdraw": "The withdrawal",
    "transfer": "The transfer",
}


class ScreenForm(StepForm):
    """Asks only what the study's rules need."""

    def __init__(self, data: QueryDict | None, participant: Participant) -> None:
        super().__init__(data, participant.site)
        rules = Protocol.of(participant.study).rules
        if rules.min_age or rules.max_age:
            self.fields["age"] = forms.IntegerField(label="Age (years)")
        if rules.bmi_under:
            self.fields |= {
                "height_cm": Measure(label="Height (cm)", required=False),
                "height_ft": forms.IntegerField(label="or feet", required=False, min_value=0, max_value=8),
                "height_in": Measure(label="and inches", required=False),
                "weight_kg": Measure(label="Weight (kg)", required=False),
                "weight_lb": Measure(label="or pounds", required=False),
            }
        if rules.min_shift_h:
            self.fields["shift_h"] = Measure(label="Usual shift (hours)", help_text="7.5 for 7 h 30 min.")
        # Named by their words, so that a change of protocol meanwhile cannot move an answer to another.
        self.questions = {f"q{hashlib.sha256(q.encode()).hexdigest()[:10]}": q for q in rules.questions}
        self.fields |= {name: yes_or_no(question) for name, question in self.questions.items()}

    @property
    def rows(self) -> list[list[forms.BoundField]]:
        """The units of one measure stand side by side."""
        return [list(row) for _, row in groupby(self, key=lambda field: field.name.split("_")[0])]

    @property
    def answer(self) -> dict[str, Any]:
        given = super().answer
        answers = {question: given.pop(name) for name, question in self.questions.items()}
        return given | {"answers": answers}


class ConsentForm(StepForm):
    version = forms.CharField(label="Version of the form that they signed", max_length=40)
    video = yes_or_no("Do they agree to be filmed?")
    examination = yes_or_no("Do they agree to a foot examination?")

    def __init__(self, data: QueryDict | None, participant: Participant) -> None:
        super().__init__(data, participant.site)
        self.fields["version"].initial = Protocol.of(participant.study).consent_version
        self.options = [each for each in participant.study.consent_options.all() if not each.retired]
        for option in self.options:
            self.fields[option.column] = yes_or_no(
                option.label, yes="Yes", no="No", unasked="Not on their form"
            )

    @property
    def answer(self) -> dict[str, Any]:
        given = super().answer
        answers = {option: given.pop(option.column) for option in self.options}
        asked = {each.name: agreed for each, agreed in answers.items() if self.data[each.column] != "unasked"}
        return given | {"options": asked}


class EnrolForm(StepForm):
    def __init__(self, data: QueryDict | None, participant: Participant) -> None:
        super().__init__(data, participant.site)
        if groups := participant.study.groups.all():
            self.fields["group"] = forms.ModelChoiceField(groups, empty_label="Choose…")


class WithdrawForm(StepForm):
    reason_code = forms.ChoiceField(
        label="Why?", choices=[("", "Choose…"), *Participant.WithdrawalCode.choices]
    )
    reason = reason("In your own words")

    def __init__(self, data: QueryDict | None, participant: Participant, is_lead: bool) -> None:
        super().__init__(data, participant.site)
        self.fields["reason"].required = False
        self.fields["reason"].help_text = "Needed only for another reason. Name nobody."
        erase = "Erase it: you confirm that next" if is_lead else "Ask the study's lead to erase it"
        self.fields["erasure_requested"] = yes_or_no(
            "What about their data?", no="Keep what was collected", yes=erase
        )


class TransferForm(StepForm):
    def __init__(self, data: QueryDict | None, participant: Participant, user: User) -> None:
        super().__init__(data, participant.site)
        sites = Site.objects.restrict(user, "change").filter(study=participant.study_id)
        self.others = sites.exclude(pk=participant.site_id)
        self.fields["site"] = forms.ModelChoiceField(self.others, label="New site", empty_label="Choose…")
        if out := participant.assignments.filter(site=participant.site_id).open():
            numbers = " and ".join(str(each.number) for each in out)
            self.fields["devices"] = forms.ChoiceField(
                label=f"Where are the devices of number {numbers}?",
                choices=[("returned", f"Back at {participant.site}"), ("kept", "Still with them")],
                widget=forms.RadioSelect,
                help_text=f"If they still have them, {participant.site} takes them back later.",
            )
            self.fields["returned_on"] = forms.DateField(
                label="If they are back, the last day of wear", required=False, widget=DateInput
            )

    def clean(self) -> None:
        given = self.cleaned_data
        if given.get("devices") == "returned" and not (
            given.get("returned_on") or "returned_on" in self.errors
        ):
            self.add_error("returned_on", "Give the date.")

    @property
    def answer(self) -> dict[str, Any]:
        given = super().answer
        keeps_devices = given.pop("devices", "") == "kept"
        return given | {"keeps_devices": keeps_devices}


class WaiveForm(StepForm):
    date = None  # type: ignore[assignment]
    reason = reason("Why may they take part all the same?")


class AskErasureForm(StepForm):
    date = None  # type: ignore[assignment]
    reason = reason("How and when did they ask?")


class UndoForm(StepForm):
    date = None  # type: ignore[assignment]
    step = forms.ChoiceField(label="What was a mistake?", widget=forms.RadioSelect)
    reason = reason("What went wrong?")

    def __init__(
        self, data: QueryDict | None, participant: Participant, possible: list[str] | None = None
    ) -> None:
        super().__init__(data, participant.site)
        possible = steps.undoable(participant) if possible is None else possible
        self.fields["step"].choices = [(step, UNDOING[step]) for step in possible]  # type: ignore[attr-defined]
        self.initial["step"] = possible[0] if len(possible) == 1 else None
