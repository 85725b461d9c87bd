"""The Colleagues page, which lists memberships and open invitations."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse

from studies.access.admin_base import ScopedAdmin
from studies.access.admin_site import user_of
from studies.access.forms import MembershipForm
from studies.access.models import Invitation, Membership
from studies.access.scoping import Role
from studies.access.services import records
from studies.access.views import invite


@admin.register(Membership)
class MembershipAdmin(ScopedAdmin):
    lede = "Who can log in to the study, and what they may do."
    list_title, noun = "Colleagues", "colleague"
    change_list_template, change_form_template = "accounts/colleagues.html", "accounts/colleague.html"
    form = MembershipForm
    fields = ["study", "user", "role", "sites"]
    readonly_fields = ["user"]
    list_display = ["user", "role", "their_sites", "second_factor", "study"]
    list_select_related = ["user", "study"]
    search_fields = ["user__username"]

    def their_sites(self, membership: Membership) -> str:
        return "All" if membership.has_every_site else ", ".join(map(str, membership.sites.all()))

    def second_factor(self, membership: Membership) -> str:
        return "On" if membership.user.has_second_factor else "Off"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Membership]:
        return super().get_queryset(request).prefetch_related("sites", "user__authenticator_set")

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        waiting = Invitation.objects.restrict(user_of(request).despite_lock, "manage").filter(
            pk__in=Invitation.live()
        )
        invitations = waiting.select_related("study", "sender").prefetch_related("sites")
        return super().changelist_view(request, {"invitations": invitations})

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """A locked study still lets a lead take access away."""
        led = Membership.objects.restrict(user_of(request).despite_lock, "manage")
        return led.contains(obj) if obj else led.exists()

    def get_form(
        self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any
    ) -> type[forms.ModelForm]:
        """In a locked study, offer no higher role and no further site."""
        form = super().get_form(request, obj, change, **kwargs)
        fields: dict[str, Any] = form.base_fields
        if obj and obj.study.locked and user_of(request).is_browsing and "role" in fields:
            lower = records.ROLES_RISING[: records.ROLES_RISING.index(obj.role) + 1]
            fields["role"].choices = [each for each in Role.choices if each[0] in lower]
            fields["role"].help_text = "While the study is locked, you can only take access away."
            fields["sites"].queryset = (obj.study if obj.has_every_site else obj).sites.all()
            fields["sites"].help_text = ""
        return form

    def add_view(
        self, request: HttpRequest, form_url: str = "", extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        return invite(request)

    def save_model(self, request: HttpRequest, obj: Membership, form: forms.ModelForm, change: bool) -> None:
        records.save_membership(user_of(request), obj, form.cleaned_data["sites"])
