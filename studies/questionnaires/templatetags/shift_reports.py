"""The responses behind the inbox's questions about shifts."""

from django import template
from django.db.models import QuerySet

from studies.recordings.models import ShiftReport
from studies.recordings.services.derive import shift_reports

register = template.Library()
register.filter(shift_reports.choices_of_times)
register.filter(shift_reports.chosen_times)


@register.filter
def with_responses(reports: QuerySet[ShiftReport]) -> QuerySet[ShiftReport]:
    """Fetch each report's response in the same query, with all that its title needs."""
    return reports.select_related("response__participant", "response__version")
