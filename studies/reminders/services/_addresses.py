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
from studies.reminders.models import OF_THE_ADDRESS, Contact, Message, Problem

NOT_AN_ADDRESS = "That is not an e-mail address. Write one address alone, like name@example.org."
NO_PROBLEM = {"problem": "", "failures": 0, "retry_at": None}
_LONGEST_ADDRESS = 254
_AGREES: audit.Changes = {"agrees_to_be_emailed": [None, True]}


def tidy(typed: str) -> str:
    """Return an address without what copying adds to it, or raise `ValidationError`."""
    text = "".join(c for c in unicodedata.normalize("NFKC", typed) if unicodedata.category(c) != "Cf")
    text = text.replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")  # As a word processor writes o'neil.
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


def loaded_cipher() -> encryption.Cipher:
    """Read the server's key, or raise a `ValidationError` that says how to get it back."""
    cipher = encryption.Cipher()
    try:
        cipher.load()
    except encryption.KeyLost as lost:
        raise ValidationError(str(lost)) from None
    return cipher


def stored(contact: Contact | None, cipher: encryption.Cipher) -> str:
    """Return the address that a new one would replace, or "" if none can be read."""
    try:
        return cipher.decrypt(contact.encrypted_address) if contact and contact.encrypted_address else ""
    except encryption.Unreadable:
        return ""


@transaction.atomic
def save(
    user: User, participant: Participant, address: str, *, consent: bool, resume: bool = False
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
    require_consent(consent)
    contact = Contact.objects.filter(participant=participant).first() or Contact()
    if contact.stopped_at and not resume:
        raise ValidationError({"resume": f"{participant} stopped their e-mails. Only they can ask for more."})
    contact.participant, cipher = participant, loaded_cipher()
    if stored(contact, cipher) == address:
        _forget_problem(contact)
        contact.save()
    else:
        store(user, [(contact, address)], cipher)
    return contact


def require_consent(consent: bool) -> None:
    if not consent:
        raise ValidationError({"consent": "An address is kept only if they agree to be e-mailed. Ask them."})


def store(user: User, addresses: list[tuple[Contact, str]], cipher: encryption.Cipher) -> None:
    """Store new addresses. Whoever reads an old one can no longer answer, or stop the e-mails.

    The caller has locked the participants, and checked that the user may change them.
    """
    added, changed = list[Contact](), list[Contact]()
    for contact, address in addresses:
        stop_secret = secrets.token_hex(16)
        contact.encrypted_address = cipher.encrypt(address)
        contact.encrypted_stop_secret, contact.stop_sha256 = cipher.encrypt(stop_secret), digest(stop_secret)
        contact.consented_at, contact.stopped_at = timezone.now(), None
        _forget_problem(contact)
        (changed if contact.pk else added).append(contact)
    audit.record_each(user, "create", Contact.objects.bulk_create(added), _AGREES)
    if changed:
        for contact in changed:
            contact.save()
        audit.record_each(user, "change", changed, _AGREES)
        _disown_emails(user, [each.participant for each in changed])


def _forget_problem(contact: Contact) -> None:
    contact.problem, contact.failures, contact.retry_at = "", 0, None


@transaction.atomic
def remove(user: User, participant: Participant) -> None:
    """Delete an address, and end the links that were sent to it. That they stopped e-mails is remembered."""
    _begin(user, participant)
    for contact in Contact.objects.filter(participant=participant, stopped_at=None):
        audit.record(user, "delete", contact)
        contact.delete()
    _disown_emails(user, [participant])


def _disown_emails(user: User, people: list[Participant]) -> None:
    """What went to a former address may never have reached them, and may have reached someone else."""
    Message.objects.filter(participant__in=people).update(to_former_address=True)
    links.revoke_emailed(user, people)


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
