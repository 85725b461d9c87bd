"""A study's own participant fields, with their values over time, and its own consent options."""

import datetime as dt

from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.db.models import F, Q
from django.db.models.functions import Lower

from studies.access.models import Site, Study
from studies.access.scoping import Memberships, Scoped
from studies.cohort.models._hidden_marks import refuse_hidden
from studies.cohort.models.participants import Consent, Participant, validate_year
from studies.cohort.models.protocol import StudyWide

NO_NAMES = "Never write a name, or anything else that identifies someone."
MOST_OF_A_KIND, MOST_CHOICES = 40, 300
LONGEST_NAME = 20  # With its prefix and any suffix, it must fit the 32 characters that Stata allows.


class _Addition(StudyWide):
    """Something of a study's own that gets a column in exports."""

    prefix = ""  # No built-in column starts with it, so none can collide, now or in a later release.
    example_name = ""
    fixed_once_used: tuple[str, ...] = ("name",)

    study = models.ForeignKey(Study, models.CASCADE, related_name="+")
    label = models.CharField(max_length=200)
    name = models.CharField(
        "export name",
        max_length=LONGEST_NAME,
        validators=[
            RegexValidator(
                r"\A[a-z][a-z0-9]*(_[a-z0-9]+)*\Z",
                "Use small letters from a to z, digits and single underscores, and start with a letter.",
            )
        ],
        help_text="Such as ward. It names the column in exports, so it cannot change once there is data.",
    )
    retired = models.BooleanField(
        default=False, help_text="It is no longer asked. What was entered stays, and is still exported."
    )

    write_action = "design"

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.label

    def clean(self) -> None:
        refuse_hidden(self, "label")
        if self.study_id is None:
            return
        kind, manager = self._meta.verbose_name, type(self).objects
        others = manager.filter(study=self.study_id).exclude(pk=self.pk)
        if others.filter(name=self.name).exists():
            raise ValidationError({"name": f"This study has a {kind} with that export name. Choose another."})
        if self.label.casefold() in {label.casefold() for label in others.values_list("label", flat=True)}:
            raise ValidationError({"label": f"This study has that {kind} already."})
        stored = manager.filter(pk=self.pk).first()
        if not stored and others.count() >= MOST_OF_A_KIND:
            raise ValidationError(f"A study can have at most {MOST_OF_A_KIND} {kind}s.")
        for name in self.fixed_once_used:
            if stored and getattr(stored, name) != getattr(self, name) and stored.is_used:
                raise ValidationError({name: f"This cannot change, as there is data. Add a new {kind}."})

    @property
    def column(self) -> str:
        return f"{self.prefix}{self.name}"

    @property
    def is_used(self) -> bool:
        raise NotImplementedError


class ParticipantField(_Addition):
    """A fact that the study keeps about each participant, such as their ward."""

    class Kind(models.TextChoices):
        CHOICE = "choice", "A choice from a list"
        NUMBER = "number", "A number"
        DATE = "date", "A date"
        YES_NO = "yes_no", "Yes or no"
        TEXT = "text", "Text"

    prefix, example_name = "field_", "ward"
    fixed_once_used = ("name", "kind")

    study = models.ForeignKey(Study, models.CASCADE, related_name="participant_fields")
    kind = models.CharField(max_length=10, choices=Kind)
    in_deidentified = models.BooleanField(
        "keep it in de-identified exports",
        default=False,
        help_text="Only if it cannot single anyone out. A small ward can, and so can a date of birth.",
    )

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["study", "name"], name="field_name_once")]

    def clean(self) -> None:
        super().clean()
        if self.kind == self.Kind.TEXT and self.in_deidentified:
            raise ValidationError({"in_deidentified": "De-identified exports never hold text. Use a choice."})

    @property
    def is_used(self) -> bool:
        return self.field_values.exists()

    @property
    def offered(self) -> list[str]:
        """The labels of its choices that are not retired."""
        return [each.label for each in self.choices.all() if not each.retired]


class FieldChoice(StudyWide):
    """One entry in a field's list. Values point at it, so they follow when its spelling is corrected."""

    field = models.ForeignKey(ParticipantField, models.CASCADE, related_name="choices")
    label = models.CharField(max_length=100)
    retired = models.BooleanField(
        default=False, help_text="It is no longer offered. Those who have it keep it."
    )

    write_action = "design"

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(
                "field",
                Lower("label"),
                name="choice_once",
                violation_error_message="The list has that choice already.",
            )
        ]

    def __str__(self) -> str:
        return self.label

    def clean(self) -> None:
        refuse_hidden(self, "label")
        if self.field_id is None:
            return
        if FieldChoice.objects.filter(pk=self.pk).exclude(field=self.field_id).exists():
            raise ValidationError({"field": "A choice cannot move to another field. Add a new one there."})
        if self.field.kind != ParticipantField.Kind.CHOICE:
            raise ValidationError(f"{self.field} is not a choice from a list, so it takes no choices.")
        others = list(self.field.choices.exclude(pk=self.pk).values_list("label", flat=True))
        if self.label.casefold() in map(str.casefold, others):
            raise ValidationError(f"“{self.label}” is in the list twice.")
        if len(others) >= MOST_CHOICES:
            raise ValidationError(f"A list can have at most {MOST_CHOICES} choices.")

    def validate_constraints(self, exclude: object = None) -> None:
        """Leave it to `clean`, which names the choice and knows every alphabet's letter case."""

    @classmethod
    def reached_by(cls, held: Memberships) -> Q:
        return Q(field__study__in=held.values("study"))

    @property
    def study_id(self) -> int:
        return self.field.study_id

    @property
    def is_used(self) -> bool:
        return self.field_values.exists()


Entered = FieldChoice | float | dt.date | bool | str | None


class FieldValue(Scoped):
    """What a field is for one participant, from a date until their next value.

    It is in the column named after the field's kind. An empty one says that the last value ended.
    """

    participant = models.ForeignKey(Participant, models.CASCADE, related_name="field_values")
    field = models.ForeignKey(ParticipantField, models.PROTECT, related_name="field_values")
    from_date = models.DateField(
        "from", null=True, blank=True, validators=[validate_year], help_text="Empty is from the start."
    )
    choice = models.ForeignKey(
        FieldChoice, models.PROTECT, null=True, blank=True, related_name="field_values"
    )
    number = models.FloatField(null=True, blank=True)
    date = models.DateField(null=True, blank=True)
    yes_no = models.BooleanField(null=True, blank=True)
    text = models.CharField(max_length=200, blank=True)

    site_path = "participant__site"

    class Meta:
        ordering = [F("from_date").asc(nulls_first=True), "pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["participant", "field", "from_date"],
                name="one_value_a_day",
                violation_error_message="They have another value from that date. Correct that one.",
            ),
            models.UniqueConstraint(
                fields=["participant", "field"],
                condition=Q(from_date=None),
                name="one_value_from_the_start",
                violation_error_message="They have another value from the start. Correct that one.",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.field} of {self.participant}"

    def clean(self) -> None:
        if self.number is not None and not abs(self.number) < 1e12:
            raise ValidationError("Give a number of at most twelve digits.")
        if self.date and not 1900 < self.date.year <= 2100:
            raise ValidationError("Check the year, and write all four of its digits.")
        if self.choice and self.choice.field_id != self.field_id:
            raise ValidationError("That choice is from another list.")

    @property
    def site(self) -> Site:
        return self.participant.site

    @property
    def entered(self) -> Entered:
        given = (self.choice, self.number, self.date, self.yes_no, self.text or None)
        return next((each for each in given if each is not None), None)

    @entered.setter
    def entered(self, entered: Entered) -> None:
        self.choice, self.number, self.date, self.yes_no, self.text = None, None, None, None, ""
        if entered is not None:
            setattr(self, self.field.kind, entered)

    @property
    def value(self) -> float | dt.date | bool | str | None:
        """What was entered, with a choice as its label."""
        return self.entered.label if isinstance(self.entered, FieldChoice) else self.entered

    @property
    def shown(self) -> str:
        """The value as pages and the history word it."""
        value = self.value
        if isinstance(value, bool):
            return "Yes" if value else "No"
        return f"{value:.15g}" if isinstance(value, float) else str(value or "")


class ConsentOption(_Addition):
    """A question of the consent form, beside video and examination. `Consent.options` has the answers."""

    prefix, example_name = "agreed_", "recontact"

    study = models.ForeignKey(Study, models.CASCADE, related_name="consent_options")
    label = models.CharField("question", max_length=200, help_text="Such as: May we contact them again?")

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["study", "name"], name="option_name_once")]

    @property
    def is_used(self) -> bool:
        return Consent.objects.filter(participant__study=self.study_id, options__has_key=self.name).exists()
