"""Recognises errors that are no fault of the work in hand, and that pass once the server is put right."""

import errno
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from django import db
from django.conf import settings

from analysis.errors import InputError

_T = TypeVar("_T")


@dataclass(frozen=True)
class Outage:
    cause: str
    status_code: int = 503


FULL = Outage("The server's disk is full. Whoever runs OnFeet must make room on it.", 507)
STORAGE = Outage("The server cannot reach its stored files.")
DATABASE = Outage("The server's database is busy or away.")
MEMORY = Outage("The server is short of memory.")

BY_ERRNO = {
    **dict.fromkeys([errno.ENOSPC, errno.EDQUOT, errno.EFBIG], FULL),
    **dict.fromkeys([errno.EIO, errno.ESTALE, errno.ENOTCONN, errno.EROFS, errno.EACCES], STORAGE),
    errno.ENOMEM: MEMORY,
}
BY_SQLITE_CODE = {
    sqlite3.SQLITE_FULL: FULL,
    **dict.fromkeys([sqlite3.SQLITE_BUSY, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN], DATABASE),
}
# Prefixes of PostgreSQL's codes: connection, a standby, deadlock, resources, lock timeout, shutdown, system.
PASSING_SQLSTATES = ("08", "25006", "40", "53", "55P03", "57", "58")
# Libraries that have no `MemoryError` say it only in words.
_NO_MEMORY = re.compile(
    "Allocation error"  # zstandard
    "|^Error -4 "  # zlib
    "|C error: out of memory"  # pandas
    "|bad_alloc|Failed to launch worker thread"  # Arrow, and other C++
    "|can't start new thread"  # Python, with no room for its stack
    "|failed to map segment|[Cc]annot allocate memory"  # Importing a compiled module
)


def outage_behind(error: BaseException | None) -> Outage | None:
    """The outage that led to this error, if one did."""
    if error is None:
        return None
    if not error.__cause__ and outage_behind(error.__context__) == FULL:
        return FULL  # A library raised an error of its own instead, or failed again as it tidied up.
    if isinstance(error, db.Error | sqlite3.Error):
        return _of_database(error)
    if isinstance(error, OSError) and error.errno in BY_ERRNO:
        return BY_ERRNO[error.errno]
    if _lacks_memory(error):
        return MEMORY
    return outage_behind(error.__cause__)


@contextmanager
def noting_lack_of_memory(too_large: list[_T], piece: _T) -> Iterator[None]:
    """Note a piece of work that runs out of memory, and go on, so that it holds up no other."""
    try:
        yield
    except Exception as error:
        if outage_behind(error) != MEMORY:
            raise
        too_large.append(piece)


def means_lost(error: OSError) -> bool:
    """Whether this error says that one file is gone or on a bad sector, and not that the storage is away."""
    return isinstance(error, FileNotFoundError) or (error.errno == errno.EIO and not settings.BUCKET)


def _lacks_memory(error: BaseException) -> bool:
    if isinstance(error, InputError) or type(error).__module__.startswith("studies."):
        return False  # Their messages can quote a user's file or its name.
    return isinstance(error, MemoryError) or bool(_NO_MEMORY.search(str(error)))


def _of_database(error: Exception) -> Outage | None:
    if code := getattr(error.__cause__ or error, "sqlite_errorcode", None):
        if code in (sqlite3.SQLITE_IOERR_SHMOPEN, sqlite3.SQLITE_IOERR_SHMSIZE):
            return FULL  # There was no room for the index file that its processes share.
        return BY_SQLITE_CODE.get(code & 0xFF)  # The low byte of an extended code is the primary one.
    if state := getattr(error.__cause__, "pgcode", None):
        if state == "53100":  # disk_full
            return FULL
        return DATABASE if state.startswith(PASSING_SQLSTATES) else None
    # PostgreSQL gives no code for a connection that is lost or refused.
    lost = type(error) in (db.OperationalError, db.InterfaceError, db.DatabaseError)
    return DATABASE if lost and hasattr(error.__cause__, "pgcode") else None
