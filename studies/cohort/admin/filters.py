"""The filter by participant, which later apps' lists share, and those by a study's own fields."""

from typing import Any

from django import forms
from django.db.models import QuerySet

from studies.access.admin_filters import Filter
from studies.access.admin_site import StaffRequest
from studies.access.forms import is_whole_number
from studies.cohort.models import Participant, ParticipantField
from studies.cohort.services import _field_values


class ParticipantFilter(Filter):
    """Set by a link from the list of participants, who can be too many for a menu."""

    title = parameter_name = "participant"

    def make_field(self, request: StaffRequest) -> forms.Field:
        chosen = self.value() or ""
        theirs = Participant.objects.nameable(request.user).filter(
            pk__in=[chosen] if is_whole_number(chosen) else []
        )
        return forms.ModelChoiceField(theirs, empty_label="All")


def own_field_filter(field: ParticipantField) -> type[Filter]:
    """Make a filter of participants by their present choice in this field."""

    class OwnFieldFilter(Filter):
        title, parameter_name = field.label, f"own_{field.pk}"

        def make_field(self, request: StaffRequest) -> forms.Field:
            return forms.ModelChoiceField(field.choices.all(), empty_label="All")

        def narrow(self, rows: Any, value: Any) -> QuerySet[Participant]:
            return _field_values.having(rows, value)

    return OwnFieldFilter
