"""Fill an empty installation from a backup.

It goes into ONFEET_HOME, or where DATABASE_URL and ONFEET_BUCKET say, whichever kind it came from.
"""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="made by `onfeet backup`")


def run(args: argparse.Namespace) -> int:
    import django

    from onfeet import home, installation
    from studies.operations.services import archive

    try:
        with archive.open_verified(args.file) as (opened, manifest), home.alone(home.DEFAULT):
            django.setup()
            from studies.operations.services import verify
            from studies.operations.services.restore import restore

            with installation.explaining_faults("The restore stopped"):
                restore(opened, manifest)
    except archive.Refused as refusal:
        sys.exit(f"Nothing was restored. {refusal}")
    print(f"Restored the backup of {manifest.made_at}. Erase again anyone who was erased since then.")
    # They are checked afresh, because an older release's backup does not know what is damaged in it.
    with installation.explaining_faults("The check of the restored files stopped"):
        faults = [fault for row, field in verify.rows_with_files() if (fault := verify.fault(row, field))]
    if faults:
        sys.exit("\n".join([*faults, "The backup had no good copy of these. The rest is restored."]))
    return 0
