"""The filters of queries, which the list, its download and the API share."""

from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema_field

from studies.access.api_base import ScopedFilterSet
from studies.access.models import Site, Study
from studies.cohort.models import Participant, Visit
from studies.queries.models import Query, QueryMessage, QueryQuerySet, State, Subject
from studies.queries.services import _rights
from studies.questionnaires.models import Response
from studies.recordings.models import Day

_STATES = [("unclosed", "Not closed"), *State.choices]
_MINE = [("waiting", "Waiting for me"), ("raised", "Raised by me")]


@extend_schema_field(int)
class _IdFilter(filters.ModelChoiceFilter):
    pass  # The schema cannot tell the type of a filter that is named after no field.


class QueryFilters(ScopedFilterSet):
    q = filters.CharFilter(label="Code or words", method="_search", widget=forms.SearchInput, max_length=200)
    state = filters.ChoiceFilter(label="State", choices=_STATES, method="_in_state", empty_label="All")
    mine = filters.ChoiceFilter(label="Whose", choices=_MINE, method="_mine", empty_label="Everyone's")
    kind = filters.ChoiceFilter(label="About", choices=Query.Kind.choices, empty_label="Anything")
    study = filters.ModelChoiceFilter(
        "site__study", label="Study", queryset=Study.objects.all(), empty_label="All"
    )
    site = filters.ModelChoiceFilter(label="Site", queryset=Site.objects.all(), empty_label="All")
    visit = _IdFilter(label="Visit", queryset=Visit.objects.all(), method="_at_visit", empty_label="All")
    participant = filters.ModelChoiceFilter(queryset=Participant.objects.all(), method="_about")
    day = _IdFilter(queryset=Day.objects.all(), method="_about")
    response = filters.ModelChoiceFilter(queryset=Response.objects.all(), method="_about")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # A site keeps its queries about someone who has left it.
        self.filters["participant"].queryset = Participant.objects.nameable(self.request.user)

    def _search(self, rows: QueryQuerySet, name: str, words: str) -> QuerySet[Query]:
        saying = QueryMessage.objects.filter(text__icontains=words).values("query")
        return rows.filter(Q(participant__code__icontains=words) | Q(pk__in=saying))

    def _in_state(self, rows: QueryQuerySet, name: str, state: str) -> QuerySet[Query]:
        return rows.unclosed() if state == "unclosed" else rows.filter(state=state)

    def _mine(self, rows: QueryQuerySet, name: str, which: str) -> QuerySet[Query]:
        user = self.request.user
        if which == "raised":
            return rows.filter(Q(raised_by=user) | Q(asked_by=user))
        return rows.filter(pk__in=_rights.waiting_for(user).values("pk"))

    def _at_visit(self, rows: QueryQuerySet, name: str, visit: Visit) -> QuerySet[Query]:
        return rows.with_visit().filter(Q(visit_id=visit.pk))

    def _about(self, rows: QueryQuerySet, name: str, subject: Subject) -> QuerySet[Query]:
        return rows.about(subject)
