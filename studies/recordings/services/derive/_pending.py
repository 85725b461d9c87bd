"""Mark the days that are at a normal step, so that pages do not show them as failures."""

from collections import defaultdict

from analysis.workday.days import MAX_CALIBRATION_S
from studies.cohort.models import Participant
from studies.recordings.models import Day, Recording


def mark_days_of(participant: Participant, recordings: list[Recording]) -> None:
    """Bring each day's `pending` up to date. `recordings` are all the participant's, locked."""
    by_id = {each.pk: each for each in recordings}
    worn, lengths_s = defaultdict(list), defaultdict(dict)  # type: ignore[var-annotated]
    sessions = participant.sessions.filter(day__verdict__in=[Day.Verdict.CHECK, Day.Verdict.UNUSABLE])
    for day, session, length_s, recording in sessions.values_list("day", "pk", "duration_s", "recordings"):
        lengths_s[day][session] = length_s
        if recording in by_id:
            worn[day].append(by_id[recording])
    days = participant.days.values_list("pk", "pending", "verdict", "reasons")
    for pk, stored, verdict, reasons in days.exclude(verdict=Day.Verdict.OK, pending=""):
        codes = {reason["code"] for reason in reasons}
        pending = _step(worn[pk], verdict, codes, sum(lengths_s[pk].values())) if worn[pk] else ""
        if pending != stored:
            Day.objects.filter(pk=pk).update(pending=pending)


def _step(worn: list[Recording], verdict: str, reason_codes: set[str], length_s: float) -> str:
    if "overruled" in reason_codes:
        return ""
    if len({each.foot for each in worn}) == 1 and any(each.own_clock and not each.alone for each in worn):
        return Day.Pending.FOOT
    could_be_no_shift = length_s <= MAX_CALIBRATION_S and length_s < worn[0].site.study.min_wear_h * 3600
    is_said_to_be_work = any(each.purpose for each in worn)
    if verdict == Day.Verdict.UNUSABLE and could_be_no_shift and not is_said_to_be_work:
        return Day.Pending.PURPOSE
    return ""
