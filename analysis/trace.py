"""A recording reduced to what the later steps need: a twentieth of its size, and the same at any rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.recording import Layout, Recording
from analysis.steps import LOAD_HZ, Steps, find_steps

Signal = NDArray[np.float32]

MAX_BRIDGED_GAP_S = 0.6
MIN_RATE_FOR_DROPS_HZ = 25  # Any slower, and a foot leaving the ground is as sharp as a bad contact.


@dataclass(frozen=True, eq=False)
class Trace:
    """Times count from the first sample. NaN marks a gap."""

    layout: Layout
    first_s: float  # The first sample's time on the file's own clock.
    duration_s: float
    wraps_s: tuple[float, ...]
    load: Signal  # The sensors' sum above zero, at `LOAD_HZ`.
    mean: Signal  # By sensor and second.
    peak: Signal  # By sensor and second.
    motion_m_s2: Signal  # The SD of acceleration in each second; all NaN without an accelerometer.
    drops_s: list[NDArray[np.float64]]  # By sensor: when it alone fell to zero in mid-load.
    cuts_s: NDArray[np.float64]  # When all sensors did so at once.
    steps: Steps


def reduce(recording: Recording) -> Trace:
    time_s = recording.time_s - recording.time_s[0]
    force, layout = recording.force, recording.layout
    edges = np.searchsorted(time_s, np.arange(np.floor(time_s[-1]) + 2))
    firsts = edges[:-1]
    counts = np.where(np.diff(edges) > 0, np.diff(edges), np.nan).astype(np.float32)

    def each_second(signal: Signal) -> Signal:
        return np.add.reduceat(signal, firsts, axis=-1) / counts

    motion_m_s2 = np.full_like(counts, np.nan)
    if recording.acc_m_s2 is not None:
        centred = (axis - axis[0] for axis in recording.acc_m_s2)  # So that a stuck axis gives exactly 0.
        variance = sum(each_second(np.square(axis)) - each_second(axis) ** 2 for axis in centred)
        motion_m_s2 = np.sqrt(np.maximum(variance, 0), dtype=np.float32)

    total = force.sum(axis=0)
    total -= np.float32(layout.zero * len(force))
    peak = np.where(np.isnan(counts), counts, np.maximum.reduceat(force, firsts, axis=1))
    load = _resample(time_s, total, recording.period_s)

    sharp = recording.period_s <= 1 / MIN_RATE_FOR_DROPS_HZ
    nothing = np.empty(0, np.intp)
    drops = [_drops(sensor, layout.zero) if sharp else nothing for sensor in force]
    return Trace(
        layout=layout,
        first_s=float(recording.time_s[0]),
        duration_s=recording.duration_s,
        wraps_s=tuple(at_s - recording.time_s[0] for at_s in recording.wraps_s),
        load=load,
        mean=each_second(force),
        peak=peak,
        motion_m_s2=motion_m_s2,
        drops_s=[time_s[at[total[at] > 0]] for at in drops],
        cuts_s=time_s[_drops(total, 0) if sharp else nothing],
        steps=find_steps(load, motion_m_s2, layout),
    )


def _resample(time_s: NDArray[np.float64], signal: Signal, period_s: float) -> Signal:
    """The mean over each tick, from the running sum, which serves rates above and below `LOAD_HZ` alike."""
    ticks_s = np.arange(max(np.ceil(time_s[-1] * LOAD_HZ), 1) + 1) / LOAD_HZ
    position = np.interp(ticks_s, time_s, np.arange(len(time_s), dtype=np.float64)) + 0.5
    sample = position.astype(np.intp)
    running = np.cumsum(signal, dtype=np.float64)[sample] - (sample + 1 - position) * signal[sample]
    load = (np.diff(running) / np.diff(position)).astype(np.float32)
    for before in np.flatnonzero(np.diff(time_s) > max(MAX_BRIDGED_GAP_S, 2.5 * period_s)):
        load[round(time_s[before] * LOAD_HZ) : round(time_s[before + 1] * LOAD_HZ)] = np.nan
    return load


def _drops(signal: Signal, zero: float) -> NDArray[np.intp]:
    """Samples at zero straight after a load that was high and not yet falling."""
    unloaded = signal <= zero
    at = np.flatnonzero(unloaded[3:] > unloaded[2:-1]) + 3
    before, earlier = signal[at - 1] - zero, np.maximum(signal[at - 2], signal[at - 3]) - zero
    high = 0.3 * (np.percentile(signal[:: 1 + len(signal) // 20_000], 99) - zero)
    return at[(before > high) & (before > 0.9 * earlier)]
