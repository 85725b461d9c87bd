"""Gait as it is shown and exported: what is stored, if it is current, and what follows from trials' details.

That last part is worked out on reading, so a change of details has nothing to put out of date.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

from django.db.models import F, Q

from analysis.columns import Row
from analysis.columns.gait import GAIT, GAIT_HOURS, STRIDES
from analysis.core.periods import local_time_after
from analysis.gait.declared import Trial, with_declared_measures, with_speed
from analysis.gait.summary import Summary, describe_missing, plain_rows
from analysis.gait.trials import Details
from analysis.reporting.wording import counted, listed
from studies.gait.models import DayGait, SessionGait, State, TrialDetails
from studies.gait.services import stride_files
from studies.recordings.models import Day, Recording, Session

if TYPE_CHECKING:
    import pandas as pd

D = TypeVar("D", Session, Day)

BATCH = 200
NO_GAIT, NO_HOUR = (dict.fromkeys(column.name for column in table) for table in (GAIT, GAIT_HOURS))
NOT_DONE = {
    State.WAITING: "Its gait is still being measured.",
    State.FAILED: "Its gait could not be measured.",
}
AWAITED = dict.fromkeys(
    ("calibrated_speed_m_s", "carried_kg"), "One of the wearer's trials that it rests on is being measured."
)


@dataclass(eq=False)
class SessionResult:
    """A session's gait, with its trial details and the wearer's other trials that it rests on."""

    session: Session
    stored: SessionGait | None
    said: set[Details]  # Several, if recordings with different details have become one session.
    references: Sequence["SessionResult"] = ()  # The wearer's at this site: at a known speed, or unloaded.

    @property
    def state(self) -> State:
        return self.stored.state_beside(self.session) if self.stored else State.WAITING

    @property
    def failure(self) -> str:
        return self.stored.failure if self.stored and self.state == State.FAILED else ""

    @property
    def details(self) -> Details:
        return next(iter(self.said)) if len(self.said) == 1 else Details()

    @property
    def keys(self) -> Row:
        """The columns that say whose session it is, and when."""
        session = self.session
        ids = {"session_id": str(session.pk), "day_id": str(session.day_id) if session.day_id else None}
        return ids | {
            "participant": session.participant.code,
            "site": session.site.name,
            "date": session.date,
        }

    @property
    def row(self) -> Row:
        """Its row of the `gait` table, which has no measures unless it is done."""
        row = self.summary.row if self.state == State.DONE else NO_GAIT | {"missing": NOT_DONE[self.state]}
        said = {"condition": self.details.condition or None, "recording": self.session.summary["files"]}
        return row | self.keys | said | {"out_of_date": int(self.session.out_of_date)}

    # The rest is only for one that is done.

    @cached_property
    def trial(self) -> Trial:
        """The trial as it was measured, without its shapes, which are in its file."""
        assert self.stored and self.state == State.DONE
        stored, said = self.stored, self.stored.summary
        summary = Summary(**said | {"row": NO_GAIT | said["row"], "shapes": {}})
        return Trial(
            self.session.participant.code, self.details, summary, lambda: stride_files.read(stored).strides
        )

    @property
    def theirs(self) -> list[Trial] | None:
        """The wearer's reference trials, or None while one is waiting to be measured.

        A line fitted through the others alone would be out of date at once.
        """
        if any(each.state == State.WAITING for each in self.references):
            return None
        return [each.trial for each in self.references if each.state == State.DONE]

    @cached_property
    def summary(self) -> Summary:
        """The measured summary, with what follows from its details and from the reference trials."""
        theirs = self.theirs
        summary = with_declared_measures(self.trial, theirs or [])
        if theirs is None:
            why = summary.why | AWAITED
            return replace(summary, row=summary.row | {"missing": describe_missing(why)}, why=why)
        return summary

    def content(self) -> stride_files.Content:
        assert self.stored and self.state == State.DONE
        return stride_files.read(self.stored)

    def stride_rows(self, strides: "pd.DataFrame") -> Iterator[Row]:
        """Turn all or some of its strides into rows of the `strides` table."""
        own = Recording.objects.using(self.session._state.db).filter(pk__in=set(strides.recording))
        names = {str(pk): name for pk, name in own.values_list("pk", "name")}
        return plain_rows(strides.assign(recording=strides.recording.map(names)), self.keys, STRIDES)


@dataclass(eq=False)
class DayResult:
    """A day's gait by the hour."""

    day: Day
    stored: DayGait | None
    first: SessionResult | None  # Its first session, if its wearer has walked at known speeds.

    @property
    def state(self) -> State:
        return self.stored.state_beside(self.day) if self.stored else State.WAITING

    @property
    def failure(self) -> str:
        return self.stored.failure if self.stored and self.state == State.FAILED else ""

    @cached_property
    def rows(self) -> list[Row]:
        """Its rows of the `gait_hours` table. There are none unless it is done."""
        day, first, origin = self.day, self.first, self.day.origin
        keys = {"day_id": str(day.pk), "participant": day.participant.code, "date": day.date}
        keys["out_of_date"] = int(day.out_of_date)
        hours = [
            NO_HOUR | hour | keys | {"start": origin and local_time_after(origin, hour["start_s"])}
            for hour in (self.stored.hours if self.stored and self.state == State.DONE else ())
        ]
        if first and first.state == State.DONE and (theirs := first.theirs):
            return [with_speed(hour, first.trial, theirs) for hour in hours]
        return hours


def gait_of_sessions(sessions: Iterable[Session]) -> Iterator[SessionResult]:
    """Yield each session's gait. The caller must have restricted the sessions to what the user may see.

    Each batch takes three queries, from the database that the sessions came from.
    """
    for batch, database in _batches(sessions):
        marked = Q(recordings__details__speed_m_s__isnull=False) | Q(recordings__details__unloaded=True)
        wearers = {each.participant_id for each in batch}
        marks = Session.objects.using(database).filter(marked, participant__in=wearers)
        marks = marks.select_related("participant").defer("summary")
        references = list(dict.fromkeys(marks.order_by("date", "start", "pk")))
        ids = [each.pk for each in (*batch, *references)]
        stored = SessionGait.objects.using(database).in_bulk(ids)
        said = defaultdict(set)
        details = TrialDetails.objects.using(database).annotate(session=F("recording__placements__session"))
        for copy in details.filter(session__in=ids):
            said[copy.session].add(copy.value)
        theirs = defaultdict(list)
        for each in references:
            theirs[each.participant_id, each.site_id].append(
                SessionResult(each, stored.get(each.pk), said[each.pk])
            )
        for each in batch:
            own = theirs[each.participant_id, each.site_id]
            yield SessionResult(each, stored.get(each.pk), said[each.pk], own)


def gait_of_days(days: Iterable[Day]) -> Iterator[DayResult]:
    """Yield each day's gait, in batches.

    The caller must have restricted the days, as for `gait_of_sessions`.
    """
    for batch, database in _batches(days):
        ids = [each.pk for each in batch]
        stored = DayGait.objects.using(database).in_bulk(ids)
        timed = TrialDetails.objects.exclude(speed_m_s=None).values("recording__participant")
        firsts = Session.objects.using(database).filter(day__in=ids, day_start_s=0, participant__in=timed)
        first = {each.session.day_id: each for each in gait_of_sessions(firsts.select_related("participant"))}
        yield from (DayResult(each, stored.get(each.pk), first.get(each.pk)) for each in batch)


def mixed_methods(sessions_by_method: Mapping[int, int]) -> str:
    """Warn that gait was measured by several methods, or return "" if it was not."""
    if len(sessions_by_method) < 2:
        return ""
    counts = (f"{counted(n, 'session')} by method {each}" for each, n in sorted(sessions_by_method.items()))
    return (
        f"Gait was measured by more than one method, so it is not all comparable: {listed(counts)}. "
        "The study's lead can reprocess the older ones under Classifiers."
    )


def _batches(subjects: Iterable[D]) -> Iterator[tuple[list[D], str | None]]:
    """Yield the rows in batches, each with the alias of the database that it came from."""
    rest = iter(subjects)
    while batch := list(islice(rest, BATCH)):
        yield batch, batch[0]._state.db
