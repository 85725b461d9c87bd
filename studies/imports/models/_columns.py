"""What users said that their files' columns are."""

from django.db import models

from studies.access.models import Study
from studies.cohort.models.protocol import StudyWide


class RememberedColumns(StudyWide):
    """The choices for one kind of import and one set of headers. The headers are kept only as hashes."""

    write_action = "change"  # Whoever imports.

    study = models.ForeignKey(Study, models.CASCADE, related_name="+")
    kind = models.CharField(max_length=20)
    headers = models.CharField(max_length=64, help_text="A hash of all of them, whatever their order.")
    choices = models.JSONField(default=dict, help_text="What each column is, by the hash of its header.")

    class Meta:
        verbose_name_plural = "remembered columns"
        constraints = [models.UniqueConstraint("study", "kind", "headers", name="columns_remembered_once")]

    def __str__(self) -> str:
        return f"Columns of {self.kind}"
