"""Parse dates, times and lengths of time as people and spreadsheets write them.

The text of each `ValueError` finishes a sentence about the cell, and gives the fix.
"""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from analysis.core._translatable import Translatable, either
from analysis.files import _zones, parse_numbers

Order = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")

EXCEL_DAY_ZERO = dt.datetime(1899, 12, 30)
EXCEL_SERIALS = range(10_000, 73_051)  # 1927 to 2099. Smaller numbers are more likely years or ages.
YEARS = range(1901, 2100)  # Any other is a slip, and near 1 or 9999 there is no day before or after.
MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_FRENCH_AND_SPANISH_MONTHS = (
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTH_NAMES = list(zip(MONTHS, *map(str.split, _FRENCH_AND_SPANISH_MONTHS), strict=True))
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
TRAILING_TIME = re.compile(r"(?:,? |t)(\d{1,2}:\d\d.*)$")
CLOCK = re.compile(
    r"(?P<h>\d{1,2})(?: ?(?P<mark>[:h.]) ?(?P<m>\d\d)?(?::(?P<s>\d\d)(?:\.\d+)?)?)?"
    r" ?(?P<half>[ap])?(?:\.? ?m\.?)?"
)
HOURS, MINUTES = r"h|hrs?\.?|hours?|heures?|horas?", r"m|mins?\.?|mn|minutes?|minutos?"
MINUTES_IN = {"h": 60, "min": 1, "day": 24 * 60}  # A spreadsheet counts time in days.


class AmbiguousDate(ValueError):
    """The order of day, month and year must be given."""


def tidy(cell: str) -> str:
    """Normalise a cell's characters, case and spaces, and drop a spreadsheet's leading apostrophe."""
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split()).removeprefix("'")


def date(cell: str, orders: Iterable[Order] = ORDERS, zone: dt.tzinfo | None = None) -> dt.date:
    """Parse a date in one of the `orders` that its column allows.

    A time of day after it is ignored, unless it has a zone: then the date is that in `zone`, if one is given.
    """
    if zone and has_zone(cell):
        return date_time(cell, orders, zone).date()
    readings = date_readings(cell)
    fitting = sorted({readings[order] for order in orders if order in readings})
    if len(fitting) > 1:
        options, example = either(map(_spelt_out, fitting)), fitting[0].isoformat()
        raise AmbiguousDate(
            Translatable(
                "could be %(dates)s. Write the year first, like %(example)s.", dates=options, example=example
            )
        )
    if readings and not fitting:
        raise ValueError("is not a date that OnFeet can read. Write it like the others in its column.")
    if not fitting:
        raise ValueError(Translatable("is not a date that OnFeet can read. Write it like 2026-03-31."))
    return fitting[0]


def has_zone(cell: str) -> bool:
    """Whether a cell is a time stamp that states its zone."""
    return ":" in cell and _zones.stamp(tidy(cell)) is not None


def is_midnight_in_a_zone(cell: str) -> bool:
    """Whether a cell is like 2026-03-31T00:00:00Z, which is how many programs write a plain date."""
    stamp = _zones.stamp(tidy(cell))
    return stamp is not None and bool(re.search(r"[t ]0?0:00(:00)?$", stamp.local))


def _spelt_out(day: dt.date) -> str:
    month = Translatable(MONTHS[day.month - 1].title())  # Django's own catalogue has the months.
    return Translatable("%(day)s %(month)s %(year)s", day=day.day, month=month, year=day.year)


def check_year(when: dt.date) -> None:
    if when.year not in YEARS:
        raise ValueError("is in a year that cannot be right. Correct it.")


def date_orders(column: Iterable[str]) -> tuple[Order, ...]:
    """Return the orders in which every date of a column can be read, or all orders if none fits."""
    readings = [found for cell in set(column) if (found := date_readings(cell))]
    return tuple(order for order in ORDERS if all(order in found for found in readings)) or ORDERS


def half_converted(column: Iterable[str]) -> bool:
    """Whether a spreadsheet seems to have made dates of all that it could read with day and month swapped."""
    real: list[dt.date] = []
    text = []
    for cell in column:
        if readings := date_readings(cell):
            if _serial(tidy(cell)) is not None or re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", cell):
                real += readings.values()
            else:
                text.append(readings)
    swappable = all(each.day <= 12 for each in real) and any(each.day != each.month for each in real)
    return swappable and bool(text) and all(("dmy" in each) != ("mdy" in each) for each in text)


def time(cell: str, zone: dt.tzinfo | None = None) -> dt.time:
    """Parse a time of day, such as 07:30, 7h30, 0730, 7:30 PM or a spreadsheet's share of a day.

    Given a `zone`, a whole time stamp with its own zone will do too.
    """
    if zone and has_zone(cell):
        return date_time(cell, zone=zone).time()
    text = tidy(cell)
    if found := re.fullmatch(r"(?:1899-12-3\d|1900-01-01)[ t](.*)", text):  # A workbook's time cell.
        text = found[1]
    if re.fullmatch(r"0?[.,](\d|\d{3,})|0[.,]\d\d", text) and not re.fullmatch(r"0[.,][0-5]\d?", text):
        seconds = round(float(text.replace(",", ".")) * 86_400)  # A spreadsheet's share of a day.
        return (dt.datetime.min + dt.timedelta(seconds=seconds)).time()
    if re.fullmatch(r"\d{3,4}", text):  # 0730, or 730 once a spreadsheet has had it.
        text = f"{text[:-2]}:{text[-2:]}"
    text = re.sub(r"(?<=\d) ?heures?", "h", text)  # 7 heures 30.
    text = re.sub(r"(?<=\d[:.]\d\d) ?(h|horas)\.?$", "", text)  # 19:30 h, as in Spain.
    clock_time = _clock_time(text)
    if clock_time is None:
        raise ValueError(
            Translatable("is not a time of day that OnFeet can read. Write it like 07:30, 19:30 or 7:30 PM.")
        )
    return clock_time


def _clock_time(text: str) -> dt.time | None:
    """Parse a time on the 12-hour or the 24-hour clock. Return None if it is impossible or ambiguous."""
    found = CLOCK.fullmatch(text)
    if not found or text.startswith("0."):  # "0.25" may be a quarter of the day.
        return None
    hour, minute, second = (int(found[part] or 0) for part in "hms")
    bare_hour = not found["m"] and found["mark"] != "h"  # "7" may be morning or evening.
    maybe_decimal = found["mark"] == "." and len(text) != 5  # "7.10" may have been 7.1.
    if found["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    elif bare_hour or maybe_decimal:
        return None
    elif (hour, minute, second) == (24, 0, 0):
        hour = 0
    return dt.time(hour, minute, second) if hour < 24 and minute < 60 and second < 60 else None


def date_time(cell: str, orders: Iterable[Order] = ORDERS, zone: dt.tzinfo | None = None) -> dt.datetime:
    """Parse a date with a time of day, or a spreadsheet's serial number for one.

    One that states its zone needs a `zone`, and gives what the clocks showed there.
    """
    text = tidy(cell)
    if zone and (stamp := _zones.stamp(text)):
        written = date_time(stamp.local, orders)
        check_year(written)
        return stamp.in_zone(written, zone)
    if (serial := _serial(text)) is not None:
        return EXCEL_DAY_ZERO + dt.timedelta(seconds=round(serial * 86_400))
    if not (found := TRAILING_TIME.search(text)):
        raise ValueError(Translatable("needs both a date and a time. Write it like 2026-03-31 07:30."))
    return dt.datetime.combine(date(cell, orders), time(found[1]))


def minutes(cell: str, unit: str = "", marks: set[str] | None = None) -> float:
    """Parse a length of time into minutes. A bare number needs a `unit`, one of `MINUTES_IN`."""
    text = tidy(cell)
    if found := re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?", text):
        return round(int(found[1]) * 60 + int(found[2]) + int(found[3] or 0) / 60, 3)
    if found := re.fullmatch(
        rf"(\d{{1,9}}) ?(?:{HOURS})(?:,| and| et| y)? ?([0-5]?\d) ?(?:{MINUTES})?", text
    ):
        return int(found[1]) * 60 + int(found[2])
    if found := re.fullmatch(rf"(.*?) ?(?:({HOURS})|({MINUTES}))", text):
        text, unit = found[1], "h" if found[2] else "min"
        if re.fullmatch(r"\d*[.,](?!00)[0-5]\d ?(heure|hora)s?", found[0]):  # "7,30 horas" is often 7:30.
            text = ""
    try:
        amount = parse_numbers.number(text, marks or set())
    except ValueError:
        amount = math.nan
    if not 0 <= amount < parse_numbers.LARGEST:
        raise ValueError(
            Translatable("is not a length of time that OnFeet can read. Write it like 7:30, 7.5 h or 45 min.")
        )
    if amount and unit not in MINUTES_IN:
        raise ValueError(
            Translatable("could be hours or minutes. Write %(number)s h or %(number)s min.", number=text)
        )
    return round(amount * MINUTES_IN.get(unit, 0), 3)


def _full_year(year: str) -> int:
    if len(year) == 4:
        return int(year)
    return int(year) + (2000 if int(year) < 50 else 1900)


def _serial(text: str) -> float | None:
    """Return the cell's value if it is a spreadsheet's count of days, and otherwise None."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text) and int(text[:5]) in EXCEL_SERIALS:
        return float(text.replace(",", "."))
    return None


@lru_cache(maxsize=256)
def _month_named(word: str) -> int | None:
    """Return the number of the one month whose name begins so. "Jui" may be juin or juillet."""
    found = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(word) for name in names)]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def date_readings(cell: str) -> dict[Order, dt.date]:
    """Return the date that a cell gives in each order that fits. A certain one is the same in all."""
    text = TRAILING_TIME.sub("", WEEKDAY.sub("", tidy(cell)))
    if (serial := _serial(text)) is not None:
        return dict.fromkeys(ORDERS, (EXCEL_DAY_ZERO + dt.timedelta(days=int(serial))).date())
    if re.fullmatch(r"(19|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if not re.fullmatch(r"[a-zéû0-9 ,./-]{5,30}", text):
        return {}
    parts = re.findall(r"\d+|[a-zéû]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|del?)\b", "", text))
    if len(parts) != 3:
        return {}
    readings = {}
    for order in ORDERS:
        day, month, year = (parts[order.index(part)] for part in "dmy")
        named = _month_named(month)
        if len(year) in (2, 4) and len(day) <= 2 and (day + year).isdigit() and (named or month.isdigit()):
            if len(year) == 2 and order == "ymd" and (named or "." in text):
                continue  # Nobody means a year by the 31 in 31-Mar-26 or 31.03.26.
            try:
                readings[order] = dt.date(_full_year(year), named or int(month), int(day))
            except (ValueError, OverflowError):
                continue
    certain = len(readings) == 1 and (len(parts[0]) == 4 or not "".join(parts).isdigit())
    return dict.fromkeys(ORDERS, *readings.values()) if certain else readings
