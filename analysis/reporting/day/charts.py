"""A day's charts as inline SVG, for the report and the platform alike.

Widths are percentages, so a chart fills any page while its text keeps its size. Activities differ in
hue, in lightness and in height, so they survive colour blindness and a black-and-white printer. So does
the hatching of what is unsure.
"""

import zlib
from collections.abc import Iterable, Sequence
from datetime import datetime

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from analysis.columns import Row
from analysis.core.activity import KINDS, Activity
from analysis.core.clock_mapping import Placement
from analysis.core.recording import FEET, Foot
from analysis.core.runs import Mask, runs
from analysis.core.text import spoken
from analysis.reporting import palette
from analysis.reporting.day import clock
from analysis.reporting.palette import FAILED, GRID, VEIL, WORKING
from analysis.sensors.faults import Fault

NAMES = {
    Activity.SIT: "Sitting",
    Activity.STAND: "Standing",
    Activity.WALK: "Walking",
    Activity.OFF: "Shoes off",
    Activity.UNKNOWN: "Unknown",
}
COLOURS = {
    Activity.SIT: palette.SIT,
    Activity.STAND: palette.STAND,
    Activity.WALK: palette.WALK,
    Activity.OFF: palette.OFF,
    Activity.UNKNOWN: palette.UNKNOWN,
}
HEIGHTS = {Activity.SIT: 45, Activity.STAND: 75, Activity.WALK: 100, Activity.OFF: 18, Activity.UNKNOWN: 18}
FAULTS = {"wire": "broken wire", "dead": "dead", "intermittent": "intermittent", "weak": "weak"}
LABEL_COLOUR = palette.QUIET  # The charts' text and marks, which are paler than the page's text.
SMALL_TIMELINE_POINTS = 140
# A dark and a light line, so that one of them shows on every colour.
_HATCH = Markup(
    '<pattern id="{}" width="7" height="7" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    '<rect width="1.3" height="7" fill="{}"/><rect x="1.3" width="1.3" height="7" fill="{}"/></pattern>'
)
_HATCHED_SWATCH = Markup(
    '<svg width="12" height="12" aria-hidden="true">'
    '<path d="M0 5L5 0M0 12L12 0M7 12L12 7" stroke="{}" stroke-width="1.3"/></svg>'
).format(palette.INK)


def timeline(
    activity: NDArray[np.uint8],
    one_foot: NDArray[np.bool_],
    start: datetime | None,
    work: Sequence[tuple[int, int]] = (),
    unsure: Mask | None = None,
) -> Markup:
    """Draw every second of a day, hatched where `unsure`, over a bar wherever only one foot could be judged.

    `work` has the shifts' first and last seconds. If there are any, the time outside them is pale.
    """
    span_s = len(activity)
    outside = np.full(span_s, bool(work))
    for first_s, last_s in work:
        outside[max(first_s, 0) : last_s] = False
    edges = [f"{at_s / span_s:.2%}" for span in work for at_s in span if 0 < at_s < span_s]
    return _svg(
        "Timeline of sitting, standing and walking",
        116,
        [
            *_axis(start, span_s, y=96),
            _stretched(span_s, _skyline(activity), y=0, height=84),
            _hatching(unsure, height=84),
            _stretched(span_s, [_blocks(outside, 100, VEIL)], y=0, height=84),
            *(_rect(edge, 0, 2, 92, LABEL_COLOUR, "Where the shift starts or ends") for edge in edges),
            _stretched(span_s, [_blocks(one_foot, 100, LABEL_COLOUR)], y=87, height=4),
        ],
    )


def small_timeline(activity: NDArray[np.uint8], unsure: Mask | None = None) -> Markup:
    """Draw a day in miniature, for a list.

    It shows evenly spaced seconds, which keep each activity's share. A majority vote would hide walking.
    """
    shown = slice(None, None, max(1, len(activity) // SMALL_TIMELINE_POINTS))
    skyline = _stretched(len(activity[shown]), _skyline(activity[shown]), y=0, height=24)
    return _svg("Timeline", 24, [skyline, _hatching(None if unsure is None else unsure[shown], height=24)])


def legend(*, one_foot: bool = False, unsure: bool = True) -> Markup:
    """Draw the key to the activities' colours, and to the timeline's hatching and bar if they are wanted."""
    keys = {NAMES[kind]: swatch(COLOURS[kind]) for kind in KINDS}
    if unsure:
        keys["Unsure"] = _HATCHED_SWATCH
    if one_foot:
        keys["One foot only"] = swatch(LABEL_COLOUR, 4)
    return Markup(" ").join(Markup("<span>{} {}</span>").format(key, name) for name, key in keys.items())


def swatch(colour: str, height: int = 12) -> Markup:
    """Draw a small block of colour, for a key."""
    square = _rect(0, 6 - height / 2, 12, height, colour)
    return Markup('<svg width="12" height="12" aria-hidden="true">{}</svg>').format(square)


def hourly_bars(hours: Sequence[Row], start: datetime | None) -> Markup:
    """Draw the minutes of each activity as a stacked bar for each row of the `hours` table."""
    floor, px_per_min, margin = 158, 2.5, 7
    slot = (100 - margin) / max(len(hours), 4)
    parts = []
    for minutes in (0, 30, 60):
        y = floor - minutes * px_per_min
        parts += [_rect(f"{margin}%", y, "100%", 1, GRID), _text(0, y + 4, f"{minutes} min", "start")]
    for index, hour in enumerate(hours):
        left, top = margin + index * slot, float(floor)
        name = clock.label(start, hour["start_s"])
        for kind in (Activity.WALK, Activity.STAND, Activity.SIT, Activity.OFF, Activity.UNKNOWN):
            if minutes := hour[f"{kind.label}_min"]:
                top -= minutes * px_per_min
                tip = f"From {name}: {NAMES[kind].lower()} {clock.duration(minutes)}"
                x, width = f"{left + slot * 0.14:.2f}%", f"{slot * 0.72:.2f}%"
                parts.append(
                    _rect(x, round(top, 1), width, round(minutes * px_per_min, 1), COLOURS[kind], tip)
                )
        if len(hours) <= 14 or index % 2 == 0:
            centre = f"{left + slot / 2:.2f}%"
            parts += [_text(centre, floor + 17 + 13 * line, word) for line, word in enumerate(name.split())]
    return _svg("Minutes of each activity, hour by hour", floor + 34, parts)


def sensor_health(
    recorded: Sequence[tuple[Foot, float, float]],
    faults: Sequence[Fault],
    span_s: int,
    start: datetime | None,
) -> Markup:
    """Draw a strip of when each foot was `recorded`, and below it one for each sensor that failed."""
    strips = []
    for foot in FEET:
        stretches = [(from_s, to_s) for which, from_s, to_s in recorded if which == foot]
        own = [fault for fault in faults if fault.foot == foot]
        name = f"{foot.title()} insole" + ("" if stretches else ": not recorded")
        strips.append((name, stretches, [fault for fault in own if fault.kind == "wire"]))
        single = [fault for fault in own if fault.kind != "wire"]
        for sensor in sorted({sensor for fault in single for sensor in fault.sensors}):
            name = f"{foot.title()} insole, sensor {sensor}"
            strips.append((name, stretches, [fault for fault in single if sensor in fault.sensors]))

    def bar(row: int, from_s: float, to_s: float, colour: str, tip: str) -> Markup:
        from_s, to_s = max(from_s, 0), min(to_s, span_s)
        width = max((to_s - from_s) / span_s, 0.002)
        return _rect(f"{from_s / span_s:.2%}", row * 36 + 17, f"{width:.2%}", 12, colour, tip)

    parts = _axis(start, span_s, y=len(strips) * 36)
    for row, (name, stretches, failures) in enumerate(strips):
        parts.append(_text(0, row * 36 + 12, name, "start"))
        parts += [bar(row, from_s, to_s, WORKING, "Recording") for from_s, to_s in stretches]
        parts += [bar(row, f.start_s, f.end_s, FAILED, describe(f, start)) for f in failures]
    return _svg("When each insole was recording, and when sensors failed", len(strips) * 36 + 20, parts)


def recorded_stretches(
    foot: Foot, place: Placement, duration_s: float, from_s: int
) -> list[tuple[Foot, float, float]]:
    """Return the stretches of a day that a recording covers, if its session begins at `from_s`."""
    edges_s = [0, *place.stalls_s, duration_s]
    starts_s = from_s + place.session_time(edges_s[:-1])
    lengths_s = np.diff(edges_s) / place.rate
    return [(foot, at_s, at_s + length_s) for at_s, length_s in zip(starts_s, lengths_s, strict=True)]


def describe(fault: Fault, start: datetime | None) -> str:
    """Word a fault, like "Left insole, sensor 2: dead for 5 min from 07:12"."""
    numbers = ", ".join(map(str, fault.sensors))
    noun = "sensors" if len(fault.sensors) > 1 else "sensor"
    which = "" if fault.kind == "wire" else f", {noun} {numbers}"
    period = f"{spoken(fault.end_s - fault.start_s)} from {clock.label(start, fault.start_s)}"
    return f"{fault.foot.title()} insole{which}: {FAULTS[fault.kind]} for {period}"


def _skyline(activity: NDArray[np.uint8]) -> list[Markup]:
    """Draw each activity's seconds as blocks of its own height and colour."""
    return [_blocks(activity == kind, HEIGHTS[kind], COLOURS[kind]) for kind in KINDS]


def _blocks(mask: NDArray[np.bool_], height: int, colour: str) -> Markup:
    """Draw all the runs in `mask` as one path, since a busy day has thousands."""
    path = "".join(f"M{first} 100v-{height}H{end}V100z" for first, end in runs(mask).tolist())
    return Markup('<path fill="{}" d="{}"/>').format(colour, path) if path else Markup()


def _hatching(unsure: Mask | None, *, height: int) -> Markup:
    """Hatch the runs in `unsure`. They are placed by percentages, as stretching would distort the lines."""
    if unsure is None or not unsure.any():
        return Markup()
    blocks = Markup().join(
        Markup('<rect x="{:.3%}" width="{:.3%}" height="{}"/>').format(first, end - first, height)
        for first, end in (runs(unsure) / len(unsure)).tolist()
    )
    name = f"unsure-{zlib.crc32(blocks.encode()):x}"  # A page can hold many charts.
    group = Markup('<g fill="url(#{})"><title>Unsure</title>{}</g>').format(name, blocks)
    return _HATCH.format(name, palette.INK, palette.PAPER) + group


def _stretched(span: int, parts: Iterable[Markup], *, y: int, height: int) -> Markup:
    """Stretch parts that are drawn `span` wide and 100 high to the chart's width."""
    frame = Markup('<svg y="{}" height="{}" viewBox="0 0 {} 100" preserveAspectRatio="none">{}</svg>')
    return frame.format(y, height, span, Markup().join(parts))


def _axis(start: datetime | None, span_s: int, *, y: int) -> list[Markup]:
    parts = []
    for elapsed_s, name in clock.ticks(start, 0, span_s):
        share = elapsed_s / span_s
        anchor = "start" if share < 0.03 else "end" if share > 0.97 else "middle"
        parts += [
            _rect(f"{share:.2%}", y - 4, 1, 7, LABEL_COLOUR),
            _text(f"{share:.2%}", y + 16, name, anchor),
        ]
    return [Markup('<g class="time-axis">{}</g>').format(Markup().join(parts))]


def _rect(x: float | str, y: float, width: float | str, height: float, colour: str, tip: str = "") -> Markup:
    title = Markup("<title>{}</title>").format(tip) if tip else ""
    rect = Markup('<rect x="{}" y="{}" width="{}" height="{}" fill="{}">{}</rect>')
    return rect.format(x, y, width, height, colour, title)


def _text(x: float | str, y: float, text: str, anchor: str = "middle") -> Markup:
    return Markup('<text x="{}" y="{}" text-anchor="{}">{}</text>').format(x, y, anchor, text)


def _svg(title: str, height: int, parts: Iterable[Markup]) -> Markup:
    frame = Markup(
        '<svg role="img" aria-label="{}" width="100%" height="{}" font-size="12" fill="{}">{}</svg>'
    )
    return frame.format(title, height, LABEL_COLOUR, Markup().join(parts))
