"""Forms that were due and will never be answered."""

from django.db import models

from studies.access.models import Site
from studies.access.scoping import Scoped
from studies.cohort.models import MissedReason, Participant, Visit
from studies.questionnaires.models.instruments import Instrument


class Missed(Scoped):
    """An answer that staff know will never come, so that it is no longer due. It is still missing data."""

    participant = models.ForeignKey(Participant, models.PROTECT, related_name="missed")
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+")
    date = models.DateField(help_text="The day on which it fell due.")
    visit = models.ForeignKey(Visit, models.PROTECT, null=True, blank=True, related_name="missed_forms")
    reason_code = models.CharField(max_length=20, choices=MissedReason, default=MissedReason.OTHER)
    reason = models.TextField(blank=True)

    site_path = "participant__site"

    class Meta:
        ordering = ["-date", "-pk"]
        verbose_name = "missed questionnaire"
        constraints = [
            models.UniqueConstraint(
                fields=["participant", "instrument", "date"],
                condition=models.Q(visit=None),
                name="missed_once_on_a_date",
            ),
            models.UniqueConstraint(
                fields=["participant", "instrument", "visit"], name="missed_once_at_a_visit"
            ),
        ]

    def __str__(self) -> str:
        when = f"for {self.visit}" if self.visit else f"on {self.date}"
        return f"{self.instrument} of {self.participant} {when}"

    @property
    def site(self) -> Site:
        return self.participant.site
