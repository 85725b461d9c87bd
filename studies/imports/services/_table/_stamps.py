"""Time stamps in a column of dates, where a cell by itself does not tell which day is meant."""

import re

from analysis.files import parse_times
from studies.imports.services.sheet import Sheet

_IN_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?![a-z]| ?[-+−] ?\d)")
_TIME_OF_DAY = re.compile(r"[t ](?!0?0:00(:00)?$)\d\d?:\d\d")
_OPTIONS = {"dates": "Plain dates, as written", "moments": "Moments, to date in the site's time zone"}


def restated(sheet: Sheet, at: int, cells: list[str]) -> dict[str, str]:
    """Return what to read in place of such cells."""
    return _zone_from_header(sheet.names[at], cells) | _midnights(sheet, at, cells)


def _zone_from_header(header: str, cells: list[str]) -> dict[str, str]:
    """Give their zone to the time stamps under a header like "Submitted (UTC)"."""
    if not _IN_UTC.search(parse_times.tidy(header)):
        return {}
    local = [cell for cell in cells if parse_times.TRAILING_TIME.search(parse_times.tidy(cell))]
    local = [cell for cell in local if not parse_times.has_zone(cell)]
    has_times = any(_TIME_OF_DAY.search(parse_times.tidy(cell)) for cell in local)  # Not a workbook's dates.
    return {cell: f"{cell} UTC" for cell in local if has_times}


def _midnights(sheet: Sheet, at: int, cells: list[str]) -> dict[str, str]:
    """Return the plain date of each cell, in a column of nothing but midnights with a zone.

    Many programs write a date so, and west of that zone it would become the day before.
    """
    stamps = list(filter(parse_times.has_zone, cells))
    if not stamps or not all(map(parse_times.is_midnight_in_a_zone, stamps)):
        return {}
    said = f"{sheet.example(at, stamps[0])} All its time stamps are at midnight"
    if not sheet.guess and "midnight" not in sheet.answers:
        sheet.notes.append(f"{said}, so they are read as plain dates.")
    elif sheet.ask("midnight", f"{said}. What are they?", _OPTIONS) == "moments":
        return {}
    return {cell: parse_times.TRAILING_TIME.sub("", parse_times.tidy(cell)) for cell in stamps}
