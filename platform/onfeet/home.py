"""The folder that holds an installation's database, files and secret key."""

import os
import secrets
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

DEFAULT = "~/.onfeet"
DEMO_DEFAULT = "~/.onfeet-demo"
DATABASE = "onfeet.sqlite3"


def folder(default: str = DEFAULT) -> Path:
    home = Path(os.environ.get("ONFEET_HOME") or default).expanduser().resolve()
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    return home


@contextmanager
def alone(default: str) -> Iterator[Path]:
    """Lock the home and yield it, so that no other server or restore uses it meanwhile."""
    try:
        home = folder(default)
        held = FileLock(home / "serve.lock").acquire(timeout=0)
    except Timeout:
        sys.exit(f"OnFeet is already running on {home}. Use that one, or stop it first.")
    except OSError as error:
        sys.exit(
            f"Cannot keep data in {error.filename} ({error.strerror}). Set ONFEET_HOME to another folder."
        )
    os.environ["ONFEET_HOME"] = str(home)
    with held:
        yield home


def fix_temporary_folder() -> None:
    """Choose the temporary folder without writing to it, so that a full disk is later reported as one.

    Python tries a write. If that fails it moves for good to another folder, even the working one, or raises
    FileNotFoundError, which passes for a missing file.
    """
    named = (*map(os.environ.get, ("TMPDIR", "TEMP", "TMP")), "/tmp")
    usable = (Path(each) for each in named if each and os.access(each, os.W_OK | os.X_OK))
    if not tempfile.tempdir and (first := next(usable, None)):
        tempfile.tempdir = str(first.absolute())


def secret_key(home: Path) -> str:
    """Read Django's secret key. It is made on first use, in a file that only its owner can read."""
    path = home / "secret-key"
    with FileLock(home / "secret-key.lock"):
        path.touch(mode=0o600)
        if not path.read_text():
            path.write_text(secrets.token_urlsafe(50))
        return path.read_text()
