"""What can be done to many hand-outs or devices at once."""

from collections.abc import Iterable
from typing import Any

import segno
from django import forms
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.utils.formats import date_format
from django.utils.safestring import mark_safe

from studies.access.admin_site import StaffRequest, page
from studies.access.batches import Batch, Selection
from studies.access.forms import DateInput, restrict_choices
from studies.access.models import Site
from studies.access.services import records
from studies.cohort.models import Assignment, Device, today
from studies.cohort.services import _loans, _rules, devices

_WITH_KIT = ("participant", "site", "visit", *Assignment.DEVICE_FIELDS)


class _TakeBackForm(forms.Form):
    date = forms.DateField(
        label="Last day of wear",
        required=False,
        widget=DateInput,
        help_text="It is the same for all of them. Leave it empty for today.",
    )


class TakeBack(Batch[Assignment]):
    model = Assignment
    title, button, done = "Take back kits", "Take back", "Taken back"
    lede = "Their devices become ready to go out again. To mark one as faulty, take its kit back by itself."

    def queryset(self) -> QuerySet[Assignment]:
        return Assignment.objects.select_related(*_WITH_KIT)

    def name(self, row: Assignment) -> str:
        return f"{row.participant} from {date_format(row.from_date, 'j M Y')}"

    def notes(self, row: Assignment) -> list[str]:
        serials = ", ".join(device.serial for device in row.devices.values())
        return [f"Number {row.number}{f', with {serials}' if serials else ''}."]

    def check(self, row: Assignment) -> None:
        if not row.is_open:
            raise ValidationError("Those devices came back or were swapped already.")

    def form(self, data: QueryDict | None, rows: list[Assignment]) -> forms.Form:
        return _TakeBackForm(data, label_suffix="")

    def apply(self, row: Assignment, seal: str, **answer: Any) -> None:
        devices.take_back(self.user, row, date=answer["date"] or today(row.site))


class _ConditionForm(forms.Form):
    condition = forms.ChoiceField(
        label="Mark them as",
        choices=Device._meta.get_field("condition").choices or [],
        widget=forms.RadioSelect,
    )


class ChangeState(Batch[Device]):
    model = Device
    title, button, done = "Change the state of devices", "Change state", "State changed"
    lede = "Only devices that are ready can be handed out."

    def queryset(self) -> QuerySet[Device]:
        return Device.objects.with_state().select_related("site")

    def notes(self, row: Device) -> list[str]:
        return [f"It is {row.state}, at {row.site}."]

    def check(self, row: Device) -> None:
        _rules.require_not_out(row)

    def form(self, data: QueryDict | None, rows: list[Device]) -> forms.Form:
        return _ConditionForm(data, label_suffix="")

    def apply(self, row: Device, seal: str, **answer: Any) -> None:
        records.lock_row(row.site)
        if records.lock_and_reload(row).condition == answer["condition"]:
            raise ValidationError(f"It is {row.condition} already.")
        row.condition = answer["condition"]
        devices.save(self.user, row)


def kit_cards(request: StaffRequest) -> HttpResponse:
    """Show a card for each hand-out, to print and put in its kit."""
    selection = Selection(request, Assignment)
    try:
        kits = selection.rows(Assignment.objects.select_related(*_WITH_KIT))
    except ValidationError as refusal:
        return selection.refuse(refusal)
    return page(
        request,
        "cohort/kit_cards.html",
        "Kit cards",
        kits=[(each, _qr_code(each.participant.code)) for each in kits if each.is_open],
        back_already=[each for each in kits if not each.is_open],
        back=selection.list_url,
    )


def _qr_code(text: str) -> str:
    return mark_safe(segno.make(text, micro=False, mask=2).svg_inline(omitsize=True, title="QR code"))


class _LendForm(forms.Form):
    site = forms.ModelChoiceField(Site.objects.all(), label="Lend to", empty_label="Choose…")


class Lend(Batch[Device]):
    model = Device
    title, button, done = "Lend devices to another site", "Lend", "Lent"
    lede = (
        "That site can then hand them out and check them. Their checks, calibrations and faults go with "
        "them, and neither site sees the other's participants."
    )

    def queryset(self) -> QuerySet[Device]:
        return Device.objects.with_state().select_related("site", "lent_by")

    def prepare(self, rows: list[Device]) -> None:
        self.studies = _loans.studies_to_lend_in(self.user)

    def notes(self, row: Device) -> list[str]:
        return [f"It is {row.state}, at {row.site}."]

    def check(self, row: Device) -> None:
        _loans.require_can_lend(row)
        if row.site.study_id not in self.studies:
            raise ValidationError("Lending takes someone who works at both sites, such as a data manager.")

    def form(self, data: QueryDict | None, rows: list[Device]) -> forms.Form:
        form, at = _LendForm(data, label_suffix=""), {row.site_id for row in rows}
        field: Any = form.fields["site"]
        sites = Site.objects.filter(study__in={row.site.study_id for row in rows})
        field.queryset = sites.exclude(pk__in=at) if len(at) == 1 else sites
        restrict_choices(field, self.user, "change")
        return form

    def apply(self, row: Device, seal: str, **answer: Any) -> None:
        _loans.lend(self.user, row, site=answer["site"])


class GiveBack(Batch[Device]):
    model = Device
    title, button, done = "End the loan of devices", "End the loan", "Back at their own site"
    lede = "Do this when they are back at the site that owns them. Either site can."

    def queryset(self) -> QuerySet[Device]:
        return Device.objects.with_state().select_related("site", "lent_by")

    def changeable(self, rows: list[Device]) -> Iterable[int]:
        owned = Device.objects.to_give_back(self.user).filter(pk__in=[row.pk for row in rows])
        return [*super().changeable(rows), *owned.values_list("pk", flat=True)]

    def notes(self, row: Device) -> list[str]:
        return [f"From {row.site} back to {row.lent_by}. It is {row.state}."]

    def check(self, row: Device) -> None:
        _loans.require_can_give_back(row)

    def apply(self, row: Device, seal: str, **answer: Any) -> None:
        _loans.give_back(self.user, row)
