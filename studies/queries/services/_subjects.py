"""What has become of the participant, day or response of a query since it was raised."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from django.db.models import F, Max
from django.urls import reverse
from django.utils.formats import date_format

from studies.access.models import AuditEvent, User
from studies.cohort.models import Participant
from studies.queries.models import Query, Subject
from studies.questionnaires.models import Response
from studies.recordings.models import Day, Recording

_PAGES = {
    Participant: "admin:participant",
    Day: "admin:recordings_day_change",
    Response: "admin:questionnaires_response_change",
}
_SINCE = "since the query was raised"


class Now(NamedTuple):
    """A query's subject as it is today, for one user."""

    url: str  # Empty if it has gone, or is out of their reach.
    remark: str = ""  # Empty if nothing has happened to it.
    day_id: int | None = None


def page_of(subject: Subject) -> str:
    return reverse(_PAGES[type(subject)], args=[subject.pk])


def trace(user: User, queries: Sequence[Query]) -> dict[int, Now]:
    """Find each query's subject, by the query's id, in a fixed number of database queries."""
    found: dict[int, Now] = {}
    for kind, tracer in (("participant", _participants), ("day", _days), ("response", _responses)):
        found |= tracer(user, [each for each in queries if each.kind == kind])
    return found


def _participants(user: User, queries: list[Query]) -> dict[int, Now]:
    people = Participant.objects.restrict(user).filter(pk__in=[each.participant_id for each in queries])
    visible = set(people.values_list("pk", flat=True))

    def now(query: Query) -> Now:
        person = query.participant
        moved = f"{person} has been transferred to another site. The query stays at {query.site}."
        url = page_of(person) if person.pk in visible else ""
        return Now(url, moved if person.site_id != query.site_id else "")

    return {each.pk: now(each) for each in queries}


def _responses(user: User, queries: list[Query]) -> dict[int, Now]:
    ids = [each.response_id for each in queries]
    events = AuditEvent.objects.restrict(user).filter(model="response", action="correct", object_id__in=ids)
    corrected_at = dict(events.order_by().values_list("object_id").annotate(Max("at")))

    def now(query: Query) -> Now:
        response = query.response
        assert response
        if response.withdrawn:
            return Now(page_of(response), "This response is voided, so it counts nowhere.")
        is_corrected = corrected_at.get(response.pk, query.raised_at) > query.raised_at
        return Now(page_of(response), f"This response has been corrected {_SINCE}." if is_corrected else "")

    return {each.pk: now(each) for each in queries}


def _days(user: User, queries: list[Query]) -> dict[int, Now]:
    days = defaultdict(list)
    theirs = Day.objects.restrict(user).filter(sessions__recordings__queries__in=queries)
    facts = ("pk", "participant", "participant__code", "date", "inputs")
    for day in theirs.values(*facts, query=F("sessions__recordings__queries")):
        days[day["query"]].append(day)
    recordings = Recording.objects.filter(queries__in=queries).values_list("queries", "site")
    sites = {each.pk: each.site_id for each in queries}
    moved_site = {pk for pk, site in recordings if site != sites[pk]}
    return {each.pk: _day_now(each, days[each.pk], each.pk in moved_site) for each in queries}


def _day_now(query: Query, days: list[dict[str, Any]], has_left_site: bool) -> Now:
    """`days` are those that now hold the query's recordings, and that the user can see."""
    if not days and has_left_site:
        return Now("", "This day's recordings have been moved to another site.")
    if not days:
        return Now("", "This day no longer exists. Its recordings were set aside, or now count for no day.")
    day = max(
        days, key=lambda each: (each["participant"] == query.participant_id, each["date"] == query.date)
    )
    date, remark = date_format(day["date"], "j M Y"), ""
    if day["participant"] != query.participant_id:
        whose = day["participant__code"]
        remark = f"This day has been moved to another participant. It is now {whose}'s day of {date}."
    elif day["date"] != query.date:
        remark = f"This day has been moved to {date} {_SINCE}."
    elif day["inputs"] != query.day_inputs:
        remark = f"This day has been worked out again {_SINCE}, so its figures may have changed."
    return Now(reverse(_PAGES[Day], args=[day["pk"]]), remark, day["pk"])
