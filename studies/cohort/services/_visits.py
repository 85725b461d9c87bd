"""Write the protocol's visits.

A change to visits can move any day or response of the study. So a write locks the study's row, which keeps
out every other writer, and `changed` is sent once, when all its visits are written.
"""

from collections.abc import Sequence

from django.core.exceptions import ValidationError
from django.db import transaction

from studies.access import audit
from studies.access.models import Study, User
from studies.access.services import records
from studies.cohort.models import Visit

MOST_VISITS = 200


def lock(user: User, study: Study) -> None:
    records.require(user, "design", study)
    records.lock_row(study)
    audit.require_unlocked(study.pk)


@transaction.atomic
def write(user: User, study: Study, saved: Sequence[Visit] = (), deleted: Sequence[Visit] = ()) -> None:
    """Save and delete visits of one study: all of them, or none."""
    lock(user, study)
    known = {each.pk for each in (*saved, *deleted) if each.pk}
    if study.visits.filter(pk__in=known).count() < len(known):
        raise ValidationError("That visit is not in this study, or has just been deleted. Look at the list.")
    added = sum(each.pk is None for each in saved)
    if added and study.visits.count() + added - len(deleted) > MOST_VISITS:
        raise ValidationError(f"A study can have at most {MOST_VISITS} visits. Add fewer, or delete some.")
    written = [(each, _delete(user, each)) for each in deleted]
    written += [(each, changes) for each in saved if (changes := _save(user, each))]
    if written:
        visit, changes = written[-1]
        records.changed.send(Visit, user=user, instance=visit, changes=changes)


def _save(user: User, visit: Visit) -> audit.Changes:
    stored = Visit.objects.filter(pk=visit.pk).first()
    visit.name = " ".join(visit.name.split())
    if stored and stored.series == visit.series and stored.name != visit.name:
        visit.series = ""  # Its name was what gave it its place in the series.
    # The database would tell É from é, and its refusal would name no visit.
    names = Visit.objects.filter(study=visit.study_id).exclude(pk=visit.pk).values_list("name", flat=True)
    if visit.name.casefold() in {name.casefold() for name in names}:
        raise ValidationError({"name": f"This study already has a visit called {visit.name}."})
    visit.full_clean()
    visit.save()
    changes = audit.difference(audit.values(stored) if stored else {}, audit.values(visit))
    if changes:
        audit.record(user, "change" if stored else "create", visit, changes)
    return changes


def _delete(user: User, visit: Visit) -> audit.Changes:
    changes = audit.difference(audit.values(visit), {})
    audit.record(user, "delete", visit, changes)
    Visit.objects.filter(pk=visit.pk).delete()
    return changes
