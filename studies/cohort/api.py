from studies.access.api_base import DeletableViewSet, ScopedSerializer
from studies.cohort.models import Assignment, Device, Participant


class ParticipantSerializer(ScopedSerializer):
    class Meta:
        model = Participant
        fields = ["id", "study", "site", "code", "consent_date"]


class Participants(DeletableViewSet):
    """A pseudonymous code at one site."""

    queryset = Participant.objects.all()
    serializer_class = ParticipantSerializer
    filterset_fields = ["study", "site", "code"]
    ordering_fields = ["id", "code"]


class DeviceSerializer(ScopedSerializer):
    class Meta:
        model = Device
        fields = ["id", "site", "kind", "serial"]


class Devices(DeletableViewSet):
    """Loggers and insoles."""

    queryset = Device.objects.all()
    serializer_class = DeviceSerializer
    filterset_fields = ["site", "kind", "serial"]


class AssignmentSerializer(ScopedSerializer):
    class Meta:
        model = Assignment
        fields = ["id", "site", "participant", "number", "from_date", "until_date", *Assignment.DEVICE_FIELDS]


class Assignments(DeletableViewSet):
    """Who wore the loggers that write a number, between which dates. A change tries the inbox again."""

    queryset = Assignment.objects.all()
    serializer_class = AssignmentSerializer
    filterset_fields = ["site", "participant", "number"]
