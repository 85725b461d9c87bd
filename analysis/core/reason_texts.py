"""The wording of the reasons to check a day. Each says what happened, and what a coordinator should do.

A review of a day lapses when a reason's values change. So callers round each value to what the sentence
shows, lengths of time with `text.as_spoken_s`, and a change too small to see leaves the review standing.
"""

from analysis.core.coded_text import coded
from analysis.core.text import spoken

# Sensors

FAULT_SENTENCES = {
    "wire": "The {foot} insole gave no signal for {length} from {time}, as when its common wire breaks. "
    "Replace that insole before the next shift.",
    "dead": "Sensor {sensor} on the {foot} insole was dead for {length} from {time}. "
    "Repair or replace that insole before the next shift.",
    "intermittent": "Sensor {sensor} on the {foot} insole kept losing contact for {length} from {time}. "
    "Check its wiring before the next shift.",
    "weak": "Sensor {sensor} on the {foot} insole read far below the others for {length} from {time}. "
    "It may be worn out: test it, and replace the insole if so.",
}


@coded("sensor_fault")
def sensor_fault(
    *, kind: str, foot: str, sensor: int | None, length_s: int, repeated: bool, time: str
) -> str:
    length = f"{spoken(length_s)}, on and off," if repeated else spoken(length_s)
    return FAULT_SENTENCES[kind].format(foot=foot, sensor=sensor, length=length, time=time)


@coded("into_the_day")
def into_the_day(*, elapsed_s: int) -> str:
    """A moment in a day that has no clock."""
    return f"{spoken(elapsed_s)} into the day"


@coded("piezo")
def piezo() -> str:
    return (
        "Piezoelectric sensors feel no steady load, so sitting and standing are both left as unknown. "
        "Use an insole with force sensors to tell them apart."
    )


@coded("no_force")
def no_force() -> str:
    return "Without force sensors, sitting cannot be told from standing. Use a file that has force columns."


# Loggers

LOGGER_FAULTS = {
    "damaged_end": "about {length} more than can be read, as the end of its file is damaged. "
    "Copy it from the card again. If that is no better, replace the card.",
    "lost_samples": "{samples:,} samples that it could not write in time. If it recurs, replace the card.",
    "full_card": "a full card, so the rest of the wear is lost. Upload the card, then empty it.",
    "wire": "a broken common wire for {length}. Give the insole a bench check.",
    "sensor": "a fault of sensor {sensor} for {length}. Give the insole a bench check.",
    "accelerometer": "a silent accelerometer for {length}. "
    "Feet held still may then count as shoes off. Check its wires.",
}
LOGGER_FAULT = "logger_fault"  # A recording with such a note makes its day one to check.


@coded(LOGGER_FAULT)
def logger_fault(*, kind: str, foot: str = "", length_s: int = 0, samples: int = 0, sensor: int = 0) -> str:
    logger = f"The {foot} logger" if foot else "The logger"
    fault = LOGGER_FAULTS[kind].format(length=spoken(length_s), samples=samples, sensor=sensor)
    return f"{logger} reported {fault}"


@coded("stall")
def stall(*, foot: str) -> str:
    return (
        f"The {foot} logger stalled and recorded nothing for over an hour. "
        "The rest is in its right place. If it happens again, replace the logger."
    )


@coded("clocks_differ")
def clocks_differ(*, apart_s: int) -> str:
    return (
        f"The loggers' clocks differ by {spoken(apart_s)}, so the times of day may be out by that much. "
        "Check the date, and set both clocks."
    )


# Pairing the feet


@coded("mismatch")
def mismatch() -> str:
    return (
        "The two feet do not step together, so their files are probably of different people or days. "
        "Check whose each file is, and its date."
    )


@coded("partial_mismatch")
def partial_mismatch() -> str:
    return (
        "The two feet step together for only part of the day, so its minutes cannot be trusted. "
        "A logger may have stalled: replace it if this recurs."
    )


@coded("weak_alignment")
def weak_alignment(*, by_clock: bool) -> str:
    error = "a minute" if by_clock else "seconds"
    return (
        f"The feet could not be aligned with confidence, and may be {error} out of step. "
        "Check the signals. A minute's walk after switching on, and before switching off, helps."
    )


@coded("overlap")
def overlap(*, files: list[str]) -> str:
    return (
        f"These files cover the same time but are not one pair of feet: {' and '.join(files)}. "
        "Find the one that does not belong, and remove it."
    )


@coded("one_foot")
def one_foot(*, length_s: int) -> str:
    return (
        f"For {spoken(length_s)} only one foot was recorded, which cannot tell sitting from standing on "
        "the other leg. Look for a missing file, then check that logger's battery and card."
    )


# Classifying


@coded("classifier_not_used")
def classifier_not_used(*, refusal: str) -> str:
    return f"{refusal} The untrained classifier was used instead."


@coded("no_walking")
def no_walking() -> str:
    return (
        "There was little or no walking, so the loads could not be scaled to this wearer. "
        "Check the timeline against what the participant remembers."
    )


_DOUBTS = {
    "levels": "the recording does not show which load is sitting and which is standing. "
    "Record a calibration for this wearer, or ask them and correct the hatched stretches.",
    "unclear": "the signals fit both sitting and standing, as on a high stool or when leaning. "
    "Ask the wearer, and correct the hatched stretches. A calibration may also settle it.",
    "zero": "what an insole reads with no load changed, or could not be found. Correct the hatched "
    "stretches. Next time, see that the insoles lie flat, and tie the laces before switching on.",
    "movement": "the feet moved, but not clearly as in walking. They may have shuffled, jumped or hopped. "
    "Ask the wearer or look at the signals, and correct the hatched stretches.",
    "model": "the trained classifier and the untrained one disagree. "
    "Correct the hatched stretches. If it recurs, label such stretches and train again.",
}


@coded("unsure")
def unsure(*, kind: str, length_s: int) -> str:
    return f"Unsure for {spoken(length_s)}: {_DOUBTS[kind]}"


@coded("no_clear_levels")  # Only stored days of method 1 have this reason, or the next.
def no_clear_levels() -> str:
    return (
        "The day has no clear pair of sitting and standing loads, so one may be taken for the other. "
        "Check the timeline with the participant. A minute of each at the start of a shift helps."
    )


@coded("unclear_load")
def unclear_load(*, length_s: int) -> str:
    return (
        f"For {spoken(length_s)} the load could have been either sitting or standing. "
        "Ask about stools or leaning, and check that the insoles lie flat."
    )


# How much of the day counts

_NOT_COUNTED = {
    "one_foot": "with only one insole working",
    "sensors": "with too many failed sensors",
    "off": "with the shoes off",
    "gap": "not recorded or not classifiable",
}


@coded("too_short")
def too_short(*, counted_s: int, needed_h: float, lost_s: dict[str, int], by_diary: bool) -> str:
    return (
        f"Too short: {spoken(counted_s)} of wear counts, and a usable day needs {needed_h:g} h. "
        f"{_advice_on_wear(lost_s, by_diary)}"
    )


@coded("low_coverage")
def low_coverage(*, percent: int, needed_percent: int, lost_s: dict[str, int], by_diary: bool) -> str:
    period = "the shift in the diary" if by_diary else "the time from first to last wear"
    return (
        f"Only {percent}% of {period} counts, and a usable day needs {needed_percent}%. "
        f"{_advice_on_wear(lost_s, by_diary)}"
    )


def _advice_on_wear(lost_s: dict[str, int], by_diary: bool) -> str:
    sentences = []
    if lost_s:
        parts = [f"{spoken(lost_s[cause])} {why}" for cause, why in _NOT_COUNTED.items() if cause in lost_s]
        sentences.append(f"Not counted: {', '.join(parts)}.")
    if by_diary:
        sentences.append("Check the diary's times.")
    sentences.append("Upload any files that are still missing, or record another day.")
    return " ".join(sentences)


@coded("too_long")
def too_long(*, length_s: int, limit_h: int) -> str:
    return (
        f"The recording runs for {spoken(length_s)}, and a day has {limit_h} h at most. "
        "Switch the loggers off after each shift."
    )


@coded("gap")
def gap(*, length_s: int) -> str:
    return (
        f"{spoken(length_s)} of the day was not recorded or could not be classified. "
        "Ask the participant whether the loggers were switched off."
    )


@coded("diary_misses_recording")
def diary_misses_recording() -> str:
    return (
        "The shift in the diary hardly overlaps the recording, so it is not used. "
        "Check the diary's date and times."
    )


@coded("wear_outside_diary")
def wear_outside_diary(*, length_s: int) -> str:
    return (
        f"{spoken(length_s)} of wear is outside the diary's shift and is left out. "
        "Check the diary's date and times."
    )


@coded("undecided_session")
def undecided_session(*, length_s: int, file: str) -> str:
    return (
        f"A session of {spoken(length_s)} just before this shift was left out of it. "
        f"Say whether it was work or a calibration ({file})."
    )


@coded("session_left_out")
def session_left_out(*, why: str, length_s: int, file: str) -> str:
    which = "from another kind of insole" if why == "insole" else "just after this shift"
    return f"A session of {spoken(length_s)} {which} was left out. Say whether it was work ({file})."


@coded("sessions_left_out")
def sessions_left_out(*, count: int, length_s: int) -> str:
    return (
        f"{count} short sessions beside this shift, of {spoken(length_s)} in all, were left out. "
        "Say whether they were work."
    )


@coded("not_work")
def not_work() -> str:
    return "This session is beside a shift, but is not part of it. Leave it out of statistics."


@coded("repeated_hour")
def repeated_hour(*, file: str, time: str) -> str:
    return f"{file} began at {time}, which the clocks showed twice. The first is assumed: say which it was."


# What a person did


@coded("trimmed_away")
def trimmed_away() -> str:
    return "The trim leaves nothing of this day's shift, so it is not used. Take it back, or check the diary."


@coded("session_trimmed_away")
def session_trimmed_away(*, length_s: int, file: str) -> str:
    return (
        f"The trim leaves out a whole session of {spoken(length_s)} ({file}). "
        "If that session joined the day after it was trimmed, trim the day again."
    )


@coded("overruled")
def overruled(*, verdict: str, why: str) -> str:
    return f"A person set the verdict to {verdict}: {why}."


@coded("overruled_with_other_files")
def overruled_with_other_files(*, verdict: str, counts: bool) -> str:
    effect = "still counts" if counts else "no longer counts"
    return (
        f"The day's files have changed since a person set its verdict to {verdict}, which {effect}. "
        "Look at the day, then overrule it again or take that verdict back."
    )
