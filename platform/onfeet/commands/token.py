"""Print a new API token for a user. It is shown only this once."""

import argparse
import os
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("username", metavar="USERNAME")


def run(args: argparse.Namespace) -> int:
    import django
    from django.db import DatabaseError

    from onfeet import home

    real, demo = (Path(folder, home.DATABASE).expanduser() for folder in (home.DEFAULT, home.DEMO_DEFAULT))
    if demo.exists() and not real.exists():
        os.environ.setdefault("ONFEET_HOME", home.DEMO_DEFAULT)
    django.setup()
    from studies.access import tokens
    from studies.access.models import User

    try:
        user = User.objects.get(username=args.username, is_active=True)
    except (User.DoesNotExist, DatabaseError):
        sys.exit(
            f"There is no active user {args.username!r} in {home.folder()}. Check the name, and that "
            f"ONFEET_HOME is the folder that `onfeet serve` names (for the demo, {home.DEMO_DEFAULT})."
        )
    print(
        f"Send this as `Authorization: Token …`. It can do all that {user} can.", file=sys.stderr, flush=True
    )
    print(tokens.issue(user))
    return 0
