"""The list of devices, and their plain form."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db import models
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect
from django.utils.html import format_html

from studies.access.admin_base import BatchButton, ScopedAdmin
from studies.access.admin_filters import Filter, SiteFilter, choice_filter
from studies.access.admin_site import StaffRequest, may, user_of
from studies.cohort.admin.lists import _badge, _Fields, _link
from studies.cohort.models import Device
from studies.cohort.models.devices import DeviceQuerySet
from studies.cohort.services import _loans, devices


class SizeFilter(Filter):
    title = parameter_name = "size"

    def make_field(self, request: StaffRequest) -> forms.Field:
        sizes = set(Device.objects.restrict(request.user).exclude(size="").values_list("size", flat=True))
        return forms.ChoiceField(
            choices=[("", "All"), *((s, s) for s in sorted(sizes, key=Device.size_order))]
        )


class LoanFilter(Filter):
    title = parameter_name = "loan"

    def make_field(self, request: StaffRequest) -> forms.Field:
        self.is_used = Device.objects.restrict(request.user).exclude(lent_by=None).exists()
        return forms.ChoiceField(choices=[("", "All"), ("yes", "On loan")])

    def narrow(self, rows: DeviceQuerySet, value: str) -> DeviceQuerySet:
        return rows.exclude(lent_by=None)

    @property
    def control(self) -> str:
        return super().control if self.is_used or self.value() else ""


@admin.register(Device)
class DeviceAdmin(ScopedAdmin):
    lede = "Loggers and insoles. Record which go out, and you will know later which insole failed."
    empty = "Devices are optional: cards are matched by the logger number of a hand-out."
    change_list_template = "cohort/devices.html"
    fields = ["site", "kind", "serial", ("size", "foot"), "condition"]
    list_display = ["name", "kind", "size", "foot", "standing", "whereabouts"]
    list_display_links = None
    list_filter = [
        choice_filter("kind", Device.Kind.choices),
        SizeFilter,
        choice_filter("state", Device.State.choices),
        LoanFilter,
        SiteFilter,
    ]
    list_select_related = ["site", "lent_by"]
    search_fields = ["serial"]

    def get_queryset(self, request: HttpRequest) -> DeviceQuerySet:
        return Device.objects.restrict(request.user).in_inventory(user_of(request)).with_state()

    def get_batch_buttons(self, request: HttpRequest) -> list[BatchButton]:
        if not may(request, "change"):
            return []
        user, buttons = user_of(request), [BatchButton("Change state", "change_devices")]
        if _loans.studies_to_lend_in(user):
            buttons.append(BatchButton("Lend", "lend_devices"))
        if Device.objects.to_give_back(user).exists():
            buttons.append(BatchButton("End the loan", "give_back_devices"))
        return buttons

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        stock = devices.ready_by_size(Device.objects.on_hand(user_of(request)))
        return super().changelist_view(request, {"stock": stock})

    @admin.display(description="Serial", ordering="serial")
    def name(self, device: Device) -> str:
        return _link("device", device.pk, device.serial)

    @admin.display(description="Site", ordering="site")
    def whereabouts(self, device: Device) -> str:
        loan = f"on loan from {device.lent_by}" if device.lent_by else ""
        return format_html("{}<small>{}</small>", device.site, loan)

    @admin.display(description="State", ordering="state")
    def standing(self, device: Device) -> str:
        return _badge(device.state, Device.State(device.state).label)

    def formfield_for_dbfield(
        self, db_field: models.Field, request: HttpRequest, **kwargs: Any
    ) -> forms.Field | None:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if db_field.name == "foot" and isinstance(field, forms.ChoiceField):
            field.choices, field.help_text = [("", "Either"), *Device.Foot.choices], ""
        return field

    def get_fields(self, request: HttpRequest, obj: Device | None = None) -> _Fields:
        return [name for name in self.fields if obj or name != "condition"]

    def save_model(self, request: HttpRequest, obj: Device, form: forms.ModelForm, change: bool) -> None:
        devices.save(user_of(request), obj)

    def response_post_save_change(self, request: HttpRequest, obj: Device) -> HttpResponseRedirect:
        return redirect("admin:device", obj.pk)
