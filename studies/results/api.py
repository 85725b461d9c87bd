"""The API through which a lead previews an erasure and carries it out."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.response import Response
from rest_framework.views import APIView

from studies.access.api.audit import AuditEventSerializer, with_parts
from studies.access.services import downloads
from studies.access.services.records import require
from studies.cohort.models import Participant
from studies.results.services.erasure import erasing


class ErasurePlanSerializer(serializers.Serializer):
    counts = serializers.DictField(child=serializers.IntegerField())
    recordings = serializers.DictField(child=serializers.CharField(), help_text="By id, why each is theirs.")
    doubtful = serializers.ListField(child=serializers.IntegerField(), help_text="May be theirs, but stay.")
    classifiers = serializers.ListField(child=serializers.CharField(), help_text="To be retired.")
    downloads = AuditEventSerializer(many=True, help_text="Copies of their data that erasure cannot reach.")
    obstacles = serializers.ListField(child=serializers.CharField())


class EraseSerializer(serializers.Serializer):
    code = serializers.CharField(help_text="The participant's code, to confirm.")


class Erase(APIView):
    @extend_schema(responses=ErasurePlanSerializer)
    def get(self, request: Any, pk: int) -> Response:
        """What erasing this participant would remove. For a lead only."""
        plan = erasing.preview(request.user, self._participant(request, pk))
        taken = downloads.events_holding(request.user, plan.people, plan.recordings)
        shown = {
            "counts": erasing.counts(erasing.rows_to_delete(plan)),
            "recordings": {recording.pk: why for recording, why in plan.recordings.items()},
            "doubtful": [recording.pk for recording in plan.doubtful],
            "classifiers": erasing.classifiers_to_retire(plan),
            "downloads": with_parts(request.user, taken),
            "obstacles": plan.obstacles,
        }
        return Response(ErasurePlanSerializer(shown).data)

    @extend_schema(request=EraseSerializer, responses={204: None})
    def post(self, request: Any, pk: int) -> Response:
        """Erase this participant for good. Older backups still hold them."""
        participant, asked = self._participant(request, pk), EraseSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        erasing.erase(request.user, participant, asked.validated_data["code"])
        return Response(status=204)

    def _participant(self, request: Any, pk: int) -> Participant:
        participant = get_object_or_404(Participant.objects.restrict(request.user), pk=pk)
        require(request.user, "manage", participant)
        return participant
