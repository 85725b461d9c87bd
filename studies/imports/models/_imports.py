"""An import, from the choice of its file until a day later."""

import datetime as dt

from django.db import models
from django.db.models import Q
from django.utils import timezone

from studies.access.models import Study, User
from studies.access.scoping import ROLES, Memberships, Scoped
from studies.jobs.models import Job

LIFETIME = dt.timedelta(days=1)


def noun_of(kind: str) -> str:
    """What pages call the records of a kind of import."""
    return "hand-outs" if kind == "assignments" else kind


class Import(Scoped):
    """A file on its way in: what its uploader asked for, and how far that has come.

    The file may hold people's names in columns that are left out. So only its uploader reaches the row, and
    the file's own name is not kept.
    """

    class State(models.TextChoices):
        WORKING = "working"  # Its job is waiting or running, or has failed.
        PREVIEWED = "previewed"
        REFUSED = "refused"  # Its report says why.
        STORED = "stored"  # The records are in, and `to_settle` is still to do.
        DONE = "done"
        DISCARDED = "discarded"

    study = models.ForeignKey(Study, models.PROTECT, related_name="+")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=20)
    on_page = models.BooleanField(default=False, help_text="Whether it was begun on a page, or by a program.")
    created_at = models.DateTimeField(default=timezone.now)

    answers = models.JSONField(default=dict)
    carried = models.JSONField(default=dict, help_text="What some answers meant in the file before this one.")
    options = models.JSONField(default=dict, help_text="The keyword arguments of the run.")
    turn = models.PositiveIntegerField(default=0, help_text="Rises with each request, which ends the last.")

    state = models.CharField(max_length=10, choices=State, default=State.WORKING)
    job = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+")
    file = models.FileField(max_length=200)
    report = models.FileField(max_length=200)
    counts = models.JSONField(default=dict, help_text="The number of records with each outcome.")
    to_settle = models.JSONField(default=list, help_text="Participants' ids.")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Import of {self.noun}"

    @classmethod
    def reached_by(cls, held: Memberships) -> Q:
        """Only its uploader, and only while they may still change the study's data."""
        writing = held.filter(role__in=ROLES["change"])
        return Q(user__in=held.values("user"), study__in=writing.values("study"))

    @property
    def noun(self) -> str:
        return noun_of(self.kind)

    @property
    def is_busy(self) -> bool:
        """Whether its job has yet to finish."""
        return self.state in (self.State.WORKING, self.State.STORED)

    @property
    def is_imported(self) -> bool:
        return self.state in (self.State.STORED, self.State.DONE)

    @property
    def expires_at(self) -> dt.datetime:
        return self.created_at + LIFETIME
