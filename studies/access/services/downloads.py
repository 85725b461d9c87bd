"""Record who took participants' data out of OnFeet as a file, and find those downloads again."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from django.apps import apps
from django.db import transaction
from django.db.models import Model, Q, QuerySet

from studies.access import audit
from studies.access.models import AuditEvent, DownloadPart, DownloadSubject, Site, User


class Held(NamedTuple):
    """Something in a download: the site where it was collected, whose it is, and its date.

    With a recording, the download is found under whoever that is matched to when somebody looks.
    """

    site_id: int
    participant_id: int | None = None
    date: dt.date | None = None
    recording_id: int | None = None


def held_in(rows: QuerySet[Any]) -> list[Held]:
    """Say what a download of these days, sessions or recordings holds."""
    own_id = ["pk"] if audit.model_name(rows.model) == "recording" else []
    return [Held(*each) for each in rows.order_by().values_list("site", "participant", "date", *own_id)]


@transaction.atomic
def record(
    user: User,
    subject: Model | None,
    held: Iterable[Held],
    *,
    tables: Sequence[str] = (),
    file: str = "",
    deidentified: bool = False,
    at_most: bool = False,
    dates: tuple[dt.date | None, dt.date | None] | None = None,
) -> None:
    """Record a download of `subject`, or of one `file` in it, with a part for each site in `held`.

    Tables that are no stored thing have no `subject`, and get an event in each study that they touch.
    `dates` are the first and the last that were asked for, where `held` has none.
    """
    by_site: dict[int, set[Held]] = defaultdict(set)
    for each in held:
        by_site[each.site_id].add(each)
    sites = list(Site.objects.filter(pk__in=by_site).select_related("study"))
    changes: audit.Changes = {"file": [None, file]} if file else {}
    if len(tables) == 1 and (subject is None or audit.model_name(subject) != "export"):
        changes["table"] = [None, tables[0]]
    for about, its_sites in [(subject, sites)] if subject else _by_study(sites):
        only = its_sites[0] if len(its_sites) == 1 else None
        event = audit.record(user, "download", about, changes, site=only)
        for site in its_sites:
            part = DownloadPart(
                event=event, site=site, tables=list(tables), deidentified=deidentified, at_most=at_most
            )
            _fill(part, by_site[site.pk], dates)


def _by_study(sites: list[Site]) -> list[tuple[Model, list[Site]]]:
    """Group sites by study, each group with what its event is about: its only site, or else the study."""
    groups: dict[int, list[Site]] = defaultdict(list)
    for site in sites:
        groups[site.study_id].append(site)
    return [(each[0] if len(each) == 1 else each[0].study, each) for each in groups.values()]


def _fill(part: DownloadPart, held: set[Held], dates: tuple[dt.date | None, dt.date | None] | None) -> None:
    known = [each.date for each in held if each.date]
    part.first_date, part.last_date = dates or (min(known, default=None), max(known, default=None))
    part.people = len({each.participant_id for each in held} - {None})
    part.save()
    subjects = {(None if each.recording_id else each.participant_id, each.recording_id) for each in held}
    DownloadSubject.objects.bulk_create(
        DownloadSubject(part=part, participant_id=person, recording_id=recording)
        for person, recording in subjects
        if person or recording
    )


def holding(user: User, people: Sequence[int], recordings: Sequence[int] = ()) -> QuerySet[Any]:
    """A subquery for the ids of the downloads that held these participants' data, or these recordings.

    Only the parts that `user` may see count, so a site does not learn who was in another site's part.
    """
    recording_table, outcomes = (
        apps.get_model("recordings", name).objects for name in ("Recording", "Outcome")
    )
    theirs = recording_table.filter(Q(participant__in=people) | Q(pk__in=recordings))
    subjects = DownloadSubject.objects.filter(part__in=DownloadPart.objects.restrict(user))
    # A file that could not be read when it was downloaded had no recordings yet, and may still have none.
    files = (
        theirs.order_by()
        .values("raw_file")
        .union(outcomes.filter(upload__participant__in=people, recordings=None).order_by().values("raw_file"))
    )
    of_files = AuditEvent.objects.filter(model="rawfile", object_id__in=files, action="download")
    return (
        subjects.filter(participant_id__in=people)
        .values("part__event")
        .union(
            subjects.filter(recording_id__in=theirs.values("pk")).values("part__event"),
            of_files.order_by().values("pk"),
        )
    )


def describe(part: DownloadPart) -> str:
    """Word a site's part of a download, such as "North: 3 people, 2026-03-02 to 2026-03-09"."""
    people = "1 person" if part.people == 1 else f"{part.people:,} people"
    if not part.people:
        people = "nobody" if part.tables else "not matched to anyone at the time"
    elif part.at_most:
        people = f"at most {people}"
    first, last = part.first_date, part.last_date
    if first and last:
        dates = str(first) if first == last else f"{first} to {last}"
    else:
        dates = f"from {first}" if first else f"until {last}" if last else ""
    return f"{part.site}: " + ", ".join(filter(None, [people, dates]))
