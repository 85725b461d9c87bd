"""The forms with which staff schedule an instrument, and mark answers as missed."""

from typing import Any

from django import forms
from django.http import QueryDict

from studies.cohort.models import MissedReason, Visit
from studies.questionnaires.models import Instrument
from studies.questionnaires.services import instruments
from studies.questionnaires.services.due import Due


class ScheduleForm(forms.ModelForm):
    schedule = forms.ChoiceField(
        label="When it is due",
        choices=[
            (Instrument.Schedule.NONE, "Only at the visits that are ticked, if any"),
            (Instrument.Schedule.ENROLMENT, "At enrolment, and at any visits that are ticked"),
            (Instrument.Schedule.EACH_SHIFT, "After each shift"),
        ],
        required=False,
        widget=forms.RadioSelect,
    )
    visits = forms.ModelMultipleChoiceField(
        Visit.objects.none(), label="At these visits", required=False, widget=forms.CheckboxSelectMultiple
    )

    class Meta:
        model = Instrument
        fields = ["schedule", "visits", "grace_days", "repeatable", "by_phone"]
        labels = {
            "repeatable": "It can be filled in any number of times",
            "by_phone": "Participants answer it on their phones",
        }
        help_texts = {
            "grace_days": "With 2, what falls due on Monday is overdue from Thursday, in the site's time. "
            "A visit's form is overdue at the latest when the visit's window closes.",
            "repeatable": "Use this for forms such as adverse events. The phone then offers it at any time.",
            "by_phone": "Staff can always enter it from paper, scheduled or not.",
        }

    def __init__(self, data: QueryDict | None, instrument: Instrument) -> None:
        super().__init__(data, instance=instrument, label_suffix="")
        if instrument.schedule == Instrument.Schedule.SET_DAYS:
            self.initial["schedule"] = Instrument.Schedule.NONE
        visits = self.fields["visits"]
        assert isinstance(visits, forms.ModelMultipleChoiceField)
        visits.queryset = instrument.study.visits.all()
        if not visits.queryset:
            visits.help_text = "This study has no visits yet. Add them under Visits."
        if all(each.form.staff_only for each in instrument.latest):
            self.fields["by_phone"].help_text = instruments.why_not_by_phone(instrument.current().form)

    @property
    def answer(self) -> dict[str, Any]:
        return {"instrument": self.instance, "visits": self.cleaned_data["visits"]}


class MissedForm(forms.Form):
    chosen = forms.MultipleChoiceField(
        label="Which were missed?",
        widget=forms.CheckboxSelectMultiple,
        error_messages={
            "required": "Tick at least one.",
            "invalid_choice": "One of those is no longer due. Check the rest, and save again.",
        },
    )
    reason_code = forms.ChoiceField(
        label="Why?", choices=MissedReason, widget=forms.RadioSelect, required=False
    )
    reason = forms.CharField(
        label="Details", required=False, max_length=2000, help_text="Needed for “Another reason”. No names."
    )

    def __init__(self, data: QueryDict | None, owed: list[Due]) -> None:
        super().__init__(data, label_suffix="")
        self.owed = {each.key: each for each in owed}
        field = self.fields["chosen"]
        assert isinstance(field, forms.MultipleChoiceField)
        field.choices = [(key, str(each)) for key, each in self.owed.items()]

    @property
    def answer(self) -> dict[str, Any]:
        given = self.cleaned_data
        chosen = [self.owed[key] for key in given["chosen"]]
        return given | {"chosen": chosen, "reason_code": given["reason_code"] or MissedReason.OTHER}
