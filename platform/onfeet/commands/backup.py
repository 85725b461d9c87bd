"""Write the database and every stored file into one archive.

OnFeet can go on running meanwhile. The archive holds participants' data and is not encrypted.
"""

import argparse
import sys
from pathlib import Path
from zipfile import ZipFile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="such as onfeet.zip, best on another disk")


def run(args: argparse.Namespace) -> int:
    from onfeet import installation

    installation.start()
    from studies.operations.services import archive, backup

    try:
        with installation.explaining_faults(f"No backup was made in {args.file}"):
            kept = backup.make(args.file).kept
    except archive.Refused as refusal:
        sys.exit(str(refusal))
    print(f"Wrote {args.file}, {args.file.stat().st_size / 1e6:,.1f} MB.")
    with ZipFile(args.file) as written:
        faults = archive.faults_in(written).splitlines()
    if kept:
        faults.append(
            f"The older backup may hold what this installation has lost, so it was kept as {kept}. "
            "Check that ONFEET_HOME, or DATABASE_URL, is the right one."
        )
    if faults:
        sys.exit("\n".join(faults))
    return 0
