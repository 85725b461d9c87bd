"""Raise a query, and add to its thread. Both hold the participant's lock, as rebuilds and erasures do."""

import datetime as dt

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils import timezone

from studies.access import audit
from studies.access.models import User
from studies.access.services import records
from studies.cohort.models import Participant
from studies.queries.models import LONGEST_TEXT, Query, QueryMessage, State, Subject
from studies.queries.services import _rights
from studies.recordings.models import Day, Recording

Step = QueryMessage.Step
_STATE_AFTER = {Step.ANSWER: State.ANSWERED, Step.CLOSE: State.CLOSED, Step.REOPEN: State.OPEN}
_SENT_TWICE_WITHIN = dt.timedelta(minutes=1)
_OVERTAKEN = (
    "Nothing was sent, because someone added to this query while you had it open. "
    "Read what they wrote, and send yours again if it still applies."
)


@transaction.atomic
def raise_query(user: User, subject: Subject, text: str, addressed_to: User | None = None) -> Query:
    """Open a query. The same words sent again while it is still open give the same query."""
    records.require(user, "query", subject)
    records.lock_row(subject if isinstance(subject, Participant) else subject.participant)
    records.require(user, "query", subject)  # It may have gone, or moved, while this waited for the lock.
    subject.refresh_from_db()
    query, site, text = Query.on(subject), subject.site, _checked(text, "Write your question.")
    if addressed_to and (addressed_to == user or not _rights.colleagues_at(site).contains(addressed_to)):
        raise ValidationError({"addressed_to": f"Choose a colleague who works at {site}, or nobody."})

    alike = Query.objects.about(subject).filter(kind=query.kind, site=site, state=State.OPEN, raised_by=user)
    if same := alike.filter(
        addressed_to=addressed_to, messages__step=Step.RAISE, messages__text=text
    ).first():
        return same

    query.raised_by, query.addressed_to, query.changed_at = user, addressed_to, query.raised_at
    query.asked_by, query.asked_by_monitor = user, _rights.is_monitor(user, site)
    query.save()
    if isinstance(subject, Day):
        query.recordings.set(_recordings_of(subject))
    _write(user, query, Step.RAISE, text, {"to": [None, str(addressed_to)]} if addressed_to else {})
    return query


@transaction.atomic
def add(user: User, query: Query, step: Step | None, text: str = "", *, seen: int | None = None) -> Query:
    """Answer, comment on, close or reopen a query. With no `step`, it answers if it may, and else comments.

    `seen` is the id of the last message that the user has read. If there is a later one, nothing is written.
    A message that is sent twice is stored once.
    """
    records.lock_row(query.participant)
    records.require(user, "query", query)
    query.refresh_from_db()
    text, last = _checked(text), query.messages.latest("pk")
    if _repeats(last, user, step, text, seen):
        return query
    if seen is not None and seen != last.pk:
        raise ValidationError(_OVERTAKEN)
    allowed = _rights.steps_for(user, query)
    step = step or (Step.ANSWER if Step.ANSWER in allowed else Step.COMMENT)
    if step not in allowed:
        raise _refusal(query, step)
    if not text and (step != Step.CLOSE or user != query.asked_by):
        missing = {
            Step.CLOSE: f"Say why you are closing it, since {query.asked_by} asked.",
            Step.REOPEN: "Say why you are reopening it.",
        }
        raise ValidationError({"text": missing.get(step, "Write your message.")})

    if step == Step.REOPEN:
        _ask_again(user, query)
    was, query.state = query.state, _STATE_AFTER.get(step, query.state)
    query.changed_at = timezone.now()
    query.save()
    _write(user, query, step, text, audit.difference({"state": was}, {"state": query.state}))
    return query


def _recordings_of(day: Day) -> list[Recording]:
    if recordings := list(Recording.objects.filter(sessions__day=day)):
        return recordings
    raise ValidationError("This day's recordings have just been moved. Raise the query on the participant.")


def _ask_again(user: User, query: Query) -> None:
    """Make a reopened query the user's own, if it was closed or if they are the first monitor to ask.

    Staff who reopen an answered query never take it over, since they could then close it.
    """
    is_monitor = _rights.is_monitor(user, query.site)
    if query.state == State.CLOSED or (is_monitor and not query.asked_by_monitor):
        query.asked_by, query.asked_by_monitor = user, is_monitor
        if query.addressed_to == user:
            query.addressed_to = None


def _repeats(last: QueryMessage, user: User, step: Step | None, text: str, seen: int | None) -> bool:
    is_alike = (last.user_id, last.text) == (user.pk, text) and last.step in (
        [step] if step else [Step.ANSWER, Step.COMMENT]
    )
    return is_alike and (timezone.now() - last.at < _SENT_TWICE_WITHIN if seen is None else seen < last.pk)


def _refusal(query: Query, step: Step) -> Exception:
    if query.state == State.CLOSED:
        return ValidationError("This query is closed. Reopen it if there is more to say.")
    if step == Step.CLOSE:
        return PermissionDenied(_rights.who_closes(query))
    if step == Step.ANSWER and query.state == State.OPEN:
        return PermissionDenied("A query is answered by the site's staff, or by the person who was asked.")
    return ValidationError(f"This query is already {query.state}. You can add a comment.")


def _checked(text: str, if_empty: str = "") -> str:
    text = text.replace("\r\n", "\n").strip()
    if len(text) > LONGEST_TEXT:
        raise ValidationError({"text": f"Shorten this to {LONGEST_TEXT:,} characters. It has {len(text):,}."})
    if if_empty and not text:
        raise ValidationError({"text": if_empty})
    return text


def _write(user: User, query: Query, step: Step, text: str, changes: audit.Changes) -> None:
    query.messages.create(user=user, at=query.changed_at, step=step, state=query.state, text=text)
    audit.record(user, step.value, query, changes | ({"message": [None, text]} if text else {}))
