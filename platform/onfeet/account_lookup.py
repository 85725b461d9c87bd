"""For the commands that name an account."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from studies.access.models import User


def find_account(username: str) -> "User":
    """Starts Django, on the demo's home if that is the only one."""
    import django
    from django.db import DatabaseError

    from onfeet import home

    real, demo = (Path(folder, home.DATABASE).expanduser() for folder in (home.DEFAULT, home.DEMO_DEFAULT))
    if demo.exists() and not real.exists():
        os.environ.setdefault("ONFEET_HOME", home.DEMO_DEFAULT)
    django.setup()
    from studies.access.models import User

    try:
        return User.objects.get(username=username, is_active=True)
    except (User.DoesNotExist, DatabaseError):
        sys.exit(
            f"There is no active user {username!r} in {home.folder()}. Check the name, and that "
            f"ONFEET_HOME is the folder that `onfeet serve` names (for the demo, {home.DEMO_DEFAULT})."
        )
