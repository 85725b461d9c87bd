"""What people say about recordings. It points at a recording's own clock, so no rebuild can lose it."""

from collections.abc import Iterable
from typing import Any

from django.db import models

from analysis.core import labels
from analysis.core.activity import KINDS, WORN, Activity
from analysis.workday import corrections
from studies.access.models import Site, User
from studies.access.scoping import Scoped
from studies.cohort.models import Participant, Visit, validate_year
from studies.recordings.models.days import Day
from studies.recordings.models.recordings import Recording


class Mark(Scoped):
    recording = models.ForeignKey(Recording, models.PROTECT, related_name="%(class)ss")
    author = models.ForeignKey(User, models.PROTECT, editable=False, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    site_path = "recording__site"

    class Meta:
        abstract = True
        ordering = ["pk"]

    @property
    def site(self) -> Site:
        return self.recording.site

    @property
    def participant_id(self) -> int | None:
        return self.recording.participant_id


class Label(Mark):
    """What someone saw, or another instrument measured. Never a prediction."""

    start_s = models.FloatField(help_text="From the recording's first sample.")
    end_s = models.FloatField(help_text="That moment is not part of it.")
    activity = models.CharField(
        max_length=10, choices=[(each.label, each.label.capitalize()) for each in (*WORN, Activity.OFF)]
    )
    source = models.CharField(max_length=20, choices=labels.SOURCES)

    def __str__(self) -> str:
        return f"{self.activity} from {self.start_s:g} s of {self.recording}"

    @property
    def value(self) -> labels.Label:
        return labels.Label(self.start_s, self.end_s, Activity[self.activity.upper()], self.source)


class Correction(Mark):
    """It changes a day. It is made with the prediction in view, so nothing is trained or scored on it."""

    start_s = models.FloatField()
    end_s = models.FloatField()
    activity = models.CharField(
        max_length=10, choices=[(each.label, each.label.capitalize()) for each in KINDS]
    )
    reason = models.TextField(max_length=1000)

    def __str__(self) -> str:
        return f"Correction of {self.recording}"

    @property
    def value(self) -> labels.Stretch:
        return labels.Stretch(self.start_s, self.end_s, Activity[self.activity.upper()])


class Trim(Mark):
    """Its day is summarised and judged only from this moment on, or only until it."""

    class End(models.TextChoices):
        START = "start"
        END = "end"

    end = models.CharField(max_length=5, choices=End)
    at_s = models.FloatField()
    reason = models.TextField(max_length=1000)

    def __str__(self) -> str:
        return f"Trim of {self.recording}"


class Offset(Mark):
    """Where a right foot's recording starts on a left foot's clock, in place of what OnFeet found."""

    left = models.ForeignKey(Recording, models.PROTECT, related_name="+")
    offset_s = models.FloatField()
    reason = models.TextField(max_length=1000)

    class Meta(Mark.Meta):
        constraints = [models.UniqueConstraint(fields=["recording", "left"], name="one_offset_for_a_pair")]

    def __str__(self) -> str:
        return f"Offset of {self.recording}"


class _DayMark(Scoped):
    """What a person said of someone's day, kept on each recording that the day had.

    It follows them to another date. It counts only while they are that participant's, so it passes to nobody
    else with a card that was wrongly matched, and it is back if such a move is undone.
    """

    recording = models.ForeignKey(Recording, models.PROTECT, related_name="+")
    participant = models.ForeignKey(Participant, models.CASCADE, related_name="+")

    site_path = "recording__site"

    class Meta:
        abstract = True


class DayOff(_DayMark):
    """Its day was not a workday."""

    class Meta:
        verbose_name_plural = "days off"

    def __str__(self) -> str:
        return f"Day off of {self.recording}"


class VisitChoice(_DayMark):
    """Its day belongs to this visit, or to none, whatever its hand-out and its date say."""

    visit = models.ForeignKey(Visit, models.CASCADE, null=True, related_name="day_choices")

    def __str__(self) -> str:
        return f"Visit of {self.recording}"


class Dated(Scoped):
    """About a participant at a time, by the site's wall clock."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="+")
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="%(class)ss")
    date = models.DateField(validators=[validate_year])
    author = models.ForeignKey(User, models.PROTECT, editable=False, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True
        ordering = ["pk"]


class Overrule(Dated):
    """A person's verdict on the recordings that a day had. Its participant, date and time follow theirs."""

    # Empty while its recordings wait to be matched at another site.
    participant = models.ForeignKey(  # type: ignore[assignment]
        Participant, models.PROTECT, null=True, blank=True, related_name="overrules"
    )
    time = models.TimeField(null=True, blank=True)
    verdict = models.CharField(max_length=10, choices=Day.Verdict)
    reason = models.TextField(max_length=1000)
    recordings = models.ManyToManyField(Recording, editable=False, related_name="overrules")
    judged = models.JSONField(default=dict, editable=False)  # Each recording's `duration_s` then, by its id.
    # Made when verdicts were kept by wall time, and untouched since. Its day's hash is as it was then.
    by_wall_time = models.BooleanField(default=False, editable=False)

    def __str__(self) -> str:
        return f"Verdict of {self.participant or 'an unmatched recording'} on {self.date}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        """A new one is put on the recordings in `judged`, or without any, on those of its moment's day."""
        is_new = self._state.adding
        if is_new and not self.judged:
            days = Day.objects.filter(participant=self.participant_id, site=self.site, date__lte=self.date)
            moment = corrections.Overrule(self.date, self.time, "check", "")
            about = [day for day in days[:5] if moment.is_about(day.date, day.origin, day.row["wear_end"])]
            self.judged = durations_s(Recording.objects.filter(sessions__day__in=about))
        super().save(*args, **kwargs)
        if is_new:
            self.recordings.set(Recording.objects.filter(pk__in=list(self.judged)))

    @property
    def value(self) -> corrections.Overrule:
        on = tuple(sorted(str(each.pk) for each in self.recordings.all()))
        judged = tuple(sorted(self.judged.items()))
        return corrections.Overrule(self.date, self.time, self.verdict, self.reason, on, judged)  # type: ignore[arg-type]


def durations_s(recordings: Iterable[Recording]) -> dict[str, float]:
    """Say which samples recordings have. One only ever grows at its end, so its length tells."""
    return {str(each.pk): each.duration_s for each in recordings}


class Origin(Scoped):
    """Whose a recording was, and when, until a person last moved it. It tells the parts of a joined day."""

    recording = models.OneToOneField(Recording, models.CASCADE, related_name="+")
    participant = models.ForeignKey(Participant, models.CASCADE, null=True, related_name="+")
    date = models.DateField(null=True)

    site_path = "recording__site"

    def __str__(self) -> str:
        return f"Origin of {self.recording}"


class ShoeChange(Dated):
    """From its date on, an earlier calibration no longer holds."""

    def __str__(self) -> str:
        return f"Other shoes for {self.participant} from {self.date}"
