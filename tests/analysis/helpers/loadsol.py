"""Simulated loadsol exports, whose start is a phone's wall clock with no time zone."""

import datetime as dt
import zlib

import numpy as np


def loadsol(start, length_s, rate_hz=5):
    """Both feet walk for `length_s` from `start`, an ISO local time. Each start gives other samples."""
    time_s = np.arange(length_s * rate_hz) / rate_hz
    noise = np.random.default_rng(zlib.crc32(start.encode())).uniform(0, 9, (2, len(time_s)))
    left, right = noise + [700 * (np.sin(time_s * 5.5 + turn) > -0.3) for turn in (0, np.pi)]
    head = [
        f"loadapp_{dt.datetime.fromisoformat(start):%Y_%m_%d_%H_%M_%S}_000.loadflux",
        "comment",
        "\tAAA111-L\t\tAAA112-R\t\t",
        "Time[secs]\tForce[N]\tTime[secs]\tForce[N]\t",
    ]
    rows = (f"{t:.2f}\t{a:.1f}\t{t:.2f}\t{b:.1f}" for t, a, b in zip(time_s, left, right, strict=True))
    return "\n".join([*head, *rows, ""]).encode()
