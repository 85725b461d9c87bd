"""One continuous wear: its recordings on one clock, their faults, and each second's activity."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.classification.method import UNTRAINED, Method
from analysis.classification.rules import Classified
from analysis.columns import Row
from analysis.core.clock_mapping import Placement
from analysis.core.periods import local_time_after
from analysis.core.recording import MOST_SINGLE_SENSORS, TIMER_WRAP_S, Foot
from analysis.core.seconds import Seconds
from analysis.sensors import fading
from analysis.sensors.faults import Fault, failed_sensors, find_faults, find_session_faults
from analysis.signals.alignment import Basis
from analysis.signals.entries import Entry, Purpose
from analysis.signals.foot_signals import lay_out_feet
from analysis.signals.pairing import WornTogether
from analysis.signals.reduction import Trace

# Why a session is undecided: it is short and before or after a shift, or from another kind of insole.
LeftOut = Literal["before", "after", "insole"]


@dataclass(frozen=True, eq=False)
class Session:
    entries: list[Entry]  # The earliest first.
    placements: dict[str, Placement]  # By entry key.
    basis: Basis | None  # What the weakest alignment rests on; None for one foot.
    confidence: float | None
    sensors: int  # On each foot.
    faults: list[Fault]
    classified: Classified
    purpose: Purpose | Literal["undecided"]
    start: dt.datetime | None
    date: dt.date | None
    sensor_levels: dict[Foot, fading.Levels]
    insole: tuple[str, str, int] = ("", "", 0)  # Equal for sessions on one kind of insole.
    left_out: LeftOut | None = None

    @property
    def duration_s(self) -> int:
        return len(self.classified.seconds)

    @property
    def feet(self) -> set[Foot]:
        return {entry.foot for entry in self.entries}

    @property
    def clock_starts(self) -> list[dt.datetime]:
        """When the session began by each logger's wall clock."""
        return [
            entry.start - dt.timedelta(seconds=round(self.placements[entry.key].offset_s))
            for entry in self.entries
            if entry.start
        ]

    @property
    def row(self) -> Row:
        """Its row of the `sessions` table, less the columns that say whose it is."""
        offset_s = drift_ppm = None
        left, right = self._first_placement("left"), self._first_placement("right")
        if left and right and self.basis != "mismatch":
            between = right.within(left.inverse())
            offset_s = round(between.offset_s, 3)
            if self.basis in ("file", "steps"):
                drift_ppm = round(between.drift_ppm, 1) + 0  # Adding zero turns -0.0 into 0.0.
        notes = [note for entry in self.entries for note in entry.notes]
        notes += [
            f"The {entry.foot} logger stalled for {TIMER_WRAP_S / 60:.0f} min."
            for entry in self.entries
            if self.placements[entry.key].stalls_s
        ]
        return {
            "date": self.date,
            "start": self.start,
            "end": time_after(self.start, self.duration_s),
            "purpose": self.purpose,
            "feet": "both" if len(self.feet) == 2 else self.entries[0].foot,
            "aligned_by": self.basis,
            "offset_s": offset_s,
            "drift_ppm": drift_ppm,
            "confidence": None if self.confidence is None else round(self.confidence, 2),
            "failed_sensors": failed_sensors(self.faults),
            "files": "; ".join(dict.fromkeys(entry.name for entry in self.entries)),
            "notes": " ".join(dict.fromkeys(notes)),
            **({"left_out": self.left_out} if self.left_out else {}),
        }

    def _first_placement(self, foot: Foot) -> Placement | None:
        return next((self.placements[entry.key] for entry in self.entries if entry.foot == foot), None)


def time_after(start: dt.datetime | None, seconds: float) -> dt.datetime | None:
    """The local time so many seconds after `start`, or None if the start is unknown."""
    return local_time_after(start, seconds) if start else None


def starts_apart_s(earlier: Session, later: Session) -> int:
    """The real time between two sessions' starts, or 0 if either has no clock.

    A legacy logger's clock does not change with summer time, so its readings are subtracted as they are.
    """
    entries = (*earlier.entries, *later.entries)
    clocks_change = any(each.keeps_utc or each.clock or (each.start and each.start.fold) for each in entries)
    if clocks_change and earlier.start and later.start:
        return round(later.start.timestamp() - earlier.start.timestamp())
    first, second = earlier.entries[0].start, later.entries[0].start
    return round((second - first).total_seconds()) if first and second else 0


def build_session(wear: WornTogether, zone: dt.tzinfo | None, method: Method = UNTRAINED) -> Session:
    """Find the sensor faults of recordings that were worn together, and classify their seconds."""
    sides = lay_out_feet(wear.members)
    weakest = min(
        wear.alignments,
        key=lambda a: (a.basis != "mismatch", a.basis != "partly", a.confidence),
        default=None,
    )
    if weakest and weakest.basis == "mismatch":
        # Either foot could be the wrong person's, so neither is evidence of the other's faults or of the day.
        faults = [fault for side in sides for fault in find_faults(side, None)]
        classified = Classified(Seconds.unknown(len(sides[0].recorded)))
    else:
        faults = find_session_faults(sides)
        classified = method.classify(wear.members, sides, faults)

    first = wear.members[0].entry
    start = None
    if first.start and zone:
        # A foot with a flat coin cell is in whichever of autumn's two equal hours the other is.
        keep_utc = (m.entry.start for m in wear.members if m.entry.keeps_utc and m.entry.start)
        fold = next(keep_utc, first.start).fold
        start = local_time_after(first.start.replace(tzinfo=zone, microsecond=0, fold=fold), 0)
    return Session(
        entries=[member.entry for member in wear.members],
        placements={member.entry.key: member.place for member in wear.members},
        basis=weakest.basis if weakest else None,
        confidence=float(np.clip(weakest.confidence, 0, 1)) if weakest else None,
        sensors=len(sides[0].mean),
        faults=faults,
        classified=classified,
        purpose=next((m.entry.purpose for m in wear.members if m.entry.purpose), "workday"),
        start=start,
        date=start.date() if start else first.date,
        sensor_levels={side.foot: fading.step_peak_levels(side, faults) for side in sides},
        insole=_kind_of_insole(wear.members[0].trace),
    )


def _kind_of_insole(trace: Trace) -> tuple[str, str, int]:
    """The maker's layout, the unit and the number of sensors. A grid is trimmed, so its size may vary."""
    sensors = max(len(trace.mean), len(trace.layout.sensors))
    return trace.layout.name, trace.layout.unit, sensors if sensors <= MOST_SINGLE_SENSORS else 0
