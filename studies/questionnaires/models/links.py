"""The link by which a participant answers on their phone."""

from django.db import models

from studies.access.models import Site
from studies.access.scoping import Scoped
from studies.cohort.models import Participant


class Link(Scoped):
    """A participant's way in, without an account. It goes with them to a new site."""

    participant = models.ForeignKey(Participant, models.PROTECT, related_name="links")
    sha256 = models.CharField(max_length=64, unique=True, editable=False)  # The token is never stored.
    by_email = models.BooleanField(default=False, help_text="OnFeet sent it. Otherwise staff handed it out.")
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField()
    revoked = models.BooleanField(default=False)

    # For its rate limit: how often it has been used since when.
    window_start = models.DateTimeField(null=True, editable=False)
    window_count = models.PositiveIntegerField(default=0, editable=False)

    site_path = "participant__site"

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Link of {self.participant}"

    @property
    def site(self) -> Site:
        return self.participant.site

    @property
    def language(self) -> str:
        return self.participant.language
