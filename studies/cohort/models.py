import datetime as dt
import re
import unicodedata
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q

from studies.access.models import Site, Study
from studies.access.scoping import Scoped


def code_key(code: str) -> str:
    """The same for codes that differ only in letter case, spaces or leading zeros: N007 and n7."""
    plain = "".join(unicodedata.normalize("NFKC", code).casefold().split())
    return re.sub(r"(?<!\d)0+(?=\d)", "", plain)


def validate_year(date: dt.date) -> None:
    if not 2000 <= date.year <= 2100:
        raise ValidationError("Check the year, and write all four of its digits.")


class Participant(Scoped):
    site = models.ForeignKey(Site, models.PROTECT, related_name="participants")
    code = models.CharField(max_length=40, help_text="A pseudonym, such as N014. Never a name.")
    consent_date = models.DateField(null=True, blank=True, validators=[validate_year])
    # Both follow from the fields above, and let the database keep codes unique in a study.
    study = models.ForeignKey(Study, models.PROTECT, editable=False, blank=True, related_name="participants")
    key = models.TextField(editable=False, blank=True)

    class Meta:
        ordering = ["code", "pk"]
        constraints = [models.UniqueConstraint(fields=["study", "key"], name="code_once_in_a_study")]

    def __str__(self) -> str:
        return self.code

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.study_id, self.key = self.site.study_id, code_key(self.code)
        super().save(*args, **kwargs)

    def clean(self) -> None:
        if self.site_id is None:
            return
        others = Participant.objects.filter(study=self.site.study_id).exclude(pk=self.pk)
        if others.filter(key=code_key(self.code)).exists():
            raise ValidationError(
                {"code": "This study has that code, letter case and leading zeros aside. Choose another."}
            )


class Device(Scoped):
    class Kind(models.TextChoices):
        LOGGER = "logger"
        INSOLE = "insole"

    site = models.ForeignKey(Site, models.PROTECT, related_name="devices")
    kind = models.CharField(max_length=10, choices=Kind)
    serial = models.CharField(max_length=40, help_text="What is written on it.")

    class Meta:
        ordering = ["kind", "serial", "pk"]
        constraints = [
            models.UniqueConstraint(fields=["site", "kind", "serial"], name="serial_once_at_a_site")
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.serial}"


def _device(kind: Device.Kind) -> "models.ForeignKey[Device | None, Device | None]":
    return models.ForeignKey(
        Device, models.PROTECT, null=True, blank=True, related_name="+", limit_choices_to={"kind": kind}
    )


class Assignment(Scoped):
    """Who wore the loggers that write this number, between which dates."""

    DEVICE_FIELDS = ("left_logger", "right_logger", "left_insole", "right_insole")

    participant = models.ForeignKey(Participant, models.PROTECT, related_name="assignments")
    site = models.ForeignKey(Site, models.PROTECT, editable=False, blank=True, related_name="assignments")
    number = models.PositiveIntegerField(
        "logger number", help_text="The number that the loggers write in their file names: 6 in 090712L6.bin."
    )
    from_date = models.DateField("from", validators=[validate_year])
    until_date = models.DateField(
        "until",
        null=True,
        blank=True,
        help_text="The last day of wear. Leave it empty while they are still out.",
    )
    left_logger = _device(Device.Kind.LOGGER)
    right_logger = _device(Device.Kind.LOGGER)
    left_insole = _device(Device.Kind.INSOLE)
    right_insole = _device(Device.Kind.INSOLE)

    class Meta:
        ordering = ["-from_date", "-pk"]
        indexes = [models.Index(fields=["site", "number"])]

    def __str__(self) -> str:
        until = f"to {self.until_date}" if self.until_date else "on"
        return f"{self.participant}: number {self.number} from {self.from_date} {until}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.site_id = self.site_id or self.participant.site_id
        super().save(*args, **kwargs)

    def clean(self) -> None:
        if self.participant_id is None or not isinstance(self.from_date, dt.date):
            return
        if self.until_date and self.until_date < self.from_date:
            raise ValidationError({"until_date": "The last day cannot come before the first."})
        worn = {field: device for field in self.DEVICE_FIELDS if (device := getattr(self, field))}
        errors = {field: why for field, device in worn.items() if (why := self._refusal(device, worn))}
        if errors:
            raise ValidationError(errors)

    def includes(self, date: dt.date) -> bool:
        return self.from_date <= date <= (self.until_date or dt.date.max)

    def _refusal(self, device: Device, worn: dict[str, Device]) -> str:
        if device.site_id != self.participant.site_id:
            return "Choose a device of the participant's own site."
        if list(worn.values()).count(device) > 1:
            return "One device cannot be on both feet."
        other = (
            Assignment.objects.exclude(pk=self.pk)
            .filter(Q(*[(field, device) for field in self.DEVICE_FIELDS], _connector=Q.OR))
            .filter(from_date__lte=self.until_date or dt.date.max)
            .exclude(until_date__lt=self.from_date)
            .first()
        )
        return f"{device} is already out ({other}). End that assignment first." if other else ""
