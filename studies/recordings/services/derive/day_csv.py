"""Write days as a CSV table to download."""

from collections.abc import Iterator

from django.db.models import QuerySet

from analysis import columns
from analysis.columns import csv_out
from studies.access.models import User
from studies.access.services import downloads
from studies.recordings.models import Day


def days_csv(user: User, days: QuerySet[Day]) -> Iterator[str]:
    """Yield the table's lines, and audit the download. The caller must get `days` through `restrict`."""
    downloads.record_table(user, "days", downloads.held_in(days))
    rows = days.select_related("participant", "site", "visit").defer("seconds", "hours")
    return csv_out.lines(columns.DAYS, (day.row for day in rows.iterator()))
