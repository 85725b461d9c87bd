"""The list of expected forms that the page, its download and the API all show."""

import datetime as dt
from typing import Any

from analysis.columns import Column
from studies.access.models import Site, Study, User
from studies.cohort.models import Participant, Visit
from studies.questionnaires.models import Instrument
from studies.questionnaires.services import due
from studies.questionnaires.services.due import Expected, FormStatus

EVERY_STATUS = "all"
STATUSES = [*FormStatus.choices, (EVERY_STATUS, "All")]
COLUMNS = [
    Column(name, str, "", "")
    for name in (
        *("participant", "site", "form", "visit", "date", "opens", "closes", "status", "is_open"),
        *("answered_on", "late", "reason_code", "reason"),
    )
]


def search(
    user: User,
    *,
    study: Study | None = None,
    site: Site | None = None,
    participant: Participant | None = None,
    code: str = "",
    visit: Visit | None = None,
    instrument: str = "",
    status: str = "",
    date_from: dt.date | None = None,
    date_until: dt.date | None = None,
) -> list[Expected]:
    """Find the forms that match, oldest first. Without a `status`, those that are due or overdue.

    `instrument` is a key or an id. The dates are those on which the forms fall due.
    """
    given = {"study": study, "site": site, "pk": participant and participant.pk, "code__icontains": code}
    people = Participant.objects.restrict(user).filter(**{name: v for name, v in given.items() if v})
    if status in ("", *due.OUTSTANDING):
        found = due.still_expected(people, user)
    else:
        found = list(due.expected(people, user))
    return [
        each
        for each in found
        if status in ("", EVERY_STATUS, each.status)
        and visit in (None, each.visit)
        and _is_named(each.instrument, instrument)
        and (date_from or dt.date.min) <= each.date <= (date_until or dt.date.max)
    ]


def with_participants(user: User, forms: list[Expected]) -> list[tuple[Expected, Participant]]:
    """Pair each form with its participant, who has their site fetched."""
    theirs = Participant.objects.restrict(user).select_related("site")
    people = theirs.in_bulk({each.participant_id for each in forms})
    return [(each, people[each.participant_id]) for each in forms if each.participant_id in people]


def as_row(form: Expected, participant: Participant) -> dict[str, Any]:
    return form._asdict() | {
        "participant": participant.code,
        "site": participant.site.name,
        "form": str(form.instrument),
        "visit": form.visit.name if form.visit else None,
        "answered_on": form.answered_on if form.response_id else None,  # Else it is another site's.
        "late": form.late if form.answered_on else None,
    }


def _is_named(instrument: Instrument, named: str) -> bool:
    return named in ("", instrument.key, str(instrument.pk))
