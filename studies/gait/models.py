"""The stored gait of sessions and days, and the details that people give of trials."""

from typing import Any, TypeVar

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Case, F, Q, Value, When

from analysis import workday
from analysis.errors import InputError
from analysis.gait import METHOD
from analysis.gait.trials import RANGES, Details
from studies.access.models import Site, User
from studies.access.scoping import Scoped
from studies.recordings.models import Day, Foot, Purpose, Recording, Session

_Subject = TypeVar("_Subject", bound=Session | Day)


class State(models.TextChoices):
    WAITING = "waiting", "Being worked out"
    DONE = "done"
    FAILED = "failed"


def with_state(rows: models.QuerySet[_Subject]) -> models.QuerySet[Any]:
    """Annotate sessions or days with the `state` of their gait. Only what is `done` may be shown."""
    current = Q(gait__made_from=F("inputs")) & (Q(gait__method=METHOD) | Q(method__lt=workday.METHOD))
    done = When(current & Q(gait__failure=""), Value(State.DONE))
    return rows.annotate(state=Case(done, When(current, Value(State.FAILED)), default=Value(State.WAITING)))


class Gait(Session):
    """A proxy of a session, which gives gait its own admin list and API route."""

    class Meta:
        proxy = True
        verbose_name_plural = "gait"


def has_trials(user: User) -> bool:
    """Whether the user's sites have a gait trial. Every workday has a gait too, whether wanted or not."""
    return Gait.objects.restrict(user).filter(purpose=Purpose.TRIAL).exists()


class Worked(Scoped):
    """The base of a stored gait result, which notes what it was made from.

    It holds no name, and nothing that rests on a trial's details: those are added when it is read.
    """

    made_from = models.CharField(max_length=64)  # Its session's or day's `inputs`. Emptied when in doubt.
    method = models.PositiveSmallIntegerField()
    failure = models.TextField(default="")

    class Meta:
        abstract = True

    def state_beside(self, subject: Session | Day) -> State:
        """Whether this gait is current, waiting or failed. `with_state` is the same rule in SQL.

        A session or day of an older method keeps its older gait, until it is itself worked out again.
        """
        if self.made_from != subject.inputs or (self.method != METHOD and subject.method >= workday.METHOD):
            return State.WAITING
        return State.FAILED if self.failure else State.DONE


class SessionGait(Worked):
    """A session's strides, in a file, and their summary."""

    session = models.OneToOneField(Session, models.CASCADE, primary_key=True, related_name="gait")
    inputs = models.CharField(max_length=64)  # A hash of the little that gait depends on.
    steps = models.PositiveIntegerField(default=0)
    file = models.FileField(max_length=200)  # See `services.stride_files`.
    sha256 = models.CharField(max_length=64)
    calibrations = models.JSONField(default=list)  # Sentences on where its newtons came from.
    summary = models.JSONField(default=dict)  # The fields of a `Summary`, less its shapes and empty values.

    site_path = "session__site"

    def __str__(self) -> str:
        return f"Gait of session {self.pk}"


class DayGait(Worked):
    """A day's steady walking, by the hour."""

    day = models.OneToOneField(Day, models.CASCADE, primary_key=True, related_name="gait")
    hours = models.JSONField(default=list)  # As `by_hour` gives them, less `start` and empty values.

    site_path = "day__site"

    def __str__(self) -> str:
        return f"Gait of day {self.pk}"


def _number(name: str, title: str, help_text: str) -> "models.FloatField[float | None, float | None]":
    least, most = RANGES[name]
    limits = [MinValueValidator(least), MaxValueValidator(most)]
    return models.FloatField(title, null=True, blank=True, validators=limits, help_text=help_text)


class TrialDetails(Scoped):
    """What a person says of a trial. Each of its recordings has a copy, so that any can be set aside."""

    recording = models.OneToOneField(Recording, models.PROTECT, editable=False, related_name="details")
    condition = models.CharField(
        max_length=40, blank=True, help_text="What differs between one person's walks, such as shoes."
    )
    speed_m_s = _number(
        "speed_m_s",
        "known speed (m/s)",
        "From a treadmill or a stopwatch. A slow and a fast walk give the wearer's other walks a speed.",
    )
    unloaded = models.BooleanField(
        "they carried nothing",
        default=False,
        help_text="Their other walks are judged beside this one, to estimate what they carried.",
    )
    weight_kg = _number("weight_kg", "body weight (kg)", "Needed unless a maker's insole gives newtons.")
    limit_kg = _number("limit_kg", "weight-bearing limit (kg)", "To count one foot's steps that go over it.")
    limit_foot = models.CharField("foot with that limit", max_length=5, choices=Foot, blank=True)

    FIELDS = ("condition", "speed_m_s", "unloaded", "weight_kg", "limit_kg", "limit_foot")
    site_path = "recording__site"

    class Meta:
        ordering = ["pk"]
        verbose_name = verbose_name_plural = "trial details"

    def __str__(self) -> str:
        return f"Trial details of {self.recording}"

    @property
    def site(self) -> Site:
        return self.recording.site

    @property
    def participant_id(self) -> int | None:
        return self.recording.participant_id

    @property
    def value(self) -> Details:
        return Details(**{name: getattr(self, name) for name in self.FIELDS})

    def clean(self) -> None:
        try:
            _ = self.value
        except InputError as error:
            raise ValidationError(str(error)) from None
