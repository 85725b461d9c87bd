"""The pages that lock a study, invite and reset colleagues, and download the history."""

from contextlib import suppress

from django.apps import apps
from django.contrib import messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import Http404, HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_POST

from studies.access.accounts import reloads
from studies.access.accounts import services as accounts
from studies.access.accounts.forms import ResetForm
from studies.access.accounts.frame import framed, posted, show
from studies.access.admin_site import StaffRequest, go_back, may, page, showing_refusal, site
from studies.access.forms import InvitationForm, LockForm
from studies.access.models import AuditEvent, Invitation, Membership, Study
from studies.access.services import colleagues, contradictions, history, records


@transaction.atomic
def lock(request: StaffRequest, pk: int) -> HttpResponse:
    """Lock or unlock a study. Unlocking needs a reason."""
    study = get_object_or_404(Study.objects.restrict(request.user), pk=pk)
    records.require(request.user.despite_lock, "manage", study)
    # The button says which is meant, so that a second click does not undo the first.
    locking = request.POST["step"] == "lock" if "step" in request.POST else not study.locked
    form = LockForm(request.POST or None, label_suffix="")
    form.fields["reason"].required = not locking
    if form.is_valid():
        records.lock_and_reload(study).locked = locking
        records.save_study(request.user, study, form.cleaned_data["reason"])
        messages.success(request, f"{study} is {'locked' if locking else 'unlocked'}.")
        return redirect("admin:access_study_change", pk)
    jobs = apps.get_model("jobs.Job").objects.filter(site__study=study, finished_at=None)
    title = f"{'Lock' if locking else 'Unlock'} {study}"
    return page(
        request, "access/lock.html", title, form=form, study=study, locking=locking, unfinished=jobs.exists()
    )


LIST = "admin:access_membership_changelist"


@framed
def invite(request: StaffRequest) -> HttpResponse:
    if not may(request, "manage"):
        raise PermissionDenied
    form = InvitationForm(request.user, posted(request))
    back = go_back(request).url if "next" in request.GET else reverse(LIST)
    if form.is_valid():
        with suppress(contradictions.Unconfirmed), showing_refusal(request), contradictions.asking(request):
            with transaction.atomic():
                if reloads.is_reload(request, "invitation", "revoke it under Colleagues and make another"):
                    return redirect(back)
                url = colleagues.invite(request.user, form.instance, form.cleaned_data["sites"])
            mailed_to = form.instance.email if colleagues.mail(form.instance, url) else ""
            return _hand_over(request, url, f"{colleagues.INVITATION_DAYS} days", mailed_to, back)
    lede = "They get a link, with which they make an account or use the one that they have."
    return show(request, "Invite a colleague", form=form, lede=lede, button="Invite", back=back)


@require_POST
def revoke_invitation(request: StaffRequest, pk: int) -> HttpResponse:
    invitation = get_object_or_404(Invitation.objects.restrict(request.user, "manage"), pk=pk)
    records.delete(request.user, invitation, "revoke")
    messages.success(request, "That invitation no longer works.")
    return redirect(LIST)


@framed
def reset_colleague(request: StaffRequest, pk: int) -> HttpResponse:
    """Let a lead make a link with which a colleague chooses a new password."""
    account = get_object_or_404(Membership.objects.restrict(request.user.despite_lock, "manage"), pk=pk).user
    title, back = f"Help {account} log in", reverse(LIST)
    if refusal := accounts.why_not_reset(request.user.despite_lock, account):
        raise PermissionDenied(refusal)
    form = ResetForm(posted(request))
    if not account.has_second_factor:
        del form.fields["clear_second_factor"]
    if form.is_valid():
        with transaction.atomic():
            if reloads.is_reload(request, "link", "make another, which ends the first"):
                return redirect(request.path)
            url = accounts.reset_link(request.user, account, **form.cleaned_data)
        mailed_to = account.email if accounts.mail_reset_link(account, url) else ""
        return _hand_over(request, url, f"{accounts.LINK_HOURS} hours", mailed_to, back)
    lede = "They get a link with which to choose a new password. The old one works until then."
    return show(request, title, form=form, lede=lede, button="Make the link", back=back)


def _hand_over(request: StaffRequest, url: str, lifetime: str, mailed_to: str, back: str) -> HttpResponse:
    """Say that a link was e-mailed, or else show it to be passed on."""
    if mailed_to:
        messages.success(request, f"The link was sent to {mailed_to}. It works once, within {lifetime}.")
        return redirect(back)
    lede = (
        "No e-mail was sent, so copy it now: it is not shown again. "
        f"It works once, within {lifetime}, for whoever opens it, so give it to nobody else."
    )
    context = {"lede": lede, "label": "Link", "secret": url, "back": back}
    return show(request, "Pass this link on", "accounts/secret.html", **context)


def history_csv(request: StaffRequest) -> StreamingHttpResponse:
    """Download the History list as it is filtered, with all its pages."""
    try:
        events = site.get_model_admin(AuditEvent).get_changelist_instance(request).queryset
    except IncorrectLookupParameters:
        raise Http404 from None
    return history.download(request.user, events)
