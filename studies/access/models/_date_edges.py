"""The first and the last moment of a date in a time zone, for filters on moments.

They are worked out here and not in SQL, since PostgreSQL has time zone rules of its own.
"""

import datetime as dt


def first_moment(date: dt.date, zone: dt.tzinfo) -> dt.datetime:
    return dt.datetime.combine(_clamped(date), dt.time.min, zone)


def last_moment(date: dt.date, zone: dt.tzinfo) -> dt.datetime:
    return dt.datetime.combine(_clamped(date), dt.time.max.replace(fold=1), zone)


def _clamped(date: dt.date) -> dt.date:
    return min(max(date, dt.date(1000, 1, 1)), dt.date(9000, 1, 1))  # Else UTC could overflow.
