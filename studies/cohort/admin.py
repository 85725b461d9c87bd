from typing import Any

from django.contrib import admin
from django.db.models import Prefetch
from django.urls import reverse
from django.utils.html import format_html

from studies.access.admin_base import ScopedAdmin
from studies.access.admin_filters import SiteFilter, choice_filter
from studies.access.admin_site import Link, site
from studies.cohort.models import Assignment, Device, Participant

site.add_link(Link(50, "Participants", "cohort_participant_changelist", "Cohort"))
site.add_link(Link(51, "Assignments", "cohort_assignment_changelist", "Cohort"))
site.add_link(Link(52, "Devices", "cohort_device_changelist", "Cohort"))


@admin.register(Participant)
class ParticipantAdmin(ScopedAdmin):
    lede = "Each is known only by a code. Keep the list of names somewhere else."
    empty = "Add a code for each person who will wear the insoles."
    fields = ["site", "code", "consent_date"]
    list_display = ["code", "site", "consent_date", "latest_assignment", "their_days"]
    list_filter = [SiteFilter]
    list_select_related = ["site"]
    search_fields = ["code"]

    def get_queryset(self, request: Any) -> Any:
        assignments = Prefetch("assignments", Assignment.objects.restrict(request.user), to_attr="assigned")
        return super().get_queryset(request).prefetch_related(assignments)

    def latest_assignment(self, participant: Any) -> str:
        if not participant.assigned:
            url = reverse("admin:cohort_assignment_add", query={"participant": participant.pk})
            return format_html('<a href="{}">None yet: add one</a>', url)
        latest = participant.assigned[0]
        url = reverse("admin:cohort_assignment_change", args=[latest.pk])
        return format_html('<a href="{}">Logger number {}</a>', url, latest.number)

    @admin.display(description="")
    def their_days(self, participant: Participant) -> str:
        url = reverse("admin:recordings_day_changelist", query={"participant": participant.pk})
        return format_html('<a href="{}">See days</a>', url)


@admin.register(Assignment)
class AssignmentAdmin(ScopedAdmin):
    lede = "Who had which logger number, and when. This is how a card finds its participant and its month."
    empty = "Add one each time you hand out a pair of insoles."
    fields = [
        "participant",
        "number",
        ("from_date", "until_date"),
        ("left_logger", "right_logger"),
        ("left_insole", "right_insole"),
    ]
    list_display = ["participant", "number", "from_date", "until_date", "devices", "site"]
    list_filter = [SiteFilter]
    list_select_related = ["participant", "site", *Assignment.DEVICE_FIELDS]
    search_fields = ["participant__code", "=number"]

    def devices(self, assignment: Assignment) -> str:
        worn = (getattr(assignment, field) for field in Assignment.DEVICE_FIELDS)
        return ", ".join(device.serial for device in worn if device)


@admin.register(Device)
class DeviceAdmin(ScopedAdmin):
    lede = "Loggers and insoles. Name them in an assignment to know later which insole failed."
    empty = "Devices are optional: cards are matched by the logger number in an assignment."
    fields = ["site", "kind", "serial"]
    list_display = ["serial", "kind", "site"]
    list_filter = [choice_filter("kind", Device.Kind.choices), SiteFilter]
    search_fields = ["serial"]
