"""What an erasure would take, and why. It only reads, so a lead can see it first."""

import datetime as dt
import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from django.db.models import Q, QuerySet

from analysis.core.dating import starts_between
from analysis.core.recording import FINGERPRINT_SAMPLES, Stamp
from analysis.readers import legacy
from studies.access.models import Site
from studies.access.services import _former_matches
from studies.cohort.models import Assignment, Participant, code_key
from studies.recordings.models import Outcome, RawFile, Recording, Upload
from studies.recordings.services.ingest import tombstones
from studies.recordings.services.match import candidates
from studies.recordings.services.storage import raw_files
from studies.results.services.erasure.codes import codes_in_history


@dataclass
class Plan:
    site: Site
    people: list[Participant]  # One, or none for a stray recording.
    recordings: dict[Recording, str] = field(default_factory=dict)  # Each with the reason that it is theirs.
    doubtful: list[Recording] = field(default_factory=list)  # Theirs or another's, and so kept.
    # Each file with the recordings of others in it, which are kept.
    files: dict[RawFile, list[Recording]] = field(default_factory=dict)
    outcomes: list[Outcome] = field(default_factory=list)
    uploads: list[Upload] = field(default_factory=list)
    rewound: list[Upload] = field(default_factory=list)  # Half sent, so nobody knows whose they are.
    unread: list[Upload] = field(default_factory=list)  # Whole. Reading them will leave out what is erased.

    @cached_property
    def codes(self) -> set[str]:
        """Their present and earlier codes, except any that somebody else has now."""
        ids = [each.pk for each in self.people]
        had = {code for pk, code in codes_in_history(self.site.study) if pk in ids}
        others = self.site.study.participants.exclude(pk__in=ids)
        taken = set(others.values_list("key", flat=True))
        return {code for code in had if code_key(code) not in taken}

    @cached_property
    def deleted_namesakes(self) -> set[int]:
        """The ids of deleted participants who had one of their codes, as when first added at a wrong site."""
        keys, study = set(map(code_key, self.codes)), self.site.study
        had = {pk for pk, code in codes_in_history(study) if code_key(code) in keys}
        return had - set(study.participants.values_list("pk", flat=True))

    @cached_property
    def recording_ids(self) -> set[int]:
        """The ids of the recordings, and of the copies that were deleted in their favour."""
        return _former_matches.with_replaced(each.pk for each in self.recordings)

    @property
    def mismatches(self) -> list[_former_matches.Mismatch]:
        return _former_matches.mismatches(self.recording_ids, [each.pk for each in self.people])

    @cached_property
    def mention(self) -> re.Pattern[str]:
        """Finds a code in a file's name. One such as 12 or A would be found everywhere, so is left out."""
        telling = [code for code in self.codes if re.search(r"[^\W\d]", code) and re.search(r"\d|.{6}", code)]
        return word_pattern(telling)

    @property
    def obstacles(self) -> list[str]:
        return [
            f"{raw} also holds a recording of {kept[0].participant}, and a table cannot be split. "
            "Correct that recording's match first."
            for raw, kept in self.files.items()
            if kept and not kept[0].own_clock
        ]

    @property
    def still_out(self) -> QuerySet[Assignment]:
        return Assignment.objects.filter(participant__in=self.people).open()

    @property
    def digest(self) -> str:
        """A checksum, to tell whether this is still the plan that was shown."""
        ids = [sorted(each.pk for each in rows) for rows in (self.recordings, self.files, self.uploads)]
        return hashlib.sha256(repr(ids).encode()).hexdigest()


def word_pattern(words: list[str]) -> re.Pattern[str]:
    """Match any of these words in any case, but not inside a longer word or code."""
    choices = "|".join(map(re.escape, sorted(words, key=len, reverse=True))) or "(?!)"
    return re.compile(rf"(?<![^\W_])(?<![^\W_]-)({choices})(?![^\W_]|-\d)", re.IGNORECASE)


def for_participant(participant: Participant) -> Plan:
    """Plan to erase a participant, with the unmatched recordings that can only be theirs."""
    plan = Plan(participant.site, [participant])
    plan.recordings = dict.fromkeys(_recordings(plan).filter(participant=participant), "Matched to them")
    for recording in _recordings(plan).filter(participant=None):
        date = recording.date or recording.file_date
        possible = {fit.participant for fit in candidates.possible_fits(recording)}
        if not (date or recording.stamp or recording.code):
            possible = set(candidates.wearers(recording))
        if recording.code and code_key(recording.code) in map(code_key, plan.codes):
            plan.recordings[recording] = "Its card names them"
        elif recording.upload.participant == participant and possible <= {participant}:
            plan.recordings[recording] = "Uploaded as theirs"
        elif possible == {participant}:
            plan.recordings[recording] = "Its logger number fits only them"
        elif plan.mention.search(recording.name) and not possible:
            plan.recordings[recording] = "Its name has their code"
        elif participant in possible or set(candidates.wearers(recording)) == {participant}:
            plan.doubtful.append(recording)
    return _completed(plan)


def for_stray(recording: Recording) -> Plan:
    """A set-aside recording with its other foot: an erased person's file that came only afterwards."""
    feet = [recording, *candidates.partners(recording, recording.date)]
    return _completed(Plan(recording.site, [], dict.fromkeys(feet, "Set aside")))


def openings(recording: Recording) -> tombstones.Openings:
    """Return the hashes by which a copy of the recording is known, or its fingerprint if it is damaged."""
    try:
        return tombstones.hash_openings(raw_files.signals(recording))
    except raw_files.Damaged:
        return [(FINGERPRINT_SAMPLES, recording.fingerprint)]


def _recordings(plan: Plan) -> QuerySet[Recording]:
    in_study = Recording.objects.filter(site__study=plan.site.study_id).order_by("date", "time", "pk")
    return in_study.select_related("site", "participant", "raw_file", "upload__site", "upload__participant")


def _completed(plan: Plan) -> Plan:
    """Add what goes with the plan's recordings: other feet, copies, files and uploads."""
    tables = [each.raw_file_id for each in plan.recordings if not each.own_clock]
    for recording in _recordings(plan).filter(raw_file__in=tables, participant=None):
        plan.recordings.setdefault(recording, "The other foot in the same file")
    _add_copies(plan)
    plan.doubtful = [each for each in plan.doubtful if each not in plan.recordings]
    _add_files(plan)
    _add_uploads(plan)
    return plan


def _add_copies(plan: Plan) -> None:
    theirs = list(plan.recordings)
    alike = Q(fingerprint__in=[each.fingerprint for each in theirs]) | Q(samples__lt=FINGERPRINT_SAMPLES)
    for other in _recordings(plan).filter(alike).exclude(pk__in=[each.pk for each in theirs]):
        for recording in theirs:
            if other.fingerprint != recording.fingerprint and other.samples >= FINGERPRINT_SAMPLES:
                continue
            with suppress(raw_files.Damaged):
                if tombstones.is_copy(raw_files.signals(other), openings(recording)):
                    whose = f", matched to {other.participant}, who loses it" if other.participant else ""
                    plan.recordings[other] = f"A copy of {recording}{whose}"
                    break


def _add_files(plan: Plan) -> None:
    gone = list(plan.recordings)
    holding = RawFile.objects.filter(Q(recordings__in=gone) | Q(outcomes__recordings__in=gone))
    failed = Outcome.objects.filter(upload__site__study=plan.site.study_id, status=Outcome.Status.FAILED)
    unreadable = [each for each in failed.select_related("upload") if _is_theirs(plan, each)]
    same_bytes = RawFile.objects.filter(outcomes__in=unreadable).values("sha256")
    copies = RawFile.objects.filter(site__study=plan.site.study_id, sha256__in=same_bytes)
    for raw in [*holding.distinct(), *copies]:
        plan.files[raw] = [each for each in raw.recordings.order_by("index") if each not in plan.recordings]
    of_files = Outcome.objects.filter(Q(raw_file__in=list(plan.files)) | Q(recordings__in=gone)).distinct()
    plan.outcomes = unreadable + [
        each
        for each in of_files.select_related("upload").prefetch_related("recordings")
        if set(each.recordings.all()) <= set(gone)
    ]
    plan.outcomes += _left_at_other_sites(plan)


def _left_at_other_sites(plan: Plan) -> list[Outcome]:
    """Find the lines that stayed in a site's uploads when these files were moved to another."""
    lines = {(each.upload.created_at, each.position, each.name) for each in plan.outcomes}
    skipped = Outcome.objects.filter(
        upload__site__study=plan.site.study_id,
        upload__created_at__in={sent_at for sent_at, _, _ in lines},  # A move's upload keeps the old one's.
        status=Outcome.Status.SKIPPED,
    ).select_related("upload")
    return [each for each in skipped if (each.upload.created_at, each.position, each.name) in lines]


def _is_theirs(plan: Plan, failed: Outcome) -> bool:
    """Judge whether a file that could not be read is theirs, by its name and by what came with it."""
    upload = failed.upload
    named = legacy.NAME.search(failed.name.rpartition("/")[2])
    if named:
        stamp = Stamp(int(named[1]), dt.timedelta())
        of_number = Assignment.objects.filter(site=upload.site_id, number=int(named[5][:9]))
        wearers = {
            each.participant
            for each in of_number
            if starts_between(stamp, each.from_date, min(each.until_date or dt.date.max, upload.local_date))
        }
        if wearers:
            return wearers == set(plan.people)
    beside = set(Recording.objects.filter(outcomes__upload=upload))
    in_their_company = bool(plan.people and beside) and beside <= plan.recordings.keys()
    return upload.sent_for in plan.people or in_their_company or bool(plan.mention.search(failed.name))


def _add_uploads(plan: Plan) -> None:
    in_study = Upload.objects.filter(site__study=plan.site.study_id)
    for_them = Q(participant__in=plan.people) | Q(assignment__participant__in=plan.people)
    touched = for_them | Q(outcomes__in=plan.outcomes) | Q(chunks__isnull=False)
    sites = {plan.site.pk, *(each.site_id for each in plan.recordings)}
    sites.update(Assignment.objects.filter(participant__in=plan.people).values_list("site", flat=True))
    erased = [each.pk for each in plan.outcomes]
    for upload in in_study.filter(touched | Q(job=None)).distinct():
        holds_others = upload.outcomes.exclude(pk__in=erased).exclude(raw_file=None, recordings=None).exists()
        named = upload.sent_for in plan.people or (not upload.sent_for and plan.mention.search(upload.name))
        in_progress = upload.job_id is None or upload.chunks.exists()
        if not holds_others and (named or not in_progress):
            plan.uploads.append(upload)
        elif upload.chunks.exists() and upload.site_id in sites and upload.sent_for not in plan.people:
            if upload.job_id:
                plan.unread.append(upload)
            else:
                plan.rewound.append(upload)
