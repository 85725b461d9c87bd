"""A study's own calibration protocol, and each run of a protocol with a participant."""

import datetime as dt

from django.core.exceptions import ValidationError
from django.db import models

from analysis.core import calibration_protocols
from analysis.labelling.cues import Cue, PerformedStep, stretches
from studies.access.models import Site, Study, User
from studies.access.scoping import Scoped
from studies.cohort.models import Participant
from studies.cohort.models.protocol import StudyWide
from studies.recordings.models import Recording


class CalibrationProtocol(StudyWide):
    """A study's own protocol, which is offered beside the built-in ones."""

    study = models.OneToOneField(Study, models.CASCADE, related_name="+")
    steps = models.JSONField(blank=True)  # Each as `analysis.core.calibration_protocols.Step`.

    def __str__(self) -> str:
        return f"Calibration protocol of {self.study}"

    def clean(self) -> None:
        if faults := calibration_protocols.protocol_problems(self.value.steps):
            raise ValidationError(faults)

    @property
    def value(self) -> calibration_protocols.Protocol:
        return calibration_protocols.Protocol(
            "This study's own", [calibration_protocols.Step(*each) for each in self.steps]
        )


class Calibration(Scoped):
    """One run of a protocol. It gives no labels until someone has confirmed where it lies on a recording."""

    class State(models.TextChoices):
        RUNNING = "running", "Not finished"
        WAITING = "waiting", "Waiting for the card"
        CHECK = "check", "To confirm"
        DONE = "done", "Confirmed"

    site = models.ForeignKey(Site, models.PROTECT, related_name="+")
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="calibrations")
    author = models.ForeignKey(User, models.PROTECT, editable=False, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    state = models.CharField(max_length=10, choices=State, default=State.RUNNING)

    protocol = models.CharField(max_length=100)
    steps = models.JSONField(editable=False)  # A copy, so that editing the protocol changes no run.
    cues = models.JSONField(default=list, editable=False)  # Each as `analysis.labelling.cues.Cue`.
    started_at = models.DateTimeField(null=True, editable=False)  # By the browser's clock: only a hint.

    recording = models.ForeignKey(Recording, models.SET_NULL, null=True, blank=True, related_name="+")
    offset_s = models.FloatField("first cue (s into the recording)", null=True, blank=True)
    confidence = models.FloatField(null=True, blank=True)
    doubts = models.JSONField(default=list, editable=False)
    by_hand = models.BooleanField("placed by hand", default=False)
    left_out = models.JSONField("steps left out", default=list, blank=True)  # Their numbers, from 1.
    trim_wanted = models.BooleanField("to be trimmed off its day", default=True)
    # What confirming changed, for taking it back. None if the session was not marked as a calibration.
    purpose_before = models.JSONField(null=True, editable=False)
    trim = models.ForeignKey("recordings.Trim", models.SET_NULL, null=True, editable=False, related_name="+")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Calibration of {self.participant}"

    @property
    def when(self) -> dt.datetime:
        return self.started_at or self.created_at

    @property
    def step_list(self) -> list[calibration_protocols.Step]:
        return [calibration_protocols.Step(*each) for each in self.steps]

    @property
    def cue_list(self) -> list[Cue]:
        return [Cue(*each) for each in self.cues]

    @property
    def done(self) -> list[PerformedStep]:
        """The stretches of activity that its cues mark out, timed from the first cue."""
        return stretches(self.step_list, self.cue_list)

    @property
    def length_s(self) -> float:
        return self.cue_list[-1].at_s if self.cues else 0
