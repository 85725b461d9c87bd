from typing import Any

from django import forms

from studies.access.forms import DateInput
from studies.access.models import User
from studies.cohort.models import Participant
from studies.recordings.forms import participants_at
from studies.recordings.models import Day


class DayForm(forms.Form):
    participant = forms.ModelChoiceField(Participant.objects.none(), empty_label=None)
    date = forms.DateField(widget=DateInput, help_text="The local date on which the shift began.")

    def __init__(self, data: Any, user: User, day: Day) -> None:
        super().__init__(data, initial={"participant": day.participant, "date": day.date}, label_suffix="")
        self.fields["participant"].queryset = participants_at(day.site, user)  # type: ignore[attr-defined]


class WindowForm(forms.Form):
    """A stretch of a day, in seconds from its start."""

    from_s = forms.FloatField(min_value=0)
    to_s = forms.FloatField(min_value=0)
