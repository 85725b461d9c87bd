"""The audit trail's table, to which rows can only be added."""

import datetime as dt
from typing import Any, ClassVar, NoReturn, Self
from zoneinfo import ZoneInfo

from django.apps import apps
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Q

from studies.access.models._date_edges import first_moment, last_moment
from studies.access.models.studies import Site, Study
from studies.access.models.users import User
from studies.access.scoping import (
    Memberships,
    Scoped,
    ScopedQuerySet,
    compiled_subquery,
    studies_led,
    whole_studies,
)


def _append_only(*args: Any, **kwargs: Any) -> NoReturn:
    raise TypeError("The audit trail is append-only.")


class AuditQuerySet(ScopedQuerySet["AuditEvent"]):
    update = delete = _append_only

    def on_local_date(self, lookup: str, date: dt.date) -> Self:
        """Keep the events from (`gte`) or until (`lte`) a date, at each event's site or else in UTC."""
        edge = {"gte": first_moment, "lte": last_moment}[lookup]
        found = Q((f"at__{lookup}", edge(date, dt.UTC)), site=None)
        for zone in Site.objects.order_by().values_list("time_zone", flat=True).distinct():
            found |= Q((f"at__{lookup}", edge(date, ZoneInfo(zone))), site__time_zone=zone)
        return self.filter(found)

    def blank(self) -> None:
        """Empty these events for an erasure, keeping who acted and when. No other change is possible."""
        super().update(label="", changes={}, reason="", erased=True)


class AuditEvent(Scoped):
    """One thing that someone did in a study, with the values that it changed."""

    at = models.DateTimeField(auto_now_add=True)
    user = models.ForeignKey(
        User, models.PROTECT, null=True, related_name="+", help_text="Empty for OnFeet itself."
    )
    study = models.ForeignKey(Study, models.PROTECT, related_name="+")
    site = models.ForeignKey(Site, models.PROTECT, null=True, related_name="+")
    participant_id = models.BigIntegerField(null=True, db_index=True)  # No key: events outlive participants.
    action = models.CharField(max_length=30)
    model = models.CharField(max_length=50)
    object_id = models.BigIntegerField()
    label = models.TextField()
    changes = models.JSONField(default=dict, encoder=DjangoJSONEncoder, help_text="Each field's [old, new].")
    reason = models.TextField(blank=True)
    erased = models.BooleanField(default=False, help_text="Its label, changes and reason were blanked.")

    objects: ClassVar = AuditQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        indexes = [
            models.Index(fields=["model", "object_id"]),
            models.Index(fields=["site", "study", "user"], name="who_acted_where"),  # Enough to count by.
            models.Index(fields=["model", "action", "site"], name="what_was_done_where"),
        ]

    def __str__(self) -> str:
        return f"{self.action} {self.model} {self.label}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            _append_only()
        super().save(*args, **kwargs)

    delete = _append_only

    @classmethod
    def reached_by(cls, held: Memberships) -> Q:
        """A site's own events, the downloads that held some of its data, and for a lead the study's.

        Of the study's own events, a data manager gets those about what they may set up.
        """
        parts = apps.get_model("access.DownloadPart")
        downloads = compiled_subquery(parts.objects.filter(parts.reached_by(held)).values("event"))
        designed = [
            model._meta.model_name
            for model in apps.get_models()
            if issubclass(model, Scoped) and model.write_action == "design"
        ]
        of_the_study = Q(study__in=studies_led(held)) | Q(study__in=whole_studies(held), model__in=designed)
        return super().reached_by(held) | of_the_study | Q(site=None, pk__in=downloads)
