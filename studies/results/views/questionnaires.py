"""What is due and what was answered, as the home page, the participant page and the grid show it."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.utils import timezone

from analysis.reporting.day.clock import duration
from studies.access.admin_site import StaffRequest
from studies.access.models import User
from studies.cohort.models import Participant
from studies.questionnaires.models import Instrument, Link, Missed, Response
from studies.questionnaires.services import due
from studies.questionnaires.services.due import Due
from studies.questionnaires.views.entry import entry_url

RESPONSES_PER_PAGE = 15
# The scores worth a glance, and how each is written. A response's own page has them all.
HEADLINES = {
    "bmi": "BMI {}",
    "reported_sit_min": "sitting {}",
    "reported_stand_min": "standing {}",
    "reported_walk_min": "walking {}",
    "worst_pain": "worst pain {} of 10",
    "fadi_percent": "total {:g}%",
    "fadi_activity_percent": "activity {:g}%",
    "fadi_pain_percent": "pain {:g}% (100 is best)",
    "ospaq_sit_min": "sitting {}",
    "ospaq_stand_min": "standing {}",
    "ospaq_walk_min": "walking {}",
    "ospaq_heavy_min": "heavy labour {}",
    "eq5d_profile": "profile {}",
    "eq5d_index_canada": "Canada {:.4f}",
    "eq5d_index_usa": "USA {:.3f}",
    "fpi_left": "left {}",
    "fpi_right": "right {}",
}


def due_by_participant(participants: QuerySet[Participant], user: User) -> dict[int, list[Due]]:
    """Return what is due, by participant id. Each list has what is overdue first."""
    found = defaultdict(list)
    for each in sorted(due.outstanding(participants, user), key=lambda each: not each.overdue):
        found[each.participant_id].append(each)
    return found


def in_short(owed: list[Due]) -> str:
    first = f"{'Overdue' if owed[0].overdue else 'Due'}: {owed[0]}"
    return f"{first}, and {len(owed) - 1} more" if owed[1:] else first


def of_participant(request: StaffRequest, person: Participant) -> dict[str, Any]:
    user = request.user
    theirs = (
        Response.objects.restrict(user)
        .filter(participant=person)
        .select_related("version__instrument", "visit")
    )
    responses = Paginator(theirs.defer("version__definition", "values"), RESPONSES_PER_PAGE).get_page(
        request.GET.get("responses")
    )
    owed = due_by_participant(Participant.objects.filter(pk=person.pk), user)[person.pk]
    live = Link.objects.restrict(user).filter(
        participant=person, revoked=False, expires_at__gt=timezone.now()
    )
    return {
        "owed": [(each, entry_url(each)) for each in owed],
        "page": responses,
        "responses": [(each, _headlines(each.scores)) for each in responses],
        "missed": Missed.objects.restrict(user)
        .filter(participant=person)
        .select_related("instrument", "visit"),
        "link": live.order_by("by_email", "-pk").first(),
        "instruments": Instrument.objects.restrict(user).filter(study=person.study_id),
    }


def mark_grid(user: User, rows: Sequence[dict[str, Any]]) -> None:
    """Each day gets what is `owed` for it, and each row what is owed for no day in it."""
    listed = Participant.objects.restrict(user).filter(pk__in=[row["pk"] for row in rows])
    owing = due_by_participant(listed, user)
    for row in rows:
        dated: dict[dt.date | None, list[Due]] = defaultdict(list)
        recorded = {day["date"] for day in row["days"]}
        for each in owing[row["pk"]]:
            is_of_a_day = each.is_of_shift and each.date in recorded
            dated[each.date if is_of_a_day else None].append(each)
        for holder, owed in [(row, dated[None]), *((day, dated[day["date"]]) for day in row["days"])]:
            if owed:
                holder["owed"] = {"state": "overdue" if owed[0].overdue else "due", "text": in_short(owed)}


def _headlines(scores: dict[str, Any]) -> str:
    return ", ".join(
        pattern.format(duration(scores[name]) if name.endswith("_min") else scores[name])
        for name, pattern in HEADLINES.items()
        if scores.get(name) is not None
    )
