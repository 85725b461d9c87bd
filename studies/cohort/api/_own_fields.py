"""The API's routes for a study's own participant fields and consent options, and for the fields' values."""

from typing import Any

from django.core.exceptions import ValidationError
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from studies.access.api_base import DeletableViewSet, ScopedSerializer, assign
from studies.cohort.models import ConsentOption, FieldChoice, FieldValue, Participant, ParticipantField
from studies.cohort.models._own_fields import MOST_CHOICES, Entered
from studies.cohort.services import _field_values, _own_fields

Kind = ParticipantField.Kind


def read_value(field: ParticipantField, given: object) -> Entered:
    """Read a value from a request. A choice is given by its label."""
    if given in (None, ""):
        return None
    if field.kind == Kind.NUMBER and isinstance(given, bool):
        raise ValidationError(f"{field.name}: Give a number.")
    readers: dict[str, serializers.Field] = {
        Kind.NUMBER: serializers.FloatField(),
        Kind.DATE: serializers.DateField(),
        Kind.YES_NO: serializers.BooleanField(),
    }
    try:
        value = readers.get(field.kind, serializers.CharField()).run_validation(given)
    except serializers.ValidationError as error:
        raise ValidationError(f"{field.name}: {' '.join(map(str, error.detail))}") from None
    if field.kind != Kind.CHOICE:
        return value
    choices = {each.label.casefold(): each for each in field.choices.all()}
    if value.casefold() not in choices:
        raise ValidationError(f"{field.name}: Give one of {', '.join(field.offered)}.")
    return choices[value.casefold()]


def read_values(participant: Participant, given: dict[str, object]) -> dict[ParticipantField, Entered]:
    """Read a request's values, which are by export name."""
    fields = {each.name: each for each in participant.study.participant_fields.all()}
    try:
        if unknown := given.keys() - fields.keys():
            raise ValidationError(f"This study has no field named {min(unknown)[:40]}.")
        return {fields[name]: read_value(fields[name], value) for name, value in given.items()}
    except ValidationError as error:
        raise ValidationError({"custom_fields": error.messages}) from None


@extend_schema_field({"type": "object", "additionalProperties": {}})
class PresentValues(serializers.DictField):
    """A participant's present values, by export name."""

    def get_attribute(self, participant: Participant) -> dict[str, object]:
        present = _field_values.latest_values(participant).values()
        return {each.field.name: each.value for each in present if each.value is not None}


class _Definitions(DeletableViewSet):
    def save(self, instance: Any, values: dict[str, Any]) -> None:
        _own_fields.save(self.user, assign(instance, values))

    def perform_destroy(self, instance: Any) -> None:
        _own_fields.delete(self.user, instance)


class ParticipantFieldSerializer(ScopedSerializer):
    choices = serializers.ListField(
        source="offered",
        child=serializers.CharField(max_length=100),
        max_length=MOST_CHOICES,
        required=False,
        help_text="The labels that are offered. One that is left out is retired.",
    )

    class Meta:
        model = ParticipantField
        fields = ["id", "study", "label", "name", "kind", "choices", "in_deidentified", "retired"]
        validators: list[Any] = []  # The model words a clash of names better.


class ParticipantFields(_Definitions):
    """A fact about each participant, such as their ward. Its column in exports is `field_NAME`."""

    queryset = ParticipantField.objects.prefetch_related("choices")
    serializer_class = ParticipantFieldSerializer
    filterset_fields = ["study"]

    def save(self, instance: ParticipantField, values: dict[str, Any]) -> None:
        labels = values.pop("offered", None)
        choices = [] if labels is None else _own_fields.choices_offering(instance, labels)
        _own_fields.save_field(self.user, assign(instance, values), choices)


class FieldChoiceSerializer(ScopedSerializer):
    class Meta:
        model = FieldChoice
        fields = ["id", "field", "label", "retired"]


class FieldChoices(_Definitions):
    """The entries of the fields' lists. A new label shows in every value that has the choice."""

    queryset = FieldChoice.objects.all()
    serializer_class = FieldChoiceSerializer
    filterset_fields = ["field"]


class ConsentOptionSerializer(ScopedSerializer):
    class Meta:
        model = ConsentOption
        fields = ["id", "study", "label", "name", "retired"]
        validators: list[Any] = []


class ConsentOptions(_Definitions):
    """A study's own questions at consent. The column of each in exports is `agreed_NAME`."""

    queryset = ConsentOption.objects.all()
    serializer_class = ConsentOptionSerializer
    filterset_fields = ["study"]


@extend_schema_field({})
class _AnyValue(serializers.Field):
    def to_internal_value(self, given: object) -> object:
        return given

    def to_representation(self, value: object) -> object:
        return value


class FieldValueSerializer(ScopedSerializer):
    value = _AnyValue(
        allow_null=True, help_text="A choice's label, a number, a date, true or false, or a text."
    )

    class Meta:
        model = FieldValue
        fields = ["id", "participant", "field", "from_date", "value"]
        read_only_fields = ["participant", "field"]
        validators: list[Any] = []


class FieldValues(DeletableViewSet):
    """Each holds until the participant's next. Correct one here, and record a change on the participant."""

    queryset = FieldValue.objects.select_related("choice")
    serializer_class = FieldValueSerializer
    filterset_fields = ["participant", "field"]
    http_method_names = ["get", "patch", "delete", "head", "options"]

    def save(self, instance: FieldValue, values: dict[str, Any]) -> None:
        entered = read_value(instance.field, values["value"]) if "value" in values else instance.entered
        _field_values.correct(self.user, instance, entered, values.get("from_date", instance.from_date))

    def perform_destroy(self, instance: FieldValue) -> None:
        _field_values.remove(self.user, instance)
