"""The API through which a lead previews and carries out an erasure, or the striking of a former code."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.response import Response
from rest_framework.views import APIView

from studies.access.api.audit import AuditEventSerializer, with_parts
from studies.access.models import AuditEvent
from studies.access.services import downloads
from studies.access.services.records import require
from studies.cohort.models import Participant
from studies.results.services.erasure import erasing, former_codes


class MentionSerializer(serializers.Serializer):
    key = serializers.CharField()
    text = serializers.CharField(
        help_text="The code in it may also be an ordinary word, or another thing's name."
    )
    likely = serializers.BooleanField(help_text="Whether it is struck unless you say otherwise.")


class StrikePlanSerializer(serializers.Serializer):
    code = serializers.CharField()
    mentions = MentionSerializer(many=True)


class StrikeSerializer(serializers.Serializer):
    mentions = serializers.DictField(
        child=serializers.BooleanField(), default=dict, help_text="By a mention's key, whether to strike it."
    )


class ErasurePlanSerializer(serializers.Serializer):
    counts = serializers.DictField(child=serializers.IntegerField())
    recordings = serializers.DictField(child=serializers.CharField(), help_text="By id, why each is theirs.")
    doubtful = serializers.ListField(child=serializers.IntegerField(), help_text="May be theirs, but stay.")
    classifiers = serializers.ListField(child=serializers.CharField(), help_text="To be retired.")
    downloads = AuditEventSerializer(many=True, help_text="Copies of their data that erasure cannot reach.")
    mentions = MentionSerializer(many=True)
    obstacles = serializers.ListField(child=serializers.CharField())


class EraseSerializer(StrikeSerializer):
    code = serializers.CharField(help_text="The participant's code, to confirm.")


class Erase(APIView):
    @extend_schema(responses=ErasurePlanSerializer)
    def get(self, request: Any, pk: int) -> Response:
        """What erasing this participant would remove. For a lead only."""
        plan = erasing.preview(request.user, self._participant(request, pk))
        taken = downloads.events_holding(request.user, plan.people, plan.recordings)
        doomed = erasing.rows_to_delete(plan)
        shown = {
            "counts": erasing.counts(doomed),
            "recordings": {recording.pk: why for recording, why in plan.recordings.items()},
            "doubtful": [recording.pk for recording in plan.doubtful],
            "classifiers": erasing.classifiers_to_retire(plan),
            "downloads": with_parts(request.user, taken),
            "mentions": erasing.find_mentions(plan, doomed).doubtful,
            "obstacles": plan.obstacles,
        }
        return Response(ErasurePlanSerializer(shown).data)

    @extend_schema(request=EraseSerializer, responses={204: None})
    def post(self, request: Any, pk: int) -> Response:
        """Erase this participant for good. Older backups still hold them."""
        participant, asked = self._participant(request, pk), EraseSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        given = asked.validated_data
        erasing.erase(request.user, participant, given["code"], answers=given["mentions"])
        return Response(status=204)

    def _participant(self, request: Any, pk: int) -> Participant:
        participant = get_object_or_404(Participant.objects.restrict(request.user), pk=pk)
        require(request.user, "manage", participant)
        return participant


class Strike(APIView):
    @extend_schema(responses=StrikePlanSerializer)
    def get(self, request: Any, pk: int) -> Response:
        """The code that was corrected or deleted in this event, and the texts in doubt. For a lead only."""
        code, mentions = former_codes.preview(request.user, self._event(request, pk))
        return Response(StrikePlanSerializer({"code": code, "mentions": mentions.doubtful}).data)

    @extend_schema(request=StrikeSerializer, responses={204: None})
    def post(self, request: Any, pk: int) -> Response:
        """Strike that code from the study for good. Older backups still hold it."""
        event, asked = self._event(request, pk), StrikeSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        former_codes.strike(request.user, event, asked.validated_data["mentions"])
        return Response(status=204)

    def _event(self, request: Any, pk: int) -> AuditEvent:
        event = get_object_or_404(AuditEvent.objects.restrict(request.user), pk=pk)
        require(request.user, "manage", event.study)
        return event
