"""Small pieces that the sections' sentences and tables share."""

import re
from collections.abc import Iterable

from analysis.columns import Column

NOT_GIVEN = "Not given"
EVERYONE = "All"
PEOPLE = Column("participants", int, "", "Participants")
DAYS = Column("days", int, "", "Days")
SITE = Column("site", str, "", "Site")
NOTE = Column("note", str, "", "Why a figure is missing")


def counted(number: float, thing: str) -> str:
    """Word a count, like "1 day" or "1,200 days"."""
    return f"{number:,.0f} {thing}{'' if number == 1 else 's'}"


def out_of_date(days: int) -> str:
    """Warn of days that still have their earlier figures."""
    return (
        f"{counted(days, 'day')} {'is' if days == 1 else 'are'} out of date: settings, files or corrections "
        "have changed, but the figures are still the earlier ones. Each has 1 in the column out_of_date. "
        "See why under Background work, and export again before you publish."
    )


def listed(things: Iterable[str]) -> str:
    """Join one or more things, like "a, b and c"."""
    *others, last = things
    return f"{', '.join(others)} and {last}" if others else last


def natural_sort_key(name: str) -> tuple[list[str | int], str]:
    """Return a sort key that puts Site 2 before Site 10, whatever the capitals, and "Not given" last."""
    parts = re.split(r"([0-9]{1,18})", name.casefold())
    return [name == NOT_GIVEN, *(int(part) if at % 2 else part for at, part in enumerate(parts))], name


def reasons(rows: Iterable[tuple[str, str]]) -> str:
    """Word pairs of a row's name and a reason: each reason once, after the names that it holds for."""
    names: dict[str, list[str]] = {}
    for name, reason in rows:
        if reason:
            names.setdefault(reason, []).append(name)
    return " ".join(f"{'; '.join(each)}: {reason}" for reason, each in names.items())
