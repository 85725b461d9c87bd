"""Describe what a session was recorded with, as far as a classifier depends on it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.core._refusal_texts import insole_differs
from analysis.core.recording import FEET, Foot
from analysis.signals.pairing import PlacedRecording

SIMILAR_RATE = 1.5  # The ratio within which two sampling rates count as one.


@dataclass(frozen=True)
class Insole:
    """The layout, sensors, feet and rate that a session must share with a model's training data."""

    layout: str
    sensors: int  # On each foot.
    feet: tuple[Foot, ...]
    rate_hz: float
    acceleration: bool

    @classmethod
    def of(cls, members: list[PlacedRecording]) -> Self:
        """Describe a session's insole, taking the layout and the rate from its longest recording."""
        trace = max((member.trace for member in members), key=lambda trace: trace.duration_s)
        return cls(
            layout=trace.layout.name,
            sensors=len(trace.mean),
            feet=tuple(foot for foot in FEET if any(member.entry.foot == foot for member in members)),
            rate_hz=float(f"{1 / trace.period_s:.3g}"),
            acceleration=all(np.isfinite(member.trace.motion_m_s2).any() for member in members),
        )

    def misfit(self, other: "Insole") -> str:
        """Say why a model trained on this insole does not fit the other, or return "" if it does.

        The text is worded to follow "was trained on".
        """
        if self.layout != other.layout:
            return insole_differs(kind="layout", trained=self.layout, found=other.layout)
        if self.sensors != other.sensors:
            return insole_differs(kind="sensors", trained=str(self.sensors), found=str(other.sensors))
        if self.feet != other.feet:
            return insole_differs(kind="feet", trained=_which(self.feet), found=_which(other.feet))
        if not 1 / SIMILAR_RATE <= self.rate_hz / other.rate_hz <= SIMILAR_RATE:
            return insole_differs(kind="rate", trained=f"{self.rate_hz:g}", found=f"{other.rate_hz:g}")
        if self.acceleration and not other.acceleration:
            return insole_differs(kind="acceleration")
        return ""


def _which(feet: tuple[Foot, ...]) -> str:
    return "both" if len(feet) == 2 else feet[0]
