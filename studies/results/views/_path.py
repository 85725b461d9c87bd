"""A participant's path from screening to completion, as the top of their page draws it."""

from typing import Literal, NamedTuple

from django.template.defaultfilters import date as format_date

from studies.cohort.models import Screening
from studies.results.services._standing import Standing, usable_in_words
from studies.results.services._visit_progress import VisitProgress, VisitStatus
from studies.results.services.progress import Status

State = Literal["done", "current", "ahead", "skipped", "stopped"]

_DATE = "j M Y"
_REACHED = {
    Status.ADDED: 0,
    Status.INELIGIBLE: 0,
    Status.SCREENED: 1,
    Status.CONSENTED: 2,
    Status.ENROLLED: 3,
    Status.COMPLETED: 5,
}


class Stage(NamedTuple):
    name: str
    note: str
    state: State


def stages(standing: Standing, screening: Screening | None) -> list[Stage]:
    """Return the five stages. A step that was passed with nothing on record is not shown as done."""
    person = standing.person
    dates = [screening.date if screening else None, person.consent_date, person.enrolment_date]
    if person.completion_date:
        reached = _REACHED[Status.COMPLETED]
    elif person.status == Status.WITHDRAWN:
        reached = max((at + 1 for at, date in enumerate(dates) if date), default=0)
    else:
        reached = _REACHED[person.status] + standing.is_ready_to_complete

    def state(at: int) -> State:
        return "done" if at < reached else "current" if at == reached else "ahead"

    found = [
        Stage(name, "Not on record", "skipped")
        if at < reached and not date
        else Stage(name, format_date(date, _DATE), state(at))
        for at, (name, date) in enumerate(zip(("Screening", "Consent", "Enrolment"), dates, strict=True))
    ]
    name, note = _wear(standing)
    found.append(Stage(name, note if reached >= len(dates) else "", state(3)))
    found.append(Stage("Completion", format_date(person.completion_date, _DATE), state(4)))
    if person.status == Status.INELIGIBLE:
        found[0] = Stage("Ineligible", found[0].note, "stopped")
    if person.status == Status.WITHDRAWN:
        passed = found[:reached]
        if reached == len(dates):  # They left during their wear, which keeps its count.
            passed.append(found[3]._replace(state="skipped"))
        return [*passed, Stage("Withdrawn", format_date(person.withdrawal_date, _DATE), "stopped")]
    return found


def present_visit(standing: Standing) -> VisitProgress | None:
    """The visit that is open or, between visits, the next."""
    with_status = {each.status: each for each in reversed(standing.visits)}
    return with_status.get(VisitStatus.OPEN) or with_status.get(VisitStatus.UPCOMING)


def _wear(standing: Standing) -> tuple[str, str]:
    """Name the stage between enrolment and completion, and say how far they are in it."""
    person = standing.person
    here = " here" if person.out_of_sight else ""
    total = "" if standing.by_visit else usable_in_words(person.usable, person.needed) + here
    if not standing.visits:
        return "Visits" if standing.by_visit else "Wear", total
    each = present_visit(standing) if person.status == Status.ENROLLED else None
    if each is None:
        complete = sum(each.status == VisitStatus.COMPLETE for each in standing.visits)
        return "Visits", "\n".join(filter(None, [f"{complete} of {len(standing.visits)} complete", total]))
    if each.status == VisitStatus.UPCOMING:
        notes = [f"From {format_date(each.window.opens, _DATE)}"]
    else:
        notes = [f"Until {format_date(each.window.closes, _DATE)}"]
        if each.wanted:
            notes.append(usable_in_words(each.usable, each.wanted) + (" here" if each.out_of_sight else ""))
    return f"Visit: {each.visit}", "\n".join(filter(None, [*notes, total]))
