"""The forms for one address, for many, and for a study's e-mail settings."""

from typing import Any

from django import forms
from django.http import QueryDict

from studies.reminders.models import MailSettings


class _Form(forms.Form):
    """A form for `cohort.views.step.show`."""

    def __init__(self, data: QueryDict | None, initial: dict[str, Any] | None = None) -> None:
        super().__init__(data, initial=initial, label_suffix="")

    @property
    def answer(self) -> dict[str, Any]:
        return dict(self.cleaned_data)

    @property
    def rows(self) -> list[list[forms.BoundField]]:
        return [[field] for field in self]


class AddressForm(_Form):
    email = forms.CharField(
        label="E-mail address",
        widget=forms.EmailInput({"autocomplete": "off"}),
        help_text="Whoever reads this mailbox can answer for them, so it should be theirs alone.",
    )
    consent = forms.BooleanField(label="They agree to be e-mailed at this address", required=False)
    resume = forms.BooleanField(label="They have asked to get e-mails again", required=False)

    def __init__(self, data: QueryDict | None, address: str, *, has_stopped: bool) -> None:
        super().__init__(data, {"email": address})
        if not has_stopped:
            del self.fields["resume"]


class PasteForm(_Form):
    lines = forms.CharField(
        label="Codes and addresses",
        strip=False,
        widget=forms.Textarea({"rows": 12, "spellcheck": "false", "autocomplete": "off"}),
        help_text="Copy the two columns from your spreadsheet, or type a line each: N014, name@example.org",
    )
    consent = forms.BooleanField(
        label="Each of them agrees to be e-mailed at that address",
        error_messages={
            "required": "An address is kept only if its owner agrees. Leave out those who do not."
        },
    )
    replace = forms.BooleanField(label="Replace stored addresses that differ from these", required=False)


class SettingsForm(_Form):
    def __init__(self, data: QueryDict | None, settings: MailSettings) -> None:
        super().__init__(data, forms.model_to_dict(settings))
        self.fields.update(forms.fields_for_model(MailSettings, exclude=["study"]))
