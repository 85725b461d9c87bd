"""The lock, the history, exports and erasure cover all that a follow-up study keeps."""

import pytest
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.test.utils import CaptureQueriesContext

from studies.access.models import AuditEvent, Study, User
from studies.access.services import history
from studies.cohort.models import Participant
from studies.exports.services import orders
from studies.exports.services.building import build
from studies.jobs.services.queue import work
from studies.recordings.models import DayOff, VisitChoice
from studies.results.services.erasure.erasing import erase
from tests.studies.helpers.exporting import all_text
from tests.studies.helpers.following import ADDRESS, TYPED, writes

pytestmark = pytest.mark.one_database


def test_all_of_it_is_locked_audited_exported_and_erased(home):
    lead, person = User.objects.get(username="lead"), Participant.objects.get(code="N01")
    for write in writes(lead, person):
        later = AuditEvent.objects.filter(pk__gt=AuditEvent.objects.first().pk)
        Study.objects.update(locked=True)
        with pytest.raises(PermissionDenied):
            write()
        Study.objects.update(locked=False)
        write()
        assert history.entries(lead, later)

    # Only outside a transaction, as here, does an export read a snapshot, which is another database.
    export = orders.order(lead, person.study)
    with CaptureQueriesContext(connection) as live:
        build(export, lambda *_: None)
    data = (
        "recordings_day",
        "questionnaires_",
        *(f"cohort_{x}" for x in ("visit", "field", "consent", "missed")),
    )
    assert [each["sql"] for each in live if any(table in each["sql"] for table in data)] == []
    export.refresh_from_db()
    assert [word for word in ("Penguin", "agreed_photos", ADDRESS) if word not in all_text(export)] == [
        ADDRESS
    ]

    words = ["N01", *TYPED, Participant.objects.get(code="N01").contact.encrypted_address]

    def on_disk():
        stored = b"".join(each.read_bytes() for each in home.rglob("*") if each.is_file())
        return [word for word in (*words, ADDRESS) if word.encode() in stored]

    work()
    assert on_disk() == words
    pk = person.pk
    erase(lead, person, "N01")
    work()
    assert on_disk() == []
    assert not any(model.objects.filter(participant=pk) for model in (DayOff, VisitChoice))
