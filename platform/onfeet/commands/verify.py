"""Recheck every stored file against its checksum, or else a backup."""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, nargs="?", metavar="FILE", help="a backup to check instead")


def run(args: argparse.Namespace) -> int:
    return _backup(args.file) if args.file else _installation()


def _backup(path: Path) -> int:
    from studies.operations.services import archive

    try:
        with archive.open_verified(path) as (opened, manifest):
            faults = archive.faults_in(opened)
    except archive.Refused as refusal:
        sys.exit(str(refusal))
    state = "as it was written" if faults or manifest.missing else "whole"
    print(f"{path} is {state}. OnFeet {manifest.version} made it at {manifest.made_at}.")
    if faults:
        sys.exit(faults)
    if manifest.missing:  # An older release's backup does not name them.
        sys.exit(f"It lacks {len(manifest.missing):,} stored files, which had been lost before it was made.")
    return 0


def _installation() -> int:
    from tqdm import tqdm

    from onfeet import installation

    installation.start(up_to_date=True)
    from studies.operations.services import verify

    if damage := verify.faults_of_database():
        sys.exit("\n".join(damage))
    count = faults = 0
    with installation.explaining_faults("The check stopped"):
        for row, field in tqdm(verify.rows_with_files(), "Checking", unit=" files", delay=2, disable=None):
            count += 1
            if fault := verify.fault(row, field):
                faults += 1
                tqdm.write(fault)
    print(f"Checked {count:,} stored files. Faults: {faults:,}.")
    return 1 if faults else 0
