"""Read the time zone at the end of a time stamp, such as Z, +01:00 or PST."""

import datetime as dt
import re
from typing import NamedTuple

# Only abbreviations with one meaning. CST, BST and IST each have several.
_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11},
}
_STAMP = re.compile(
    r"(?P<local>.+?(?P<mark>[t ])\d{1,2}:\d\d(?P<seconds>:\d\d)?)(?:[.,]\d+)?(?P<half> ?[ap]\.?m\b\.?)?"
    r"(?P<gap> ?)\(?(?P<name>z|utc|gmt|[cew]et|[a-z]{1,2}[sd]t|[a-z]+/[a-z_/-]+)?"
    r"(?: ?(?P<sign>[-+])(?P<hours>0?\d|1[0-4])(?::?(?P<minutes>00|30|45))?)?\)?(?: ?[(\[].+[)\]])?"
)


class Stamp(NamedTuple):
    local: str  # The date and the time, as they were written.
    name: str
    offset: dt.timedelta | None  # None if the name does not tell.

    def in_zone(self, written: dt.datetime, zone: dt.tzinfo) -> dt.datetime:
        """Return what the clocks of `zone` showed when this stamp's showed `written`."""
        if self.offset is not None:
            return written.replace(tzinfo=dt.timezone(self.offset)).astimezone(zone).replace(tzinfo=None)
        own = (str(zone), *(zone.tzname(written.replace(fold=fold)) for fold in (0, 1)))
        if self.name not in (str(name).casefold() for name in own):
            raise ValueError("has an unclear time zone. Write its offset, like 2026-03-31 07:30 -06:00.")
        return written


def stamp(text: str) -> Stamp | None:
    """Split a tidied cell that has a date, a time and a zone. Return None for any other."""
    found = _STAMP.fullmatch(text.replace("−", "-")) if ":" in text else None
    if not found or not (found["name"] or found["sign"]):
        return None
    local, name = found["local"] + (found["half"] or ""), found["name"] or ""
    if not found["sign"]:
        return Stamp(local, name, dt.timedelta(hours=_HOURS[name]) if name in _HOURS else None)
    if found["sign"] == "-" and found["mark"] == " " and not (name or found["seconds"] or found["gap"]):
        return None  # 07:30-12:00 is a morning's work.
    offset = dt.timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
    return Stamp(local, name, offset if found["sign"] == "+" else -offset)
