"""Store raw files compressed, and read them back byte for byte, checked against their hash."""

import hashlib
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import zstandard
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db.models import Q, QuerySet

from analysis import readers
from analysis.compression import minmax_index
from analysis.compression.codecs import IN_PIECES, Pieces, codec_for, decode, encode
from analysis.core.recording import Recording as Signals
from analysis.profiles import Profile
from studies.access.models import Site, User
from studies.access.services import downloads
from studies.access.services.records import require
from studies.jobs.services import outages
from studies.jobs.services.queue import JobFailed
from studies.recordings.models import DeviceProfile, RawFile, Recording
from studies.recordings.services.storage import orphan_files


class Damaged(JobFailed):
    """A stored file is missing, or does not match its hash."""

    lacks_file = True


def put(site: Site, name: str, data: bytes, found: Sequence[Signals]) -> RawFile:
    """Write these bytes to storage, unless the site has them whole already. Returns their raw file.

    A new one is not saved yet: the caller must `keep` it, or drop its file.
    """
    sha256 = hashlib.sha256(data).hexdigest()
    raw = RawFile.objects.filter(site=site, sha256=sha256).first() or RawFile(
        site=site, name=name, sha256=sha256, size_bytes=len(data)
    )
    if raw.pk and is_whole(raw):
        return raw
    raw.codec = codec_for(data)
    packed = ContentFile(encode(data, raw.codec, minmax_index.build_outline(data, found)))
    raw.file = orphan_files.put(f"raw/{site.study_id}/{site.pk}/{sha256[:2]}/{sha256}", packed, ".zst")
    return raw


def keep(raw: RawFile) -> bool:
    """Save what `put` wrote, under the site's lock. False if the same bytes were stored or erased since."""
    held = RawFile.objects.filter(site=raw.site, sha256=raw.sha256).first()
    if (held.pk if held else None) != raw.pk:
        return False
    if not held or held.file != raw.file:
        orphan_files.keep(str(raw.file))
        raw.save(update_fields=["file", "codec"] if held else None)
        if held:
            orphan_files.discard([str(held.file)])
    return True


def profiles_for(site: Site, data: bytes) -> list[DeviceProfile]:
    """List the device profiles to try on these bytes. A file that the site has read before keeps its own."""
    profiles = list(DeviceProfile.objects.filter(study=site.study_id))
    alike = _already_read().filter(site=site, size_bytes=len(data))
    if profiles and alike.exists():  # Hashing is slow, so the size is compared first.
        raw = alike.filter(sha256=hashlib.sha256(data).hexdigest()).first()
        if raw:
            return [each for each in profiles if each.pk == raw.profile_id]
    return [each for each in profiles if not each.withdrawn]


def bind_profile(raw: RawFile, profile: DeviceProfile) -> None:
    """Fix the profile that a file is read with, unless it has given recordings before.

    Call it under the site's lock, before the recordings are saved.
    """
    if not _already_read().contains(raw):
        raw.profile = profile
        raw.save(update_fields=["profile"])


def _already_read() -> QuerySet[RawFile]:
    return RawFile.objects.filter(Q(recordings__isnull=False) | Q(outcomes__recordings__isnull=False))


def download(user: User, raw: RawFile) -> bytes:
    require(user, "view", raw)
    data = read(raw)
    inside = Recording.objects.filter(Q(raw_file=raw) | Q(outcomes__raw_file=raw))  # A shorter copy's too.
    downloads.record(user, raw, [downloads.Held(raw.site_id), *downloads.held_in(inside)])
    return data


def read(raw: RawFile) -> bytes:
    """Return the file as it was uploaded. Raises `Damaged`."""
    return _read(str(raw.file), raw.codec, raw.name, raw.sha256)


def pieces(raw: RawFile) -> Pieces:
    """Open a card so that a part of it can be read without the rest."""
    if raw.codec not in IN_PIECES:
        raise minmax_index.OutlineUnusable
    return Pieces(partial(default_storage.read_part, str(raw.file)), raw.codec)  # type: ignore[attr-defined]


def signals(recording: Recording) -> Signals:
    """Read a recording's samples. The last few files stay in memory until `forget_signals`."""
    raw = recording.raw_file
    profiles = (raw.profile.understood,) if raw.profile else ()
    return _decoded(str(raw.file), raw.codec, raw.name, raw.sha256, profiles)[recording.index]


def forget_signals() -> None:
    _decoded.cache_clear()


def _read(stored_as: str, codec: str, name: str, sha256: str) -> bytes:
    try:
        with default_storage.open(stored_as) as file:
            data = decode(file.read(), codec)
    except (FileNotFoundError, zstandard.ZstdError) as error:
        if outages.outage_behind(error):  # zstd has one error for damage and for lack of memory.
            raise
        data = b""
    if hashlib.sha256(data).hexdigest() != sha256:
        raise Damaged(
            f"The stored copy of {name} is missing or damaged. To repair it, upload that file or its whole "
            "card again, to the same site. Any background work that it stopped then goes on."
        )
    return data


def is_whole(raw: RawFile) -> bool:
    return can_be_read(lambda: read(raw))


def can_be_read(read_file: Callable[[], bytes]) -> bool:
    """Whether a stored file is neither damaged nor lost. If the storage is away, its error is raised."""
    try:
        read_file()
    except Damaged:
        return False
    except OSError as error:
        if not outages.means_lost(error):
            raise
        return False
    return True


@lru_cache(maxsize=4)  # Both feet of a day in two parts, so that zooming reads nothing twice.
def _decoded(
    stored_as: str, codec: str, name: str, sha256: str, profiles: tuple[Profile, ...]
) -> list[Signals]:
    return readers.read(name, _read(stored_as, codec, name, sha256), profiles)
