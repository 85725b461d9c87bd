"""Naming a participant in a site's own data, which stays when they are transferred."""

from typing import Any

from studies.access.api_base import ScopedFilterSet, ScopedId
from studies.cohort.models import Participant


class ParticipantId(ScopedId):
    def get_queryset(self) -> Any:
        view = self.context["view"]
        return Participant.objects.nameable(view.request.user, view.write_action)


class ParticipantFilterSet(ScopedFilterSet):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.filters["participant"].queryset = Participant.objects.nameable(self.request.user)
