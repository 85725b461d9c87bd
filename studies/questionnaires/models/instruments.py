"""A study's forms, and each wording that they have had."""

from functools import cached_property
from typing import Any

from django.core.validators import MaxValueValidator
from django.db import models
from django.db.models import Q

from analysis.forms.form import Form
from studies.access.models import Study
from studies.access.scoping import Memberships, Scoped
from studies.cohort.models import Visit
from studies.cohort.services._languages import ENGLISH, closest


class Instrument(Scoped):
    """One of a study's questionnaires, with its schedule. Its questions are in its versions."""

    class Schedule(models.TextChoices):
        NONE = "", "Not scheduled"
        ENROLMENT = "enrolment", "Once, at enrolment"
        EACH_SHIFT = "each_shift", "After each shift"
        SET_DAYS = "set_days", "At visits"  # For old programs: see `services._set_days`.

    study = models.ForeignKey(Study, models.PROTECT, related_name="instruments")
    key = models.CharField(max_length=100)
    title = models.TextField(editable=False, blank=True)  # Its current version's, for lists.
    schedule = models.CharField(max_length=12, choices=Schedule, blank=True)
    visits = models.ManyToManyField(Visit, blank=True, related_name="forms")
    repeatable = models.BooleanField(
        default=False, help_text="It can be filled in any number of times, as for adverse events."
    )
    grace_days = models.PositiveSmallIntegerField(
        "days of grace", default=2, validators=[MaxValueValidator(365)]
    )
    by_phone = models.BooleanField(default=True, help_text="Participants may answer it from their link.")

    write_action = "design"

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["study", "key"], name="instrument_once_in_a_study")]

    def __str__(self) -> str:
        return self.title or self.key

    @classmethod
    def reached_by(cls, held: Memberships) -> Q:
        return Q(study__in=held.values("study"))

    @property
    def days(self) -> list[int]:
        """The days of its visits, for old programs. `save_schedule` makes visits of those that they set."""
        if "days" in vars(self):
            return list(vars(self)["days"])
        return sorted({each.day for each in self.visits.all()}) if self.pk else []

    @days.setter
    def days(self, days: list[int]) -> None:
        vars(self)["days"] = days

    def current(self, language: str = "") -> "Version":
        """The latest version in that language or a variant of it, or else in the form's first language."""
        latest = {each.language: each for each in self.latest}
        return latest[closest(language, latest) or next(iter(latest))]

    @property
    def latest(self) -> list["Version"]:
        """The current version in each of its languages."""
        return list({each.language: each for each in self.versions.all() if not each.retired}.values())

    @property
    def original(self) -> "Version":
        """The version that was shipped or last imported, before any rewording."""
        return [each for each in self.versions.all() if not each.reworded][-1]


class Version(Scoped):
    """An instrument in one wording and language. Its words never change, so a response keeps them."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="versions")
    number = models.PositiveIntegerField()
    language = models.CharField(max_length=20, default="en")
    definition = models.JSONField(editable=False)  # An `analysis.forms.form.Form`.
    reworded = models.BooleanField(default=False)
    remarks = models.JSONField(default=dict, editable=False)  # What its import left out or changed.
    # Of each phrase that the study translated itself, by its key: the words that it translated.
    translated_from = models.JSONField(default=dict, editable=False)
    retired = models.BooleanField(default=False, editable=False)  # Its language was removed.
    created_at = models.DateTimeField(auto_now_add=True)

    write_action = "design"

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["instrument", "number"], name="version_number_once")]

    def __str__(self) -> str:
        return f"{self.definition['title']}, version {self.number}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise TypeError("A version cannot change. Add another.")
        super().save(*args, **kwargs)

    @classmethod
    def reached_by(cls, held: Memberships) -> Q:
        return Q(instrument__study__in=held.values("study"))

    @property
    def study_id(self) -> int:
        return self.instrument.study_id

    @cached_property
    def form(self) -> Form:
        return Form.from_json(self.definition)

    @cached_property
    def english_form(self) -> Form:
        """The form for staff and the history: its own, or else the one of which it is a translation."""
        if self.language == ENGLISH:
            return self.form
        earlier = Version.objects.filter(instrument=self.instrument_id, number__lt=self.number)
        return (earlier.filter(language=ENGLISH).last() or self).form

    @property
    def english_title(self) -> str:
        return self.definition["title"] if self.language == ENGLISH else self.instrument.title
