"""The API's routes for the protocol's visits."""

from typing import Any

from django.db import transaction
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response

from studies.access.api_base import DeletableViewSet, ScopedId, ScopedSerializer, assign
from studies.access.services import records
from studies.cohort.models import Visit
from studies.cohort.services._series import UNIT_DAYS
from studies.cohort.services._visits import MOST_VISITS
from studies.questionnaires.models import Instrument
from studies.results.services import _visit_plan


class VisitSerializer(ScopedSerializer):
    days_wanted = serializers.IntegerField(
        required=False,
        allow_null=True,
        min_value=0,
        max_value=365,
        help_text="The usable days of wear that it wants. 0, null or left out means none.",
    )
    forms = ScopedId(
        queryset=Instrument.objects.all(),
        many=True,
        required=False,
        help_text="The instruments that are due.",
    )

    class Meta:
        model = Visit
        fields = ["id", "study", "name", "day", *_visit_plan.ALIKE, "forms", "series"]
        read_only_fields = ["series"]

    def validate_days_wanted(self, days: int | None) -> int:
        return days or 0


class SeriesSerializer(VisitSerializer):
    name = serializers.CharField(
        max_length=_visit_plan.LONGEST_SERIES_NAME, help_text="Each visit gets this name and its number."
    )
    count = serializers.IntegerField(min_value=1, max_value=MOST_VISITS, help_text="Of its visits.")
    first_day = serializers.IntegerField(min_value=0, max_value=36_500, help_text="From enrolment.")
    every = serializers.IntegerField(min_value=1, max_value=36_500, help_text="The interval, in `unit`.")
    unit = serializers.ChoiceField(list(UNIT_DAYS), help_text="A month is a twelfth of a year.")

    class Meta:
        model = Visit
        fields = ["study", "name", "count", "first_day", "every", "unit", *_visit_plan.ALIKE, "forms"]


class SeriesChangeSerializer(SeriesSerializer):
    class Meta:
        model = Visit
        fields = [name for name in SeriesSerializer.Meta.fields if name != "study"]


class Visits(DeletableViewSet):
    """The protocol's planned points of follow-up: a day from enrolment, a window, wear and forms."""

    queryset = Visit.objects.prefetch_related("forms")
    serializer_class = VisitSerializer
    filterset_fields = ["study", "name", "series"]
    ordering_fields = ["id", "day"]

    def get_object(self) -> Visit:
        if self.request.method not in SAFE_METHODS:  # The study is locked before its visit, as on the pages.
            records.lock_row(get_object_or_404(self.get_queryset(), pk=self.kwargs["pk"]).study)
        return super().get_object()

    def save(self, instance: Visit, values: dict[str, Any]) -> None:
        if instance.pk and values.get("study", instance.study) != instance.study:
            raise serializers.ValidationError({"study": ["It cannot be changed. Add a new visit there."]})
        forms = values.pop("forms", None)
        _visit_plan.save(self.user, assign(instance, values), forms)

    def perform_destroy(self, instance: Visit) -> None:
        _visit_plan.delete(self.user, instance.study, [instance])

    @extend_schema(request=SeriesSerializer, responses={201: VisitSerializer(many=True)})
    @action(detail=False, methods=["post"], url_path="series", pagination_class=None, filter_backends=[])
    def add_series(self, request: Request) -> Response:
        """Add evenly spaced visits: all of them, or none."""
        given = SeriesSerializer(data=request.data, context=self.get_serializer_context())
        given.is_valid(raise_exception=True)
        return self._listing(_visit_plan.add_series(self.user, **given.validated_data), status=201)

    @extend_schema(request=SeriesChangeSerializer, responses=VisitSerializer(many=True))
    @action(detail=True, methods=["patch"], pagination_class=None, filter_backends=[])
    @transaction.atomic
    def series(self, request: Request, pk: str) -> Response:
        """Change every visit of this one's series. What is left out stays as each has it."""
        visit = self._in_a_series()
        given = SeriesChangeSerializer(data=request.data, partial=True, context=self.get_serializer_context())
        given.is_valid(raise_exception=True)
        return self._listing(
            _visit_plan.change_series(self.user, visit.study, visit.series, **given.validated_data)
        )

    @extend_schema(responses={204: None})
    @series.mapping.delete
    @transaction.atomic
    def delete_series(self, request: Request, pk: str) -> Response:
        """Delete every visit of this one's series."""
        visit = self._in_a_series()
        _visit_plan.delete(self.user, visit.study, _visit_plan.members(visit.study, visit.series))
        return Response(status=204)

    def _in_a_series(self) -> Visit:
        visit = self.get_object()
        if not visit.series:
            raise serializers.ValidationError(f"{visit} is not part of a series.")
        return visit

    def _listing(self, visits: list[Visit], status: int = 200) -> Response:
        stored = self.get_queryset().filter(pk__in=[each.pk for each in visits])
        return Response(VisitSerializer(stored, many=True).data, status=status)
