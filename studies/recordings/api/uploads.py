"""The API's routes for uploads and raw files."""

import io
from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.exceptions import APIException
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from studies.access.api_base import ScopedId, ScopedSerializer, ScopedViewSet
from studies.access.models import Site
from studies.cohort.api.naming import ParticipantFilterSet, ParticipantId
from studies.cohort.models import Assignment, Participant
from studies.jobs.api import JobSerializer
from studies.recordings.models import Outcome, Purpose, RawFile, Upload
from studies.recordings.services.ingest import uploads
from studies.recordings.services.storage import raw_files

MOST_HASHES = 10_000


class Refused(APIException):
    def __init__(self, status_code: int, why: object) -> None:
        super().__init__(str(why))
        self.status_code = status_code


class ExplainsRefusals:
    def handle_exception(self, error: Exception) -> Response:
        codes = {uploads.TooLarge: 413, uploads.WrongOffset: 409, raw_files.Damaged: 410}
        if type(error) in codes:
            error = Refused(codes[type(error)], error)
        return super().handle_exception(error)  # type: ignore[misc]


class OutcomeSerializer(ScopedSerializer):
    file = serializers.CharField(source="name")

    class Meta:
        model = Outcome
        fields = ["file", "status", "reason", "raw_file", "recordings"]


class UploadSerializer(ScopedSerializer):
    files = OutcomeSerializer(source="outcomes", many=True)

    class Meta:
        model = Upload
        fields = "__all__"


class StatusSerializer(serializers.Serializer):
    state = serializers.ChoiceField(uploads.STATES)
    progress = serializers.FloatField(help_text="Of the present state, from 0 to 1.")
    step = serializers.CharField()
    failed_jobs = JobSerializer(many=True)
    inbox: Any = serializers.PrimaryKeyRelatedField(
        many=True, read_only=True, pk_field=serializers.IntegerField()
    )
    days: Any = serializers.PrimaryKeyRelatedField(
        many=True, read_only=True, pk_field=serializers.IntegerField()
    )


class UploadDetailSerializer(StatusSerializer, UploadSerializer):
    """An upload, how far it has got, and the ids of its days and of its recordings in the inbox."""

    def to_representation(self, upload: Upload) -> dict[str, Any]:
        status = uploads.status(self.context["request"].user, upload)
        return UploadSerializer(upload).data | StatusSerializer(status).data


class HintsSerializer(serializers.Serializer):
    site = ScopedId(
        queryset=Site.objects.all(),
        required=False,
        allow_null=True,
        help_text="Needed only if you have several sites and give no participant or assignment.",
    )
    participant = ParticipantId(queryset=Participant.objects.all(), required=False, allow_null=True)
    assignment = ScopedId(
        queryset=Assignment.objects.all(),
        required=False,
        allow_null=True,
        help_text="The hand-out with whose kit it came back. Files that fit it are matched to it unasked.",
    )
    date = serializers.DateField(
        required=False, allow_null=True, help_text="The local date on which it began."
    )
    purpose = serializers.ChoiceField(
        Purpose.choices,
        required=False,
        allow_blank=True,
        help_text="What its new recordings are. Any that the site already holds stay as they are.",
    )


class SendSerializer(HintsSerializer):
    file = serializers.FileField(allow_empty_file=True, help_text="One recording, or a ZIP.")


class HashesSerializer(serializers.Serializer):
    sha256 = serializers.ListField(child=serializers.RegexField("^[0-9a-fA-F]{64}$"), max_length=MOST_HASHES)
    site = ScopedId(queryset=Site.objects.all(), required=False, allow_null=True, help_text="Look only here.")
    settled = serializers.BooleanField(default=False, help_text="Leave out files whose match is in doubt.")


class KnownSerializer(serializers.Serializer):
    known = serializers.ListField(child=serializers.CharField())


class UploadFilter(ParticipantFilterSet):
    class Meta:
        model = Upload
        fields = ["site", "participant", "assignment"]


class Uploads(ExplainsRefusals, ScopedViewSet):
    """Files as they were sent, and what became of each. For a resumable upload, use tus at `/api/v1/tus/`."""

    queryset = Upload.objects.all()
    filterset_class = UploadFilter

    def get_queryset(self) -> QuerySet[Upload]:
        rows = super().get_queryset()
        return rows.prefetch_related("outcomes__recordings") if self.action == "list" else rows

    def get_serializer_class(self) -> type[UploadSerializer]:
        return UploadSerializer if self.action == "list" else UploadDetailSerializer

    @extend_schema(
        request={MultiPartParser.media_type: SendSerializer}, responses={201: UploadDetailSerializer}
    )
    def create(self, request: Request) -> Response:
        """Send a file, then follow the upload until its `state` is `done` or `failed`."""
        uploads.check_size(int(request.META.get("CONTENT_LENGTH") or 0))
        sent = SendSerializer(data=request.data, context=self.get_serializer_context())
        sent.is_valid(raise_exception=True)
        if len(request.FILES.getlist("file")) > 1:
            raise serializers.ValidationError({"file": ["Send one file in each request, or a ZIP of them."]})
        return Response(self.get_serializer(uploads.send(self.user, **sent.validated_data)).data, status=201)

    @extend_schema(request=HashesSerializer, responses=KnownSerializer)
    @action(detail=False, methods=["post"])
    def known(self, request: Request) -> Response:
        """Which of these files your sites already hold."""
        asked = HashesSerializer(data=request.data, context=self.get_serializer_context())
        asked.is_valid(raise_exception=True)
        sha256s = [sha256.lower() for sha256 in asked.validated_data["sha256"]]
        site, settled = asked.validated_data.get("site"), asked.validated_data["settled"]
        return Response({"known": uploads.known_hashes(self.user, sha256s, site, settled=settled)})


class RawFileSerializer(ScopedSerializer):
    class Meta:
        model = RawFile
        exclude = ["file"]


class RawFiles(ExplainsRefusals, ScopedViewSet):
    """Bytes as they came off a card."""

    queryset = RawFile.objects.all()
    serializer_class = RawFileSerializer
    filterset_fields = ["site", "sha256"]

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(detail=True)
    def download(self, request: Request, pk: str) -> FileResponse:
        """The file, byte for byte."""
        raw = self.get_object()
        return FileResponse(
            io.BytesIO(raw_files.download(self.user, raw)),
            as_attachment=True,
            filename=raw.name.rpartition("/")[2],
            content_type="application/octet-stream",
        )
