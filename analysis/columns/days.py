"""The tables of what was measured."""

import datetime as dt
from dataclasses import replace
from math import inf

from analysis.columns.column import NO_YES, Column, named
from analysis.core.labels import SOURCES

MIN_COUNTED_BOUT_S = 5
BOUT_BANDS_MIN = {
    "0_1": (0, 1),
    "1_5": (1, 5),
    "5_10": (5, 10),
    "10_30": (10, 30),
    "30_60": (30, 60),
    "over_60": (60, inf),
}
_DOING = {"sit": "sitting", "stand": "standing", "walk": "walking"}
_ACTIVITIES = {name: doing.capitalize() for name, doing in _DOING.items()} | {
    "off": "Shoes off",
    "unknown": "Unknown",
}
LOSSES = {
    "mismatch": "The feet's files do not match",
    "long": "Loggers left on",
    "not_work": "Not a shift",
    "no_force": "No force sensors",
    "brief": "Worn too briefly",
    "wire": "Broken wire",
    "sensors": "Failed sensors",
    "one_foot": "One foot not recorded",
    "off": "Shoes off",
    "gap": "Not recorded, or not classifiable",
    "overruled": "Ruled out by a person",
}


def _bout_columns(name: str, doing: str) -> tuple[Column, ...]:
    return (
        Column(f"{name}_bouts", int, "", f"Bouts of {doing} that last {MIN_COUNTED_BOUT_S} s or more."),
        Column(
            f"{name}_bouts_short", int, "", f"Bouts of {doing} up to the short limit. It is in `settings`."
        ),
        Column(f"{name}_bouts_long", int, "", f"Bouts of {doing} over the long limit. It is in `settings`."),
        Column(
            f"{name}_bout_median_s",
            float,
            "s",
            f"The median: half of the counted bouts of {doing} are this long or shorter.",
        ),
        Column(
            f"{name}_bout_p90_s",
            float,
            "s",
            f"The 90th percentile: nine in ten counted bouts of {doing} are this long or shorter.",
        ),
        Column(f"{name}_bout_longest_s", float, "s", f"The longest bout of {doing}."),
        *(
            Column(
                f"{name}_in_bouts_{band}_min",
                float,
                "min",
                f"Time {doing} in bouts of {low} min "
                + ("or more." if high == inf else f"to under {high} min."),
            )
            for band, (low, high) in BOUT_BANDS_MIN.items()
        ),
    )


DAY_ID = Column(
    "day_id", str, "", "The day. One date can hold two days, so join tables on this.", privacy="recode"
)
PARTICIPANT = Column("participant", str, "", "The participant's code.", privacy="recode")
SITE = Column("site", str, "", "The site that collected it. Empty outside a study.", privacy="keep")
DATE = Column("date", dt.date, "", "The local date on which it began. Empty when unknown.")
_START = Column("start", dt.datetime, "", "Local time of its first sample, with the offset from UTC.")
_END = Column("end", dt.datetime, "", "Local time of its end.")
_START_S = Column("start_s", int, "s", "Its start, from the day's first sample on either foot.")
_END_S = Column("end_s", int, "s", "Its end, on the same clock; that second is not part of it.")
_FAILED_SENSORS = Column(
    "failed_sensors", str, "", "Every sensor that failed at any time, like `L2 R7`.", privacy="keep"
)
_ACTIVITY = Column("activity", str, "", "`sit`, `stand`, `walk`, `off` or `unknown`.", _ACTIVITIES)
_FILES = Column("files", str, "", "The files that it came from.")

_VERDICT = Column(
    "verdict",
    str,
    "",
    "`ok`, `check` (usable, with reasons) or `unusable` (left out of statistics).",
    {"ok": "OK"} | named("check", "unusable"),
)

# Released columns keep their places, so it comes last in its tables.
OUT_OF_DATE = Column(
    "out_of_date",
    int,
    "0 or 1",
    "Whether its settings, files or corrections have changed, and it could not yet be worked out again. "
    "If so, these are its earlier figures. Always 0 outside a study.",
    NO_YES,
)

VISIT = Column(
    "visit",
    str,
    "",
    "The name of its visit. Empty if it has none, and in a study whose visits want no wear.",
    privacy="keep",
)
_DAY_OFF = Column(
    "day_off",
    int,
    "0 or 1",
    "Whether it was marked as a day off, which is never counted with workdays. Empty outside a study.",
    NO_YES,
)

SUMMARY = (
    *(Column(f"{name}_min", float, "min", f"Time {doing}.") for name, doing in _DOING.items()),
    Column("off_min", float, "min", "Time with the shoes off."),
    Column("unknown_min", float, "min", "Time that was not recorded, or could not be judged."),
    Column("weight_bearing_min", float, "min", "Time standing plus time walking."),
    Column(
        "one_foot_min", float, "min", "The part of sitting, standing and walking seen by one insole alone."
    ),
    *(
        Column(
            f"{name}_share",
            float,
            "0 to 1",
            f"The share of classified time spent {doing}. Shoes off and unknown time are left out.",
        )
        for name, doing in (_DOING | {"weight_bearing": "standing or walking"}).items()
    ),
    Column("transitions", int, "", "Changes from one of sitting, standing and walking straight to another."),
    Column("rises", int, "", "How often they went from sitting straight to standing or walking."),
    Column(
        "steps",
        int,
        "",
        "Steps of both feet while walking. Where only one insole worked, its steps count twice.",
    ),
    Column("cadence_per_min", float, "steps/min", "Steps for each minute of walking."),
    *(column for name, doing in _DOING.items() for column in _bout_columns(name, doing)),
    Column(
        "load_h",
        float,
        "h",
        "Load on both feet, added up over time. 1 h is as much as standing still for an hour.",
    ),
    Column(
        "load_left_share", float, "0 to 1", "The left foot's share of the load, while both insoles worked."
    ),
    Column("load_heel_share", float, "0 to 1", "The heel sensors' share of the load, while they worked."),
)
# Released columns keep their places, so these come last in their tables.
_SURE_AND_RUNNING = (
    Column(
        "unsure_min",
        float,
        "min",
        "Time whose activity the signals do not clearly show, unless a person corrected it. "
        "Its bouts are not `sure`. Empty for a day of method 1.",
    ),
    Column("run_min", float, "min", "The part of `walk_min` that was running. Empty for a day of method 1."),
)

REPORTED = (
    *(
        Column(f"reported_{name}_min", float, "min", f"Time {doing}, by the diary. Empty when unanswered.")
        for name, doing in _DOING.items()
    ),
    Column(
        "fadi_pain", int, "0 or 1", "Whether any of FADI's four pain items is worse than no pain.", NO_YES
    ),
    Column("worst_pain", int, "0 to 10", "The shift's worst foot pain, by the diary."),
)

FILES = (
    Column("file", str, "", "The file, or the ZIP and the member in it."),
    Column("status", str, "", "`used`, `duplicate`, `skipped` (nothing to read) or `failed`."),
    Column("reason", str, "", "Why, and what to do. For a used file, anything odd that was found in it."),
    Column("sha256", str, "", "The checksum of its bytes."),
)

SESSIONS = (
    replace(DAY_ID, meaning="The day that it is part of, if any."),
    PARTICIPANT,
    SITE,
    DATE,
    _START,
    _END,
    Column(
        "purpose",
        str,
        "",
        "`workday`, `calibration`, `trial`, or `undecided` when left out of a shift beside it.",
        named("workday", "calibration", "trial", "undecided"),
    ),
    Column("feet", str, "", "`both`, `left` or `right`.", named("both", "left", "right")),
    Column(
        "aligned_by",
        str,
        "",
        "`file` (one clock), `steps`, `movement`, `clock`, `hand`; `partly` or `mismatch` (no fit).",
        named("file", "steps", "movement", "clock", "partly", "mismatch", "hand"),
    ),
    Column("offset_s", float, "s", "The right foot's start minus the left foot's."),
    Column(
        "drift_ppm", float, "ppm", "Positive when the right clock runs fast. Empty without steps to go by."
    ),
    Column("confidence", float, "0 to 1", "In the alignment. From 0.6 up, the feet clearly step in turn."),
    _FAILED_SENSORS,
    _FILES,
    Column("notes", str, "", "What was odd in its files."),
    OUT_OF_DATE,
)

DAYS = (
    DAY_ID,
    PARTICIPANT,
    SITE,
    DATE,
    Column("start", dt.datetime, "", "Local start of the diary's shift; without one, as `wear_start`."),
    Column("end", dt.datetime, "", "Local end of the diary's shift; without one, as `wear_end`."),
    _VERDICT,
    Column("reasons", str, "", "What is wrong with the day, and what to do."),
    Column(
        "lost_to", str, "", "What cost an unusable day most, such as `wire`, `sensors` or `brief`.", LOSSES
    ),
    Column(
        "period",
        str,
        "",
        "What is summarised and judged: `work`, the diary's shift, or else `wear`.",
        named("work", "wear"),
    ),
    Column(
        "coverage",
        float,
        "0 to 1",
        "The share of the shift that was recorded well enough to count. "
        "Without a diary, it is the share of the time from first to last wear.",
    ),
    *SUMMARY,
    Column(
        "wear_start", dt.datetime, "", "Local time of the first sample, from which bouts and hours count."
    ),
    Column("wear_end", dt.datetime, "", "Local time of the recording's end."),
    *(
        Column(f"wear_{name}_min", float, "min", f"As `{name}_min`, over the whole recording.")
        for name in (*_DOING, "off", "unknown")
    ),
    *REPORTED,
    Column("corrected_min", float, "min", "The part of the period whose activity a person changed."),
    Column("trimmed_min", float, "min", "Time that a person cut off the period's ends."),
    replace(
        _VERDICT, name="automatic_verdict", meaning="The verdict with no correction, trim or overruling."
    ),
    *(
        Column(f"automatic_{name}_min", float, "min", f"As `{name}_min`, with no correction or trim.")
        for name in _DOING
    ),
    _FAILED_SENSORS,
    Column("classifier", str, "", "The classifier's name and version.", privacy="keep"),
    Column("calibrated", int, "0 or 1", "Whether the wearer's own calibration was used.", NO_YES),
    Column(
        "settings",
        str,
        "",
        "The rule for a usable day, and the short and long limits for bouts.",
        privacy="keep",
    ),
    Column("code_version", str, "", "The version of OnFeet.", privacy="keep"),
    _FILES,
    *_SURE_AND_RUNNING,
    Column("method", int, "", "The version of the method. Compare days only if it is the same."),
    OUT_OF_DATE,
    VISIT,
    _DAY_OFF,
)

HOURS = (
    DAY_ID,
    PARTICIPANT,
    DATE,
    Column(
        "start", dt.datetime, "", "Local time. Hours follow the clock, so the first and last are partial."
    ),
    _START_S,
    _END_S,
    *SUMMARY,
    *_SURE_AND_RUNNING,
    OUT_OF_DATE,
)

BOUTS = (
    DAY_ID,
    PARTICIPANT,
    DATE,
    _START_S,
    _END_S,
    _ACTIVITY,
    Column(
        "sure",
        int,
        "0 or 1",
        "Whether the signals clearly show it, or a person corrected it. A correction can leave a bout "
        "partly unsure: it then has 0, and only that part is in `unsure_min`. Empty for a day of method 1.",
        NO_YES,
    ),
    OUT_OF_DATE,
)

SECONDS = (
    DAY_ID,
    PARTICIPANT,
    Column("second", int, "s", "From the day's first sample on either foot."),
    _ACTIVITY,
    Column("one_foot", int, "0 or 1", "Whether only one insole saw it.", NO_YES),
)

LABELS = (
    replace(DAY_ID, meaning="The day that it is in. Empty for a calibration or a trial."),
    PARTICIPANT,
    SITE,
    DATE,
    Column("session_id", str, "", "Its session.", privacy="recode"),
    Column("start_s", float, "s", "Its start, on its day's clock like a bout's, or else on its session's."),
    Column("end_s", float, "s", "Its end, on the same clock."),
    _ACTIVITY,
    Column("source", str, "", "Where it came from. A prediction or a correction is never a label.", SOURCES),
    Column("author", str, "", "Who entered, imported or confirmed it."),
)
