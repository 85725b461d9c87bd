"""Bringing someone into a study, by an invitation that they accept, and giving them a role and sites."""

import datetime as dt
from collections.abc import Iterable

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q

from analysis.core.coded_text import coded
from studies.access import audit
from studies.access.accounts import links
from studies.access.models import Invitation, Membership, Site, User
from studies.access.scoping import AT_EVERY_SITE
from studies.access.services import records
from studies.access.services.contradictions import Contradiction, question

INVITATION_DAYS = 7


@coded("no_site")
def _no_site(*, username: str) -> str:
    return f"{username} has no site, and so sees nothing."


@coded("only_site")
def _only_site(*, site: str, username: str) -> str:
    return f"{site} is the only site of {username}. Without it, they see nothing."


@coded("only_site_offered")
def _only_site_offered(*, site: str) -> str:
    return f"{site} is the only site in an open invitation. Without it, whoever accepts sees nothing."


@coded("invited_already")
def _invited_already() -> str:
    return "That address has an invitation that still works. Each would let one person join."


@transaction.atomic
def set_role(user: User, membership: Membership, sites: Iterable[Site]) -> None:
    """Add or change a membership. Leaving it with no site is questioned, unless its role has them all."""
    sites = list(sites)
    records.save_membership(user, membership, sites)
    if not membership.has_every_site and not sites:
        question(user, Contradiction(membership, _no_site(username=str(membership.user))))


@transaction.atomic
def delete_site(user: User, site: Site) -> None:
    """Delete an empty site. Leaving a colleague, or someone who is invited, with none is questioned."""
    spared = Q(role__in=AT_EVERY_SITE) | Q(sites__in=site.study.sites.exclude(pk=site.pk))
    members = Membership.objects.filter(sites=site).exclude(spared)
    invited = Invitation.live().filter(sites=site).exclude(spared)
    found = [Contradiction(each, _only_site(site=site.name, username=str(each.user))) for each in members]
    found += [Contradiction(each, _only_site_offered(site=site.name)) for each in invited]
    records.delete(user, site)  # First, so that nobody confirms what is then refused.
    question(user, *found)


@transaction.atomic
def invite(user: User, invitation: Invitation, sites: Iterable[Site]) -> str:
    """Save an invitation and return its link, which cannot be read again."""
    records.require(user, "manage", invitation.study)
    sites = list(sites)
    if any(site.study_id != invitation.study_id for site in sites):
        raise ValidationError("Choose sites of this study only.")
    invitation.sender = user
    key = invitation.issue(dt.timedelta(days=INVITATION_DAYS))
    invitation.sites.set(sites)
    offered = {"role": invitation.role, "sites": sorted(site.pk for site in sites)}
    audit.record(user, "invite", invitation, audit.difference({}, offered))
    alike = Invitation.live().filter(study=invitation.study, email__iexact=invitation.email)
    if invitation.email and alike.exclude(pk=invitation.pk).exists():
        question(user, Contradiction(invitation, _invited_already()))
    return links.url(key)


def mail(invitation: Invitation, url: str) -> bool:
    """E-mail the link to the invited address, and return whether it was sent."""
    role = invitation.get_role_display().lower()
    text = (
        f"{invitation.sender} invites you to the study “{invitation.study}” as {role}. "
        f"To join, open this within {INVITATION_DAYS} days:\n\n{url}\n\nIt works once, for anyone.\n"
    )
    return links.mail(invitation.email, "An invitation to a study in OnFeet", text)


@transaction.atomic
def accept(invitation: Invitation, account: User) -> None:
    """Give an account the invitation's role, and save the account if it is new.

    The role is given in the sender's name, so this works only while the sender may give it.
    """
    sites = list(invitation.sites.all())
    links.use_up(invitation)
    if account._state.adding:
        account.save()
    elif account.memberships.filter(study=invitation.study).exists():
        raise ValidationError(f"You are already in {invitation.study}. Its lead can change your role.")
    membership = Membership(study=invitation.study, user=account, role=invitation.role)
    records.save_membership(invitation.sender, membership, sites)
    audit.record(account, "join", membership)
