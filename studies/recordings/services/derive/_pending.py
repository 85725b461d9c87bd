"""Mark the days that are at a normal step, so that pages do not show them as failures."""

from collections import defaultdict

from analysis.workday.days import MAX_CALIBRATION_S
from studies.cohort.models import Participant
from studies.recordings.models import Day, Recording


def mark_days_of(participant: Participant, recordings: list[Recording]) -> None:
    """Bring each day's `pending` up to date. `recordings` are all the participant's, locked."""
    by_id = {each.pk: each for each in recordings}
    worn: dict[int, list[Recording]] = defaultdict(list)
    lengths_s: dict[int, dict[int, float]] = defaultdict(dict)
    sessions = participant.sessions.filter(day__verdict__in=[Day.Verdict.CHECK, Day.Verdict.UNUSABLE])
    for day, session, length_s, recording in sessions.values_list("day", "pk", "duration_s", "recordings"):
        lengths_s[day][session] = length_s
        if recording in by_id:
            worn[day].append(by_id[recording])
    days = participant.days.values_list("pk", "pending", "verdict", "reasons", "faulty_feet")
    for pk, stored, verdict, reasons, faulty_feet in days.exclude(verdict=Day.Verdict.OK, pending=""):
        if not worn[pk] or any(reason["code"] == "overruled" for reason in reasons):
            pending = ""
        elif _lacks_a_foot(worn[pk]):
            pending = Day.Pending.FOOT
        else:
            has_no_fault = verdict == Day.Verdict.UNUSABLE and not faulty_feet
            is_short = _may_be_no_shift(worn[pk], sum(lengths_s[pk].values()))
            pending = Day.Pending.PURPOSE if has_no_fault and is_short else ""
        if pending != stored:
            Day.objects.filter(pk=pk).update(pending=pending)


def _lacks_a_foot(worn: list[Recording]) -> bool:
    return len({each.foot for each in worn}) == 1 and any(each.own_clock and not each.alone for each in worn)


def _may_be_no_shift(worn: list[Recording], length_s: float) -> bool:
    """Whether it is as short as a calibration or a trial, and nobody has said that it was work."""
    is_short = length_s < min(MAX_CALIBRATION_S, worn[0].site.study.min_wear_h * 3600)
    return is_short and not any(each.purpose for each in worn)
