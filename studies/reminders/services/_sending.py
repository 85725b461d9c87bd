"""Sending what is planned, each e-mail at most once.

An e-mail is stored, then sent, then marked as sent, and no transaction is open while the mail server talks.
One that a crash leaves unmarked counts as sent: if it was not, its reminder makes up for it.
"""

import datetime as dt
import logging
import time
from collections import defaultdict
from typing import NamedTuple

from django.core.mail import EmailMessage
from django.db import IntegrityError, transaction
from django.db.models import Case, Count, F, QuerySet, Value, When
from django.utils import timezone

from studies.access import audit
from studies.access.models import AuditEvent, Site
from studies.access.services import encryption
from studies.cohort.models import Participant, today
from studies.jobs.models import Job
from studies.jobs.services import queue
from studies.questionnaires.models import Link
from studies.questionnaires.services import links
from studies.reminders.models import CLOSING_HOUR, Contact, MailSettings, Message, Problem
from studies.reminders.services import _addresses, _smtp, _wording
from studies.reminders.services._planning import Plan, plans

logger = logging.getLogger(__name__)

SEND = "send_emails"
TURN_S = 30  # Then the rest is planned anew, and waits behind whatever else is queued.
LINK_LIFE = dt.timedelta(days=90)  # Or until the form's window has closed, if that is later.
RETRY_AFTER = (dt.timedelta(minutes=15), dt.timedelta(hours=1))  # And from then on, once a day.
_OF_EVERYONE = (Problem.NO_SERVER, Problem.NO_URL, Problem.KEY_LOST, Problem.UNREACHABLE, Problem.LOGIN)


class _Claim(NamedTuple):
    """An e-mail that this worker alone may send, with its rows."""

    email: EmailMessage
    contact: Contact
    message: Message
    link: Link


def queue_what_is_due() -> None:
    """Queue a job for each site that has e-mails to send now."""
    alike = defaultdict(list)  # Planned together, since that takes the same queries for any number of sites.
    for site in filter(_is_sending_time, _open_sites()):
        alike[site.study_id, today(site)].append(site)
    for sites in alike.values():
        owing = [plan.participant_id for plan in _plan(sites[0], _people_to_try(*sites))]
        for site in Site.objects.filter(participants__in=owing).distinct():
            _queue(site)


def send_for_site(job: Job) -> None:
    """Send a site's e-mails one by one, letting uploads go first."""
    site = _open_sites().filter(pk=job.subject_id).first()
    if site is None or not _is_sending_time(site):
        return
    people = _people_to_try(site)
    events = _count_events(people)  # Before planning, so that no later change can go unnoticed.
    waiting = _plan(site, people)
    cipher, turn_ends_s = encryption.Cipher(), time.monotonic() + TURN_S
    for done, plan in enumerate(waiting):
        if done and time.monotonic() > turn_ends_s:
            _queue(site)
            return
        try:
            _send(plan, events.get(plan.participant_id, 0), cipher)
        except _smtp.NotSent as failure:
            _note(failure.problem, site, [each.participant_id for each in waiting[done:]])
            return
        queue.run_more_urgent_jobs(job)
    if waiting:  # The server works again, also for those who answered while it did not.
        _addresses.try_again(Contact.objects.filter(participant__site=site, problem__in=_OF_EVERYONE))


def assume_sent_since(backed_up_at: dt.datetime) -> None:
    """After a restore, count as sent each person's latest e-mail that may have gone since the backup."""
    for site in _open_sites():
        settings, now = MailSettings.of(site.study), timezone.localtime(timezone=site.zone)
        date = now.date() - dt.timedelta(days=1 if now.hour < settings.hour else 0)
        if settings.enabled and backed_up_at < dt.datetime.combine(date, dt.time(CLOSING_HOUR), site.zone):
            Message.objects.bulk_create(
                plan.as_message() for plan in plans(_people_to_try(site), settings, date)
            )


def _open_sites() -> QuerySet[Site]:
    return Site.objects.filter(study__locked=False).select_related("study__mail_settings")


def _is_sending_time(site: Site) -> bool:
    settings = MailSettings.of(site.study)
    return settings.enabled and settings.hour <= timezone.localtime(timezone=site.zone).hour < CLOSING_HOUR


def _people_to_try(*sites: Site) -> QuerySet[Participant]:
    return Participant.objects.filter(site__in=sites, contact__in=Contact.objects.to_try(timezone.now()))


def _plan(site: Site, people: QuerySet[Participant]) -> list[Plan]:
    return plans(people, MailSettings.of(site.study), today(site))


def _count_events(people: QuerySet[Participant]) -> dict[int | None, int]:
    """Count each person's history. An answer, a missed form and a step all add to it."""
    theirs = AuditEvent.objects.filter(participant_id__in=people.values("pk")).order_by()
    return dict(theirs.values_list("participant_id").annotate(Count("pk")))


def _queue(site: Site) -> None:
    queue.enqueue(SEND, site.pk, within=site, user=None, title="Send invitations and reminders")


def _send(plan: Plan, events_seen: int, cipher: encryption.Cipher) -> None:
    """Send one person's e-mail if it is still due. Raises `NotSent` for what would stop everyone's."""
    if missing := _smtp.missing_setting():
        raise _smtp.NotSent(missing)
    try:
        cipher.load()
    except encryption.KeyLost:
        raise _smtp.NotSent(Problem.KEY_LOST) from None
    with _smtp.connected() as send:  # First, since connecting can be slow and the claim must be fresh.
        try:
            claim = _claim(plan, events_seen, cipher)
        except IntegrityError:  # Another worker has stored their e-mail of today.
            return
        if claim:
            _settle(claim, send(claim.email))


@transaction.atomic
def _claim(planned: Plan, events_seen: int, cipher: encryption.Cipher) -> _Claim | None:
    """Check under the participant's lock that the e-mail is still due, and store it."""
    pk = planned.participant_id
    _addresses.hold(pk)
    contacts = Contact.objects.to_try(timezone.now()).select_related(
        "participant__site__study__mail_settings"
    )
    contact = contacts.filter(participant=pk).first()
    if contact is None or not _is_sending_time(contact.site):
        return None
    person = contact.participant
    audit.require_unlocked(person.study_id)
    # Planning takes a dozen queries, so it is repeated only for someone to whom anything has happened.
    is_unchanged = AuditEvent.objects.filter(participant_id=pk).count() == events_seen
    plan = (
        planned if is_unchanged else next(iter(_plan(person.site, Participant.objects.filter(pk=pk))), None)
    )
    if plan is None:
        return None
    try:
        to = cipher.decrypt(contact.encrypted_address)
        stop_secret = cipher.decrypt(contact.encrypted_stop_secret)
    except encryption.Unreadable:
        _note(Problem.UNREADABLE, person.site, [pk])
        return None
    message = plan.as_message()
    message.participant = person
    message.save()
    link, secret = links.issue_for_email(person, _link_expiry(plan, person))
    email = _wording.compose(plan, person, to=to, secret=secret, stop_secret=stop_secret)
    return _Claim(email, contact, message, link)


def _link_expiry(plan: Plan, person: Participant) -> dt.datetime:
    last = max(plan.date + LINK_LIFE, *(each.closes or plan.date for each in plan.requests))
    return dt.datetime.combine(last, dt.time.max, person.site.zone)


@transaction.atomic
def _settle(claim: _Claim, problem: Problem | None) -> None:
    """Store what the mail server said. Meanwhile the person may have been erased, or the study locked."""
    _, contact, message, link = claim
    _addresses.hold(contact.participant_id)
    stored = Message.objects.filter(pk=message.pk)
    if problem is None:
        if stored.update(sent_at=timezone.now()):
            audit.record(None, "send", message, {"kind": [None, message.kind]})
        if contact.problem:
            Contact.objects.filter(pk=contact.pk).update(**_addresses.NO_PROBLEM)
        return
    if problem != Problem.CUT_OFF:  # It is certain that nobody has it.
        stored.delete()
        Link.objects.filter(pk=link.pk).delete()
    if Contact.objects.filter(stop_sha256=contact.stop_sha256).exists():  # The address is still the same.
        _note(problem, contact.site, [contact.participant_id])


def _note(problem: Problem, site: Site, participant_ids: list[int]) -> None:
    """Store why these people's e-mails did not go, and when to try again."""
    logger.warning("E-mails not sent: %s (%s)", len(participant_ids), problem.value)
    soon = (When(failures=count, then=Value(timezone.now() + wait)) for count, wait in enumerate(RETRY_AFTER))
    tomorrow = dt.datetime.combine(today(site) + dt.timedelta(days=1), dt.time(), site.zone)
    Contact.objects.filter(participant__in=participant_ids, stopped_at=None).update(
        problem=problem, failures=F("failures") + 1, retry_at=Case(*soon, default=Value(tomorrow))
    )
