"""Note how each response came in, if it was imported or has been changed. The history says what changed.

The history has an old answer only in words, so its digest is that of the words.
"""

import datetime as dt
import hashlib
from bisect import bisect_left
from collections import defaultdict
from itertools import islice

from django.db import migrations


def note_provenance(apps, schema_editor):
    db = schema_editor.connection.alias
    Provenance = apps.get_model("questionnaires.Provenance")
    events = apps.get_model("access.AuditEvent").objects.using(db).order_by("pk")
    first_values, imports = defaultdict(dict), defaultdict(list)
    changed = events.filter(model="response", action__in=("correct", "change"))
    for pk, changes in changed.values_list("object_id", "changes").iterator():
        for name, (old, _new) in changes.items():
            if name in ("date", "visit") or name.endswith("]"):
                first_values[pk].setdefault(name, old)
    for study_id, at in events.filter(model="study", action="import").values_list("study", "at"):
        imports[study_id].append(at)
    responses = apps.get_model("questionnaires.Response").objects.using(db).select_related("site")
    rows = (
        Provenance(
            response_id=each.pk,
            participant_id=each.participant_id,
            imported_at=_end_of_import(each, imports[each.site.study_id]),
            ignored_zone=each.source == "import",
            **_as_it_came(each, first_values.get(each.pk, {})),
        )
        for each in responses.order_by("pk").iterator()
        if each.source == "import" or each.pk in first_values
    )
    while batch := list(islice(rows, 1000)):
        Provenance.objects.using(db).bulk_create(batch)


def _end_of_import(response, ends):
    if response.source != "import":
        return None
    nth = bisect_left(ends, response.created_at)
    return ends[nth] if nth < len(ends) else response.created_at


def _as_it_came(response, first_values):
    digests = {name: _digest(value) for name, value in response.values.items()}
    for question, words in first_values.items():
        if question.endswith("]"):
            name = question.rpartition("[")[2].removesuffix("]")
            digests.pop(name, None)
            if words is not None:
                digests[name] = "~" + _digest(words)
    date = dt.date.fromisoformat(first_values["date"]) if "date" in first_values else response.date
    chosen = (response.visit_id or "none") if response.visit_chosen else None
    return {"date": date, "digests": digests, "visit": str(first_values.get("visit", chosen) or "")}


def _digest(value):
    plain = int(value) if isinstance(value, float) and value.is_integer() else value
    return hashlib.blake2b(str(plain).encode(), digest_size=5).hexdigest()


class Migration(migrations.Migration):
    dependencies = [("questionnaires", "0009_provenance")]

    operations = [migrations.RunPython(note_provenance, migrations.RunPython.noop)]
