"""The API's routes for a study's protocol, groups and targets."""

from typing import Any

from django.db import transaction
from django.shortcuts import get_object_or_404
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from studies.access.api_base import Changed, DeletableViewSet, ScopedSerializer, ScopedViewSet, assign
from studies.access.models import Study
from studies.access.services import edit_conflicts, records
from studies.cohort.models import Group, Protocol, Target
from studies.cohort.services import protocol as service


class ProtocolSerializer(ScopedSerializer):
    id = serializers.IntegerField(source="study_id", read_only=True, help_text="The study's.")
    inclusion = serializers.ListField(child=serializers.CharField(), help_text="Must be answered yes.")
    exclusion = serializers.ListField(child=serializers.CharField(), help_text="Must be answered no.")

    class Meta:
        model = Protocol
        fields = ["id", *Protocol.SETTINGS]


class Protocols(ScopedViewSet):
    """Every study has one, under the study's own id. An empty limit is no rule."""

    queryset = Study.objects.all()
    serializer_class = ProtocolSerializer

    def paginate_queryset(self, queryset: Any) -> list[Any]:
        studies = super().paginate_queryset(queryset.select_related("protocol")) or []
        return [getattr(study, "protocol", None) or Protocol(study_id=study.pk) for study in studies]

    def get_object(self) -> Protocol:
        study = get_object_or_404(self.get_queryset(), pk=self.kwargs["pk"])
        self.check_object_permissions(self.request, study)
        if self.request.method == "PATCH":
            records.lock_row(study)
        return Protocol.of(study)

    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return self._answer(self.get_object())

    @transaction.atomic
    def partial_update(self, request: Request, pk: str) -> Response:
        protocol = self.get_object()
        tags = request.headers.get("If-Match", "*")
        if edit_conflicts.etag(protocol) not in tags and tags != "*":
            raise Changed
        given = self.get_serializer(protocol, data=request.data, partial=True)
        given.is_valid(raise_exception=True)
        service.save(self.user, assign(protocol, dict(given.validated_data)))
        return self._answer(Protocol.of(protocol.study))

    def _answer(self, protocol: Protocol) -> Response:
        return Response(self.get_serializer(protocol).data, headers={"ETag": edit_conflicts.etag(protocol)})


class GroupSerializer(ScopedSerializer):
    class Meta:
        model = Group
        fields = ["id", "study", "name"]


class Groups(DeletableViewSet):
    """The arms of a study."""

    queryset = Group.objects.all()
    serializer_class = GroupSerializer
    filterset_fields = ["study"]


class TargetSerializer(ScopedSerializer):
    class Meta:
        model = Target
        fields = ["id", "site", "participants", "from_date", "by_date"]


class Targets(DeletableViewSet):
    """How many people a site is to enrol, and between which dates."""

    queryset = Target.objects.all()
    serializer_class = TargetSerializer
    filterset_fields = ["site"]
