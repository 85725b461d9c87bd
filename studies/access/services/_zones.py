"""Choosing a time zone: by its city or country, and with a word on summer time."""

import datetime as dt
from functools import cache
from importlib.resources import files
from typing import Any
from zoneinfo import ZoneInfo

from django import forms
from django.templatetags.static import static
from django.utils.html import format_html

from studies.access.models import time_zones

_OTHER_NAMES = {
    "GB": "United Kingdom England Scotland Wales Northern Ireland",
    "US": "USA America",
    "NL": "Holland",
    "AE": "UAE",
}
# Zones that people take for their own, though their clocks change and the zone's does not.
_MISTAKEN_FOR = {
    "Europe/London": ("GMT", "GMT0", "GMT+0", "GMT-0", "Greenwich", "UTC", "UCT", "Universal", "Zulu"),
    "America/New_York": ("EST",),
    "America/Denver": ("MST",),
}


def name_of(zone: ZoneInfo) -> str:
    """Name a zone for a sentence, such as "Vancouver time"."""
    region, _, city = zone.key.rpartition("/")
    return f"{city.replace('_', ' ')} time" if region and region != "Etc" else zone.key


@cache
def _places() -> dict[str, tuple[str, str]]:
    """Each zone's country, and other words by which to find it, from the time zone database."""

    def rows(name: str) -> list[list[str]]:
        text = (files("tzdata") / "zoneinfo" / name).read_text("utf-8")
        return [line.split("\t") for line in text.splitlines() if not line.startswith("#")]

    countries = {row[0]: row[1] for row in rows("iso3166.tab")}
    return {
        zone: (countries[code], " ".join([*areas, _OTHER_NAMES.get(code, "")]).strip())
        for code, _, zone, *areas in rows("zone.tab")
    }


@cache
def _has_summer_time(zone: str, year: int) -> bool:
    offsets = {dt.datetime(year, month, 15, tzinfo=ZoneInfo(zone)).utcoffset() for month in range(1, 13)}
    return len(offsets) > 1


def summer_time_note(zone: str) -> str:
    """Say that a zone has no summer time, and which was probably meant. Empty if it has."""
    if _has_summer_time(zone, dt.date.today().year):
        return ""
    note = f"{zone.replace('_', ' ')} has no summer time: its clocks never change."
    for meant, names in _MISTAKEN_FOR.items():
        if zone.removeprefix("Etc/") in names:
            place = "the United Kingdom" if meant == "Europe/London" else "a place whose clocks do"
            return f"{note} For {place}, choose {meant.replace('_', ' ')}."
    return note


def choices() -> list[tuple[str, str]]:
    def label(zone: str) -> str:
        country = _places().get(zone, ("", ""))[0]
        remarks = [country, "no summer time" * bool(summer_time_note(zone))]
        return " · ".join(filter(None, [zone.replace("_", " "), *remarks]))

    return [("", "Choose…"), *((zone, label(zone)) for zone in time_zones())]


class ZoneSelect(forms.Select):
    """A plain list of zones, above which a script puts a search box."""

    def create_option(self, name: str, value: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
        option = super().create_option(name, value, *args, **kwargs)
        if value:
            more = {"data-also": _places().get(value, ("", ""))[1], "data-note": summer_time_note(value)}
            option["attrs"] |= {key: text for key, text in more.items() if text}
        return option

    def render(self, *args: Any, **kwargs: Any) -> Any:
        return format_html(
            '<div data-zones>{}</div><script src="{}" defer></script>',
            super().render(*args, **kwargs),
            static("onfeet/zones.js"),
        )
