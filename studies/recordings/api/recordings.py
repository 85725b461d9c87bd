"""The API's routes for recordings and their matches."""

from django.db import transaction
from django.db.models import QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.core._clock_change import HOURS
from studies.access.api_base import ScopedId, ScopedSerializer, ScopedViewSet
from studies.access.models import Site
from studies.cohort.api.naming import ParticipantFilterSet, ParticipantId
from studies.cohort.models import Participant
from studies.recordings.models import Foot, Purpose, Recording
from studies.recordings.services.ingest import site_moves
from studies.recordings.services.match import joins, matching


class RecordingSerializer(ScopedSerializer):
    class Meta:
        model = Recording
        exclude = ["doubt", "accepted_clashes", "steps_compared", "batch", "ruled_out"]


class MatchSerializer(serializers.Serializer):
    participant = ParticipantId(queryset=Participant.objects.all(), required=False)
    date = serializers.DateField(required=False)
    time = serializers.TimeField(required=False, help_text="Of its start, by the logger's clock.")
    hour = serializers.ChoiceField(HOURS, required=False, help_text="If the clocks showed its start twice.")
    foot = serializers.ChoiceField(Foot.choices, required=False)
    purpose = serializers.ChoiceField(Purpose.choices, required=False, allow_blank=True)
    alone = serializers.BooleanField(
        required=False, allow_null=True, help_text="Its other foot is not coming."
    )
    set_aside = serializers.BooleanField(required=False, allow_null=True, help_text="It is not study data.")
    accept = serializers.BooleanField(
        default=False, help_text="The match is right, whatever it clashes with."
    )
    with_partner = serializers.BooleanField(default=True, help_text="Change the other foot too.")
    swap = serializers.BooleanField(
        default=False, help_text="If it lands on another day, move that day to where this one was."
    )


class SiteMoveSerializer(serializers.Serializer):
    site = ScopedId(queryset=Site.objects.all())
    participant = ParticipantId(
        queryset=Participant.objects.all(),
        required=False,
        help_text="Without it, it is matched as on upload.",
    )
    with_partner = serializers.BooleanField(default=True, help_text="Move the other foot too.")


class MatchedSerializer(RecordingSerializer):
    warnings = serializers.ListField(
        child=serializers.CharField(), read_only=True, help_text="What a page would have asked about first."
    )


class RecordingFilter(ParticipantFilterSet):
    inbox = filters.BooleanFilter(method="open", help_text="Whether it has an open question.")

    class Meta:
        model = Recording
        fields = ["site", "participant", "date", "number", "raw_file", "question", "set_aside"]

    def open(self, rows: QuerySet, name: str, wanted: bool) -> QuerySet:
        return rows.exclude(question="") if wanted else rows.filter(question="")


class Recordings(ScopedViewSet):
    """One foot's unbroken run. Those with a `question` are the inbox."""

    queryset = Recording.objects.all()
    serializer_class = RecordingSerializer
    filterset_class = RecordingFilter
    has_etag = True

    @extend_schema(request=MatchSerializer, responses=MatchedSerializer)
    @action(detail=True, methods=["post"])
    @transaction.atomic
    def match(self, request: Request, pk: str) -> Response:
        """Settle or correct it, and the days follow. Each `answer` in its `choices` is a body for this."""
        recording = self.get_object()
        answer = MatchSerializer(data=request.data, context=self.get_serializer_context())
        answer.is_valid(raise_exception=True)
        values, warnings = dict(answer.validated_data), []
        try:
            if_occupied = "swap" if values.pop("swap") else "ask"
            matching.match(self.user, recording, **values, if_occupied=if_occupied)
        except joins.Occupied as occupied:
            matching.match(self.user, recording, **values)
            warnings.append(f"{occupied.warning} The two were joined. Send `swap` to exchange days instead.")
        return Response({**RecordingSerializer(recording).data, "warnings": warnings})

    @extend_schema(request=SiteMoveSerializer, responses=MatchedSerializer)
    @action(detail=True, methods=["post"])
    @transaction.atomic
    def move(self, request: Request, pk: str) -> Response:
        """Move it, with all else in its files, to another site of the study. You must be able to change both.

        If that site already has a copy, the answer is that copy, which has another `id`.
        """
        recording = self.get_object()
        answer = SiteMoveSerializer(data=request.data, context=self.get_serializer_context())
        answer.is_valid(raise_exception=True)
        values, warnings = dict(answer.validated_data), []
        feet = [recording, *(joins.partners(recording, recording.date) if values.pop("with_partner") else ())]
        try:
            moved = site_moves.move_to_site(self.user, feet, **values, if_occupied="ask")
        except joins.Occupied as occupied:
            moved = site_moves.move_to_site(self.user, feet, **values)
            warnings.append(f"{occupied.warning} The two were joined.")
        if more := sorted(moved.keys() - {each.pk for each in feet}):
            warnings.append(f"These recordings went with its files: {', '.join(map(str, more))}.")
        return Response({**RecordingSerializer(moved[recording.pk]).data, "warnings": warnings})
