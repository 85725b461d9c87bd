"""What each download held, and whose it was. It is part of the audit trail, so rows are only added."""

from django.db import models

from studies.access.models.audit import AuditEvent
from studies.access.models.studies import Site
from studies.access.scoping import Scoped


class DownloadPart(Scoped):
    """What one download held of one site. A site's staff see only their own part of it."""

    event = models.ForeignKey(AuditEvent, models.PROTECT, related_name="parts")
    # No constraint: to have been in an export must not keep an unused site from deletion.
    site = models.ForeignKey(Site, models.DO_NOTHING, db_constraint=False, related_name="+")
    tables = models.JSONField(default=list, help_text="Those of an export.")
    deidentified = models.BooleanField("de-identified", default=False)
    people = models.PositiveIntegerField(help_text="How many it held. An erasure does not lower it.")
    at_most = models.BooleanField(default=False, help_text="It may have held only some of these people.")
    first_date = models.DateField(null=True)
    last_date = models.DateField(null=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Part of event {self.event_id}"


class DownloadSubject(models.Model):
    """A participant or a recording in a download. A recording stands for whoever it is matched to now.

    Erasure deletes these rows, and leaves the event and its parts to the others.
    """

    part = models.ForeignKey(DownloadPart, models.PROTECT, related_name="subjects")
    participant_id = models.BigIntegerField(null=True, db_index=True)  # No keys, as in an event.
    recording_id = models.BigIntegerField(null=True, db_index=True)

    class Meta:
        verbose_name, verbose_name_plural = "place in a download", "places in downloads"

    def __str__(self) -> str:
        return f"Subject of part {self.part_id}"
