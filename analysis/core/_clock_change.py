"""What a wall clock's time means on a night when the clocks change, by an hour or by half of one."""

import datetime as dt
from typing import Literal

Hour = Literal["first", "second"]
HOURS: tuple[Hour, Hour] = ("first", "second")  # In the order of `datetime.fold`.


def instant(wall: dt.datetime, zone: dt.tzinfo) -> dt.datetime:
    """Convert a wall clock's time, with its `fold`, to UTC, where differences hold across the change."""
    return wall.replace(tzinfo=zone).astimezone(dt.UTC)


def readings(wall: dt.datetime, zone: dt.tzinfo) -> list[dt.datetime]:
    """Return the instants that a wall clock's time can mean, in the order of their `fold`.

    There are two if the clocks showed it twice. There are also two if they skipped it, because the watch
    that was read may or may not have been put forward.
    """
    return list(dict.fromkeys(instant(wall.replace(fold=fold), zone) for fold in (0, 1)))


def comes_twice(wall: dt.datetime, zone: dt.tzinfo) -> bool:
    """Whether the clocks showed this time twice, because they went back."""
    instants = readings(wall, zone)
    return instants[0] < instants[-1]
