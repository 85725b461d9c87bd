"""The API's routes for the forms that are expected, and for marking one as missed."""

from typing import Any, cast

from django.db import transaction
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from studies.access.api_base import AcceptAnything, Pages, ScopedId, ScopedSerializer, ScopedViewSet
from studies.access.forms import is_whole_number
from studies.access.models import Site, Study, User
from studies.cohort.models import MissedReason, Participant, Visit
from studies.questionnaires.models import Missed
from studies.questionnaires.services import _due_list, due


class DueFilterSerializer(serializers.Serializer):
    study = ScopedId(queryset=Study.objects.all(), required=False)
    site = ScopedId(queryset=Site.objects.all(), required=False)
    participant = ScopedId(queryset=Participant.objects.all(), required=False)
    visit = ScopedId(queryset=Visit.objects.all(), required=False)
    instrument = serializers.CharField(required=False, help_text="Its key or its id.")
    status = serializers.ChoiceField(
        _due_list.STATUSES, required=False, help_text="By default, what is due or overdue."
    )
    date_from = serializers.DateField(required=False)
    date_until = serializers.DateField(required=False)


class ExpectedFormSerializer(serializers.Serializer):
    id = serializers.CharField(source="form.key")
    participant = serializers.IntegerField(source="person.pk")
    participant_code = serializers.CharField(source="person.code")
    site = serializers.IntegerField(source="person.site_id")
    instrument = serializers.IntegerField(source="form.instrument.pk")
    instrument_key = serializers.CharField(source="form.instrument.key")
    visit = serializers.IntegerField(source="form.visit.pk", allow_null=True)
    visit_name = serializers.CharField(source="form.visit.name", allow_null=True)
    date = serializers.DateField(source="form.date", help_text="When it falls due.")
    opens = serializers.DateField(source="form.opens")
    closes = serializers.DateField(source="form.closes", allow_null=True)
    status = serializers.CharField(source="form.status", help_text=f"One of {', '.join(due.FormStatus)}.")
    is_open = serializers.BooleanField(
        source="form.is_open", help_text="It is unanswered, and its window is open to the participant."
    )
    response = serializers.IntegerField(source="form.response_id", allow_null=True)
    late = serializers.BooleanField(source="form.late", help_text="It was answered after its window.")
    reason_code = serializers.CharField(source="form.reason_code")
    reason = serializers.CharField(source="form.reason")


class ExpectedForms(viewsets.GenericViewSet):
    """The forms that the schedule asks for, oldest first. Without `status`, those that are due or overdue."""

    serializer_class = ExpectedFormSerializer
    pagination_class = Pages
    content_negotiation_class: Any = AcceptAnything
    write_action = "view"  # What `ScopedId` restricts the filters' ids by.

    @extend_schema(parameters=[DueFilterSerializer])
    def list(self, request: Request) -> Response:
        user = cast(User, request.user)
        filters = DueFilterSerializer(data=request.query_params, context=self.get_serializer_context())
        filters.is_valid(raise_exception=True)
        shown = self.paginate_queryset(cast(Any, _due_list.search(user, **filters.validated_data)))
        pairs = _due_list.with_participants(user, cast(Any, shown))
        rows = [{"form": form, "person": person} for form, person in pairs]
        return self.get_paginated_response(self.get_serializer(rows, many=True).data)


class MissedFormSerializer(ScopedSerializer):
    class Meta:
        model = Missed
        fields = ["id", "participant", "instrument", "visit", "date", "reason_code", "reason"]
        read_only_fields = fields


class NewMissedFormSerializer(serializers.Serializer):
    due = serializers.CharField(help_text="The `id` of a form that `due/` lists as due or overdue.")
    reason_code = serializers.ChoiceField(MissedReason.choices)
    reason = serializers.CharField(max_length=2000, default="", allow_blank=True)


class MissedForms(ScopedViewSet):
    """Forms that will never be answered. Delete one to make it due again."""

    queryset = Missed.objects.all()
    serializer_class = MissedFormSerializer
    filterset_fields = ["participant", "instrument", "visit", "reason_code"]

    @extend_schema(request=NewMissedFormSerializer, responses={201: MissedFormSerializer})
    def create(self, request: Request) -> Response:
        body = NewMissedFormSerializer(data=request.data)
        body.is_valid(raise_exception=True)
        key = body.validated_data.pop("due")
        pk = key.partition("-")[0]
        named = Participant.objects.restrict(self.user, "change").filter(pk=pk if is_whole_number(pk) else 0)
        chosen = [each for each in due.outstanding(named, self.user) if each.key == key]
        if not chosen:
            raise serializers.ValidationError({"due": "That form is not due. Give an `id` from `due/`."})
        [missed] = due.mark_missed(self.user, named.get(), chosen, **body.validated_data)
        return Response(MissedFormSerializer(missed).data, 201)

    @transaction.atomic
    def destroy(self, request: Request, pk: str) -> Response:
        due.undo_missed(self.user, self.get_object())
        return Response(status=204)
