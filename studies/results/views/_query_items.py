"""The home page's sections about queries."""

from typing import Any

from django.template.defaultfilters import truncatechars

from studies.access.models import User
from studies.queries.models import State
from studies.queries.services._rights import waiting_for
from studies.results.views._sections import Line, Section


def queries_to_answer(user: User) -> Section:
    def line(query: Any) -> Line:
        url, note = query.get_absolute_url(), truncatechars(query.latest_text, 160)
        return Line(f"{query.asked_by} asks about {query.subject_name}", note, url, "Answer", url)

    rows = waiting_for(user).filter(state=State.OPEN).with_text().order_by("pk")
    return Section("Queries to answer", "Check the data, correct it if need be, and answer.", rows, line)


def queries_answered(user: User) -> Section:
    def line(query: Any) -> Line:
        url = query.get_absolute_url()
        return Line(query.subject_name, truncatechars(query.latest_text, 160), url, "Read the answer", url)

    rows = waiting_for(user).filter(state=State.ANSWERED).with_text().order_by("pk")
    return Section("Answered queries", "Close each, or reopen it if the answer is not enough.", rows, line)
