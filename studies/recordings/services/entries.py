"""A stored recording as the analysis takes it."""

from functools import cache
from typing import Any, cast

from analysis import trace
from analysis.entries import Entry
from studies.recordings.models import Question, Recording
from studies.recordings.services import store


def entry(recording: Recording) -> Entry:
    return Entry(
        key=str(recording.pk),
        name=recording.name,
        foot=cast(Any, recording.foot or "left"),
        duration_s=recording.duration_s,
        trace=cache(lambda: trace.reduce(store.signals(recording))),
        start=recording.start,
        date=recording.date,
        clock="" if recording.own_clock else str(recording.raw_file_id),
        purpose=cast(Any, recording.purpose or None),
        notes=(
            *recording.notes,
            *([] if recording.foot else ["Its foot is not known, and is shown as left."]),
        ),
        doubts=(f"{recording.reason} Settle it in the inbox.",)
        if recording.question == Question.CLASH
        else (),
    )
