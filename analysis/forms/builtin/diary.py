"""The end-of-day form, which is OnFeet's own. A blank stays missing, and is never taken for zero."""

import datetime as dt
from typing import Any

from analysis.columns import REPORTED, Column
from analysis.core._translatable import Translatable
from analysis.core.text import spoken
from analysis.forms.form import YES_NO, YES_NO_CODES, Findings, Form, Item, Values

DAY_MIN = 24 * 60
ROUGH_MIN = 60  # People round, and a night can gain or lose an hour.
_USUAL_SHIFT_MIN = (2 * 60, 16 * 60)  # Beyond these, morning and evening may have been mixed up.
POSTURES = {"sit": "Sitting", "stand": "Standing", "walk": "Walking"}

FORM = Form(
    key="diary",
    title="End of day",
    intro="Your best guess is fine.",
    items=(
        Item("shift_start", "time", "When did your shift start?", section="Your shift"),
        Item("shift_end", "time", "When did it end?"),
        Item("breaks", "duration", "How long were your breaks in all?", high=DAY_MIN, usual_high=240),
        *(
            Item(
                name,
                "duration",
                label,
                section="Time in this shift, with breaks" if name == "sit" else "",
                high=DAY_MIN,
            )
            for name, label in POSTURES.items()
        ),
        Item(
            "worst_pain",
            "radio",
            "Your worst foot pain in this shift",
            help="0 is no pain, and 10 is the worst that you can imagine.",
            section="Your feet",
            choices={str(n): str(n) for n in range(11)},
        ),
        Item("relief", "text", "What did you do to ease it, if anything?", shown_if=[">", "worst_pain", "0"]),
        Item("outside_work", "text", "What exercise or other activity did you do outside work?"),
        Item(
            "trouble",
            "radio",
            "Did the insoles or loggers give any trouble?",
            section="The insoles",
            choices=YES_NO,
            other_codes=YES_NO_CODES,
        ),
        Item("trouble_what", "paragraph", "What happened?", shown_if=["=", "trouble", "1"]),
    ),
)

SCORES = (
    Column(
        "shift_min",
        float,
        "min",
        "From the shift's start to its end, by the clock. If the clocks repeated or skipped either time, it "
        "is the real length, and is empty until someone says which was meant.",
    ),
    *(column for column in REPORTED if column.name != "fadi_pain"),
)


def shift(values: Values, date: dt.date) -> tuple[dt.datetime, dt.datetime] | None:
    """Return the local start and end of the shift that began on `date`, or None without both times.

    An end that is not after the start is on the next day.
    """
    if "shift_start" not in values or "shift_end" not in values:
        return None
    start, end = (
        dt.datetime.combine(date, dt.time.fromisoformat(values[f"shift_{at}"])) for at in ("start", "end")
    )
    return start, end if end > start else end + dt.timedelta(days=1)


def review(values: Values, findings: Findings) -> None:
    """Check that the shift is of a usual length, and that the breaks and the three postures fit in it."""
    if ("shift_start" in values) != ("shift_end" in values):
        missing = "shift_end" if "shift_start" in values else "shift_start"
        findings.errors[missing] = Translatable("Give both times, or neither.")
    shift_min, breaks_min = score(values)["shift_min"], values.get("breaks", 0)
    postures_min = [values[name] for name in POSTURES if name in values]
    total_min = sum(postures_min)
    total = spoken(total_min * 60)
    if shift_min is None:
        if total_min > DAY_MIN:
            findings.errors[""] = Translatable(
                "Sitting, standing and walking add up to %(total)s, which is more than a day. Check each.",
                total=total,
            )
        return

    length = spoken(shift_min * 60)
    shortest_min, longest_min = _USUAL_SHIFT_MIN
    if not shortest_min <= shift_min <= longest_min:
        findings.doubts["shift_end"] = Translatable(
            "That makes a shift of %(length)s. Check morning and evening in both times.", length=length
        )
    if breaks_min > shift_min:
        findings.errors["breaks"] = Translatable(
            "The breaks are longer than the shift of %(length)s. Check both.", length=length
        )
    falls_short = len(postures_min) == len(POSTURES) and total_min < shift_min - breaks_min - ROUGH_MIN
    if total_min > shift_min + ROUGH_MIN:
        findings.errors[""] = Translatable(
            "Sitting, standing and walking add up to %(total)s, which does not fit in a shift of %(length)s. "
            "Check each.",
            total=total,
            length=length,
        )
    elif total_min > shift_min or falls_short:
        findings.doubts[""] = Translatable(
            "Sitting, standing and walking add up to %(total)s, but the shift lasted %(length)s. Check each.",
            total=total,
            length=length,
        )


def score(values: Values) -> dict[str, Any]:
    times = shift(values, dt.date.min)
    return {
        "shift_min": (times[1] - times[0]).total_seconds() / 60 if times else None,
        **{f"reported_{name}_min": values.get(name) for name in POSTURES},
        "worst_pain": int(values["worst_pain"]) if "worst_pain" in values else None,
    }
