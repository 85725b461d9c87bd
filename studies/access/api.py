from typing import Any

from studies.access import services
from studies.access.api_base import DeletableViewSet, EditableViewSet, ScopedSerializer, ScopedViewSet, assign
from studies.access.models import AuditEvent, Membership, Site, Study, User


class UserSerializer(ScopedSerializer):
    class Meta:
        model = User
        fields = ["id", "username", "first_name", "last_name", "email", "is_active"]


class Users(ScopedViewSet):
    """Yourself, and the members of the studies that you lead."""

    queryset = User.objects.all()
    serializer_class = UserSerializer
    filterset_fields = ["username"]


class StudySerializer(ScopedSerializer):
    class Meta:
        model = Study
        fields = "__all__"


class Studies(EditableViewSet):
    """A superuser can create a study, and becomes its lead. Its days follow a change of its settings."""

    queryset = Study.objects.all()
    serializer_class = StudySerializer

    def save(self, instance: Study, values: dict[str, Any]) -> None:
        services.save_study(self.user, assign(instance, values))


class SiteSerializer(ScopedSerializer):
    class Meta:
        model = Site
        fields = ["id", "study", "name", "time_zone"]


class Sites(DeletableViewSet):
    """The places where a study collects data."""

    queryset = Site.objects.all()
    serializer_class = SiteSerializer
    filterset_fields = ["study"]


class MembershipSerializer(ScopedSerializer):
    class Meta:
        model = Membership
        fields = ["id", "study", "user", "role", "sites"]


class Memberships(DeletableViewSet):
    """Who has which role in a study, and at which sites."""

    queryset = Membership.objects.prefetch_related("sites")
    serializer_class = MembershipSerializer
    filterset_fields = ["study", "user", "role"]

    def save(self, instance: Membership, values: dict[str, Any]) -> None:
        sites = values.pop("sites", instance.sites.all() if instance.pk else [])
        services.save_membership(self.user, assign(instance, values), sites)


class AuditEventSerializer(ScopedSerializer):
    class Meta:
        model = AuditEvent
        fields = "__all__"


class Audit(ScopedViewSet):
    """Who changed or downloaded what, and when."""

    queryset = AuditEvent.objects.all()
    serializer_class = AuditEventSerializer
    filterset_fields = ["study", "site", "participant_id", "action", "model", "object_id"]
