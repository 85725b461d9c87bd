"""The answers that a lead wants to hear of, and each time that one was given."""

from collections.abc import Mapping
from typing import Any

from django.db import models
from django.db.models import Q

from studies.access.forms import is_whole_number
from studies.access.models import Site
from studies.access.scoping import Memberships, Scoped
from studies.questionnaires.models.instruments import Instrument
from studies.questionnaires.models.responses import Response


class AlertRule(Scoped):
    """An answer that raises a line on Home: a choice, or a number at or above a value."""

    instrument = models.ForeignKey(Instrument, models.CASCADE, related_name="alert_rules")
    item = models.TextField("question")
    choice = models.TextField(blank=True)
    at_least = models.FloatField(null=True, blank=True)

    write_action = "design"

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        test = f"is {self.choice}" if self.at_least is None else f"is {self.at_least:g} or more"
        return f"{self.instrument}: {self.item} {test}"

    @classmethod
    def reached_by(cls, held: Memberships) -> Q:
        return Q(instrument__study__in=held.values("study"))

    @property
    def study_id(self) -> int:
        return self.instrument.study_id

    def is_met_by(self, values: Mapping[str, Any]) -> bool:
        answer = values.get(self.item)
        if self.at_least is not None:
            number = int(answer) if isinstance(answer, str) and is_whole_number(answer) else answer
            return isinstance(number, int | float) and number >= self.at_least
        return self.choice in (answer if isinstance(answer, list) else [answer])


class Alert(Scoped):
    """A response that meets a rule. It is on Home until someone has dealt with it."""

    response = models.ForeignKey(Response, models.CASCADE, related_name="alerts")
    rule = models.ForeignKey(AlertRule, models.CASCADE, related_name="alerts")
    dealt_with = models.BooleanField(default=False, db_index=True)

    site_path = "response__site"

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["response", "rule"], name="alert_once")]

    def __str__(self) -> str:
        return f"Alert about {self.response}"

    @property
    def site(self) -> Site:
        return self.response.site
