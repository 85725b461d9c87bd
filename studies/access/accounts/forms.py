"""The forms that log in, make and recover accounts, and make tokens."""

from typing import Any

from allauth.account import forms as allauth
from django import forms
from django.contrib.auth.forms import UserCreationForm

from studies.access.models import User
from studies.access.services import tokens

PASSWORD_HELP = "At least 8 characters, and not a common one. A few unrelated words work well."
EMAIL_HELP = "Optional. Used only to send you a link if you forget your password."


class LoginForm(allauth.LoginForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["login"].widget.attrs |= {"autofocus": True, "autocapitalize": "none"}

    def add_prefix(self, field_name: str) -> str:
        """Scripts post `username`, as to any Django admin."""
        return "username" if field_name == "login" else field_name


class AccountForm(UserCreationForm):
    class Meta:
        model = User
        fields = ["username", "email"]
        labels = {"email": "E-mail address"}
        help_texts = {"username": "Letters, digits and @ . + - _ only.", "email": EMAIL_HELP}


class EmailForm(forms.Form):
    email = forms.EmailField(label="E-mail address", max_length=254, required=False, help_text=EMAIL_HELP)


class ForgotForm(forms.Form):
    username = forms.CharField(max_length=150)


class LinkForm(forms.Form):
    link = forms.CharField(label="Your link", help_text="Paste the whole link that you were sent.")


class ResetForm(forms.Form):
    clear_second_factor = forms.BooleanField(
        label="They have lost their authenticator app and recovery codes too",
        required=False,
        help_text="The link then also removes their second factor. Make sure that it is really they who ask.",
    )


class TokenForm(forms.Form):
    name = forms.CharField(max_length=100, help_text="What will use it, so that you know which to revoke.")
    days = forms.TypedChoiceField(
        label="Expires after",
        coerce=int,
        choices=[(days, f"{days} days") for days in (7, 30, tokens.DEFAULT_DAYS, 365)],
        initial=tokens.DEFAULT_DAYS,
    )


def restyle(form: forms.BaseForm) -> None:
    """Dress Django's and allauth's forms like OnFeet's own."""
    form.label_suffix = ""
    for name, field in form.fields.items():
        field.widget.attrs.pop("placeholder", None)
        if name.endswith("password1"):
            field.help_text = PASSWORD_HELP
        elif name.endswith("password2"):
            field.label, field.help_text = "Type it again", ""
        elif name.endswith("password"):
            field.help_text = ""
        form[name].label, form[name].help_text = field.label or form[name].label, field.help_text
