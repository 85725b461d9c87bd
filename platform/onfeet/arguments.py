"""What the commands that turn files into a folder of results have in common."""

import argparse
import datetime as dt
import errno
import re
import tempfile
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that say which recordings to read, how to date them, and where to write."""
    parser.add_argument("paths", metavar="PATH", nargs="+", type=Path, help="a recording, a folder or a ZIP")
    parser.add_argument("--out", metavar="DIR", required=True, type=Path, help="where to write the results")
    parser.add_argument(
        "--month",
        metavar="YYYY-MM",
        type=_month,
        default=(None, None),
        help="the month in which the earliest card began; YYYY-MM-DD if its day is needed too",
    )
    parser.add_argument(
        "--timezone",
        metavar="ZONE",
        type=_zone,
        help="where they were worn, such as America/Vancouver (default: what a card says, or else UTC)",
    )
    add_profile(parser)


def add_profile(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--profile",
        metavar="FILE",
        type=Path,
        action="append",
        default=[],
        help="a device profile, which says how to read another insole's tables; may be given several times",
    )


def could_not_write(error: OSError, out: Path) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return (
            f"The disk is full. Make room in {out} or choose another --out, and make room in the temporary "
            f"folder {tempfile.gettempdir()} or set TMPDIR to another."
        )
    return (
        f"Could not write {error.filename or out}: {error.strerror}. "
        "Close it if it is open, or choose another --out."
    )


def _month(text: str) -> tuple[dt.date, int | None]:
    """Parse YYYY-MM or YYYY-MM-DD into the first of that month, and the day if one was given."""
    try:
        if match := re.fullmatch(r"(19\d\d|2\d\d\d)[-/.](\d\d?)(?:[-/.](\d\d?))?", text.strip()):
            date = dt.date(*(int(part or 1) for part in match.groups()))
            return date.replace(day=1), date.day if match[3] else None
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a month. Write the year first, like 2026-03.")


def _zone(text: str) -> ZoneInfo:
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        wanted = text.strip().replace(" ", "_").casefold()
        close = sorted(zone for zone in available_timezones() if zone.casefold().endswith(wanted))
        hint = f"Did you mean {close[0]}?" if close else "Use a name like America/Vancouver."
        raise argparse.ArgumentTypeError(f"{text!r} is not a time zone. {hint}") from None
