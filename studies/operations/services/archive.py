"""A backup's file: a ZIP of compressed tables, stored files, and a manifest with the checksum of each.

It needs no Django, so that an archive can be checked before an installation is so much as opened.
"""

import hashlib
import json
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import IO

FORMAT = 1  # Raise it with any change that an older OnFeet would misread. Every older one must stay readable.
MANIFEST, FILES = "manifest.json", "files/"
FAULTS = "faults.txt"  # Outside the manifest, to which an older OnFeet allows no additions.
MEMBER = re.compile(r"(tables|files)(/[^/\\\0.][^/\\\0]*)+")  # No name leads out of its folder.
MAX_MANIFEST_BYTES = 10**9


class Refused(Exception):
    """A backup or restore cannot go ahead. The message gives the cause and the fix."""


@dataclass
class Manifest:
    version: str
    made_at: str
    migrations: list[tuple[str, str]]
    last_ids: dict[str, int]  # By table.
    missing: list[str] = field(default_factory=list)  # Stored files that had been lost by then.
    sha256: dict[str, str] = field(default_factory=dict)  # By member.


def table_member(table: str) -> str:
    return f"tables/{table}.jsonl.zst"


def pieces(file: IO[bytes]) -> Iterator[bytes]:
    """Read a file a mebibyte at a time."""
    return iter(partial(file.read, 2**20), b"")


def sha256_of(file: IO[bytes]) -> str:
    digest = hashlib.sha256()
    for piece in pieces(file):
        digest.update(piece)
    return digest.hexdigest()


def add(archive: zipfile.ZipFile, manifest: Manifest, name: str, content: Iterable[bytes]) -> None:
    """Write a member, and note its checksum in the manifest."""
    digest = hashlib.sha256()
    with archive.open(name, "w", force_zip64=True) as member:
        for piece in content:
            digest.update(piece)
            member.write(piece)
    manifest.sha256[name] = digest.hexdigest()


def seal(archive: zipfile.ZipFile, manifest: Manifest) -> None:
    """Write the manifest, with a checksum of its own, as the last member."""
    said = asdict(manifest)
    sealed = {"format": FORMAT, **said, "seal": _seal_of(said)}
    archive.writestr(MANIFEST, json.dumps(sealed, indent=1), zipfile.ZIP_DEFLATED)


def faults_in(archive: zipfile.ZipFile) -> str:
    """What the backup says of stored files that were missing or damaged. Empty if there were none."""
    if FAULTS not in archive.namelist():
        return ""
    with archive.open(FAULTS) as member:
        return member.read(MAX_MANIFEST_BYTES).decode()


def looks_like_a_backup(path: Path) -> bool:
    """Whether the file begins as a backup does."""
    with path.open("rb") as file:
        return b"tables/" in file.read(40)  # The first member's name.


def manifest_of(path: Path) -> Manifest | None:
    """Read a backup's manifest without checking its members. None if it cannot be read."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _manifest(path, archive)
    except Exception:  # As in `open_verified`.
        return None


@contextmanager
def open_verified(path: Path) -> Iterator[tuple[zipfile.ZipFile, Manifest]]:
    """Open a backup and give it with its manifest, once every member has matched its checksum."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise Refused(f"{path} cannot be opened: {error.strerror}. Check its name and place.") from None
    with file:
        try:
            archive = zipfile.ZipFile(file)
            manifest = _manifest(path, archive)
            faults_in(archive)
            for name, sha256 in manifest.sha256.items():
                with archive.open(name) as member:
                    if not MEMBER.fullmatch(name) or sha256_of(member) != sha256:
                        raise zipfile.BadZipFile
        except Refused:
            raise
        except Exception:  # Each of ZIP's codecs has errors of its own, and a manifest can be of any shape.
            raise Refused(
                f"{path} is damaged, cut short, or not an OnFeet backup. Use another copy."
            ) from None
        yield archive, manifest


def _manifest(path: Path, archive: zipfile.ZipFile) -> Manifest:
    with archive.open(MANIFEST) as member:
        said = json.loads(member.read(MAX_MANIFEST_BYTES))
    if said.pop("format") > FORMAT and "migrations" in said:
        raise Refused(f"{path} was made by a newer OnFeet, {said['version']}. Upgrade this one.")
    if said.pop("seal") != _seal_of(said):
        raise zipfile.BadZipFile
    return Manifest(**said | {"migrations": [(app, name) for app, name in said["migrations"]]})


def _seal_of(said: object) -> str:
    """The manifest's own checksum."""
    return hashlib.sha256(json.dumps(said, sort_keys=True).encode()).hexdigest()
