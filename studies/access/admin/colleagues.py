from typing import Any

from django.contrib import admin

from studies.access import colleagues, services
from studies.access.admin_base import ScopedAdmin
from studies.access.admin_site import Link, site
from studies.access.forms import MembershipForm, NewMemberForm
from studies.access.models import Membership
from studies.access.scoping import Role

site.add_link(Link(82, "Colleagues", "access_membership_changelist", "Study", needs="manage"))


@admin.register(Membership)
class MembershipAdmin(ScopedAdmin):
    lede = "Who can log in to the study, and what they may do."
    list_title, noun = "Colleagues", "colleague"
    form = MembershipForm
    fields = ["study", "user", "role", "sites"]
    readonly_fields = ["user"]
    list_display = ["user", "role", "their_sites", "study"]
    list_select_related = ["user", "study"]
    search_fields = ["user__username"]

    def their_sites(self, membership: Membership) -> str:
        return "All" if membership.role == Role.LEAD else ", ".join(map(str, membership.sites.all()))

    def get_queryset(self, request: Any) -> Any:
        return super().get_queryset(request).prefetch_related("sites")

    def get_fields(self, request: Any, obj: Any = None) -> Any:
        return self.fields if obj else ["study", "username", "password", "role", "sites"]

    def get_form(self, request: Any, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        return super().get_form(request, obj, change, form=self.form if obj else NewMemberForm, **kwargs)

    def save_model(self, request: Any, obj: Membership, form: Any, change: bool) -> None:
        answers = form.cleaned_data
        if change:
            services.save_membership(request.user, obj, answers["sites"])
        else:
            colleagues.add(request.user, obj, answers["sites"], answers["account"], answers["password"])
