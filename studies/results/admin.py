"""The lists of days and of participants."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.formats import date_format
from django.utils.html import format_html

from analysis.reporting.day.clock import duration
from studies.access.admin_base import BatchButton, ReadOnlyAdmin
from studies.access.admin_filters import Filter, FromFilter, SiteFilter, UntilFilter, choice_filter
from studies.access.admin_site import StaffRequest, user_of
from studies.cohort.admin import lists
from studies.cohort.admin.filters import ParticipantFilter
from studies.cohort.models import Participant, Visit
from studies.recordings.models import Day
from studies.recordings.templatetags.recordings import period, small_timeline, verdict_of
from studies.results.models import unreviewed
from studies.results.services._standing import standings
from studies.results.services.progress import sites_with_visible_participants
from studies.results.views import day_page


class VisitFilter(Filter):
    title = parameter_name = "visit"

    def make_field(self, request: StaffRequest) -> forms.Field:
        has_days = Exists(Day.objects.restrict(request.user).filter(visit=OuterRef("pk")))
        return forms.ModelChoiceField(
            Visit.objects.restrict(request.user).filter(Q(days_wanted__gt=0) | has_days)
        )


class DayOffFilter(Filter):
    title, parameter_name = "kind of day", "day_off"

    def make_field(self, request: StaffRequest) -> forms.Field:
        return forms.ChoiceField(choices=[("", "All"), ("0", "Workdays"), ("1", "Days off")])


class ToLookAtFilter(Filter):
    title, parameter_name = "looked at", "looked_at"

    def make_field(self, request: StaffRequest) -> forms.Field:
        return forms.ChoiceField(choices=[("", "All"), ("no", "Still to look at")])

    def narrow(self, rows: QuerySet[Day], value: str) -> QuerySet[Day]:
        return unreviewed(rows)


@admin.register(Day)
class DayAdmin(ReadOnlyAdmin):
    lede = "Each shift, dated by the day on which it began, in its site's own time."
    empty = "Upload a card, and its days will appear here."
    change_list_template = "results/days.html"
    list_display = ["who", "when", "of_visit", "judged", "timeline", "sitting", "standing", "walking"]
    list_display_links = ["who", "when"]
    list_filter = [
        ParticipantFilter,
        choice_filter("verdict", Day.Verdict.choices),
        ToLookAtFilter,
        VisitFilter,
        DayOffFilter,
        FromFilter,
        UntilFilter,
        SiteFilter,
    ]
    list_select_related = ["participant", "site__study", "visit"]
    search_fields = ["participant__code"]
    search_help_text = "Search codes"
    batch_buttons = [BatchButton("Mark as looked at", "mark_days")]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Day]:
        return super().get_queryset(request).defer("hours")  # Most of a day's bytes.

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        sees_sites = sites_with_visible_participants(user_of(request)).exists()
        return super().changelist_view(request, {"sees_sites": sees_sites, **(extra_context or {})})

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        has_visits = Visit.objects.restrict(request.user).filter(days_wanted__gt=0).exists()
        return [name for name in self.list_display if has_visits or name != "of_visit"]

    @admin.display(description="Participant", ordering="participant__code")
    def who(self, day: Day) -> str:
        return format_html("{}<small>{}</small>", day.participant, day.site)

    @admin.display(description="Date", ordering="date")
    def when(self, day: Day) -> str:
        return format_html("{}<small>{}</small>", date_format(day.date, "D j M Y"), period(day))

    @admin.display(description="Visit", ordering="visit__day")
    def of_visit(self, day: Day) -> str:
        note = "outside its window" if day.is_outside_window else "chosen by hand" if day.visit_chosen else ""
        return format_html("{}<small>{}</small>", day.visit or "None", note)

    @admin.display(description="Verdict", ordering="verdict")
    def judged(self, day: Day) -> str:
        note = "simulated" if day.site.study.simulated else ""
        day_off = format_html(' <span class="badge">{}</span>', "Day off") if day.day_off else ""
        return format_html("{}{}<small>{}</small>", verdict_of(day), day_off, note)

    def timeline(self, day: Day) -> str:
        return small_timeline(day)

    @admin.display(ordering="sit_min")
    def sitting(self, day: Day) -> str:
        return duration(day.sit_min)

    @admin.display(ordering="stand_min")
    def standing(self, day: Day) -> str:
        return duration(day.stand_min)

    @admin.display(ordering="walk_min")
    def walking(self, day: Day) -> str:
        return duration(day.walk_min)

    def open(self, request: StaffRequest, row: Day) -> HttpResponse:
        return day_page.show(request, row)


@admin.register(Participant)
class ParticipantAdmin(lists.ParticipantAdmin):
    batch_buttons = [
        BatchButton("Make phone links", "make_links"),
        BatchButton("Print instructions", "participant_sheet"),
        BatchButton("Print feedback", "feedback", "view"),
    ]

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        code, status, *others = super().get_list_display(request)
        return [code, status, "progress", *others]

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        """Read the standing of everyone on the page at once."""
        changelist = super().get_changelist_instance(request)
        listed = {person.pk: person for person in changelist.result_list}
        for each in standings(Participant.objects.filter(pk__in=listed), user_of(request)):
            listed[each.person.pk].progress = each.in_short
            listed[each.person.pk].awaited_step = each.awaited_step
        return changelist

    def progress(self, participant: Any) -> str:
        return participant.progress
