"""The API's routes for queries. Their messages can be added to, but never edited or deleted."""

from typing import Any

from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from studies.access.api_base import ScopedId, ScopedSerializer, ScopedViewSet
from studies.cohort.models import Participant
from studies.queries.forms._filters import QueryFilters
from studies.queries.models import Query, QueryMessage
from studies.queries.services import _rights, _subjects, _table, _threads
from studies.questionnaires.models import Response as FormResponse
from studies.recordings.models import Day

Step = QueryMessage.Step


class QueryMessageSerializer(ScopedSerializer):
    user = serializers.CharField()

    class Meta:
        model = QueryMessage
        fields = ["id", "user", "at", "step", "text"]


class QuerySerializer(ScopedSerializer):
    day = serializers.SerializerMethodField(help_text="The day that now holds its recordings, if any does.")
    visit = serializers.IntegerField(source="visit_id", allow_null=True)
    about = serializers.CharField(source="subject_name")
    remark = serializers.SerializerMethodField(help_text="What has become of its subject, if anything has.")
    text = serializers.CharField(help_text="Its first message.")
    raised_by = serializers.CharField()
    asked_by = serializers.CharField(help_text="Who waits for the answer. Reopening it can change this.")
    addressed_to = serializers.CharField(allow_null=True)
    messages = QueryMessageSerializer(many=True)

    class Meta:
        model = Query
        fields = [
            *("id", "site", "participant", "kind", "day", "date", "response", "visit", "about", "remark"),
            *(
                "state",
                "text",
                "raised_by",
                "raised_at",
                "asked_by",
                "addressed_to",
                "changed_at",
                "messages",
            ),
        ]

    def get_day(self, query: Query) -> int | None:
        return self._now(query).day_id

    def get_remark(self, query: Query) -> str:
        return self._now(query).remark

    def _now(self, query: Query) -> _subjects.Now:
        if "now" not in self.context:  # Once for a whole page.
            queries: Any = self.root.instance if self.parent else [query]
            self.context["now"] = _subjects.trace(self.context["request"].user, queries)
        return self.context["now"][query.pk]


class NewQuerySerializer(serializers.Serializer):
    participant = ScopedId(queryset=Participant.objects.all(), required=False, allow_null=True)
    day = ScopedId(queryset=Day.objects.all(), required=False, allow_null=True)
    response = ScopedId(queryset=FormResponse.objects.all(), required=False, allow_null=True)
    text = serializers.CharField()
    addressed_to = serializers.CharField(
        required=False, allow_null=True, help_text="A colleague's username. Without it, the site's staff."
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        person, day, response = (attrs.get(name) for name in Query.Kind.values)
        subject = day or response or person
        if not subject or (day and response):
            raise serializers.ValidationError("Give one of participant, day and response.")
        # A query shows these two, so a script may send them and think that they choose its subject.
        sent, query = self.initial_data, Query.on(subject)
        if sent.get("kind") not in (None, "", query.kind) or (sent.get("date") and subject is person):
            raise serializers.ValidationError(
                "A kind or a date does not say what a query is about. Give the id of its day or response."
            )
        if person and subject is not person and subject.participant != person:
            raise serializers.ValidationError({"participant": "That is not theirs. Leave out participant."})
        name = attrs.get("addressed_to")
        colleague = _rights.colleagues_at(subject.site).filter(username=name).first() if name else None
        if name and not colleague:
            advice = f"Give the username of a colleague who works at {subject.site}, or leave this out."
            raise serializers.ValidationError({"addressed_to": advice})
        return {"subject": subject, "text": attrs["text"], "addressed_to": colleague}


class QueryStepSerializer(serializers.Serializer):
    text = serializers.CharField(default="", allow_blank=True)
    seen = serializers.IntegerField(
        required=False, help_text="The id of the last message that you read. A later one refuses this."
    )


_a_step = extend_schema(request=QueryStepSerializer, responses=QuerySerializer)


class Queries(ScopedViewSet):
    """Questions about a participant, a day or a response. Each is open, answered or closed."""

    queryset = Query.objects.all()
    serializer_class = QuerySerializer
    filterset_class = QueryFilters
    ordering_fields = ["id", "changed_at"]

    def get_queryset(self) -> QuerySet:
        queries: Any = super().get_queryset()
        return queries if self.action == "csv" else queries.with_threads()

    @extend_schema(request=NewQuerySerializer, responses={201: QuerySerializer})
    def create(self, request: Request) -> Response:
        """Raise a query on one `participant`, `day` or `response`."""
        given = NewQuerySerializer(data=request.data, context=self.get_serializer_context())
        given.is_valid(raise_exception=True)
        return self._answer(_threads.raise_query(self.user, **given.validated_data), status.HTTP_201_CREATED)

    @_a_step
    @action(detail=True, methods=["post"])
    def reply(self, request: Request, pk: str) -> Response:
        """Add a message. It answers an open query if you are one of those who were asked."""
        return self._add(None)

    @_a_step
    @action(detail=True, methods=["post"])
    def comment(self, request: Request, pk: str) -> Response:
        """Add a message, and leave the state as it is."""
        return self._add(Step.COMMENT)

    @_a_step
    @action(detail=True, methods=["post"])
    def close(self, request: Request, pk: str) -> Response:
        """Close it. Anyone but the person who asked must say why, in `text`."""
        return self._add(Step.CLOSE)

    @_a_step
    @action(detail=True, methods=["post"])
    def reopen(self, request: Request, pk: str) -> Response:
        """Open an answered or closed query again, and say why in `text`."""
        return self._add(Step.REOPEN)

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR}, filters=True)
    @action(detail=False, pagination_class=None)
    def csv(self, request: Request) -> StreamingHttpResponse:
        """The whole list as one CSV file. The history records the download."""
        queries: Any = self.filter_queryset(self.get_queryset())
        return _table.download(self.user, queries)

    def _add(self, step: Step | None) -> Response:
        query, given = self.get_object(), QueryStepSerializer(data=self.request.data)
        given.is_valid(raise_exception=True)
        return self._answer(_threads.add(self.user, query, step, **given.validated_data))

    def _answer(self, query: Query, code: int = status.HTTP_200_OK) -> Response:
        return Response(self.get_serializer(self.get_queryset().get(pk=query.pk)).data, code)
