"""The protocol's planned points of follow-up, and the record that someone missed one."""

import datetime as dt
from collections.abc import Iterable
from typing import NamedTuple

from django.db import models
from django.db.models.functions import Lower
from django.utils.formats import date_format

from studies.access.models import Site, Study
from studies.access.scoping import Scoped
from studies.cohort.models._hidden_marks import refuse_hidden
from studies.cohort.models.participants import Participant
from studies.cohort.models.protocol import StudyWide, between

_LAST_DAY = 36_500


class Window(NamedTuple):
    """One participant's dates for a visit. Both ends are part of it."""

    opens: dt.date
    planned: dt.date
    closes: dt.date

    def holds(self, date: dt.date) -> bool:
        return self.opens <= date <= self.closes

    @property
    def in_words(self) -> str:
        return f"{date_format(self.opens, 'j M Y')} to {date_format(self.closes, 'j M Y')}"


class Visit(StudyWide):
    """A planned point of follow-up. The questionnaires app gives it `forms`, those that are due at it."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="visits")
    name = models.CharField(max_length=100)
    day = models.PositiveIntegerField(
        validators=between(0, _LAST_DAY), help_text="Counted from enrolment, which is day 0."
    )
    early_days = models.PositiveIntegerField(
        default=0, validators=between(0, _LAST_DAY), help_text="Its window opens so many days earlier."
    )
    late_days = models.PositiveIntegerField(
        default=14, validators=between(0, _LAST_DAY), help_text="Its window closes so many days later."
    )
    days_wanted = models.PositiveSmallIntegerField(
        "usable days of wear wanted",
        default=0,
        validators=between(0, 365),
        help_text="0 for a visit that has only forms.",
    )
    series = models.CharField(
        max_length=100, blank=True, help_text="The name of the series with which it was added, if any."
    )

    write_action = "design"

    class Meta:
        ordering = ["day", "pk"]
        constraints = [
            models.UniqueConstraint(
                "study",
                Lower("name"),
                name="visit_name_once",
                violation_error_message="This study already has a visit of that name.",
            )
        ]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        refuse_hidden(self, "name")

    def edited_with_it(self) -> list[object]:
        """What else its ETag covers."""
        return list(self.forms.order_by("pk").values_list("pk"))

    def window(self, enrolment_date: dt.date) -> Window:
        planned = enrolment_date + dt.timedelta(days=self.day)
        return Window(
            opens=planned - dt.timedelta(days=self.early_days),
            planned=planned,
            closes=planned + dt.timedelta(days=self.late_days),
        )


def visit_holding(visits: Iterable[Visit], enrolment_date: dt.date | None, date: dt.date) -> Visit | None:
    """Choose the visit whose window holds `date`. Of several, it is the one planned nearest to it."""
    if enrolment_date is None:
        return None
    study_day = (date - enrolment_date).days
    holding = [each for each in visits if each.window(enrolment_date).holds(date)]
    return min(holding, key=lambda each: (abs(each.day - study_day), each.day, each.pk), default=None)


class MissedReason(models.TextChoices):
    """Why a visit or a form was missed."""

    NO_REPLY = "no_reply", "They could not be reached"
    DECLINED = "declined", "They did not want to"
    ILL = "ill", "They were ill or injured"
    AWAY = "away", "They were on leave or away"
    EQUIPMENT = "equipment", "No working equipment"
    STAFF = "staff", "The study's staff did not arrange it"
    OTHER = "other", "Another reason"


class MissedVisit(Scoped):
    """A visit that staff know will not take place, so that its wear and its forms are no longer due."""

    participant = models.ForeignKey(Participant, models.PROTECT, related_name="missed_visits")
    visit = models.ForeignKey(Visit, models.PROTECT, related_name="missed_by")
    reason_code = models.CharField(max_length=20, choices=MissedReason)
    reason = models.TextField(blank=True)

    site_path = "participant__site"

    class Meta:
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["participant", "visit"], name="visit_missed_once")]

    def __str__(self) -> str:
        return f"{self.visit} of {self.participant}"

    @property
    def site(self) -> Site:
        return self.participant.site
