"""Keeping participants' e-mail addresses. No event, error or log line may hold one."""

import secrets
import unicodedata

from django.core.exceptions import ValidationError
from django.core.validators import EmailValidator
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from studies.access import audit
from studies.access.models import User
from studies.access.models.keys import digest
from studies.access.services import encryption, records
from studies.cohort.models import Participant
from studies.questionnaires.services import links
from studies.reminders.models import OF_THE_ADDRESS, Contact, Problem

NOT_AN_ADDRESS = "That is not an e-mail address. Write one address alone, like name@example.org."
NO_PROBLEM = {"problem": "", "failures": 0, "retry_at": None}
_LONGEST_ADDRESS = 254


def tidy(typed: str) -> str:
    """Return an address without what copying adds to it, or raise `ValidationError`."""
    text = "".join(c for c in unicodedata.normalize("NFKC", typed) if unicodedata.category(c) != "Cf")
    mailbox, _, domain = text.strip().strip("<>").removeprefix("mailto:").rpartition("@")
    try:
        address = f"{mailbox}@{domain.lower()}"
        sendable = f"{mailbox}@{domain.encode('idna').decode()}".encode("ascii")
    except UnicodeError:
        raise ValidationError(NOT_AN_ADDRESS) from None
    # A quoted or encoded mailbox is valid, but could be read as another address in a header.
    if len(sendable) > _LONGEST_ADDRESS or any(mark in address for mark in ('"', "[", "=?")):
        raise ValidationError(NOT_AN_ADDRESS)
    EmailValidator(NOT_AN_ADDRESS, allowlist=[])(address)
    return address


def read(user: User, contact: Contact) -> str:
    """Decrypt an address for someone who may change its site, locked or not. Raises `Unreadable`."""
    records.require(user.despite_lock, "change", contact)
    return encryption.decrypt(contact.encrypted_address) if contact.encrypted_address else ""


def stored(contact: Contact | None, cipher: encryption.Cipher) -> str:
    """Return the address that a new one would replace, or "" if none can be read. Raises `KeyLost`."""
    try:
        return cipher.decrypt(contact.encrypted_address) if contact and contact.encrypted_address else ""
    except encryption.KeyLost:
        raise
    except encryption.Unreadable:
        return ""


@transaction.atomic
def save(
    user: User,
    participant: Participant,
    address: str,
    *,
    consent: bool,
    resume: bool = False,
    cipher: encryption.Cipher | None = None,
) -> Contact:
    """Store or change an address, with the participant's `consent`. Saving the same one tries it again.

    Someone who stopped their e-mails gets none until they ask to `resume`.
    """
    _begin(user, participant)
    links.require_possible(participant)
    try:
        address = tidy(address)
    except ValidationError as refusal:
        raise ValidationError({"email": refusal.messages}) from None
    if not consent:
        raise ValidationError({"consent": "An address is kept only if they agree to be e-mailed. Ask them."})
    contact = Contact.objects.filter(participant=participant).first() or Contact()
    if contact.stopped_at and not resume:
        raise ValidationError({"resume": f"{participant} stopped their e-mails. Only they can ask for more."})
    contact.participant, contact.problem, contact.failures, contact.retry_at = participant, "", 0, None
    cipher = cipher or encryption.Cipher()
    try:
        if stored(contact, cipher) == address:
            contact.save()
        else:
            _replace(user, contact, address, cipher)
    except encryption.KeyLost as lost:
        raise ValidationError(str(lost)) from None
    return contact


def _replace(user: User, contact: Contact, address: str, cipher: encryption.Cipher) -> None:
    """Store a new address. Whoever reads the old one can no longer answer, or stop the e-mails."""
    is_new, stop_secret = contact.pk is None, secrets.token_hex(16)
    contact.encrypted_address = cipher.encrypt(address)
    contact.encrypted_stop_secret, contact.stop_sha256 = cipher.encrypt(stop_secret), digest(stop_secret)
    contact.consented_at, contact.stopped_at = timezone.now(), None
    contact.save()
    audit.record(user, "create" if is_new else "change", contact, {"agrees_to_be_emailed": [None, True]})
    if not is_new:
        _disown_emails(user, contact.participant)


@transaction.atomic
def remove(user: User, participant: Participant) -> None:
    """Delete an address, and end the links that were sent to it. That they stopped e-mails is remembered."""
    _begin(user, participant)
    for contact in Contact.objects.filter(participant=participant, stopped_at=None):
        audit.record(user, "delete", contact)
        contact.delete()
    _disown_emails(user, participant)


def _disown_emails(user: User, participant: Participant) -> None:
    """What went to the former address may never have reached them, and may have reached someone else."""
    participant.messages.update(to_former_address=True)
    links.revoke_emailed(user, participant)


def find_by_stop_secret(secret: str) -> Contact | None:
    return Contact.objects.select_related("participant__site").filter(stop_sha256=digest(secret)).first()


@transaction.atomic
def stop(user: User | None, contact: Contact) -> None:
    """Record that they want no more e-mails, and delete their address. This works in a locked study too.

    With no `user`, they did it themselves. The links that they already have go on working.
    """
    if user:
        records.require(user, "change", contact)
    hold(contact.participant_id)
    row = Contact.objects.filter(pk=contact.pk, stopped_at=None, stop_sha256=contact.stop_sha256)
    if row.update(stopped_at=timezone.now(), encrypted_address="", **NO_PROBLEM):
        audit.record(
            user, "stop_emails", contact, {"asked": [None, "in person" if user else "by their link"]}
        )


def try_again(contacts: QuerySet[Contact]) -> int:
    """Forget the failures that were not the addresses' fault, so that what is due is sent without a wait."""
    return contacts.exclude(problem__in=("", *OF_THE_ADDRESS)).update(**NO_PROBLEM)


def give_up_all() -> int:
    """Have Home ask for every address again, once the key has been replaced. Return how many there are."""
    return Contact.objects.filter(stopped_at=None).update(problem=Problem.UNREADABLE, retry_at=None)


def hold(participant_id: int) -> None:
    """Lock a participant until the transaction ends. Unlike `lock_row`, a locked study does not refuse."""
    list(Participant.objects.select_for_update(no_key=True).filter(pk=participant_id).order_by().values("pk"))


def _begin(user: User, participant: Participant) -> None:
    records.lock_row(participant)
    records.require(user, "change", participant)
    participant.refresh_from_db()
