"""What was sent, and the bytes that were kept."""

import datetime as dt
from typing import Any

from django.db import models

from studies.access.models import Site, User
from studies.access.scoping import Scoped
from studies.cohort.models import Assignment, Participant, validate_year
from studies.jobs.models import Job
from studies.recordings.models.profiles import DeviceProfile


class Purpose(models.TextChoices):
    WORKDAY = "workday"
    CALIBRATION = "calibration"
    TRIAL = "trial", "Gait trial"


class Upload(Scoped):
    """One file or ZIP, as it was sent."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="uploads")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    name = models.CharField(max_length=500)
    size_bytes = models.PositiveBigIntegerField()
    received_bytes = models.PositiveBigIntegerField(default=0, editable=False)
    participant = models.ForeignKey(
        Participant, models.PROTECT, null=True, blank=True, related_name="uploads", help_text="Who wore it."
    )
    assignment = models.ForeignKey(
        Assignment,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="uploads",
        verbose_name="hand-out",
        help_text="The hand-out with whose kit it came back.",
    )
    date = models.DateField(
        null=True,
        blank=True,
        validators=[validate_year],
        help_text="The local date on which it was recorded.",
    )
    purpose = models.CharField(
        max_length=12, choices=Purpose, blank=True, help_text="What its sender said that it was."
    )
    job = models.ForeignKey(Job, models.PROTECT, null=True, editable=False, related_name="+")  # Reads it.
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name

    @property
    def sent_for(self) -> Participant | None:
        """The participant whom its sender named, directly or by their hand-out."""
        return self.assignment.participant if self.assignment else self.participant

    @property
    def local_date(self) -> dt.date:
        """No recording in it can have begun after this."""
        return self.created_at.astimezone(self.site.zone).date()


class Chunk(models.Model):
    """A received part of an upload, kept until every file in the upload is accounted for."""

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="chunks")
    offset = models.PositiveBigIntegerField()
    file = models.FileField(max_length=200)

    class Meta:
        ordering = ["offset"]
        constraints = [models.UniqueConstraint(fields=["upload", "offset"], name="one_chunk_at_an_offset")]

    def __str__(self) -> str:
        return f"{self.upload} from byte {self.offset}"


class RawFile(Scoped):
    """Bytes as they came off a card. Each site keeps its own, so that none learns what another holds."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="raw_files")
    name = models.TextField()
    sha256 = models.CharField(max_length=64)
    size_bytes = models.PositiveBigIntegerField()
    codec = models.CharField(max_length=30)
    profile = models.ForeignKey(
        DeviceProfile,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="raw_files",
        help_text="The one that it was first read with, and always will be.",
    )
    file = models.FileField(max_length=200)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["sha256", "site"], name="bytes_once_at_a_site")]

    def __str__(self) -> str:
        return self.name


class Outcome(Scoped):
    """What became of one file of an upload."""

    class Status(models.TextChoices):
        USED = "used"
        DUPLICATE = "duplicate"
        SKIPPED = "skipped"
        FAILED = "failed"

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="outcomes")
    position = models.PositiveIntegerField()
    name = models.TextField()
    status = models.CharField(max_length=10, choices=Status)
    reason = models.TextField(blank=True)
    raw_file = models.ForeignKey(RawFile, models.PROTECT, null=True, related_name="outcomes")
    recordings: "models.ManyToManyField[Any, Any]" = models.ManyToManyField(
        "Recording", related_name="outcomes"
    )

    site_path = "upload__site"

    class Meta:
        ordering = ["upload_id", "position"]
        constraints = [models.UniqueConstraint(fields=["upload", "position"], name="one_outcome_for_a_file")]

    def __str__(self) -> str:
        return f"{self.name}: {self.status}"
