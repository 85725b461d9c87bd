"""Find where one foot is stepping, from the rhythm of its load."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from analysis.recording import Layout

LOAD_HZ = 10
WINDOW = 3 * LOAD_HZ + 1  # Holds a whole stride of the slowest walk.
MIN_STRIDE_S = 0.55  # Quicker than running: a tapping foot.
SLOW_STRIDE_S = 1.8  # As slow as swaying, so the foot must be seen to leave the ground.
SWING_S = 0.45
STUCK_MOTION_M_S2 = 0.008  # Below any working accelerometer's noise.


@dataclass(frozen=True, eq=False)
class Steps:
    falls_s: NDArray[np.float64]  # When the foot landed.
    spans_s: NDArray[np.float64]  # `(start, end)` of each chain of strides, from first lift to last landing.


def find_steps(load: NDArray[np.float32], motion_m_s2: NDArray[np.float32], layout: Layout) -> Steps:
    falls_s, peaks, troughs = _footfalls(load)
    if len(falls_s) < 2:
        return Steps(np.empty(0), np.empty((0, 2)))
    strides_s = np.diff(falls_s)
    usual_s = np.median(strides_s[(strides_s >= MIN_STRIDE_S) & (strides_s < 3)].tolist() or [1.0])
    firsts = np.flatnonzero(np.r_[True, strides_s > np.clip(1.8 * usual_s, 2.2, 3.5)])
    sizes = np.diff(firsts, append=len(falls_s))

    def chain_mean(values: NDArray[np.floating]) -> NDArray[np.float64]:
        return np.add.reduceat(values, firsts) / sizes

    starts_s, ends_s = falls_s[firsts], falls_s[firsts + sizes - 1]
    stride_s = (ends_s - starts_s) / np.maximum(sizes - 1, 1)
    peak = chain_mean(peaks)
    rhythmic = (stride_s >= MIN_STRIDE_S) & ((stride_s < SLOW_STRIDE_S) | (chain_mean(troughs) < 0.2 * peak))
    steady = rhythmic & (sizes >= 4)

    # Fidgeting in a chair has rhythm too, but bears little weight; rocking bears weight, but the shoe is still.
    full_load = peak[steady].max(initial=0)
    if layout.standing_total:
        full_load = np.clip(full_load, 1.25 * layout.standing_total, 2.5 * layout.standing_total)
    motion = chain_mean(np.nan_to_num(motion_m_s2[np.minimum(falls_s.astype(int), len(motion_m_s2) - 1)]))
    moving = (motion > 0.1 * motion[steady].max(initial=0)) | (motion < STUCK_MOTION_M_S2)
    stepping = rhythmic & moving & (peak >= 0.4 * full_load)
    spans_s = np.column_stack([starts_s - SWING_S, ends_s + SWING_S / 2])
    return Steps(falls_s[np.repeat(stepping, sizes)], spans_s[stepping])


def _footfalls(
    load: NDArray[np.float32],
) -> tuple[NDArray[np.float64], NDArray[np.float32], NDArray[np.float32]]:
    """Each rise from near the local low to well above it: its time, and the high and the low around it."""
    known = np.nan_to_num(load)
    high, low = maximum_filter1d(known, WINDOW), minimum_filter1d(known, WINDOW)
    swing = high - low
    deep = (swing > 0.6 * high) & (swing > 0.1 * np.percentile(high[::LOAD_HZ], 99))
    unloaded = deep & (load < low + 0.15 * swing)
    loaded = deep & (load > low + 0.3 * swing)
    decided = np.flatnonzero(unloaded | loaded | ~deep | np.isnan(load))
    ticks = decided[1:][unloaded[decided[:-1]] & loaded[decided[1:]]]
    return ticks / LOAD_HZ, high[ticks], low[ticks]
