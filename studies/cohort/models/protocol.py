"""What a study's lead decides before anyone is screened."""

import datetime as dt
from typing import ClassVar

from django.core.exceptions import ValidationError
from django.core.validators import BaseValidator, MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q
from django.db.models.functions import Lower

from studies.access.models import Site, Study
from studies.access.scoping import Action, Memberships, Scoped
from studies.cohort.models.eligibility import Rules

MOST_QUESTIONS, LONGEST_QUESTION = 40, 300
_CHECK_YEAR = "Check the year, and write all four of its digits."
_YEARS = [
    MinValueValidator(dt.date(2000, 1, 1), _CHECK_YEAR),
    MaxValueValidator(dt.date(2100, 12, 31), _CHECK_YEAR),
]


def between(least: float, most: float) -> list[BaseValidator]:
    return [MinValueValidator(least), MaxValueValidator(most)]


def default_inclusion() -> list[str]:
    return [
        "Do they walk without an aid or an external orthosis?",
        "Do they wear laced shoes with a removable insole?",
    ]


def default_exclusion() -> list[str]:
    return [
        "Have they had surgery or an amputation of a lower limb, or a condition that limits its function?",
        "Do they have a systemic disease that affects the feet?",
        "Have they had an acute injury in the last six months?",
        "Are they on modified duties?",
    ]


def validate_questions(questions: object) -> None:
    if not isinstance(questions, list) or not all(isinstance(q, str) and q.strip() for q in questions):
        raise ValidationError("Give a list of questions.")
    if len(questions) > MOST_QUESTIONS or any(len(question) > LONGEST_QUESTION for question in questions):
        raise ValidationError(f"Give at most {MOST_QUESTIONS} questions of {LONGEST_QUESTION} characters.")


class StudyWide(Scoped):
    """Seen by everyone in the study. Only its lead changes it, unless a subclass says otherwise."""

    write_action: ClassVar[Action] = "manage"

    class Meta:
        abstract = True

    @classmethod
    def reached_by(cls, held: Memberships) -> Q:
        return Q(study__in=held.values("study"))


class Protocol(StudyWide):
    """A study's rules of eligibility, its consent form's version, and how much wear it wants."""

    SETTINGS = ("days_per_participant", "card_due_days", "consent_version", *Rules._fields)

    study = models.OneToOneField(Study, models.CASCADE, related_name="protocol")
    days_per_participant = models.PositiveSmallIntegerField(
        default=5, validators=between(1, 365), help_text="How many usable days each should give."
    )
    card_due_days = models.PositiveSmallIntegerField(
        "a card is overdue after (days)",
        default=7,
        validators=between(1, 365),
        help_text="Counted while the loggers are out and nothing has come from them.",
    )
    consent_version = models.CharField(
        max_length=40, default="1", help_text="Of the consent form that is now in use."
    )

    # Eligibility. An empty limit is no rule.
    min_age = models.PositiveSmallIntegerField(
        "youngest age", default=19, null=True, blank=True, validators=between(1, 120)
    )
    max_age = models.PositiveSmallIntegerField(
        "oldest age", default=60, null=True, blank=True, validators=between(1, 120)
    )
    bmi_under = models.FloatField("BMI under", default=30, null=True, blank=True, validators=between(10, 100))
    min_shift_h = models.FloatField(
        "shortest shift (h)", default=6, null=True, blank=True, validators=between(0.5, 36)
    )
    inclusion = models.JSONField(
        "must be answered yes", default=default_inclusion, blank=True, validators=[validate_questions]
    )
    exclusion = models.JSONField(
        "must be answered no", default=default_exclusion, blank=True, validators=[validate_questions]
    )

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Protocol of {self.study}"

    def clean(self) -> None:
        if self.min_age and self.max_age and self.max_age < self.min_age:
            raise ValidationError({"max_age": "The oldest age cannot be under the youngest."})
        lists = (each for each in (self.inclusion, self.exclusion) if isinstance(each, list))
        questions = [question for each in lists for question in each]
        if twice := next((each for each in questions if questions.count(each) > 1), None):
            raise ValidationError({"exclusion": f"Ask each question once. This is there twice: {twice}"})

    @classmethod
    def of(cls, study: Study) -> "Protocol":
        """The study's protocol, or an unsaved one with the defaults if its lead has never saved it."""
        return cls.objects.filter(study=study).first() or cls(study_id=study.pk)

    @property
    def rules(self) -> Rules:
        return Rules(**{name: getattr(self, name) for name in Rules._fields})


class Group(StudyWide):
    """An arm of the study, such as those with foot pain and their controls."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="groups")
    name = models.CharField(max_length=100)

    class Meta:
        ordering = ["name", "pk"]
        constraints = [
            models.UniqueConstraint(
                "study",
                Lower("name"),
                name="group_name_once",
                violation_error_message="This study already has a group of that name.",
            )
        ]

    def __str__(self) -> str:
        return self.name


class Target(Scoped):
    """How many people a site is to enrol, and between which dates."""

    site = models.OneToOneField(Site, models.CASCADE, related_name="target")
    participants = models.PositiveIntegerField(validators=between(1, 100_000))
    from_date = models.DateField(
        "recruiting from",
        null=True,
        blank=True,
        validators=_YEARS,
        help_text="Empty is the date of the site's first enrolment.",
    )
    by_date = models.DateField("to be met by", null=True, blank=True, validators=_YEARS)

    write_action = "manage"

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Target of {self.site}"

    def clean(self) -> None:
        if self.from_date and self.by_date and self.by_date < self.from_date:
            raise ValidationError({"by_date": "Give a date that is not before recruiting begins."})
