"""An upload into raw files and recordings: parse outside any transaction, then store in a short one."""

import datetime as dt
import logging
from collections.abc import Callable

from django.db import transaction

from analysis import readers, sources
from analysis.errors import InputError, NotARecording
from analysis.recording import Recording as Signals
from studies.access import audit
from studies.access.services import lock_row
from studies.recordings.models import Outcome, RawFile, Recording, Upload
from studies.recordings.services import matching, queue, store, uploads

logger = logging.getLogger(__name__)
Status = Outcome.Status
LAST_SECOND = dt.timedelta(hours=23, minutes=59, seconds=59)
LEARNT = ("raw_file_id", "samples", "foot", "number", "stamp_day")


def read_upload(upload: Upload, report: Callable[[float, str], None]) -> None:
    """After a crash it goes on from the first file that has no outcome."""
    if upload.size_bytes and not upload.chunks.exists():
        return
    done = set(upload.outcomes.values_list("position", flat=True))
    with uploads.assembled(upload) as stream:
        files = list(sources.unpack(upload.name, stream))
        for position, source in enumerate(files):
            if position not in done:
                report(position / len(files), f"Reading {source.name}")
                _take(Outcome(upload=upload, position=position, name=source.name), source)
    with transaction.atomic():
        lock_row(upload.site)
        matching.follow_upload(upload)
        queue.match(upload.user, upload.site)
        uploads.discard_chunks(upload)


def _take(outcome: Outcome, source: sources.Source) -> None:
    data, found = None, []
    try:
        data = source.read()
        found = readers.read(source.name, data)
    except NotARecording as error:
        data, outcome.status, outcome.reason = None, Status.SKIPPED, str(error)
    except InputError as error:
        outcome.status, outcome.reason = Status.FAILED, str(error)
    except (MemoryError, OSError):
        raise  # No fault of the file's: the job fails, and can be retried.
    except Exception as error:
        logger.exception("Could not read file %s of upload %s", outcome.position, outcome.upload_id)
        outcome.status = Status.FAILED
        outcome.reason = (
            f"OnFeet met an error of its own ({type(error).__name__}). The file is kept. Please report it."
        )
    site = outcome.upload.site
    raw = None if data is None else store.put(site, source.name, data)
    alike = Recording.objects.filter(site=site, fingerprint__in=[signals.fingerprint for signals in found])
    while True:
        before = list(alike.select_related("raw_file").order_by("pk"))
        copies = [_copy_among(before, raw, index, signals) for index, signals in enumerate(found)]
        with transaction.atomic():
            lock_row(site)
            # Another worker may have stored the same recording while this one compared.
            if set(alike.values_list("pk", "raw_file")) == {(held.pk, held.raw_file_id) for held in before}:
                return _store(outcome, raw, found, copies)


def _copy_among(held: list[Recording], raw: RawFile | None, index: int, signals: Signals) -> int | None:
    """The id of the recording of which this is a copy: longer, shorter or the same."""
    alike = [recording for recording in held if recording.fingerprint == signals.fingerprint]
    for recording in alike:
        if raw and (recording.raw_file_id, recording.index) == (raw.pk, index):
            return recording.pk
    for recording in alike:
        theirs = store.signals(recording)
        if theirs.covers(signals) or signals.covers(theirs):
            return recording.pk
    return None


def _store(outcome: Outcome, raw: RawFile | None, found: list[Signals], copies: list[int | None]) -> None:
    kept = []
    if raw:
        fields = {"codec": raw.codec, "file": str(raw.file), "name": raw.name, "size_bytes": raw.size_bytes}
        outcome.raw_file, _ = RawFile.objects.update_or_create(fields, site=raw.site, sha256=raw.sha256)
        for index, (signals, copy_of) in enumerate(zip(found, copies, strict=True)):
            kept.append(_keep(_described(outcome, outcome.raw_file, index, signals), copy_of))
    if kept:
        outcome.status = Status.USED if any(is_news for _, is_news, _ in kept) else Status.DUPLICATE
        outcome.reason = " ".join(dict.fromkeys(reason for _, _, reason in kept if reason))
    outcome.save()
    outcome.recordings.set(recording for recording, _, _ in kept)


def _keep(seen: Recording, copy_of: int | None) -> tuple[Recording, bool, str]:
    """The stored recording, whether `seen` added samples to it, and what to tell the sender."""
    user = seen.upload.user
    if copy_of is None:
        seen.save()
        audit.record(user, "create", seen)
        return seen, True, " ".join(seen.notes)
    held: Recording = Recording.objects.get(pk=copy_of)
    longer = seen.samples > held.samples
    reason = f"It replaces a shorter copy, {held}." if longer else _already_held(held, seen.upload)
    before = {field: getattr(held, field) for field in LEARNT}
    _learn(held, seen, longer=longer)
    if changes := audit.difference(before, {field: getattr(held, field) for field in LEARNT}):
        held.save()
        audit.record(user, "supersede" if longer else "change", held, changes)
        if held.participant:
            queue.rebuild(user, held.participant)
    return held, longer, reason


def _described(outcome: Outcome, raw: RawFile, index: int, signals: Signals) -> Recording:
    stamp, wearer = signals.stamp, signals.wearer
    clock = signals.start or (stamp and dt.datetime.min + min(stamp.after_midnight, LAST_SECOND))
    return Recording(
        site=raw.site,
        upload=outcome.upload,
        raw_file=raw,
        index=index,
        name=outcome.name,
        fingerprint=signals.fingerprint,
        samples=signals.samples,
        duration_s=signals.duration_s,
        layout=signals.layout.name,
        own_clock=signals.own_clock,
        number=int(wearer) if signals.own_clock and wearer.isdecimal() and len(wearer) < 10 else None,
        stamp_day=stamp.day if stamp else None,
        file_date=signals.start.date() if signals.start else None,
        file_time=clock.time() if clock else None,
        notes=list(signals.notes),
        foot=signals.foot or "",
    )


def _already_held(held: Recording, upload: Upload) -> str:
    reason = f"This site already has it, as {held}."
    if held.set_aside:
        return f"{reason} That recording was set aside."
    if held.placed and (upload.participant or upload.date):
        return f"{reason} It stays matched to {held.participant} on {held.date} until corrected."
    return reason


def _learn(held: Recording, seen: Recording, *, longer: bool) -> None:
    """Take from a copy what the held recording lacks. What people entered stays."""
    if longer:
        for field in ("raw_file", "index", "name", "samples", "duration_s", "notes"):
            setattr(held, field, getattr(seen, field))
    held.foot = held.foot or seen.foot
    if held.number is None and seen.number is not None:  # It first came under another name.
        held.number, held.stamp_day, held.file_time = seen.number, seen.stamp_day, seen.file_time
    elif held.stamp and not seen.stamp and seen.number == held.number:
        held.stamp_day = held.file_time = None
        if held.date:
            held.doubt = "A later copy of its file shows that the logger's clock was flat, so check the date."
