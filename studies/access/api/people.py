"""The API's routes for users and memberships."""

from typing import Any

from studies.access.api_base import DeletableViewSet, ScopedSerializer, ScopedViewSet, assign
from studies.access.models import Membership, User
from studies.access.services import colleagues


class UserSerializer(ScopedSerializer):
    class Meta:
        model = User
        fields = ["id", "username", "first_name", "last_name", "email", "is_active"]


class Users(ScopedViewSet):
    """Yourself, and the members of the studies that you lead."""

    queryset = User.objects.all()
    serializer_class = UserSerializer
    filterset_fields = ["username"]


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
        colleagues.set_role(self.user, assign(instance, values), sites)
