"""Marking many days as looked at."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.formats import date_format

from studies.access.batches import Batch
from studies.recordings.models import Day
from studies.results.models import unreviewed
from studies.results.services import days
from studies.results.services.progress import LARGE_DAY_FIELDS


class MarkDays(Batch[Day]):
    model = Day
    title, button, done = "Mark days as looked at", "Mark as looked at", "Marked as looked at"
    lede = "Read each day's reasons. It then leaves Home until they change, and its verdict stays as it is."

    def queryset(self) -> QuerySet[Day]:
        return Day.objects.select_related("participant", "site").defer(*LARGE_DAY_FIELDS)

    def prepare(self, rows: list[Day]) -> None:
        chosen = Day.objects.restrict(self.user).filter(pk__in=[day.pk for day in rows])
        self.waiting = set(unreviewed(chosen).values_list("pk", flat=True))

    def name(self, row: Day) -> str:
        return f"{row.participant}, {date_format(row.date, 'D j M Y')}"

    def notes(self, row: Day) -> list[str]:
        verdict = row.get_pending_display() or f"Verdict: {row.get_verdict_display()}"
        # Every reason, not only `shown_reasons`, because the mark stands for them all.
        return [f"{verdict}.", *(reason["text"] for reason in row.reasons)]

    def check(self, row: Day) -> None:
        if row.verdict not in (Day.Verdict.CHECK, Day.Verdict.UNUSABLE):
            raise ValidationError("There is nothing to look at.")
        if row.pending == Day.Pending.FOOT:
            raise ValidationError("It is still waiting for the other foot.")
        if row.pk not in self.waiting:
            raise ValidationError("Someone has already looked at the reasons.")

    def seal(self, row: Day) -> str:
        return row.reasons_digest

    def apply(self, row: Day, seal: str, **answer: Any) -> None:
        days.review_day(self.user, row, seal)
