"""The list of queries as a CSV file, with a row for each query and its whole thread."""

import datetime as dt
from typing import Any

from django.http import StreamingHttpResponse

from analysis.columns import Column, csv_out
from studies.access.models import User
from studies.access.services import downloads
from studies.cohort.models import Visit
from studies.queries.models import QueryQuerySet
from studies.queries.services import _subjects

_NAMES = (
    "id study site participant kind about date visit state raised_by raised_at addressed_to changed_at "
    "text replies remark"
)
_COLUMNS = [Column(name, str, "", "") for name in _NAMES.split()]


def download(user: User, queries: QueryQuerySet) -> StreamingHttpResponse:
    """Send these queries, and record that. The caller must have restricted them to what the user may see."""
    found: list[Any] = list(queries.with_threads().select_related("site__study"))
    visits = dict(Visit.objects.restrict(user).values_list("pk", "name"))
    now = _subjects.trace(user, found)
    rows: list[dict[str, Any]] = [
        _row(each) | {"visit": visits.get(each.visit_id), "remark": now[each.pk].remark} for each in found
    ]
    held = [
        downloads.Held(each.site_id, each.participant_id, row["date"] or row["raised_at"].date())
        for each, row in zip(found, rows, strict=True)
    ]
    downloads.record_table(user, "list of queries", held)
    headers = {"Content-Disposition": 'attachment; filename="queries.csv"'}
    return StreamingHttpResponse(csv_out.lines(_COLUMNS, rows), "text/csv; charset=utf-8", headers=headers)


def _row(query: Any) -> dict[str, Any]:
    def local(moment: dt.datetime) -> dt.datetime:
        return moment.astimezone(query.site.zone).replace(microsecond=0)

    first, *later = query.messages.all()
    replies = (
        f"{each.get_step_display()} by {each.user}, {local(each.at):%Y-%m-%d %H:%M}. {each.text}".strip()
        for each in later
    )
    return {
        "id": query.pk,
        "study": str(query.site.study),
        "site": str(query.site),
        "participant": str(query.participant),
        "kind": query.kind,
        "about": query.subject_name,
        "date": query.response.date if query.response else query.date,
        "state": query.state,
        "raised_by": str(query.raised_by),
        "raised_at": local(query.raised_at),
        "addressed_to": str(query.addressed_to or ""),
        "changed_at": local(query.changed_at),
        "text": first.text,
        "replies": "\n".join(replies),
    }
