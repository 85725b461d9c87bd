from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_POST

from studies.access import colleagues, services
from studies.access.accounts import services as accounts
from studies.access.accounts.forms import ResetForm
from studies.access.accounts.frame import framed, posted, show
from studies.access.admin_base import ScopedAdmin
from studies.access.admin_site import Link, StaffRequest, go_back, may, showing_refusal, site
from studies.access.forms import InvitationForm, MembershipForm
from studies.access.models import Invitation, Membership
from studies.access.scoping import Role

LIST = "admin:access_membership_changelist"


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
        return "All" if membership.role == Role.LEAD else ", ".join(map(str, membership.sites.all()))

    def second_factor(self, membership: Membership) -> str:
        return "On" if membership.user.has_second_factor else "Off"

    def get_queryset(self, request: Any) -> Any:
        return super().get_queryset(request).prefetch_related("sites", "user__authenticator_set")

    def changelist_view(self, request: Any, extra_context: Any = None) -> HttpResponse:
        waiting = Invitation.objects.restrict(request.user, "manage").filter(pk__in=Invitation.live())
        invitations = waiting.select_related("study", "sender").prefetch_related("sites")
        return super().changelist_view(request, {"invitations": invitations})

    def add_view(self, request: Any, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        return invite(request)

    def save_model(self, request: Any, obj: Membership, form: Any, change: bool) -> None:
        services.save_membership(request.user, obj, form.cleaned_data["sites"])


@framed
def invite(request: StaffRequest) -> HttpResponse:
    if not may(request, "manage"):
        raise PermissionDenied
    form = InvitationForm(request.user, posted(request))
    back = go_back(request).url if "next" in request.GET else reverse(LIST)
    if form.is_valid():
        with showing_refusal(request):
            url = colleagues.invite(request.user, form.instance, form.cleaned_data["sites"])
            mailed_to = form.instance.email if colleagues.mail(form.instance, url) else ""
            return _hand_over(request, url, f"{colleagues.INVITATION_DAYS} days", mailed_to, back)
    lede = "They get a link, with which they make an account or use the one that they have."
    return show(request, "Invite a colleague", form=form, lede=lede, button="Invite", back=back)


@require_POST
def revoke_invitation(request: StaffRequest, pk: int) -> HttpResponse:
    invitation = get_object_or_404(Invitation.objects.restrict(request.user, "manage"), pk=pk)
    services.delete(request.user, invitation, "revoke")
    messages.success(request, "That invitation no longer works.")
    return redirect(LIST)


@framed
def reset_colleague(request: StaffRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Membership.objects.restrict(request.user, "manage"), pk=pk).user
    title, back = f"Help {account} log in", reverse(LIST)
    if refusal := accounts.why_not_reset(request.user, account):
        raise PermissionDenied(refusal)
    form = ResetForm(posted(request))
    if not account.has_second_factor:
        del form.fields["clear_second_factor"]
    if form.is_valid():
        url = accounts.reset_link(request.user, account, **form.cleaned_data)
        mailed_to = account.email if accounts.mail_reset_link(account, url) else ""
        return _hand_over(request, url, f"{accounts.LINK_HOURS} hours", mailed_to, back)
    lede = "They get a link with which to choose a new password. The old one works until then."
    return show(request, title, form=form, lede=lede, button="Make the link", back=back)


def _hand_over(request: StaffRequest, url: str, lifetime: str, mailed_to: str, back: str) -> HttpResponse:
    if mailed_to:
        messages.success(request, f"The link was sent to {mailed_to}. It works once, within {lifetime}.")
        return redirect(back)
    lede = (
        "No e-mail was sent, so copy it now: it is not shown again. "
        f"It works once, within {lifetime}, for whoever opens it, so give it to nobody else."
    )
    context = {"lede": lede, "label": "Link", "secret": url, "back": back}
    return show(request, "Pass this link on", "accounts/secret.html", **context)


site.add_link(Link(82, "Colleagues", "access_membership_changelist", "Study", needs="manage"))
site.add_page("invitations/<int:pk>/revoke/", revoke_invitation, "revoke_invitation")
site.add_page("access/membership/<int:pk>/reset/", reset_colleague, "reset_colleague")
