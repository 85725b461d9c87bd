"""The API's routes for studies and sites."""

from typing import Any

from rest_framework import serializers

from studies.access.api_base import DeletableViewSet, EditableViewSet, ScopedSerializer, assign
from studies.access.models import Site, Study
from studies.access.services import colleagues, records


class StudySerializer(ScopedSerializer):
    reason = serializers.CharField(
        write_only=True, required=False, max_length=1000, help_text="Why `locked` changes. Needed to unlock."
    )

    class Meta:
        model = Study
        fields = "__all__"


class Studies(EditableViewSet):
    """A superuser can create a study, and becomes its lead. Its days follow a change of its settings.

    Days that an older method made then get the new method, which cannot be taken back.
    """

    queryset = Study.objects.all()
    serializer_class = StudySerializer

    def save(self, instance: Study, values: dict[str, Any]) -> None:
        reason = values.pop("reason", "")
        records.save_study(self.user, assign(instance, values), reason)


class SiteSerializer(ScopedSerializer):
    class Meta:
        model = Site
        fields = ["id", "study", "name", "time_zone"]


class Sites(DeletableViewSet):
    """The places where a study collects data. A site's days follow a change of its `time_zone`.

    Days that an older method made then get the new method, which cannot be taken back.
    """

    queryset = Site.objects.all()
    serializer_class = SiteSerializer
    filterset_fields = ["study"]

    def perform_destroy(self, instance: Site) -> None:
        colleagues.delete_site(self.user, instance)
