"""What a participant said of a shift, beside what was measured."""

from typing import Any

from analysis.forms.builtin import diary, fadi
from analysis.reporting.day.clock import duration
from analysis.reporting.day.figures import MISSING
from studies.access.models import User
from studies.cohort.models import Participant
from studies.questionnaires.models import Instrument, Response
from studies.questionnaires.templatetags.shift_reports import with_responses
from studies.recordings.models import Day, ShiftReport
from studies.recordings.services.derive import shift_reports
from studies.recordings.services.derive.shifts import Shift

FORMS = {each.FORM.key: each.FORM.title for each in (diary, fadi)}


def context(user: User, day: Day) -> dict[str, Any]:
    row = day.summary
    given = Response.objects.restrict(user).filter(report__in=day.reports).order_by("pk")
    responses = list(given.select_related("version__instrument"))
    waiting = [
        each
        for each in with_responses(shift_reports.waiting(user).filter(participant=day.participant_id))
        if _about(each, day)
    ]
    answered = {each.version.instrument.key for each in responses}
    answered |= {each.form for each in waiting}
    may_enter = Participant.objects.restrict(user, "change").contains(day.participant)
    missing = Instrument.objects.filter(study=day.site.study_id, key__in=FORMS.keys() - answered)
    return {
        "postures": [_compared(row, name, label) for name, label in diary.POSTURES.items()],
        "worst_pain": row.get("worst_pain"),
        "fadi_pain": row.get("fadi_pain"),
        "responses": responses,
        "to_enter": [(each.pk, FORMS[each.key]) for each in missing] if may_enter else [],
        "shift_questions": waiting,
    }


def _about(report: ShiftReport, day: Day) -> bool:
    """Whether a report that waits in the inbox is on this day, has its date, or offers its shift."""
    shifts = [Shift(day.date, *day.wear)] if day.wear else []
    offered = any(shift.middle(day.site.zone).isoformat() in report.choices for shift in shifts)
    return offered or report.pk in day.reports or report.date == day.date


def _compared(row: dict[str, Any], name: str, label: str) -> dict[str, str]:
    measured, reported, worn = (row.get(f"{kind}{name}_min") for kind in ("", "reported_", "wear_"))
    cells = {"measured": measured, "reported": reported, "worn": worn}
    shown = {key: MISSING if minutes is None else duration(minutes) for key, minutes in cells.items()}
    return shown | {"label": label, "difference": _difference(measured, reported)}


def _difference(measured_min: float | None, reported_min: float | None) -> str:
    if measured_min is None or reported_min is None:
        return MISSING
    apart_min = round(measured_min - reported_min)
    if apart_min == 0:
        return duration(0)
    sign = "+" if apart_min > 0 else "−"
    return sign + duration(abs(apart_min))
