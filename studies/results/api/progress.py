"""The API's route for participants' progress, visit by visit."""

from typing import Any

from rest_framework import serializers

from studies.access.api_base import ScopedViewSet
from studies.cohort.models import MissedReason, Participant
from studies.results.services._standing import Standing, standings
from studies.results.services._visit_progress import VisitStatus


class VisitProgressSerializer(serializers.Serializer):
    visit = serializers.IntegerField(source="visit.pk")
    name = serializers.CharField(source="visit.name")
    opens = serializers.DateField(source="window.opens")
    planned = serializers.DateField(source="window.planned")
    closes = serializers.DateField(source="window.closes")
    status = serializers.ChoiceField(VisitStatus.choices)
    days_wanted = serializers.IntegerField(source="wanted")
    recorded_workdays = serializers.IntegerField(source="recorded")
    usable_workdays = serializers.IntegerField(source="usable")
    days_off = serializers.IntegerField()
    forms_expected = serializers.IntegerField(help_text="Without those that are due after each shift.")
    forms_answered = serializers.IntegerField()
    reason_code = serializers.ChoiceField(MissedReason.choices, allow_blank=True)


class ProgressSerializer(serializers.Serializer):
    id = serializers.IntegerField(source="person.pk", help_text="The participant's.")
    code = serializers.CharField(source="person.code")
    usable_workdays = serializers.IntegerField(source="person.usable", help_text="Of any visit, or of none.")
    days_wanted = serializers.SerializerMethodField(help_text="Null if they are wanted visit by visit.")
    ready_to_complete = serializers.BooleanField(source="is_ready_to_complete")
    visits = VisitProgressSerializer(many=True)

    def get_days_wanted(self, standing: Standing) -> int | None:
        return None if standing.by_visit else standing.person.needed


class Progress(ScopedViewSet):
    """Each participant's usable workdays and their status at each visit, from the days that you may see."""

    queryset = Participant.objects.all()
    serializer_class = ProgressSerializer
    filterset_fields = ["study", "site", "code", "status"]
    ordering_fields = ["id", "code"]

    def get_serializer(self, *shown: Any, **kwargs: Any) -> Any:
        """Serialise the standings of the participants who are shown, in their order."""
        if not shown:
            return super().get_serializer(**kwargs)
        ids = [each.pk for each in (shown[0] if kwargs.get("many") else shown)]
        found = standings(Participant.objects.filter(pk__in=ids), self.user, every_visit=True)
        found.sort(key=lambda each: ids.index(each.person.pk))
        return super().get_serializer(found if kwargs.get("many") else found[0], **kwargs)
