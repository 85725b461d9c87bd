"""Studies, their sites, and the memberships that give people a role in them."""

from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q
from django.db.models.functions import Lower

from analysis.core.settings import MACDONALD_2019, BoutLimits, Settings
from studies.access.models.users import User
from studies.access.scoping import (
    AT_EVERY_SITE,
    Memberships,
    Role,
    Scoped,
    compiled_subquery,
    studies_led,
    whole_studies,
)


def _bout_limit(name: str, default: int) -> "models.PositiveIntegerField[int, int]":
    return models.PositiveIntegerField(
        f"{name} (s)", default=default, validators=[MinValueValidator(5), MaxValueValidator(86_400)]
    )


class Study(Scoped):
    name = models.CharField(max_length=200)
    simulated = models.BooleanField(
        default=False, editable=False, help_text="Its data is from no real person."
    )
    locked = models.BooleanField(default=False, help_text="Nothing in a locked study can change.")
    require_second_factor = models.BooleanField(
        "require a second factor",
        default=False,
        help_text="Nobody reaches the study, by a page or a token, until they set up an authenticator app.",
    )

    min_wear_h = models.FloatField(
        "least wear in a usable day (h)",
        default=Settings.min_wear_h,
        validators=[MinValueValidator(0), MaxValueValidator(24)],
    )
    min_coverage = models.FloatField(
        "share of the shift that must be recorded",
        default=Settings.min_coverage,
        validators=[MinValueValidator(0), MaxValueValidator(1)],
        help_text="From 0 to 1. Only time that could be classified counts as recorded.",
    )
    max_failed_sensors = models.PositiveSmallIntegerField(
        "most failed sensors on one insole", default=Settings.max_failed_sensors
    )
    count_one_foot = models.BooleanField(
        default=Settings.count_one_foot,
        help_text="Whether time with one foot only counts towards a usable day.",
    )
    sit_short_s = _bout_limit("a short sit is up to", MACDONALD_2019.sit_s[0])
    sit_long_s = _bout_limit("a long sit is over", MACDONALD_2019.sit_s[1])
    stand_short_s = _bout_limit("a short stand is up to", MACDONALD_2019.stand_s[0])
    stand_long_s = _bout_limit("a long stand is over", MACDONALD_2019.stand_s[1])
    walk_short_s = _bout_limit("a short walk is up to", MACDONALD_2019.walk_s[0])
    walk_long_s = _bout_limit("a long walk is over", MACDONALD_2019.walk_s[1])

    write_action = "manage"

    class Meta:
        ordering = ["name", "pk"]
        verbose_name_plural = "studies"

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        for name, (short_s, long_s) in vars(self.settings.bout_limits).items():
            if short_s and long_s and long_s < short_s:
                field = name.replace("_s", "_long_s")
                raise ValidationError({field: f"Make this at least the limit of a short bout, {short_s} s."})

    @classmethod
    def reached_by(cls, held: Memberships) -> Q:
        return Q(pk__in=compiled_subquery(held.values("study")))

    @property
    def settings(self) -> Settings:
        """The study's rule for a usable day and its bout limits, as the analysis takes them."""
        return Settings(
            min_wear_h=self.min_wear_h,
            min_coverage=self.min_coverage,
            max_failed_sensors=self.max_failed_sensors,
            count_one_foot=self.count_one_foot,
            bout_limits=BoutLimits(
                sit_s=(self.sit_short_s, self.sit_long_s),
                stand_s=(self.stand_short_s, self.stand_long_s),
                walk_s=(self.walk_short_s, self.walk_long_s),
            ),
        )


@cache
def time_zones() -> list[str]:
    return sorted(available_timezones() - {"localtime", "Factory"})


def validate_time_zone(name: str) -> None:
    if name not in time_zones():
        raise ValidationError("Name a time zone by its region and city, such as America/Vancouver.")


class Site(Scoped):
    study = models.ForeignKey(Study, models.PROTECT, related_name="sites")
    name = models.CharField(max_length=100)
    time_zone = models.CharField(
        max_length=64,
        validators=[validate_time_zone],
        help_text="The zone to which its loggers' clocks are set.",
    )

    write_action = "manage"

    class Meta:
        ordering = ["name", "pk"]
        constraints = [
            models.UniqueConstraint(
                "study",
                Lower("name"),
                name="site_name_once",
                violation_error_message="This study already has a site of that name.",
            )
        ]

    def __str__(self) -> str:
        return self.name

    @classmethod
    def reached_by(cls, held: Memberships) -> Q:
        return Q(study__in=whole_studies(held)) | Q(pk__in=compiled_subquery(held.values("sites")))

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)


class Membership(Scoped):
    study = models.ForeignKey(Study, models.PROTECT, related_name="memberships")
    user = models.ForeignKey(User, models.PROTECT, related_name="memberships")
    role = models.CharField(max_length=20, choices=Role)
    sites = models.ManyToManyField(
        Site,
        blank=True,
        related_name="memberships",
        help_text="A lead and a data manager have every site; others have only these.",
    )

    write_action = "manage"

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["study", "user"], name="one_role_in_a_study")]

    def __str__(self) -> str:
        return f"{self.user} ({self.get_role_display().lower()})"

    @property
    def has_every_site(self) -> bool:
        return self.role in AT_EVERY_SITE

    @classmethod
    def reached_by(cls, held: Memberships) -> Q:
        return Q(study__in=studies_led(held)) | Q(pk__in=held)
