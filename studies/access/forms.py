from typing import Any

from django import forms
from django.contrib.auth.password_validation import validate_password

from studies.access.models import Membership, Site, Study, User, time_zones
from studies.access.scoping import Action, Role


class DateInput(forms.DateInput):
    """The browser's own date picker, which sends ISO dates whatever it shows."""

    input_type = "date"

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__({"max": "9999-12-31", **(attrs or {})}, format="%Y-%m-%d")


def offer(field: forms.ModelChoiceField, user: User, action: Action) -> forms.ModelChoiceField:
    """Narrow a field's choices to what `user` may take `action` on, and tell namesakes apart."""
    rows: Any = field.queryset
    rows = rows.restrict(user, action)
    owner_model = {Study: None, Site: Study}.get(rows.model, Site)
    if owner_model and owner_model.objects.restrict(user, action).count() > 1:
        owner = str(owner_model._meta.model_name)
        rows = rows.select_related(owner)
        field.label_from_instance = lambda row: f"{row} ({getattr(row, owner)})"  # type: ignore[method-assign,assignment]
    field.queryset = rows
    if field.required:
        few = list(rows[:2])
        if len(few) == 1:
            field.initial = few[0].pk
        elif not few:
            field.help_text = f"There is none to choose yet. Add a {rows.model._meta.verbose_name} first."
    return field


class SiteForm(forms.ModelForm):
    time_zone = forms.ChoiceField(
        choices=lambda: [("", "Choose…"), *((zone, zone.replace("_", " ")) for zone in time_zones())],
        help_text="The zone to which its loggers' clocks are set. Its days are shown in this time.",
    )


class MembershipForm(forms.ModelForm):
    class Meta:
        help_texts = {
            "role": "A lead can do everything. A coordinator runs their own sites, and a monitor can only "
            "look at theirs. An analyst sees nothing that names a participant."
        }

    def clean(self) -> dict[str, Any]:
        answers = self.cleaned_data
        if answers.get("role") in (Role.COORDINATOR, Role.MONITOR) and not answers.get("sites"):
            self.add_error("sites", "Tick at least one site, or they will see nothing.")
        super().clean()
        return answers


class NewMemberForm(MembershipForm):
    username = User._meta.get_field("username").formfield(
        validators=[User.username_validator], help_text="Letters, digits and @ . + - _ only."
    )
    password = forms.CharField(
        label="First password",
        required=False,
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        help_text="They can change it once they are in. Leave it empty if they already have an account.",
    )

    def clean(self) -> dict[str, Any]:
        answers = super().clean()
        if "username" not in answers:
            return answers
        name, password = User.normalize_username(answers["username"]), answers.get("password")
        account = User.objects.filter(username__iexact=name).first()
        if account and Membership.objects.filter(user=account, study=answers.get("study")).exists():
            self.add_error("username", "They are already in this study. Open them in the list instead.")
        elif account and password:
            self.add_error(
                "username", "That name is taken. Choose another or, if it is theirs, give no password."
            )
        elif not account and not password:
            self.add_error("password", "Nobody has that username yet, so give them a first password.")
        elif not account:
            try:
                validate_password(str(password), User(username=name))
            except forms.ValidationError as error:
                self.add_error("password", error)
        answers["account"] = account or User(username=name)
        return answers
