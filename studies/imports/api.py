"""The API's route for importing a spreadsheet, and the shape of its report."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from analysis import limits
from studies.access.api_base import ScopedId
from studies.access.models import Study, User
from studies.imports.services import runs


class ImportSerializer(serializers.Serializer):
    study = ScopedId(queryset=Study.objects.all())
    kind = serializers.ChoiceField(list(runs.KINDS))
    file = serializers.FileField()
    answers = serializers.JSONField(default=dict, help_text="An object: each question's answer, by its name.")
    dry_run = serializers.BooleanField(default=False, help_text="Report, and store nothing.")
    confirmed = serializers.BooleanField(default=False, help_text="Import in spite of the doubts.")
    seal = serializers.CharField(default="", help_text="A dry run's, to import only just what that reported.")

    def validate_answers(self, answers: object) -> dict[str, str]:
        if not isinstance(answers, dict) or not all(isinstance(each, str) for each in answers.values()):
            raise serializers.ValidationError('Give an object of strings, like {"date_order": "dmy"}.')
        return answers


class ImportQuestionSerializer(serializers.Serializer):
    name = serializers.CharField()
    text = serializers.CharField()
    options = serializers.DictField(child=serializers.CharField())
    takes_a_date = serializers.BooleanField(help_text="An ISO date may stand in for an option.")
    answer = serializers.CharField()


class ImportRemarkSerializer(serializers.Serializer):
    row = serializers.IntegerField(allow_null=True)
    column = serializers.CharField()
    text = serializers.CharField()


class ImportCellSerializer(serializers.Serializer):
    column = serializers.CharField()
    written = serializers.CharField()
    read = serializers.CharField()


class ImportRecordSerializer(serializers.Serializer):
    row = serializers.IntegerField()
    form = serializers.CharField()
    outcome = serializers.CharField(help_text="new, already there or error")
    cells = serializers.DictField(child=ImportCellSerializer())


class ImportReportSerializer(serializers.Serializer):
    imported = serializers.BooleanField()
    seal = serializers.CharField()
    questions = ImportQuestionSerializer(many=True)
    errors = ImportRemarkSerializer(many=True)  # type: ignore[assignment]
    doubts = ImportRemarkSerializer(many=True)
    warnings = ImportRemarkSerializer(many=True)
    unknown_columns = serializers.ListField(child=serializers.CharField())
    empty_rows = serializers.ListField(child=serializers.IntegerField())
    records = ImportRecordSerializer(many=True)


class Imports(APIView):
    parser_classes = [MultiPartParser]
    write_action = "change"

    @extend_schema(request=ImportSerializer, responses=dict.fromkeys((200, 400), ImportReportSerializer))
    def post(self, request: Request) -> Response:
        """Import a table, all or nothing. If it is held back, the status is 400 and the report says why."""
        assert isinstance(request.user, User)  # The API lets nobody else in.
        asked = ImportSerializer(data=request.data, context={"view": self})
        asked.is_valid(raise_exception=True)
        given = dict(asked.validated_data)
        kind = runs.KINDS[given.pop("kind")](request.user, given.pop("study"))
        report = runs.run(kind, given.pop("file").read(limits.MAX_IMPORT_BYTES + 1), **given)
        passed = report.imported or (given["dry_run"] and not report.errors and not report.unanswered)
        return Response(ImportReportSerializer(report).data, 200 if passed else 400)
