"""The forms of sites, memberships and locks, and the helpers that every app's forms use."""

from decimal import Decimal
from typing import Any

from django import forms
from django.conf import settings
from django.http import QueryDict

from studies.access.models import Invitation, Site, Study, User
from studies.access.scoping import AT_EVERY_SITE, Action, Role, scoped
from studies.access.services import _zones


class DateInput(forms.DateInput):
    """The browser's own date picker, which sends ISO dates whatever it shows."""

    input_type = "date"

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__({"max": "9999-12-31", **(attrs or {})}, format="%Y-%m-%d")


def restrict_choices(field: forms.ModelChoiceField, user: User, action: Action) -> forms.ModelChoiceField:
    """Narrow a field's choices to what `user` may take `action` on, and tell namesakes apart."""
    rows = scoped(field.queryset).restrict(user, action)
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


class _PercentField(forms.DecimalField):
    """A share from 0 to 1, typed as a percentage. Decimals bring an untouched one back to the last bit."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(min_value=0, max_value=100, **kwargs)

    def prepare_value(self, value: Any) -> Any:
        return f"{Decimal(repr(value)).scaleb(2):f}" if isinstance(value, int | float) else value

    def clean(self, value: Any) -> float:
        percent = super().clean(value)
        if 0 < percent < 1:
            raise forms.ValidationError("Give this as a percentage, such as 90 rather than 0.9.")
        return float(percent.scaleb(-2))


class StudyForm(forms.ModelForm):
    min_coverage = _PercentField(
        label="Share of the shift that must be recorded (%)",
        initial=Study._meta.get_field("min_coverage").default,
        help_text="Only time that could be classified counts as recorded.",
    )

    class Meta:
        help_texts = {
            "count_one_foot": "Tick this if time when only one insole worked should count too.",
            "require_second_factor": "Everyone must set up an authenticator app on their phone before they "
            "can open the study or use its API.",
        }


class SiteForm(forms.ModelForm):
    time_zone = forms.ChoiceField(
        choices=_zones.choices,
        widget=_zones.ZoneSelect,
        help_text="Choose the zone that the site's loggers are set to. The site's days are shown in "
        "this time.",
    )


class MembershipForm(forms.ModelForm):
    class Meta:
        help_texts = {
            "role": "A lead can do everything. A data manager works at every site and sets up forms and "
            "visits, but cannot erase, lock or invite. A coordinator runs their own sites, and a monitor can "
            "only look at theirs and raise queries. An analyst sees nothing that names a participant.",
            "sites": "A lead and a data manager have every site; others have only these.",
        }

    def clean(self) -> dict[str, Any]:
        answers = self.cleaned_data
        if answers.get("role") not in (None, *AT_EVERY_SITE) and not answers.get("sites"):
            self.add_error("sites", "Tick at least one site, or they will see nothing.")
        super().clean()
        return answers


class InvitationForm(MembershipForm):
    class Meta:
        model = Invitation
        fields = ["study", "role", "sites", "email"]
        widgets = {"sites": forms.CheckboxSelectMultiple}
        help_texts = MembershipForm.Meta.help_texts

    def __init__(self, user: User, data: QueryDict | None) -> None:
        super().__init__(data)
        fields: dict[str, Any] = self.fields
        fields["study"].empty_label = "Choose…"
        fields["role"].choices = [("", "Choose…"), *Role.choices]
        for name in ("study", "sites"):
            restrict_choices(fields[name], user, "manage")
        fields["email"].help_text = (
            "Optional. The link is sent there; without one, you pass it on yourself."
            if settings.SENDS_MAIL
            else "Optional, as a reminder for you. This server sends no mail, so you pass the link on."
        )


class LockForm(forms.Form):
    reason = forms.CharField(max_length=1000, help_text="It is kept in the study's history.")


def is_whole_number(text: str) -> bool:
    """Whether it is plain digits, and few enough for a database's integer."""
    return text.isascii() and text.isdecimal() and len(text) < 19
