"""The API's routes for participants, their steps, and the records that steps leave."""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from studies.access.api_base import (
    DeletableViewSet,
    ScopedFilterSet,
    ScopedId,
    ScopedSerializer,
    ScopedViewSet,
    assign,
)
from studies.access.models import Site
from studies.cohort.api._own_fields import PresentValues, read_values
from studies.cohort.api.devices import AssignmentSerializer, HandOutSerializer
from studies.cohort.api.step import DateSerializer, step
from studies.cohort.forms.lifecycle import UNDOING
from studies.cohort.models import Consent, FieldChoice, Group, Participant, Screening, Transfer
from studies.cohort.services import _field_values, devices, lifecycle, participants

BY_STEPS = [
    "status",
    "group",
    "enrolment_date",
    "completion_date",
    "withdrawal_date",
    "withdrawal_code",
    "withdrawal_reason",
    "erasure_requested",
]


class ParticipantSerializer(ScopedSerializer):
    custom_fields = PresentValues(required=False, help_text="The study's own fields, by export name.")
    changed_on = serializers.DateField(
        write_only=True, required=False, help_text="Since when the `custom_fields` given are true."
    )
    is_correction = serializers.BooleanField(
        write_only=True, required=False, help_text="The `custom_fields` given replace wrong values."
    )

    class Meta:
        model = Participant
        fields = [
            *("id", "study", "site", "code", "consent_date", *BY_STEPS, "language"),
            *("custom_fields", "changed_on", "is_correction"),
        ]
        read_only_fields = BY_STEPS


class ScreeningSerializer(ScopedSerializer):
    class Meta:
        model = Screening
        fields = [
            "id",
            "participant",
            "date",
            "age",
            "height_cm",
            "weight_kg",
            "bmi",
            "shift_h",
            "answers",
            "rules",
            "failures",
            "waiver_reason",
            "passed",
        ]


class ConsentSerializer(ScopedSerializer):
    class Meta:
        model = Consent
        fields = ["id", "participant", "date", "version", "video", "examination", "options"]


class TransferSerializer(ScopedSerializer):
    class Meta:
        model = Transfer
        fields = ["id", "participant", "date", "from_site", "to_site"]


class ScreenSerializer(DateSerializer):
    age = serializers.IntegerField(required=False, min_value=0, max_value=1000)
    height_cm = serializers.FloatField(required=False)
    height_ft = serializers.IntegerField(required=False, min_value=0, max_value=8)
    height_in = serializers.FloatField(required=False, help_text="Beyond `height_ft`, or else in all.")
    weight_kg = serializers.FloatField(required=False)
    weight_lb = serializers.FloatField(required=False)
    shift_h = serializers.FloatField(required=False)
    answers = serializers.DictField(
        child=serializers.BooleanField(), required=False, help_text="By the protocol's questions."
    )


class ReasonSerializer(serializers.Serializer):
    reason = serializers.CharField(max_length=2000)


class GiveConsentSerializer(DateSerializer):
    version = serializers.CharField(required=False, help_text="The protocol's, if left out.")
    video = serializers.BooleanField(default=False)
    examination = serializers.BooleanField(default=False)
    options = serializers.DictField(
        child=serializers.BooleanField(),
        required=False,
        help_text="The study's own, by export name. One that is left out was not asked.",
    )


class EnrolSerializer(DateSerializer):
    group = ScopedId(queryset=Group.objects.all(), required=False, allow_null=True)


class WithdrawSerializer(DateSerializer):
    reason_code = serializers.ChoiceField(Participant.WithdrawalCode.choices, required=False)
    reason = serializers.CharField(
        max_length=2000, required=False, allow_blank=True, help_text="Needed with no code, or with `other`."
    )
    erasure_requested = serializers.BooleanField(default=False)


class MoveSerializer(DateSerializer):
    site = ScopedId(queryset=Site.objects.all())
    returned_on = serializers.DateField(
        required=False, help_text="The last day of wear, if devices are back."
    )
    keeps_devices = serializers.BooleanField(default=False, help_text="Their devices are still with them.")


class UndoSerializer(ReasonSerializer):
    step = serializers.ChoiceField(list(UNDOING))


class ParticipantFilters(ScopedFilterSet):
    choice = filters.ModelChoiceFilter(
        queryset=FieldChoice.objects.all(),
        method="having",
        help_text="Those who have this choice of one of the study's own fields now.",
    )

    class Meta:
        model = Participant
        fields = ["study", "site", "code", "status", "group", "erasure_requested", "withdrawal_code"]

    @extend_schema_field(int)
    def having(self, people: QuerySet[Participant], name: str, choice: FieldChoice) -> QuerySet[Participant]:
        return _field_values.having(people, choice)


class Participants(DeletableViewSet):
    """A pseudonymous code at one site. Their status changes only by the steps."""

    queryset = Participant.objects.prefetch_related("field_values__field", "field_values__choice")
    serializer_class = ParticipantSerializer
    filterset_class = ParticipantFilters
    ordering_fields = ["id", "code"]

    screen = step(
        lifecycle.screen, ScreenSerializer, ScreeningSerializer, "Judge them by the protocol's rules."
    )
    waive = step(lifecycle.waive, ReasonSerializer, ParticipantSerializer, "Let someone ineligible go on.")
    consent = step(
        lifecycle.consent, GiveConsentSerializer, ConsentSerializer, "A first or a renewed consent."
    )
    enrol = step(
        lifecycle.enrol, EnrolSerializer, ParticipantSerializer, "Into a group, if the study has any."
    )
    hand_out = step(devices.hand_out, HandOutSerializer, AssignmentSerializer, "Give them devices.")
    complete = step(lifecycle.complete, DateSerializer, ParticipantSerializer, "They have finished.")
    withdraw = step(lifecycle.withdraw, WithdrawSerializer, ParticipantSerializer, "They leave the study.")
    transfer = step(
        lifecycle.transfer, MoveSerializer, ParticipantSerializer, "Moves none of their past data."
    )
    ask_erasure = step(lifecycle.ask_erasure, ReasonSerializer, ParticipantSerializer, "Once they have left.")
    undo = step(lifecycle.undo, UndoSerializer, ParticipantSerializer, "Take back their latest step.")

    @transaction.atomic
    def save(self, instance: Participant, values: dict[str, Any]) -> None:
        own = values.pop("custom_fields", None)
        since = {name: values.pop(name) for name in ("changed_on", "is_correction") if name in values}
        participants.save(self.user, assign(instance, values))
        if own:
            _field_values.set_values(self.user, instance, read_values(instance, own), **since)


class Screenings(ScopedViewSet):
    """Each with the rules that it was judged by."""

    queryset = Screening.objects.all()
    serializer_class = ScreeningSerializer
    filterset_fields = ["participant"]


class Consents(ScopedViewSet):
    """The latest of a participant holds."""

    queryset = Consent.objects.all()
    serializer_class = ConsentSerializer
    filterset_fields = ["participant", "version"]


class Transfers(ScopedViewSet):
    """Moves between sites."""

    queryset = Transfer.objects.all()
    serializer_class = TransferSerializer
    filterset_fields = ["participant"]
