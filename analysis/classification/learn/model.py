"""A trained classifier: a few arrays, from which NumPy alone predicts."""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.classification.learn import windows
from analysis.classification.learn.features import features
from analysis.classification.learn.insole import Insole
from analysis.classification.rules import CLASSIFIER, Evidence
from analysis.core import _refusal_texts
from analysis.core.activity import WORN
from analysis.core.recording import Foot
from analysis.signals.pairing import PlacedRecording
from analysis.signals.step_detection import Signal

Array = NDArray[np.float64]
Activities = NDArray[np.uint8]

ADAPTIVE = "adaptive"
TITLES = {
    ADAPTIVE: "Adaptive (scaled to each wearer)",
    "svm": "Published SVM",
    "logistic": "Published logistic regression",
}
SVM_DEGREE = 3
PAIRS = np.array(list(combinations(range(len(WORN)), 2)))  # An SVM lets each pair of activities vote.
KERNEL_CELLS = 250_000  # Computed at a time, so that memory does not grow with the day.
# The rules beside which an adaptive model may have been trained. Drop the older ones if a feature's meaning
# changes.
_RULES_WITH_THESE_FEATURES = ("untrained-1", CLASSIFIER)


@dataclass(frozen=True)
class Signals:
    """The feet and sensors of an insole that a preset (a published model) reads."""

    insole: Insole
    feet: tuple[Foot, ...]
    sensors: tuple[int, ...]  # From 0.

    @property
    def count(self) -> int:
        return len(self.feet) * (len(self.sensors) + self.insole.acceleration)

    def pick(self, values: Signal, recorded_with: Insole) -> Signal:
        """Select these signals from an array of `Windows`, whose last axes are foot, signal and pair."""
        feet = [recorded_with.feet.index(foot) for foot in self.feet]
        signals = list(self.sensors)
        if self.insole.acceleration:
            signals.append(self.insole.sensors)  # Acceleration comes after the last force sensor.
        return values.take(feet, axis=-3).take(signals, axis=-2)

    def rows(self, stats: Signal, recorded_with: Insole) -> Signal:
        """Return a row for each window, with the mean and the SD of each of these signals."""
        return self.pick(stats, recorded_with).reshape(len(stats), 2 * self.count)


@dataclass(frozen=True, eq=False)
class Model:
    """A trained classifier, which never changes. `model_file` saves and loads it."""

    recipe: str
    signals: Signals
    rules: str  # The version of the untrained rules that it was trained beside.
    training: dict[str, Any]  # How much of what it learnt from, with no code, site or date.
    arrays: dict[str, Array]

    @cached_property
    def name(self) -> str:
        """The recipe and a hash of the whole model, ending in `-simulated` if its labels were."""
        digest = hashlib.sha256(json.dumps(self.about, sort_keys=True).encode())
        for name in sorted(self.arrays):
            digest.update(self.arrays[name].astype("<f8").tobytes())
        name = f"{self.recipe}-{digest.hexdigest()[:8]}"
        return f"{name}-simulated" if "simulated" in self.training["labels"] else name

    def as_simulated(self) -> "Model":
        """Return a copy that is marked as trained on simulated labels."""
        return replace(
            self, training=self.training | {"labels": self.training["labels"] | {"simulated": True}}
        )

    @property
    def about(self) -> dict[str, Any]:
        """Everything but the arrays, as it is written in the header of the model's file."""
        return {
            "recipe": self.recipe,
            "insole": asdict(self.insole) | {"feet": list(self.insole.feet)},
            "reads": {"feet": list(self.signals.feet), "sensors": [n + 1 for n in self.signals.sensors]},
            "rules": self.rules,
            **self.training,
        }

    @property
    def insole(self) -> Insole:
        return self.signals.insole

    @property
    def is_preset(self) -> bool:
        return self.recipe != ADAPTIVE

    def refusal(self, insole: Insole) -> str:
        """Say why this model cannot classify a session on that insole, or return "" if it can."""
        if misfit := self.insole.misfit(insole):
            return _refusal_texts.classifier_misfit(classifier=self.name, misfit=misfit)
        if not self.is_preset and self.rules not in _RULES_WITH_THESE_FEATURES:
            return _refusal_texts.classifier_outdated(classifier=self.name)
        return ""

    def name_seconds(self, members: list[PlacedRecording], evidence: Evidence) -> Activities:
        """Return the activity in each second of a session, before smoothing."""
        if not self.is_preset:
            return self.overrule(evidence.activity, features(evidence, self.insole.acceleration))
        insole, seconds = Insole.of(members), len(evidence.activity)
        stats = windows.cut_into_windows(members, insole, seconds).stats[
            windows.window_of(np.arange(seconds))
        ]
        return self.overrule(evidence.activity, self.signals.rows(stats, insole), evidence.usable)

    def overrule(
        self, by_rules: Activities, rows: Signal, usable: NDArray[np.integer] | None = None
    ) -> Activities:
        """Replace the rules' sitting, standing and walking with this model's predictions from `rows`.

        The rules keep `off`, `unknown`, and the seconds in which a preset lacks a foot that it reads.
        """
        decided = np.isin(by_rules, WORN) & np.isfinite(rows).all(axis=1)
        if usable is not None:
            decided &= usable >= len(self.signals.feet)
        activity = by_rules.copy()
        activity[decided] = self.predict(rows[decided])
        return activity

    def predict(self, rows: Signal) -> Activities:
        """Return the activity for each row of unscaled features."""
        arrays = self.arrays
        scaled = (rows - arrays["low"]) / arrays["span"]
        if self.recipe == "svm":
            parts = np.array_split(scaled, 1 + len(scaled) * len(arrays["vectors"]) // KERNEL_CELLS)
            margins = np.concatenate([self._kernel(part) @ arrays["weights"] for part in parts])
            winners = np.where(margins + arrays["bias"] > 0, PAIRS[:, 0], PAIRS[:, 1])
            scores = np.sum(winners[..., None] == np.arange(len(WORN)), axis=1)
        else:
            scores = scaled @ arrays["weights"] + arrays["bias"]
        return np.array(WORN, np.uint8)[scores.argmax(axis=1)]

    def _kernel(self, scaled: Array) -> Array:
        """Compute the cubic kernel. Its factor, a power of gamma, is already in the weights."""
        products = scaled @ self.arrays["vectors"].T
        return products * products * products
