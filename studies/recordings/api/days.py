"""Sessions and days. Their fields are made from `analysis.columns`, as the CSV's columns are."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
from django.http import StreamingHttpResponse
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from numpy.typing import NDArray
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analysis import columns
from analysis.columns.column import NO_YES
from studies.access.api_base import ScopedViewSet
from studies.cohort.api.naming import ParticipantFilterSet
from studies.recordings.api._day_changes import DayChangeSerializer
from studies.recordings.api.uploads import ExplainsRefusals
from studies.recordings.models import Day, Session
from studies.recordings.services.annotate import envelope
from studies.recordings.services.derive import _day_marks, day_csv


class LocalDateTime(serializers.DateTimeField):
    def enforce_timezone(self, value: dt.datetime) -> dt.datetime:
        return value  # Already in the site's zone.


FIELDS: dict[type, type[serializers.Field]] = {
    str: serializers.CharField,
    int: serializers.IntegerField,
    float: serializers.FloatField,
    dt.date: serializers.DateField,
    dt.datetime: LocalDateTime,
}


class RowSerializer(serializers.Serializer):
    table: Sequence[columns.Column] = ()

    def get_fields(self) -> dict[str, serializers.Field]:
        return super().get_fields() | {
            column.name: FIELDS[column.kind](
                allow_null=True, help_text=column.meaning + (f" Unit: {column.unit}." if column.unit else "")
            )
            for column in self.table
            if column.name not in ("participant", "site")  # In JSON these are ids.
        }


class DerivedSerializer(RowSerializer):
    id = serializers.IntegerField()
    site = serializers.IntegerField(help_text="The id of the site that collected it.")
    participant = serializers.IntegerField(help_text="The participant's id, as everywhere in the API.")
    participant_code = serializers.CharField()

    def to_representation(self, stored: Any) -> dict[str, Any]:
        ids = {"id": stored.pk, "site": stored.site_id, "participant": stored.participant_id}
        return super().to_representation(
            stored.row | ids | {"participant_code": stored.participant.code} | self.more(stored)
        )

    def more(self, stored: Any) -> dict[str, Any]:
        raise NotImplementedError


class SessionSerializer(DerivedSerializer):
    table = columns.SESSIONS
    day = serializers.IntegerField(allow_null=True)
    duration_s = serializers.FloatField()
    recordings = serializers.ListField(child=serializers.IntegerField())

    def more(self, stored: Session) -> dict[str, Any]:
        recordings = sorted(place.recording_id for place in stored.placements.all())
        return {"day": stored.day_id, "duration_s": stored.duration_s, "recordings": recordings}


class FaultSerializer(serializers.Serializer):
    foot = serializers.CharField()
    sensors = serializers.ListField(child=serializers.IntegerField(), help_text="Numbered from 1.")
    kind = serializers.CharField(help_text="`wire`, `dead`, `intermittent` or `weak`.")
    start_s = serializers.IntegerField()
    end_s = serializers.IntegerField()


class DaySerializer(DerivedSerializer):
    table = columns.DAYS
    visit_id = serializers.IntegerField(allow_null=True, help_text="The id of the visit that `visit` names.")
    visit_chosen = serializers.BooleanField(help_text="Whether a person chose this day's visit.")
    faults = FaultSerializer(many=True)
    raw_files = serializers.ListField(child=serializers.IntegerField())

    def more(self, stored: Day) -> dict[str, Any]:
        visit = {"visit_id": stored.visit_id, "visit_chosen": stored.visit_chosen}
        return visit | {"faults": stored.faults, "raw_files": [raw["id"] for raw in stored.files]}


class HourSerializer(RowSerializer):
    table = columns.HOURS


class BoutSerializer(RowSerializer):
    table = columns.BOUTS


class WindowSerializer(serializers.Serializer):
    start_s = serializers.FloatField(default=0, min_value=0, max_value=10**6, help_text="On the day's clock.")
    end_s = serializers.FloatField(
        required=False, min_value=0, max_value=10**6, help_text="By default its end."
    )
    points = serializers.IntegerField(default=1000, min_value=1, max_value=5000)


class Numbers(serializers.ListField):
    child = serializers.FloatField(allow_null=True)

    def to_representation(self, numbers: NDArray[np.floating]) -> list[float | None]:  # type: ignore[override]
        return [None if np.isnan(number) else number for number in numbers.astype(float).round(4).tolist()]


class ChannelSerializer(serializers.Serializer):
    kind = serializers.CharField(help_text="`force`, `acceleration` or `gyro`.")
    name = serializers.CharField()
    unit = serializers.CharField()
    low = Numbers(help_text="Null in a gap.")
    high = Numbers()


class EnvelopeSerializer(serializers.Serializer):
    recording = serializers.IntegerField(source="recording.pk")
    foot = serializers.CharField(source="recording.foot")
    thinned = serializers.BooleanField(help_text="False when these are single samples.")
    time_s = Numbers()
    channels = ChannelSerializer(many=True)


class SessionFilter(ParticipantFilterSet):
    class Meta:
        model = Session
        fields = ["site", "participant", "date", "day", "purpose"]


class Sessions(ScopedViewSet):
    """One continuous wear, normally a left and a right recording."""

    queryset = Session.objects.select_related("participant", "site").prefetch_related("placements")
    serializer_class = SessionSerializer
    filterset_class = SessionFilter


def _yes_or_no(field: str, lookup: str = "exact") -> filters.Filter:
    """A filter that refuses what it cannot read. `BooleanFilter` would return every row."""
    choices = [*NO_YES.items(), ("false", "No"), ("true", "Yes")]
    return filters.TypedChoiceFilter(
        field, lookup, choices=choices, coerce=lambda text: text in ("1", "true")
    )


class DayFilter(ParticipantFilterSet):
    study = filters.NumberFilter("site__study")
    date_from = filters.DateFilter("date", "gte")
    date_until = filters.DateFilter("date", "lte")
    out_of_date = filters.TypedChoiceFilter(choices=list(NO_YES.items()), coerce=int)
    day_off = _yes_or_no("day_off")
    visit_name = filters.CharFilter("visit__name", "iexact")
    no_visit = _yes_or_no("visit", "isnull")

    class Meta:
        model = Day
        fields = ["site", "participant", "date", "verdict", "visit"]


class Days(ExplainsRefusals, ScopedViewSet):
    """A participant's shift, classified and summarised. One date can hold two."""

    queryset = Day.objects.select_related("participant", "site", "visit").defer("seconds", "hours")
    serializer_class = DaySerializer
    filterset_class = DayFilter
    ordering_fields = [
        "id",
        "date",
        "coverage",
        "sit_min",
        "stand_min",
        "walk_min",
        "weight_bearing_min",
        "steps",
    ]

    @extend_schema(request=DayChangeSerializer, responses=DaySerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        """Correct the day's visit, or mark it as a day off."""
        day = self.get_object()
        given = DayChangeSerializer(data=request.data, partial=True, context={"view": self, "day": day})
        given.is_valid(raise_exception=True)
        _day_marks.change(self.user, day, **given.validated_data)
        return Response(self.get_serializer(day).data)

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR}, filters=True)
    @action(detail=False, pagination_class=None)
    def csv(self, request: Request) -> StreamingHttpResponse:
        """Every day that the filters select, as the `days` table."""
        return StreamingHttpResponse(
            day_csv.days_csv(self.user, self.filter_queryset(self.get_queryset())),
            content_type="text/csv; charset=utf-8",
            headers={"Content-Disposition": 'attachment; filename="days.csv"'},
        )

    @extend_schema(responses=HourSerializer(many=True), filters=False)
    @action(detail=True, pagination_class=None)
    def hours(self, request: Request, pk: str) -> Response:
        """The day's summary for each hour of the clock."""
        return Response(HourSerializer(self.get_object().hour_rows, many=True).data)

    @extend_schema(responses=BoutSerializer(many=True), filters=False)
    @action(detail=True, pagination_class=None)
    def bouts(self, request: Request, pk: str) -> Response:
        """The day's timeline."""
        return Response(BoutSerializer(self.get_object().bout_rows, many=True).data)

    @extend_schema(parameters=[WindowSerializer], responses=EnvelopeSerializer(many=True), filters=False)
    @action(detail=True, pagination_class=None)
    def signals(self, request: Request, pk: str) -> Response:
        """Raw signals in a window: the least and greatest of each stretch, or else single samples."""
        day = self.get_object()
        window = WindowSerializer(data=request.query_params)
        window.is_valid(raise_exception=True)
        asked = {"end_s": len(day.activity)} | window.validated_data
        if not asked["start_s"] < asked["end_s"]:
            raise serializers.ValidationError({"end_s": ["The window must end after it starts."]})
        return Response(EnvelopeSerializer(envelope.of_day(day, **asked), many=True).data)
