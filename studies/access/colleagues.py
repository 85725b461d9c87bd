"""The service that brings someone into a study."""

from collections.abc import Iterable

from django.db import transaction

from studies.access.models import Membership, Site, User
from studies.access.services import save_membership


@transaction.atomic
def add(user: User, membership: Membership, sites: Iterable[Site], account: User, password: str) -> None:
    """Only a new account takes the password: a lead must not take over one that other studies trust."""
    if account._state.adding:
        account.set_password(password)
        account.save()
    membership.user = account
    save_membership(user, membership, sites)
