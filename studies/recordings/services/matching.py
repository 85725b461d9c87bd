"""Giving a recording its participant, foot and start: by itself when one answer fits, else by a person."""

import datetime as dt
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q

from analysis.pairing import start_from_partner
from studies.access import audit
from studies.access.models import Site, User
from studies.access.services import lock_row, require
from studies.cohort.models import Participant
from studies.recordings.models import Foot, Recording, Upload
from studies.recordings.services import fits, inbox, queue
from studies.recordings.services.entries import entry
from studies.recordings.services.fits import Fit

OTHER_FOOT = {"left": Foot.RIGHT, "right": Foot.LEFT, "": ""}


@transaction.atomic
def match(
    user: User,
    recording: Recording,
    *,
    participant: Participant | None = None,
    date: dt.date | None = None,
    time: dt.time | None = None,
    foot: str | None = None,
    purpose: str | None = None,
    alone: bool | None = None,
    set_aside: bool | None = None,
    accept: bool = False,
    with_partner: bool = True,
) -> Recording:
    """Settle or correct a recording. What is left out stays as it is; `accept` overrules its clashes."""
    require(user, "change", recording)
    lock_row(recording.site)
    recording.refresh_from_db()
    if participant and participant.site_id != recording.site_id:
        raise ValidationError(
            {"participant": f"Choose a participant of {recording.site}, where it was uploaded."}
        )
    if date and not 2000 <= date.year <= 2100:
        raise ValidationError({"date": "Check the year, and write all four of its digits."})
    if time is not None and not (date or recording.date):
        raise ValidationError({"date": "Give the date as well as the time."})

    group = {recording: dt.timedelta(0)} | (fits.partners(recording) if with_partner else {})
    swapped = bool(foot and recording.foot and foot != recording.foot)
    moved = (date or time is not None) and (date or recording.date, time or recording.time) != (
        recording.date,
        recording.time,
    )
    date, time = date or recording.date, time or recording.time or recording.file_time
    for member, later in group.items():
        new = {"participant": participant, "purpose": purpose, "alone": alone, "set_aside": set_aside}
        new["foot"] = foot if member is recording else OTHER_FOOT[member.foot] if swapped else None
        if moved and date:
            start = dt.datetime.combine(date, time or dt.time()) + later
            new |= {"date": start.date(), "time": None if time is None else start.time()}
        _write(
            user, member, {field: value for field, value in new.items() if value is not None}, by_person=True
        )
    for member in group:
        # Choosing a participant is itself the decision to overrule the assignments.
        seen = list(inbox.clashes(member)) if accept else ["assignment"] if participant or moved else []
        _accept(user, member, seen)
        _settle(user, member)
    queue.match(user, recording.site)  # Others in the inbox may now have a partner.
    return recording


def choose(user: User, recording: Recording, label: str) -> Recording:
    """Give one of the ready-made answers in `recording.choices`."""
    require(user, "change", recording)
    answer = next((dict(each["answer"]) for each in recording.choices if each["label"] == label), None)
    if answer is None:
        raise ValidationError("That choice is no longer on offer: someone may have answered already.")
    if "participant" in answer:
        answer["participant"] = Participant.objects.filter(pk=answer["participant"]).first()
        if answer["participant"] is None:
            raise ValidationError("That participant has been deleted. Choose another.")
    for field, kind in (("date", dt.date), ("time", dt.time)):
        if field in answer:
            answer[field] = kind.fromisoformat(answer[field])
    return match(user, recording, **answer)


def follow_upload(upload: Upload) -> None:
    """Apply the participant and date that came with an upload to all in it that is new or still open."""
    recordings = list(Recording.objects.filter(outcomes__upload=upload, set_aside=False).distinct())
    numbers = sorted({recording.number for recording in recordings if recording.number is not None})
    for recording in recordings:
        is_open = not recording.placed or (recording.upload == upload and not recording.matched_by_id)
        if is_open and (upload.participant or upload.date):
            new: dict[str, Any] = {"participant": upload.participant} if upload.participant else {}
            if upload.date:
                new |= _dated(recording, upload.date, upload.participant, recordings)
            if upload.participant and len(numbers) > 1 and not _has_number(upload.participant, recording):
                new["doubt"] = (
                    f"The upload held the numbers {', '.join(map(str, numbers))}: are all one person's?"
                )
            _write(upload.user, recording, new, by_person=True)
    for recording in recordings:
        _settle(upload.user, recording)


def match_waiting(user: User | None, site: Site) -> None:
    """Try again everything at a site that lacks a participant or a start."""
    waiting = Recording.objects.filter(site=site, set_aside=False).select_related(
        "upload__site", "participant"
    )
    with transaction.atomic():
        lock_row(site)
        for recording in waiting.filter(Q(participant=None) | Q(date=None)):
            _settle(user, recording)
    for recording in list(waiting.filter(own_clock=True, time=None, file_time=None).exclude(foot="")):
        if fit := _fit_by_steps(recording):  # Slow, so in no transaction.
            with transaction.atomic():
                lock_row(site)
                before = audit.values(recording)
                recording.refresh_from_db()
                if audit.values(recording) == before:
                    _write(user, recording, fit._asdict(), by_person=False)
                    inbox.review(recording)


def _settle(user: User | None, recording: Recording) -> None:
    if not recording.set_aside and not (recording.participant_id and recording.date):
        possible = fits.of(recording)
        if len(possible) == 1:
            _write(user, recording, possible[0]._asdict(), by_person=False)
    inbox.review(recording)


def _fit_by_steps(recording: Recording) -> Fit | None:
    """Date a recording that has no clock by the one other foot whose steps alternate with its own."""
    others = [
        other
        for other in fits.lone_others(recording)
        if other.date and abs((other.date - (recording.date or other.date)).days) <= 1
    ]
    found = [
        Fit(wearer, start.date(), start.time())
        for wearer in {other.participant for other in others if other.participant}
        if (
            start := start_from_partner(
                entry(recording), [entry(o) for o in others if o.participant == wearer]
            )
        )
    ]
    return found[0] if len(found) == 1 else None


def _dated(
    recording: Recording, date: dt.date, participant: Participant | None, upload: list[Recording]
) -> dict[str, Any]:
    """One date was given for an upload, but a card that is never wiped holds many."""
    stamp, time = recording.stamp, recording.file_time
    days = {(other.stamp_day, other.file_date) for other in upload}
    undated = [
        other for other in upload if other.foot == recording.foot and not (other.stamp or other.file_date)
    ]
    if not (stamp or recording.file_date):
        return {"date": date, "time": time} if len(undated) == 1 else {}
    if len(days - {(None, None)}) == 1 or (stamp and stamp.day == date.day):
        return {"date": date, "time": time}
    if stamp is None:
        return {"date": recording.file_date, "time": time}
    nearest = fits.nearest_start(stamp, date, recording.upload.local_date).date()
    possible = fits.by_file(recording, fits.assignments(recording))
    dates = [fit.date for fit in possible if participant in (None, fit.participant)]
    if len(dates) == 1:
        return {"date": dates[0], "time": time}
    doubt = (
        f"The upload held several days. This one's month was taken as the nearest to the date given, {date}."
    )
    return {"date": nearest, "time": time, "doubt": doubt}


def _has_number(participant: Participant, recording: Recording) -> bool:
    return participant.assignments.filter(number=recording.number).exists()


def _write(user: User | None, recording: Recording, new: dict[str, Any], *, by_person: bool) -> None:
    """The one place where a match changes, so that the audit trail and both wearers' days always follow."""
    old, old_wearer = audit.values(recording), recording.participant
    for field, value in new.items():
        setattr(recording, field, value)
    recording.full_clean(validate_unique=False)
    changes = audit.difference(old, audit.values(recording))
    if changes.keys() & {"participant", "date", "time"} and by_person:
        recording.matched_by, recording.doubt, recording.accepted_clashes = user, new.get("doubt", ""), []
    if changes:
        recording.save()
        audit.record(user if by_person else None, "match", recording, changes)
        for wearer in {old_wearer, recording.participant}:
            if wearer:
                queue.rebuild(user, wearer)


def _accept(user: User, recording: Recording, kinds: list[str]) -> None:
    found = inbox.clashes(recording)
    if kinds := [kind for kind in kinds if kind in found and kind not in recording.accepted_clashes]:
        recording.accepted_clashes += kinds
        recording.save()
        audit.record(user, "accept", recording, {kind: [found[kind], None] for kind in kinds})
        if recording.participant:
            queue.rebuild(user, recording.participant)
