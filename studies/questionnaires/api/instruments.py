"""The forms, with all that a script needs to answer them."""

from rest_framework import serializers

from studies.access.api_base import ScopedSerializer, ScopedViewSet
from studies.questionnaires.models import Instrument, Version


class ItemSerializer(serializers.Serializer):
    name = serializers.CharField(help_text="Its key in a response's `answers`.")
    kind = serializers.CharField(help_text="A `note` is text to read, and takes no answer.")
    label = serializers.CharField()  # type: ignore[assignment]
    required = serializers.BooleanField()  # type: ignore[assignment]
    choices = serializers.DictField(child=serializers.CharField(), help_text="Labels by code.")
    units = serializers.DictField(child=serializers.FloatField(), help_text="Each in the stored unit.")
    low = serializers.FloatField(allow_null=True)
    high = serializers.FloatField(allow_null=True)
    shown_if = serializers.JSONField()


class VersionSerializer(ScopedSerializer):
    title = serializers.CharField(source="form.title")
    items = ItemSerializer(source="form.items", many=True)

    class Meta:
        model = Version
        fields = ["number", "language", "title", "created_at", "items"]


class InstrumentSerializer(ScopedSerializer):
    version = serializers.IntegerField(
        source="current.number", help_text="The one that is answered by default."
    )
    days = serializers.ListField(child=serializers.IntegerField(), help_text="Of its visits, from enrolment.")
    items = ItemSerializer(source="current.form.items", many=True)
    versions = VersionSerializer(many=True)

    class Meta:
        model = Instrument
        fields = [
            "id",
            "study",
            "key",
            "title",
            "schedule",
            "visits",
            "days",
            "grace_days",
            "repeatable",
            "by_phone",
            "version",
            "items",
            "versions",
        ]


class Instruments(ScopedViewSet):
    """A study's questionnaires, with the items of each version."""

    queryset = Instrument.objects.prefetch_related("versions", "visits")
    serializer_class = InstrumentSerializer
    filterset_fields = ["study", "key"]
