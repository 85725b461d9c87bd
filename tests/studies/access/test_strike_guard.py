import pytest
from django.db import IntegrityError, transaction

from studies.access import audit
from studies.access.models import AuditEvent

SAID = 'N01 said "50%_[ok]?*\\" to Zoë'


def test_the_database_lets_a_part_of_an_event_be_struck_and_nothing_be_added_or_reworded(lead, study):
    audit.record(lead, "change", study, {"note": [None, SAID], "day": [{"steps": 5}, 7]}, SAID)
    struck = SAID.replace("N01", "[erased]")
    event = AuditEvent._base_manager.filter(pk=AuditEvent.objects.get(reason=SAID).pk)
    for change in (
        {"reason": SAID.removeprefix("N01")},
        {"reason": f"{struck}[erased]"},
        {"reason": struck.upper().replace("ERASED", "erased")},
        {"reason": "[erased] lied"},
        {"reason": "%"},
        {"reason": "*"},
        {"changes": {"note": [None, struck], "day": ["[erased]", 8]}},
        {"changes": {"note": [None, struck]}, "label": "Another study"},
        {"reason": struck, "user": None},
        {"reason": struck, "erased": True},
    ):
        with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
            event.update(**change)
    assert event.update(reason=struck, changes={"note": [None, struck], "day": ["[erased]", 7]}) == 1
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        event.update(reason=SAID)
