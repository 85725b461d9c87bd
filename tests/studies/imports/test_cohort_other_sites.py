"""A coordinator's file tells nothing of another site's records, and changes none."""

import pytest

from tests.studies.helpers.importing import said, stored

TAKE = {"take": ["all", "2.participants", "2.devices", "2.assignments"], "reason": "Mine", "confirmed": True}
AT_NORTH = {
    "participants": "code,site,consent_date,enrolment_date,group\nN01,North,2025-03-01,2025-03-02,Controls",
    "devices": "serial,kind,site,size\nA1,insole,North,40",
    "assignments": "code,number,from_date,until_date,left_insole\nN01,6,2025-03-03,2025-03-20,A1",
}


@pytest.fixture
def told(run, other_coordinator):
    """Preview a file as South's coordinator, and return all that it says."""

    def told(kind, rows):
        report = run(kind, rows, user=other_coordinator, dry_run=True, can_ask=True, **TAKE)
        records = [
            (each.outcome, each.note, each.stored, dict(each.cells.items())) for each in report.records
        ]
        return records, said(report.errors + report.doubts + report.warnings)

    return told


def fill_north(run):
    for kind, rows in AT_NORTH.items():
        assert run(kind, rows).imported


def test_a_preview_is_the_same_whatever_another_site_has(run, told, other_coordinator):
    assert run("participants", "code\nS01", user=other_coordinator).imported
    files = [
        ("devices", "serial,kind,size\na01,insole,41"),
        ("devices", "serial,kind,site,size\nA1,insole,North,41"),
        ("assignments", "code,number,from_date,left_insole\nn1,7,2025-03-03,A1"),
        ("assignments", "code,number,from_date\nS01,6,2025-03-03"),
    ]
    before = [told(*each) for each in files]
    fill_north(run)
    assert [told(*each) for each in files] == before


def test_of_another_sites_participant_only_the_code_is_said_to_be_taken(run, told, other_coordinator):
    fill_north(run)
    before, rows = stored(), "code,consent_date\nn1,2025-02-01"
    [(outcome, note, values, cells)], [(_, column, text)] = told("participants", rows)
    assert (outcome, note, values, cells["participant"].read, column) == ("error", "", {}, "n1", "code")
    assert "North" not in text and "N01" not in text
    assert not run("participants", rows, user=other_coordinator, **TAKE).imported
    assert stored() == before
