"""The forms that raise a query and add to one."""

from typing import Any

from django import forms
from django.http import QueryDict

from studies.access.models import Site, User
from studies.queries.models import LONGEST_TEXT, QueryMessage
from studies.queries.services import _rights


def _text(label: str) -> forms.CharField:
    """The service says what is missing or too long. A `maxlength` would cut pasted text short unnoticed."""
    advice = f"Use codes, never names. It cannot be edited later. At most {LONGEST_TEXT:,} characters."
    return forms.CharField(label=label, required=False, widget=forms.Textarea({"rows": 4}), help_text=advice)


class RaiseForm(forms.Form):
    text = _text("Your question")

    def __init__(self, data: QueryDict | None, user: User, site: Site) -> None:
        super().__init__(data, label_suffix="")
        self.fields["addressed_to"] = forms.ModelChoiceField(
            _rights.colleagues_at(site).exclude(pk=user.pk),
            required=False,
            label="Who should answer?",
            empty_label=f"Any of the staff at {site}",
            help_text="It appears on their home page. No e-mail is sent.",
        )

    @property
    def answer(self) -> dict[str, Any]:
        return self.cleaned_data


class MessageForm(forms.Form):
    text = _text("Your message")
    step = forms.TypedChoiceField(choices=QueryMessage.Step.choices, coerce=QueryMessage.Step)
    seen = forms.IntegerField()
