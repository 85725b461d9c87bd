"""The lists of participants and assignments, and their plain forms."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db import models
from django.db.models import Prefetch, Q, QuerySet
from django.http import HttpRequest, HttpResponseRedirect
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html

from studies.access.admin_base import BatchButton, ScopedAdmin
from studies.access.admin_filters import Filter, SiteFilter, choice_filter
from studies.access.admin_site import StaffRequest, may, may_change, user_of
from studies.access.models import Site, Study
from studies.cohort.admin.filters import own_field_filter
from studies.cohort.forms._participant import ParticipantForm
from studies.cohort.forms.devices import VisitField
from studies.cohort.models import Assignment, Device, Participant, ParticipantField, Visit
from studies.cohort.services import _field_values, devices, participants
from studies.cohort.views.lifecycle import url_after_step
from studies.cohort.views.next_steps import next_step

_Fields = list[str | list[str] | tuple[str, ...]]
TONES = {"enrolled": "ok", "ready": "ok", "out": "check", "ineligible": "error", "faulty": "error"}


def _link(name: str, pk: int, text: object) -> str:
    return format_html('<a href="{}">{}</a>', reverse(f"admin:{name}", args=[pk]), text)


def _badge(value: str, label: str) -> str:
    return format_html('<span class="badge {}">{}</span>', TONES.get(value, ""), label)


class WithSteps(ScopedAdmin):
    """A list whose last column leads to steps, for those who may take them."""

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        @admin.display(description="Next")
        def steps(row: Any) -> str:
            return self.steps(row) if may_change(request, row) else ""

        columns = list(self.list_display)
        return [*columns, steps] if may(request, "change") else columns

    def steps(self, row: Any) -> str:
        """Links to the steps that can follow for this row."""
        raise NotImplementedError


class ParticipantAdmin(WithSteps):
    """The results app registers this, and gives each row its progress and its `awaited_step`."""

    lede = "Each is known only by a code. Keep the list of names somewhere else."
    empty = "Add a code for each person whom you screen."
    add_form_template = "cohort/add_participant.html"
    fields = ["site", "code"]
    list_display = ["who", "standing", "group", "logger_number", "site"]
    list_display_links = None
    list_filter = [choice_filter("status", Participant.Status.choices), SiteFilter]
    list_select_related = ["site", "group"]
    search_fields = ["code"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Participant]:
        out = Prefetch("assignments", Assignment.objects.restrict(request.user).open(), to_attr="out")
        return super().get_queryset(request).prefetch_related(out)

    def get_list_filter(self, request: HttpRequest) -> list[Any]:
        own = ParticipantField.objects.restrict(request.user).filter(kind="choice", retired=False)
        return [*self.list_filter, *map(own_field_filter, own)]

    def get_fields(self, request: HttpRequest, obj: Participant | None = None) -> _Fields:
        if obj and not self.has_change_permission(request, obj):
            return list(self.fields)  # Their own page shows the rest.
        return [*self.fields, *self._form(request, obj).declared_fields]

    def get_form(
        self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any
    ) -> type[forms.ModelForm]:
        return super().get_form(request, obj, change, form=self._form(request, obj), **kwargs)

    def _form(self, request: Any, participant: Participant | None) -> type[ParticipantForm]:
        """Build the form once for a request, so that its fields and its layout agree."""
        if not hasattr(request, "participant_form"):
            studies = [participant.study] if participant else Study.objects.restrict(request.user, "change")
            request.participant_form = ParticipantForm.asking_for(list(studies), participant)
        return request.participant_form

    @admin.display(description="Code", ordering="code")
    def who(self, participant: Participant) -> str:
        return _link("participant", participant.pk, participant)

    @admin.display(description="Status", ordering="status")
    def standing(self, participant: Participant) -> str:
        return _badge(participant.status, participant.get_status_display())

    def logger_number(self, participant: Any) -> str:
        return ", ".join(str(assignment.number) for assignment in participant.out)

    def steps(self, participant: Any) -> str:
        out = [each for each in participant.out if each.site_id == participant.site_id]
        following = next_step(participant, out, participant.awaited_step)
        return format_html('<a href="{}">{}</a>', following.url, following.label) if following else ""

    def formfield_for_dbfield(
        self, db_field: models.Field, request: HttpRequest, **kwargs: Any
    ) -> forms.Field | None:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        is_adding = request.resolver_match and not request.resolver_match.kwargs
        if field and db_field.name == "code" and is_adding:
            free = participants.next_codes(list(Site.objects.restrict(request.user, "change")))
            if len(free) == 1:
                [field.initial] = free.values()
            elif free:
                offers = ", ".join(f"{code} at {site}" for site, code in free.items())
                field.help_text = format_html("{} Next free: {}.", field.help_text, offers)
        return field

    def save_model(self, request: HttpRequest, obj: Participant, form: Any, change: bool) -> None:
        participants.save(user_of(request), obj)
        _field_values.set_values(user_of(request), obj, **form.own_answer)

    def response_post_save_add(self, request: HttpRequest, obj: Participant) -> HttpResponseRedirect:
        if "next" in request.GET:
            return super().response_post_save_add(request, obj)
        return redirect(url_after_step(request, obj))

    def response_post_save_change(self, request: HttpRequest, obj: Participant) -> HttpResponseRedirect:
        return redirect("admin:participant", obj.pk)


class OutFilter(Filter):
    title, parameter_name = "devices", "out"

    def make_field(self, request: StaffRequest) -> forms.Field:
        return forms.ChoiceField(choices=[("", "All"), ("yes", "Still out")])

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet[Assignment]:
        return queryset.open() if self.value() else queryset


class _AssignmentForm(forms.ModelForm):
    move_swap = forms.BooleanField(
        label="Move both halves of the swap",
        required=False,
        help_text="If you correct its date or the visit, the hand-out on its other side changes too.",
    )


@admin.register(Assignment)
class AssignmentAdmin(WithSteps):
    list_title, noun = "Hand-outs", "hand-out"
    lede = "Who had which logger number, and when. This is how a card finds its participant and its month."
    empty = "Handing out devices to a participant makes one. Add one here for a past week."
    form = _AssignmentForm
    fields = [
        "participant",
        "number",
        ("from_date", "until_date"),
        "visit",
        "move_swap",
        ("left_logger", "right_logger"),
        ("left_insole", "right_insole"),
    ]
    list_display = ["participant", "visit", "number", "from_date", "until_date", "worn", "site"]
    list_filter = [OutFilter, SiteFilter]
    list_select_related = ["participant", "site", "visit", *Assignment.DEVICE_FIELDS]
    search_fields = ["participant__code", "=number"]
    batch_buttons = [BatchButton("Take back", "take_back_kits"), BatchButton("Print kit cards", "kit_cards")]

    def get_fields(self, request: HttpRequest, obj: Assignment | None = None) -> _Fields:
        """Leave the participant out of an existing assignment's form, since its title names them.

        The field would link to their page, which a site that they have left cannot open.
        """
        may_move_swap = obj and obj.other_halves() and self.has_change_permission(request, obj)
        has_visits = self._visits(request, obj).exists()
        shown: dict[object, object] = {
            "participant": not obj,
            "move_swap": may_move_swap,
            "visit": has_visits,
        }
        return [name for name in self.fields if shown.get(name, True)]

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        has_visits = Visit.objects.restrict(request.user).filter(days_wanted__gt=0).exists()
        return [name for name in super().get_list_display(request) if has_visits or name != "visit"]

    def formfield_for_dbfield(
        self, db_field: models.Field, request: HttpRequest, **kwargs: Any
    ) -> forms.Field | None:
        edited = getattr(request, "row", None)
        if edited and db_field.name in Assignment.DEVICE_FIELDS:
            # One that has moved to another site since stays on offer, or saving would take it off the record.
            here = Q(site=edited.site_id) | Q(pk=getattr(edited, f"{db_field.name}_id"))
            return db_field.formfield(
                queryset=Device.objects.restrict(request.user).filter(here), empty_label="None"
            )
        if db_field.name != "visit":
            return super().formfield_for_dbfield(db_field, request, **kwargs)
        return VisitField(self._visits(request, edited), edited and edited.participant)

    def _visits(self, request: HttpRequest, edited: Assignment | None = None) -> QuerySet[Visit]:
        """The visits that want wear, and the one that the assignment has even if it no longer does."""
        if edited is None:
            return Visit.objects.restrict(request.user, "change").filter(days_wanted__gt=0)
        return Visit.objects.filter(Q(days_wanted__gt=0) | Q(pk=edited.visit_id), study=edited.site.study_id)

    @admin.display(description="Devices")
    def worn(self, assignment: Assignment) -> str:
        return ", ".join(device.serial for device in assignment.devices.values())

    def steps(self, assignment: Assignment) -> str:
        links = _link("swap", assignment.pk, "Swap"), _link("take_back", assignment.pk, "Take back")
        if not assignment.is_open:
            return ""
        is_here = assignment.participant.site_id == assignment.site_id
        return format_html("{} · {}", *links) if is_here else links[1]

    def save_model(self, request: HttpRequest, obj: Assignment, form: forms.ModelForm, change: bool) -> None:
        devices.assign(user_of(request), obj, move_swap=form.cleaned_data["move_swap"])
        if obj.is_open and (shared := devices.number_warning(obj)):
            messages.warning(request, shared)

    def delete_model(self, request: HttpRequest, obj: Assignment) -> None:
        devices.delete_assignment(user_of(request), obj)
