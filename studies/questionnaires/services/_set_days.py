"""Turn an old program's schedule of set days into visits. Nothing in OnFeet itself asks for set days.

Such a program sets `Instrument.days` and the schedule `SET_DAYS`, and reads both back. So a form that is due
only at visits is stored with that schedule, although what is due goes by `Instrument.visits` alone.
"""

from itertools import pairwise
from typing import TYPE_CHECKING

from django.core.exceptions import ValidationError

from studies.access.models import User
from studies.access.services import records
from studies.cohort.models import Participant, Visit
from studies.questionnaires.models import Instrument

if TYPE_CHECKING:
    from studies.questionnaires.services.due import Due

Schedule = Instrument.Schedule
_LAST_WINDOW_DAYS = 365  # A set day could be answered until the next, and the last has no next.


def mark(instrument: Instrument, has_visits: bool) -> None:
    """Give an instrument the schedule that old programs expect of it. Nothing is saved."""
    vars(instrument).pop("days", None)
    if instrument.schedule in (Schedule.NONE, Schedule.SET_DAYS):
        instrument.schedule = Schedule.SET_DAYS if has_visits else Schedule.NONE


def visits_meant(user: User, instrument: Instrument) -> list[Visit]:
    """Find or add the visits of a schedule that is saved without naming any."""
    held = list(instrument.visits.all())
    if instrument.schedule != Schedule.SET_DAYS:
        had_set_days = Instrument.objects.filter(pk=instrument.pk, schedule=Schedule.SET_DAYS).exists()
        return [] if had_set_days or instrument.schedule == Schedule.EACH_SHIFT else held
    days = sorted(set(instrument.days))
    if not days:
        raise ValidationError({"days": "Give at least one day, such as 30."})
    if days == sorted({each.day for each in held}):
        return held
    until_next = [after - day - 1 for day, after in pairwise(days)]
    return [
        _visit_on(user, instrument, day, max(late_days, instrument.grace_days))
        for day, late_days in zip(days, [*until_next, _LAST_WINDOW_DAYS], strict=True)
    ]


def visit_due_on(participant: Participant, due: "Due") -> Visit | None:
    """Find the visit of a `Due` that an old program made itself, which has only a date."""
    if due.instrument.schedule != Schedule.SET_DAYS or not (due.since and participant.enrolment_date):
        return None
    return due.instrument.visits.filter(day=(due.since - participant.enrolment_date).days).first()


def _visit_on(user: User, instrument: Instrument, day: int, late_days: int) -> Visit:
    """Find a visit on that day, or add one. Only one that was made for set days is lengthened to fit."""
    visits = instrument.study.visits
    visit = instrument.visits.filter(day=day).first() or visits.filter(day=day).first()
    name = f"Day {day}"
    if not visit:
        while visits.filter(name__iexact=name).exists():
            name += " again"
        return records.save(user, Visit(study=instrument.study, name=name, day=day, late_days=late_days))
    if visit.name == name and not visit.days_wanted and visit.late_days < late_days:
        visit.late_days = late_days
        records.save(user, visit)
    return visit
