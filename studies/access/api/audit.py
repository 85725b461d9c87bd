from studies.access.api_base import ScopedSerializer, ScopedViewSet
from studies.access.models import AuditEvent


class AuditEventSerializer(ScopedSerializer):
    class Meta:
        model = AuditEvent
        fields = "__all__"


class Audit(ScopedViewSet):
    """Who changed or downloaded what, and when."""

    queryset = AuditEvent.objects.all()
    serializer_class = AuditEventSerializer
    filterset_fields = ["study", "site", "participant_id", "action", "model", "object_id"]
