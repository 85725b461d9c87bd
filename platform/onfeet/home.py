"""The folder that holds an installation's database, files and secret key."""

import os
import secrets
from pathlib import Path

from filelock import FileLock

DEFAULT = "~/.onfeet"
DEMO_DEFAULT = "~/.onfeet-demo"
DATABASE = "onfeet.sqlite3"


def folder(default: str = DEFAULT) -> Path:
    home = Path(os.environ.get("ONFEET_HOME") or default).expanduser().resolve()
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    return home


def secret_key(home: Path) -> str:
    """Made on first use, and readable by its owner alone."""
    path = home / "secret-key"
    with FileLock(home / "secret-key.lock"):
        path.touch(mode=0o600)
        if not path.read_text():
            path.write_text(secrets.token_urlsafe(50))
        return path.read_text()
