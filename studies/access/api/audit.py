"""The API's route for the audit trail."""

import datetime as dt

from django import forms
from django.core.validators import MaxValueValidator
from django.db.models import Prefetch, QuerySet
from django.http import StreamingHttpResponse
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request

from studies.access.api_base import ScopedFilterSet, ScopedSerializer, ScopedViewSet
from studies.access.models import AuditEvent, DownloadPart, Site, User
from studies.access.models.audit import AuditQuerySet
from studies.access.services import history


class _PartSerializer(ScopedSerializer):
    tables = serializers.ListField(child=serializers.CharField(), help_text="Those of an export.")

    class Meta:
        model = DownloadPart
        exclude = ["id", "event"]
        ref_name = "DownloadPart"


def with_parts(user: User, events: QuerySet[AuditEvent]) -> QuerySet[AuditEvent]:
    """Fetch what `AuditEventSerializer` shows of downloads: the parts of the user's own sites."""
    return events.prefetch_related(Prefetch("parts", DownloadPart.objects.restrict(user), "seen_parts"))


class AuditEventSerializer(ScopedSerializer):
    held = _PartSerializer(
        source="seen_parts",
        many=True,
        read_only=True,
        help_text="What a download held, by site.",
    )

    class Meta:
        model = AuditEvent
        fields = "__all__"


class IdFilter(filters.NumberFilter):
    field_class = forms.IntegerField

    def get_max_validator(self) -> MaxValueValidator:
        return MaxValueValidator(2**63 - 1)


class AuditFilter(ScopedFilterSet):
    user = IdFilter(help_text="Who did it.")
    site = filters.ModelChoiceFilter(queryset=Site.objects.all(), method="at_site")
    participant = IdFilter(method="of_participant", help_text="With the downloads that held their data.")
    participant_id = IdFilter(method="of_participant")
    kind = filters.ChoiceFilter(choices=history.KIND_CHOICES, method="of_kind")
    date_from = filters.DateFilter("gte", method="dated", label="From this date, at the event's site")
    date_until = filters.DateFilter("lte", method="dated", label="Until this date, at the event's site")

    class Meta:
        model = AuditEvent
        fields = ["study", "action", "model", "object_id"]

    def at_site(self, rows: AuditQuerySet, name: str, site: Site) -> AuditQuerySet:
        return rows.filter(history.events_at(site))

    def of_participant(self, rows: AuditQuerySet, name: str, pk: int) -> AuditQuerySet:
        return rows.filter(history.events_of_participant(self.request.user, pk))

    def of_kind(self, rows: AuditQuerySet, name: str, kind: str) -> AuditQuerySet:
        return rows.filter(history.KINDS[kind][1])

    def dated(self, rows: AuditQuerySet, lookup: str, date: dt.date) -> AuditQuerySet:
        return rows.on_local_date(lookup, date)


class Audit(ScopedViewSet):
    """Who logged in, or changed or downloaded what, and when."""

    queryset = AuditEvent.objects.all()
    serializer_class = AuditEventSerializer
    filterset_class = AuditFilter

    def get_queryset(self) -> QuerySet[AuditEvent]:
        events = super().get_queryset()
        return events if self.action == "csv" else with_parts(self.user, events)

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR}, filters=True)
    @action(detail=False, pagination_class=None)
    def csv(self, request: Request) -> StreamingHttpResponse:
        """Every event that the filters select, in words."""
        return history.download(self.user, self.filter_queryset(self.get_queryset()))
