"""The API's routes for importing a spreadsheet, and the shape of its report."""

from contextlib import suppress
from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse
from rest_framework.views import APIView

from analysis import limits
from studies.access.api_base import ScopedId
from studies.access.models import Study, User
from studies.imports.models import Import
from studies.imports.services import runs
from studies.imports.services._background import _kept_reports, _requests
from studies.imports.services._watchers import Watcher

_MOST_AT_ONCE = 500  # Rows, and likewise records. More would keep a web thread busy, which slows every page.
_MOST_BYTES_AT_ONCE = 5 * limits.MB


class ImportSerializer(serializers.Serializer):
    study = ScopedId(queryset=Study.objects.all())
    kind = serializers.ChoiceField(list(runs.KINDS))
    file = serializers.FileField()
    answers = serializers.JSONField(default=dict, help_text="An object: each question's answer, by its name.")
    dry_run = serializers.BooleanField(default=False, help_text="Report, and store nothing.")
    confirmed = serializers.BooleanField(default=False, help_text="Import in spite of the doubts.")
    seal = serializers.CharField(default="", help_text="A dry run's, to import only just what that reported.")
    guess = serializers.BooleanField(
        default=False, help_text="Read unknown headers as remembered or guessed."
    )
    take = serializers.JSONField(
        default=list,  # type: ignore[arg-type]
        help_text='The keys of the records that are to correct what is stored, or ["all"].',
    )
    reason = serializers.CharField(default="", max_length=1000, help_text="For the corrections.")
    background = serializers.BooleanField(default=False, help_text="Make it a job, however small it is.")

    def validate_answers(self, answers: object) -> dict[str, str]:
        if not isinstance(answers, dict) or not all(isinstance(each, str) for each in answers.values()):
            raise serializers.ValidationError('Give an object of strings, like {"date_order": "dmy"}.')
        return answers

    def validate_take(self, take: object) -> list[str]:
        if not isinstance(take, list) or not all(isinstance(each, str) for each in take):
            raise serializers.ValidationError('Give a list of keys, like ["2.diary"], or else ["all"].')
        return take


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
    outcome = serializers.CharField(
        help_text="new, already there, differs, corrected, changed by staff, left out or error"
    )
    cells = serializers.DictField(child=ImportCellSerializer())
    key = serializers.CharField(help_text="Its name in `take`.")
    stored = serializers.DictField(child=serializers.CharField(), help_text="The stored values that differ.")
    note = serializers.CharField()


class ImportColumnSerializer(serializers.Serializer):
    name = serializers.CharField(help_text="Its name in `answers`.")
    header = serializers.CharField()
    example = serializers.CharField()
    answer = serializers.CharField(help_text="One of the report's `column_options`.")
    how = serializers.CharField(help_text="named, remembered, guessed, chosen or left out")


class ImportReportSerializer(serializers.Serializer):
    imported = serializers.BooleanField()
    seal = serializers.CharField()
    counts = serializers.DictField(child=serializers.IntegerField(), help_text="Of records, by outcome.")
    questions = ImportQuestionSerializer(many=True)
    columns = ImportColumnSerializer(many=True)
    column_options = serializers.DictField(child=serializers.DictField(child=serializers.CharField()))
    errors = ImportRemarkSerializer(many=True)  # type: ignore[assignment]
    doubts = ImportRemarkSerializer(many=True)
    warnings = ImportRemarkSerializer(many=True)
    unknown_columns = serializers.ListField(child=serializers.CharField())
    empty_rows = serializers.ListField(child=serializers.IntegerField())
    records = ImportRecordSerializer(many=True)


class ImportJobSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    url = serializers.URLField()
    job = serializers.IntegerField(allow_null=True)
    state = serializers.CharField(help_text="waiting, running, failed, previewed, refused, done or discarded")
    imported = serializers.BooleanField(help_text="Whether the records are stored.")
    progress = serializers.FloatField(help_text="From 0 to 1.")
    step = serializers.CharField(help_text="What it is doing now, or why it failed.")
    report = ImportReportSerializer(allow_null=True, help_text="With one page of its records.")
    next = serializers.URLField(allow_null=True, help_text="The same, with the next page of records.")


class _TooLarge(Exception):
    pass


class _OnlySmall(Watcher):
    def counted(self, records: int) -> None:
        if _MOST_AT_ONCE < records <= limits.MAX_IMPORT_RECORDS:
            raise _TooLarge


class Imports(APIView):
    parser_classes = [MultiPartParser]
    write_action = "change"

    @extend_schema(
        request=ImportSerializer,
        responses={200: ImportReportSerializer, 202: ImportJobSerializer, 400: ImportReportSerializer},
    )
    def post(self, request: Request) -> Response:
        """Import a table, all or nothing. If it is held back, the status is 400 and the report says why.

        A large table becomes a job: the status is then 202, and `url` tells how it goes on.
        """
        assert isinstance(request.user, User)  # The API lets nobody else in.
        asked = ImportSerializer(data=request.data, context={"view": self})
        asked.is_valid(raise_exception=True)
        given = dict(asked.validated_data)
        kind = runs.KINDS[given.pop("kind")](request.user, given.pop("study"))
        data, answers = given.pop("file").read(limits.MAX_IMPORT_BYTES + 1), given.pop("answers")
        is_job = given.pop("background") or len(data) > _MOST_BYTES_AT_ONCE
        if not is_job or len(data) > limits.MAX_IMPORT_BYTES:  # That is refused unread.
            with suppress(_TooLarge):
                report = runs.run(kind, data, answers, watcher=_OnlySmall(), **given)
                passed = report.imported or (given["dry_run"] and not report.errors and not report.unanswered)
                return Response(ImportReportSerializer(report).data, 200 if passed else 400)
        shown = _as_shown(request, _requests.begin(kind, data, answers, given))
        return Response(shown, 202, headers={"Location": shown["url"]})


class OneImport(APIView):
    write_action = "change"

    @extend_schema(
        parameters=[OpenApiParameter("page", int, description="Of the report's records, from 1.")],
        responses=ImportJobSerializer,
    )
    def get(self, request: Request, pk: int) -> Response:
        """Show how an import of your own is going and, once it has ended, its report."""
        row, page = _own(request, pk), request.query_params.get("page", "1")
        return Response(_as_shown(request, row, serializers.IntegerField(min_value=1).run_validation(page)))

    @extend_schema(responses={204: None})
    def delete(self, request: Request, pk: int) -> Response:
        """Stop an import, and delete its file and its report. What it has already imported stays."""
        _requests.discard(Import.objects.filter(pk=_own(request, pk).pk))
        return Response(status=204)


def _own(request: Request, pk: int) -> Import:
    theirs = _requests.current(Import.objects.restrict(request.user, "change"))
    return get_object_or_404(theirs.select_related("job"), pk=pk)


def _as_shown(request: Request, row: Import, page: int = 1) -> dict[str, Any]:
    url, job = reverse("import-detail", [row.pk], request=request), row.job if row.is_busy else None
    shown = {"id": row.pk, "url": url, "job": row.job_id, "imported": row.is_imported}
    shown |= {"state": row.state, "progress": 1, "step": "", "report": None, "next": None}
    if job:
        state = job.State.RUNNING if job.state == job.State.DONE else job.state
        return shown | {"state": state, "progress": job.progress, "step": job.reason or job.step}
    with _kept_reports.opened(row) as kept:
        if kept:
            report = kept.head | {name: list(kept.whole(name)) for name in ("errors", "doubts", "warnings")}
            report |= {"imported": row.is_imported, "records": kept.page("records", page)}
            shown["report"] = ImportReportSerializer(report).data
            shown["next"] = f"{url}?page={page + 1}" if page < kept.pages("records") else None
    return shown
