"""The API's route for visits that were missed."""

from django.db import transaction
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from studies.access.api_base import ScopedId, ScopedSerializer, ScopedViewSet
from studies.access.services import records
from studies.cohort.models import MissedVisit, Visit
from studies.cohort.services._missed_visits import mark_missed


class MissedVisitSerializer(ScopedSerializer):
    visit = ScopedId(queryset=Visit.objects.all())
    reason = serializers.CharField(max_length=2000, required=False, allow_blank=True)

    class Meta:
        model = MissedVisit
        fields = ["id", "participant", "visit", "reason_code", "reason"]
        validators: list[object] = []  # The service says what to do about a second mark.


class MissedVisits(mixins.CreateModelMixin, ScopedViewSet):
    """Visits whose remaining days and forms will not come. Delete one to undo it."""

    queryset = MissedVisit.objects.all()
    serializer_class = MissedVisitSerializer
    filterset_fields = ["participant", "visit", "reason_code"]

    def perform_create(self, serializer: serializers.BaseSerializer) -> None:
        serializer.instance = mark_missed(self.user, **serializer.validated_data)

    @transaction.atomic
    def destroy(self, request: Request, *args: object, **kwargs: object) -> Response:
        records.delete(self.user, self.get_object())
        return Response(status=204)
