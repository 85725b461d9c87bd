"""The pages to which a link leads, and the one that asks for a link."""

from collections.abc import Callable

from allauth.account.adapter import get_adapter
from allauth.account.internal.flows.login import record_authentication
from allauth.account.utils import perform_login
from allauth.core import ratelimit
from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth.forms import SetPasswordForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import reverse
from django.views.decorators.debug import sensitive_post_parameters

from studies.access.accounts import links, services
from studies.access.accounts.forms import AccountForm, ForgotForm, LinkForm
from studies.access.accounts.frame import posted, show
from studies.access.admin_site import showing_refusal
from studies.access.models import FirstAccountLink, Invitation, ResetLink, User
from studies.access.models.keys import Key
from studies.access.services import colleagues


def open_link(request: HttpRequest) -> HttpResponse:
    """Take a link's secret, which a script moves from the address into the form. This never uses it up."""
    form = LinkForm(posted(request))
    if form.is_valid():
        links.remember_opened(request, form.cleaned_data["link"])
        return redirect("welcome")
    return show(request, "Open your link", "accounts/link.html", form=form, button="Continue")


@sensitive_post_parameters()
def welcome(request: HttpRequest) -> HttpResponse:
    """Show the page for whichever kind of link this browser has opened."""
    pages: dict[type[Key], Callable[..., HttpResponse]] = {
        FirstAccountLink: _first_account,
        Invitation: _join,
        ResetLink: _reset,
    }
    try:
        for kind, view in pages.items():
            if link := links.opened_link(request, kind):
                return view(request, link)
    except links.DeadLink:
        pass
    return TemplateResponse(request, "accounts/dead_link.html", status=410)


def _first_account(request: HttpRequest, link: FirstAccountLink) -> HttpResponse:
    form = AccountForm(posted(request))
    if form.is_valid():
        services.create_first_account(link, form.save(commit=False))
        return _log_in(request, form.instance, "admin:set_up")
    lede = "Make the first account. It creates studies, and leads those that it creates."
    return show(request, "Welcome to OnFeet", form=form, lede=lede, button="Create my account")


def _join(request: HttpRequest, invitation: Invitation) -> HttpResponse:
    if invitation.study.locked and request.method != "POST":
        return TemplateResponse(request, "accounts/join_later.html", {"invitation": invitation})
    form = None
    with showing_refusal(request):
        if not request.user.is_authenticated:
            form = AccountForm(posted(request), initial={"email": invitation.email})
            if form.is_valid():
                colleagues.accept(invitation, form.save(commit=False))
                return _log_in(request, form.instance, "admin:index")
        elif request.method == "POST":
            colleagues.accept(invitation, request.user)
            return redirect("admin:index")
    return show(request, f"Join {invitation.study}", "accounts/join.html", form=form, invitation=invitation)


def _reset(request: HttpRequest, link: ResetLink) -> HttpResponse:
    if not services.still_allowed(link):
        raise links.DeadLink
    form = SetPasswordForm(link.user, posted(request))
    if form.is_valid():
        services.reset_password(link, form.cleaned_data["new_password1"])
        get_adapter().forget_failed_logins(link.user)
        auth.logout(request)
        messages.success(request, "Your password has been changed. Log in with it.")
        return redirect("account_login")  # Which asks for any second factor.
    lede = f"For the account {link.user}. This logs it out everywhere, and revokes its API tokens."
    return show(request, "Choose a new password", form=form, lede=lede, button="Change my password")


def _log_in(request: HttpRequest, account: User, url_name: str) -> HttpResponse:
    record_authentication(request, account, "password")
    return perform_login(request, account, redirect_url=reverse(url_name))


def forgot(request: HttpRequest) -> HttpResponse:
    """E-mail a reset link. The answer is the same whether or not the account exists."""
    form = ForgotForm(posted(request)) if settings.SENDS_MAIL else None
    if form and form.is_valid():
        name = form.cleaned_data["username"]
        if refusal := ratelimit.consume_or_429(request, action="reset_password", key=name.upper()):
            return refusal
        account = User.objects.filter(username__iexact=name, is_active=True).exclude(email="").first()
        if account and account.has_usable_password():
            services.mail_reset_link(account, services.reset_link(None, account))
        messages.success(request, "If that account has an e-mail address, a link is on its way there.")
        return redirect("account_login")
    return show(request, "Locked out?", "accounts/forgot.html", form=form, button="Send me a link")
