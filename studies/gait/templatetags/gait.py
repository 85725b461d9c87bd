"""Gait on the pages of days, participants and uploads."""

from collections.abc import Iterable
from typing import Any

from django import template
from django.db.models import Q, QuerySet

from analysis.core.text import spoken
from analysis.gait import _domains, wording
from analysis.reporting import display
from analysis.reporting.day import clock
from analysis.reporting.parts import Table
from studies.cohort.models import Participant
from studies.gait.services import results, trials
from studies.recordings.models import Day, Purpose, Recording, Session, Upload

MAX_TRIALS_LISTED = 10

register = template.Library()
register.filter(spoken)


@register.inclusion_tag("gait/grid.html")
def grid(table: Table) -> dict[str, Any]:
    cells = display.grid(table)
    assert cells, "No table on a page is that long."
    headings, *rows = (list(zip(row, cells.numeric, strict=True)) for row in (cells.headings, *cells.rows))
    return {"table": table, "headings": headings, "rows": rows, "meanings": _domains.meanings(table.columns)}


@register.inclusion_tag("gait/by_hour.html")
def gait_by_hour(day: Day, sessions: list[dict[str, Any]]) -> dict[str, Any]:
    [result] = results.gait_of_days([day])
    hours = [
        hour | {"hour": clock.period(day.origin, hour["start_s"], hour["end_s"])} for hour in result.rows
    ]
    return {
        "result": result,
        "sessions": sessions,
        "table": wording.by_hour(hours),
        "unvalidated": wording.UNVALIDATED_INSOLE if any(hour["unvalidated"] for hour in hours) else "",
    }


@register.inclusion_tag("gait/ask_if_trial.html", takes_context=True)
def ask_if_trial(context: template.Context, day: Day) -> dict[str, Any]:
    return {"day": day, "ask": context["may_change"] and trials.may_be_trials(day)}


@register.inclusion_tag("gait/trials.html", takes_context=True)
def gait_trials_of(context: template.Context, person: Participant) -> dict[str, Any]:
    trials = list(_trials(context, Q(participant=person))[: MAX_TRIALS_LISTED + 1])
    has_more = len(trials) > MAX_TRIALS_LISTED
    return {"trials": trials[:MAX_TRIALS_LISTED], "more_of": person if has_more else None, "fold_files": True}


@register.simple_tag(takes_context=True)
def gait_trials_in(
    context: template.Context, uploads: Iterable[Upload], recording: Recording | None
) -> QuerySet[Session]:
    """The trials in these uploads or, given a recording, all its wearer's trials on its date."""
    if recording:
        return _trials(context, Q(participant=recording.participant_id, date=recording.date))
    return _trials(context, Q(recordings__outcomes__upload__in=uploads))


def _trials(context: template.Context, which: Q) -> QuerySet[Session]:
    """The sessions that a person has marked as trials. A logger's false start is not one."""
    theirs = Session.objects.restrict(context["request"].user).filter(
        which, recordings__purpose=Purpose.TRIAL
    )
    return Session.objects.filter(pk__in=theirs.values("pk")).select_related("participant")
