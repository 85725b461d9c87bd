"""What a user asks of an import that runs in the worker, and the end of its file.

None of this changes the study's data, so none of it is audited. `_working` does what is asked.
"""

import hashlib
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from typing import Any

from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from analysis.errors import InputError
from studies.access import audit
from studies.access.models import Study
from studies.imports.models import Import
from studies.imports.models._imports import LIFETIME
from studies.imports.services._access import require_access
from studies.imports.services._background import _carried_answers
from studies.imports.services._table._worksheets import check_size
from studies.imports.services.base import Kind
from studies.jobs.models import Job
from studies.jobs.services.queue import enqueue
from studies.recordings.services.storage import orphan_files

RUN = "run_import"
PAGE_PREVIEW = {"dry_run": True, "can_ask": True, "guess": True}
State = Import.State


class Outdated(Exception):
    """The import has moved on since the request, or the job, last looked at it."""


def begin(kind: Kind, data: bytes, answers: Mapping[str, str], options: dict[str, Any]) -> Import:
    """Keep a file, and queue its run with these `options` of `runs.run`."""
    require_access(kind)
    row = Import(study=kind.study, user=kind.user, kind=kind.name, on_page=options.get("can_ask", False))
    with _storing(kind.study, data) as stored_as, transaction.atomic():
        orphan_files.keep(stored_as)
        row.file = stored_as
        row.save()
        _queue(row, answers, options)
    return row


def begin_on_page(kind: Kind, data: bytes) -> Import:
    """Preview a file. If the user has an unfinished import of that very file, go on with that one."""
    theirs = unfinished(Import.objects.restrict(kind.user, "change")).filter(study=kind.study, kind=kind.name)
    if same := theirs.filter(file__startswith=_stem(kind.study, data)).first():
        with suppress(Outdated):
            if not same.is_busy:
                replace_file(same, data)
            return same
    return begin(kind, data, {}, PAGE_PREVIEW)


@transaction.atomic
def ask(row: Import, turn: int, answers: Mapping[str, str], options: dict[str, Any]) -> None:
    """Queue another run of the same file, unless anything was asked since `turn`."""
    _queue(locked(row, turn), answers, options)


def replace_file(row: Import, data: bytes) -> None:
    """Preview a corrected file with the answers so far. Its rows may have moved, so none is still taken."""
    carried = _carried_answers.note(row)
    with _storing(row.study, data) as stored_as, transaction.atomic():
        row = locked(row, row.turn)
        orphan_files.keep(stored_as)
        drop_files(row, "file", "report")
        row.file, row.carried = stored_as, carried
        _queue(row, row.answers, PAGE_PREVIEW | {"reason": row.options.get("reason", "")})


def unfinished(rows: QuerySet[Import]) -> QuerySet[Import]:
    """Narrow to the imports that wait for their user on a page, or are being worked on."""
    return current(rows).filter(on_page=True).exclude(file="")


def current(rows: QuerySet[Import]) -> QuerySet[Import]:
    """Leave out those that are a day old, which the next chore clears."""
    return rows.filter(created_at__gt=timezone.now() - LIFETIME)


def locked(row: Import, turn: int) -> Import:
    """Lock and return the row as it is now, or raise `Outdated` if it is past that turn or has no file."""
    now = Import.objects.select_for_update().filter(pk=row.pk, turn=turn).exclude(file="").first()
    if now is None:
        raise Outdated
    return now


@transaction.atomic
def discard(rows: QuerySet[Import]) -> None:
    """Delete all that these imports hold of their files. Records that are imported stay, and get settled."""
    for row in rows.select_for_update(of=["self"]).order_by("pk"):
        drop_files(row, "file", "report")
        row.answers, row.options, row.carried = {}, {}, {}
        row.state = row.state if row.is_imported else State.DISCARDED
        row.save()


@transaction.atomic
def clear_expired() -> None:
    old = Import.objects.filter(created_at__lte=timezone.now() - LIFETIME)
    discard(old)
    old.exclude(state=State.STORED).delete()


def drop_files(row: Import, *fields: str) -> None:
    """Empty these fields, and have their files deleted after the commit. The caller saves the row."""
    if stored_as := [str(getattr(row, name)) for name in fields if getattr(row, name)]:
        orphan_files.discard(stored_as)
    for name in fields:
        setattr(row, name, "")


def _queue(row: Import, answers: Mapping[str, str], options: dict[str, Any]) -> None:
    audit.require_unlocked(row.study_id)
    title = f"Import {row.noun}"
    row.job = enqueue(RUN, row.pk, within=row.study, user=row.user, title=title, priority=Job.Priority.URGENT)
    row.answers, row.options, row.state, row.turn = dict(answers), options, State.WORKING, row.turn + 1
    row.save()


def _stem(study: Study, data: bytes) -> str:
    return f"imports/{study.pk}/{hashlib.sha256(data).hexdigest()}"


def _storing(study: Study, data: bytes) -> AbstractContextManager[str]:
    try:
        check_size(data)
    except InputError as error:
        raise ValidationError(str(error)) from error
    return orphan_files.storing(_stem(study, data), ContentFile(data))
