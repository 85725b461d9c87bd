"""The API for listing, sending, correcting and voiding responses."""

from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import response as http
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request

from analysis.forms.answers import ParsingHints, as_answers
from analysis.forms.builtin import fadi
from studies.access.api_base import ScopedSerializer, ScopedViewSet
from studies.access.forms import is_whole_number
from studies.access.services.records import require
from studies.cohort.api.naming import ParticipantFilterSet, ParticipantId
from studies.cohort.models import Participant, Visit
from studies.questionnaires.models import Alert, Response, Version
from studies.questionnaires.services import _alerts, instruments, responses
from studies.recordings.services.derive import shift_reports


class AlertSerializer(serializers.Serializer):
    item = serializers.CharField(source="rule.item", help_text="The question whose answer raised it.")
    dealt_with = serializers.BooleanField()


@extend_schema_field({"oneOf": [{"type": "integer"}, {"enum": [responses.AUTOMATIC]}], "nullable": True})
class VisitChoice(serializers.PrimaryKeyRelatedField):
    """A visit's id, null for no visit, or "automatic"."""

    def __init__(self) -> None:
        about = "The id of the visit that it counts for, null for none, or `automatic` to go by its date."
        super().__init__(
            pk_field=serializers.IntegerField(), required=False, allow_null=True, help_text=about
        )

    def get_queryset(self) -> QuerySet[Visit]:
        return Visit.objects.restrict(self.context["request"].user)

    def to_internal_value(self, data: Any) -> Any:
        return data if data == responses.AUTOMATIC else super().to_internal_value(data)


class ResponseSerializer(ScopedSerializer):
    participant_code = serializers.CharField(source="participant.code")
    instrument = serializers.IntegerField(source="version.instrument_id")
    instrument_key = serializers.CharField(source="version.instrument.key")
    version = serializers.IntegerField(source="version.number")
    answers = serializers.DictField(source="values", help_text="By item. Durations are in minutes.")
    voided = serializers.BooleanField(source="withdrawn")
    alerts = AlertSerializer(many=True)
    question = serializers.SerializerMethodField(
        help_text="What the inbox asks about its shift, if anything."
    )
    choices = serializers.SerializerMethodField(
        help_text="Each has a `label`, and an `answer` to post to `choose/`."
    )

    class Meta:
        model = Response
        fields = [
            *("id", "site", "participant", "participant_code", "instrument", "instrument_key", "version"),
            *("date", "answers", "scores", "source", "created_at", "voided", "void_reason"),
            *("question", "choices", "visit", "visit_chosen", "alerts", "event", "instance"),
        ]

    def get_question(self, response: Response) -> str:
        return response.report.question if response.report else ""

    def get_choices(self, response: Response) -> list[dict[str, Any]]:
        report = response.report
        offered = shift_reports.choices_of_times(report) | report.choices if report else {}
        return [{"label": label, "answer": {"choice": choice}} for choice, label in offered.items()]


class AnswersSerializer(serializers.Serializer):
    answers = serializers.DictField(help_text="By item, as `instruments/` lists them.")
    confirmed = serializers.BooleanField(default=False, help_text="Keep answers that were questioned.")
    visit = VisitChoice()
    pain_coding = serializers.ChoiceField(
        list(fadi.PAIN_CODINGS), required=False, help_text="Needed when FADI's pain items are numbers."
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        coding = fadi.PAIN_CODINGS.get(attrs.pop("pain_coding", ""), {})
        return attrs | {"spelling": ParsingHints(codes=dict.fromkeys(fadi.PAIN_ITEMS, coding))}


class NewResponseSerializer(AnswersSerializer):
    participant = ParticipantId(queryset=Participant.objects.all())
    instrument = serializers.CharField(help_text="Its key, such as `diary`, or its id.")
    version = serializers.IntegerField(required=False, help_text="Its number. By default the current one.")
    date = serializers.DateField(help_text="The day on which the shift began, or else of answering.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        attrs["version"] = _find_version(attrs["participant"], attrs.pop("instrument"), attrs.get("version"))
        return super().validate(attrs)


class VoidSerializer(serializers.Serializer):
    reason = serializers.CharField(max_length=2000)


class DealtWithSerializer(serializers.Serializer):
    dealt_with = serializers.BooleanField(default=True, help_text="False puts it back on Home.")
    note = serializers.CharField(max_length=2000, default="", allow_blank=True, help_text="What was done.")


class ShiftChoiceSerializer(serializers.Serializer):
    choice = serializers.CharField(help_text="From an `answer` among the response's `choices`.")


class CorrectionSerializer(AnswersSerializer):
    reason = serializers.CharField(max_length=2000)
    answers = serializers.DictField(default=dict, help_text="Only those that change. Null removes one.")
    date = serializers.DateField(required=False)


def _find_version(participant: Participant, named: str, number: int | None) -> Version:
    """Find a version by its instrument's key or id and its number. Without a number, take the current one."""
    offered = list(instruments.for_study(participant.study))
    found = {str(each.pk): each for each in offered} | {each.key: each for each in offered}
    if named not in found:
        keys = ", ".join(each.key for each in offered)
        raise serializers.ValidationError({"instrument": f"Use one of {keys}."})
    versions = {each.number: each for each in found[named].versions.all()}
    if number is not None and number not in versions:
        raise serializers.ValidationError({"version": f"Use one of {', '.join(map(str, versions))}."})
    return found[named].current() if number is None else versions[number]


class ResponseFilter(ParticipantFilterSet):
    study = filters.NumberFilter("site__study")
    instrument = filters.CharFilter(method="by_instrument", help_text="Its key or its id.")
    date_from = filters.DateFilter("date", "gte")
    date_until = filters.DateFilter("date", "lte")
    voided = filters.BooleanFilter("withdrawn", help_text="Voided ones are listed only when this is true.")
    open_alert = filters.BooleanFilter(method="by_open_alert", help_text="It has an alert to deal with.")

    class Meta:
        model = Response
        fields = ["site", "participant", "date", "source", "visit"]

    def by_open_alert(self, rows: QuerySet[Response], name: str, wanted: bool) -> QuerySet[Response]:
        has_one = Exists(Alert.objects.filter(response=OuterRef("pk"), dealt_with=False))
        return rows.filter(has_one if wanted else ~has_one)

    def by_instrument(self, rows: QuerySet[Response], name: str, named: str) -> QuerySet[Response]:
        if is_whole_number(named):
            return rows.filter(version__instrument=int(named))
        return rows.filter(version__instrument__key=named)


class Responses(ScopedViewSet):
    """Filled-in questionnaires. One is corrected or voided with a reason, and never deleted."""

    queryset = Response.objects.select_related("participant", "version__instrument", "report__site")
    serializer_class = ResponseSerializer
    filterset_class = ResponseFilter
    ordering_fields = ["id", "date"]
    has_etag = True

    def get_queryset(self) -> QuerySet[Response]:
        rows = super().get_queryset()
        if self.action == "list":
            rows = rows.prefetch_related("alerts__rule")
        if self.detail or self.request.query_params.get("voided"):
            return rows
        return rows.filter(withdrawn=False)

    def handle_exception(self, exc: Exception) -> http.Response:
        """Add to a refusal what a script can do about it."""
        answer = super().handle_exception(exc)
        if isinstance(exc, responses.Refused):
            answer.data["can_confirm"] = not exc.findings.errors
            if exc.existing:
                answer.data["existing"] = exc.existing.pk
            if exc.findings.errors.keys() & fadi.PAIN_ITEMS and "pain_coding" not in self.request.data:
                answer.data["pain_coding"] = [f"For pain as numbers, give {' or '.join(fadi.PAIN_CODINGS)}."]
        return answer

    @extend_schema(request=NewResponseSerializer, responses=dict.fromkeys((201, 200), ResponseSerializer))
    def create(self, request: Request) -> http.Response:
        """The same answers sent again get 200, and are stored once."""
        stored, is_new = responses.submit(self.user, source="api", **self._validated(NewResponseSerializer))
        return http.Response(ResponseSerializer(stored).data, 201 if is_new else 200)

    @extend_schema(request=CorrectionSerializer, responses=ResponseSerializer)
    @action(detail=True, methods=["post"])
    @transaction.atomic
    def correct(self, request: Request, pk: str) -> http.Response:
        """Change some answers, the date or the visit. The history keeps the old values and the reason."""
        stored, given = self.get_object(), self._validated(CorrectionSerializer)
        changed = given["answers"]
        # A new bare number must name its own unit, and never inherit the stored one.
        kept = {name: value for name, value in stored.values.items() if name not in changed}
        given["answers"] = as_answers(stored.version.form, kept) | changed
        return http.Response(ResponseSerializer(responses.correct(self.user, stored, **given)).data)

    @extend_schema(request=VoidSerializer, responses=ResponseSerializer)
    @action(detail=True, methods=["post"])
    @transaction.atomic
    def void(self, request: Request, pk: str) -> http.Response:
        """Take a mistaken response out of every result."""
        voided = responses.void(self.user, self.get_object(), **self._validated(VoidSerializer))
        return http.Response(ResponseSerializer(voided).data)

    @extend_schema(request=ShiftChoiceSerializer, responses=ResponseSerializer)
    @action(detail=True, methods=["post"])
    @transaction.atomic
    def choose(self, request: Request, pk: str) -> http.Response:
        """Say which shift it is about, or what its times mean on a night when the clocks changed."""
        stored = self.get_object()
        require(self.user, "change", stored)
        if not stored.report:
            raise serializers.ValidationError({"choice": "This response has no choices."})
        shift_reports.choose(self.user, stored.report, **self._validated(ShiftChoiceSerializer))
        return http.Response(ResponseSerializer(self.get_queryset().get(pk=stored.pk)).data)

    @extend_schema(request=DealtWithSerializer, responses=ResponseSerializer)
    @action(detail=True, methods=["post"], url_path="deal-with")
    @transaction.atomic
    def deal_with(self, request: Request, pk: str) -> http.Response:
        """Mark its alerts as dealt with, which takes it off Home."""
        stored = self.get_object()
        _alerts.set_dealt_with(self.user, stored, **self._validated(DealtWithSerializer))
        return http.Response(ResponseSerializer(stored).data)

    def _validated(self, body: type[serializers.Serializer]) -> dict[str, Any]:
        given = body(data=self.request.data, context=self.get_serializer_context())
        given.is_valid(raise_exception=True)
        return dict(given.validated_data)
