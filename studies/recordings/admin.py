"""The lists of uploads and recordings, and the inbox."""

from typing import Any

from django.contrib import admin
from django.core.paginator import Paginator
from django.db.models import Max, Prefetch, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.defaultfilters import date as date_filter
from django.template.defaultfilters import time as time_filter
from django.urls import reverse
from django.utils.html import format_html

from analysis.core.text import spoken
from studies.access.admin_base import ReadOnlyAdmin
from studies.access.admin_filters import FromFilter, SiteFilter, UntilFilter, choice_filter
from studies.access.admin_site import StaffRequest, user_of
from studies.access.templatetags.onfeet import badge, local_time, state
from studies.recordings.models import InboxItem, Outcome, Question, Recording, Upload
from studies.recordings.services.derive import shift_reports
from studies.recordings.services.match import _questions
from studies.recordings.templatetags.recordings import file_names, whose
from studies.recordings.views import uploads


@admin.register(Upload)
class UploadAdmin(ReadOnlyAdmin):
    list_title = "Past uploads"
    lede = "Open one to see what became of each file in it, and the days that it gave."
    empty = "Everything that is sent to your sites will be listed here."
    list_display = ["sent", "file", "outcome", "size", "user", "site"]
    list_display_links = ["sent", "file"]
    list_filter = [SiteFilter]
    list_select_related = ["user", "site", "job"]
    search_fields = ["name"]
    ordering = ["-pk"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Upload]:
        statuses = Prefetch("outcomes", Outcome.objects.only("upload", "status"))
        return super().get_queryset(request).prefetch_related(statuses)

    @admin.display(ordering="name")
    def file(self, upload: Upload) -> str:
        return file_names([upload])

    def outcome(self, upload: Upload) -> str:
        if upload.job is None:
            return badge("check", f"{upload.received_bytes * 100 // upload.size_bytes}% sent")
        if upload.job.state != "done":
            return state(upload.job, "state")
        statuses = [each.status for each in upload.outcomes.all()]
        counts = {status: statuses.count(status) for status in Outcome.Status.values}
        text = ", ".join(f"{count} {status}" for status, count in counts.items() if count)
        return badge("failed" if counts["failed"] else "used" if counts["used"] else "", text)

    @admin.display(ordering="size_bytes")
    def size(self, upload: Upload) -> str:
        size = upload.size_bytes
        return f"{size / 1e6:,.1f} MB" if size >= 1e5 else f"{size / 1e3:.1f} kB"

    @admin.display(ordering="created_at")
    def sent(self, upload: Upload) -> str:
        return local_time(upload.created_at, upload.site)

    def open(self, request: StaffRequest, row: Upload) -> HttpResponse:
        return redirect(reverse("admin:results", query={"id": row.pk}))


@admin.register(Recording)
class RecordingAdmin(ReadOnlyAdmin):
    lede = "What each logger recorded, from being switched on until it stopped. Open one to correct it."
    empty = "They are found in the files that you upload."
    list_display = ["recording", "began", "length", "remark", "site"]
    list_filter = [FromFilter, UntilFilter, SiteFilter]
    list_select_related = ["participant", "site"]
    search_fields = ["name", "participant__code"]

    @admin.display(ordering="participant__code")
    def recording(self, recording: Recording) -> str:
        foot = f", {recording.foot} foot" if recording.foot else ""
        return format_html("{}{}<small>{}</small>", whose(recording), foot, file_names([recording]))

    @admin.display(ordering="date")
    def began(self, recording: Recording) -> str:
        return f"{date_filter(recording.date, 'j M Y')} {time_filter(recording.time, 'H:i')}".strip()

    @admin.display(ordering="duration_s")
    def length(self, recording: Recording) -> str:
        return spoken(recording.duration_s)

    def remark(self, recording: Recording) -> str:
        if recording.question == Question.LONE_FOOT:
            return badge("", recording.get_question_display())
        if recording.question:
            return badge("check", "In the inbox")
        return badge("", "Set aside") if recording.set_aside else recording.get_purpose_display()

    def open(self, request: StaffRequest, row: Recording) -> HttpResponse:
        return uploads.correct(request, row)


class _ByQuestion(Paginator):
    """Counts and pages the inbox by question, so that a card is never split between pages."""

    def __init__(self, items: QuerySet[InboxItem], *args: Any, **kwargs: Any) -> None:
        self.items = items
        newest_first = _questions.keys(items).annotate(last=Max("pk")).order_by("-last")
        super().__init__(newest_first, *args, **kwargs)

    def page(self, number: int | str) -> Any:
        page = super().page(number)
        page.object_list = _questions.having_keys(self.items, list(page.object_list))
        return page


@admin.register(InboxItem)
class InboxAdmin(RecordingAdmin):
    lede = "What OnFeet could not work out by itself. You can change any answer later."
    empty = "When a recording cannot be matched to a person and a date, the question will wait here."
    change_list_template = "recordings/inbox.html"
    paginator = _ByQuestion
    list_filter = [choice_filter("question", Question.choices), SiteFilter]

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        asked = shift_reports.waiting(user_of(request))
        shown = asked.none() if request.GET else asked[: self.list_per_page]  # Filters are for recordings.
        return super().changelist_view(request, {"shift_questions": shown})
