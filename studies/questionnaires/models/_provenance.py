"""How a response came in, so that a sheet's row is known again after the response has changed."""

import hashlib
from collections.abc import Mapping
from typing import Any, Self

from django.db import models

from studies.access.models import Site
from studies.access.scoping import Scoped
from studies.cohort.models import Participant
from studies.questionnaires.models.responses import Response

# Before the digest of an answer's wording. Of an answer that was corrected before these rows were kept,
# the history has only that.
OF_WORDS = "~"


class Provenance(Scoped):
    """A date and answers under which a response was imported, or was typed before its first change.

    It holds digests and no answers, so that text which an erasure strikes from the response is not kept here.
    """

    response = models.ForeignKey(Response, models.CASCADE, related_name="provenances")
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="+", db_index=False)
    date = models.DateField()
    digests = models.JSONField()  # By item name.
    visit = models.TextField(blank=True)  # As `choice_of_visit` gives it.
    imported_at = models.DateTimeField(null=True)  # The same for all the rows of one import.
    # Up to 0.2.0, an import dated a time stamp in the stamp's own zone, and not the site's.
    ignored_zone = models.BooleanField(default=False)

    site_path = "response__site"

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["participant", "date"], name="came_in_dated")]

    def __str__(self) -> str:
        return f"Provenance of {self.response}"

    @classmethod
    def of(cls, response: Response) -> Self:
        """Describe a response as it is now, without saving."""
        return cls(
            response=response,
            participant_id=response.participant_id,
            date=response.date,
            digests=digests_of(response.values),
            visit=choice_of_visit(response),
        )

    @property
    def site(self) -> Site:
        return self.response.site


def choice_of_visit(response: Response) -> str:
    """The id of the visit that a person chose, "none" if they chose no visit, or "" if it is automatic."""
    return str(response.visit_id or "none") if response.visit_chosen else ""


def digests_of(values: Mapping[str, Any]) -> dict[str, str]:
    return {name: digest(value) for name, value in values.items()}


def digest(value: object) -> str:
    """Hash an answer. Stored digests depend on this, so it must never change."""
    plain = int(value) if isinstance(value, float) and value.is_integer() else value
    return hashlib.blake2b(str(plain).encode(), digest_size=5).hexdigest()
