"""The API's routes for devices and assignments."""

from typing import Any

from django.db.models import QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from studies.access.api_base import DeletableViewSet, ScopedFilterSet, ScopedId, ScopedSerializer, assign
from studies.access.models import Site
from studies.access.scoping import scoped
from studies.cohort.api.naming import ParticipantFilterSet
from studies.cohort.api.step import DateSerializer, step
from studies.cohort.models import Assignment, Device, Visit
from studies.cohort.models.devices import DeviceQuerySet
from studies.cohort.services import _loans, devices


class DeviceSerializer(ScopedSerializer):
    state = serializers.ChoiceField(
        Device.State.choices, read_only=True, help_text="`out` while assigned, and else its `condition`."
    )

    class Meta:
        model = Device
        fields = ["id", "site", "kind", "serial", "size", "foot", "condition", "state", "lent_by"]


class SeveralSerializer(ScopedSerializer):
    serials = serializers.ListField(child=serializers.CharField(max_length=40))

    class Meta:
        model = Device
        fields = ["site", "kind", "size", "foot", "serials"]


class LendSerializer(serializers.Serializer):
    site = ScopedId(queryset=Site.objects.all(), help_text="The borrower.")


class DeviceFilter(ScopedFilterSet):
    state = filters.ChoiceFilter(choices=Device.State.choices)

    class Meta:
        model = Device
        fields = ["site", "kind", "serial", "size", "foot"]


class Devices(DeletableViewSet):
    """Loggers and insoles."""

    queryset = Device.objects.all()
    serializer_class = DeviceSerializer
    filterset_class = DeviceFilter

    lend = step(_loans.lend, LendSerializer, DeviceSerializer, "Lend it to another site at which you work.")
    give_back = step(
        _loans.give_back, serializers.Serializer, DeviceSerializer, "End its loan. Either site may."
    )

    def check_object_permissions(self, request: Request, obj: Any) -> None:
        if self.action != "give_back":  # Its service lets in the owner too.
            super().check_object_permissions(request, obj)

    def get_queryset(self) -> DeviceQuerySet:
        return Device.objects.restrict(self.user).with_state()

    def save(self, instance: Device, values: dict[str, Any]) -> None:
        devices.save(self.user, assign(instance, values))

    @extend_schema(request=SeveralSerializer, responses={201: DeviceSerializer(many=True)})
    @action(detail=False, methods=["post"], pagination_class=None, filter_backends=[])
    def several(self, request: Request) -> Response:
        """Add devices that differ only in their serials: all of them, or none."""
        given = SeveralSerializer(data=request.data, context=self.get_serializer_context())
        given.is_valid(raise_exception=True)
        added = devices.add_several(self.user, **given.validated_data)
        return Response(DeviceSerializer(added, many=True).data, status=201)


class _WornId(ScopedId):
    """A finished assignment may name a device that has moved to another site. Its model checks that."""

    def get_queryset(self) -> QuerySet:
        if self.queryset is not None and self.queryset.model is Device:
            return scoped(self.queryset.all()).restrict(self.context["view"].request.user)
        return super().get_queryset()


class AssignmentSerializer(ScopedSerializer):
    serializer_related_field = _WornId
    move_swap = serializers.BooleanField(
        write_only=True, required=False, help_text="Change a swap's date or visit on its other side too."
    )

    class Meta:
        model = Assignment
        fields = [
            "id",
            "site",
            "participant",
            "number",
            "from_date",
            "until_date",
            *Assignment.DEVICE_FIELDS,
            "swapped_before_shift",
            "visit",
            "move_swap",
        ]


class _DevicesSerializer(DateSerializer):
    number = serializers.IntegerField(min_value=0, max_value=2**31 - 1)
    share_number = serializers.BooleanField(default=False, help_text="Go on though the number is out.")
    left_logger = ScopedId(queryset=Device.objects.all(), required=False, allow_null=True)
    right_logger = ScopedId(queryset=Device.objects.all(), required=False, allow_null=True)
    left_insole = ScopedId(queryset=Device.objects.all(), required=False, allow_null=True)
    right_insole = ScopedId(queryset=Device.objects.all(), required=False, allow_null=True)


class HandOutSerializer(_DevicesSerializer):
    visit = ScopedId(
        queryset=Visit.objects.all(),
        required=False,
        allow_null=True,
        help_text="The visit to which all its days belong. Without one, each goes by its own date.",
    )


class SwapSerializer(_DevicesSerializer):
    number = serializers.IntegerField(min_value=0, max_value=2**31 - 1, required=False)
    faulty = serializers.BooleanField(default=False, help_text="What comes off is faulty.")
    before_shift = serializers.BooleanField(default=False, help_text="That day counts for the new devices.")


class TakeBackSerializer(DateSerializer):
    faulty = serializers.ListField(child=serializers.ChoiceField(Assignment.DEVICE_FIELDS), required=False)


class AssignmentFilter(ParticipantFilterSet):
    class Meta:
        model = Assignment
        fields = ["site", "participant", "number", "visit"]


class Assignments(DeletableViewSet):
    """Who wore the loggers that write a number, between which dates. A change tries the inbox again."""

    queryset = Assignment.objects.all()
    serializer_class = AssignmentSerializer
    filterset_class = AssignmentFilter

    swap = step(devices.swap, SwapSerializer, AssignmentSerializer, "End this one, and begin the next.")
    take_back = step(devices.take_back, TakeBackSerializer, AssignmentSerializer, "Its devices are back.")

    def save(self, instance: Assignment, values: dict[str, Any]) -> None:
        move_swap = values.pop("move_swap", False)
        devices.assign(self.user, assign(instance, values), move_swap=move_swap)

    def perform_destroy(self, instance: Assignment) -> None:
        devices.delete_assignment(self.user, instance)
