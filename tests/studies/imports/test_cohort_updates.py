"""Importing participants, devices and assignments again: what differs, and what staff have decided since."""

import datetime as dt

import pytest

from studies.access.models import AuditEvent
from studies.access.services import records
from studies.cohort.models import Assignment, Device, FieldValue, Group, Participant, ParticipantField
from studies.cohort.services import _field_values, devices, lifecycle, participants
from studies.results.services.erasure import erasing
from tests.studies.helpers.importing import said, stored

PEOPLE = "code,site,consent_date,enrolment_date,group\nN01,North,2025-03-01,2025-03-02,Controls\nN02,North,,,"
DEVICES = "serial,kind,site,size,condition\nA1,insole,North,40,ready\nA2,insole,North,40,ready"
WORN = "code,number,from_date,until_date,left_insole\nN01,6,2025-03-03,2025-03-20,A1"
STANDS, THE_10TH = "changed by staff", dt.date(2025, 3, 10)
TAKE = {"take": ["all"], "reason": "From the ward's list", "confirmed": True}


@pytest.fixture
def imported(run):
    for kind, rows in (("participants", PEOPLE), ("devices", DEVICES), ("assignments", WORN)):
        assert run(kind, rows).imported


def person(code):
    return Participant.objects.get(code=code)


def outcomes(report):
    return [record.outcome for record in report.records]


def change(service, user, row, **values):
    for name, value in values.items():
        setattr(row, name, value)
    service(user, row)


def test_a_row_that_differs_holds_nothing_back_and_can_be_taken(run, lead, study, imported):
    Group.objects.create(study=study, name="Pain")
    rows = PEOPLE.replace("03-02,Controls", "03-04,Pain") + "\nN03,North,,,"
    report = run("participants", rows)
    assert (report.imported, outcomes(report)) == (True, ["differs", "already there", "new"])
    assert report.records[0].stored == {"enrolment_date": "2025-03-02", "group": "Controls"}
    report = run("participants", rows, **TAKE)
    assert "before their enrolment on 2025-03-04" in report.warnings[0].text
    event = AuditEvent.objects.get(model="participant", action="change")
    assert (event.reason, event.changes["enrolment_date"]) == (TAKE["reason"], ["2025-03-02", "2025-03-04"])
    assert person("N01").group.name == "Pain"
    assert outcomes(run("participants", PEOPLE, **TAKE))[0] == STANDS  # The older sheet does not undo it.
    lifecycle.undo(lead, person("N01"), step="enrol", reason="Mistake")
    assert (person("N01").status, person("N01").group) == ("consented", None)


def test_dates_and_a_group_that_someone_lacks_are_filled_in(run, imported):
    rows = PEOPLE.replace("N02,North,,,", "N02,North,2025-03-05,2025-03-06,Controls")
    assert outcomes(run("participants", rows, **TAKE)) == ["already there", "corrected"]
    assert (person("N02").status, str(person("N02").enrolment_date)) == ("enrolled", "2025-03-06")


def test_a_correction_is_checked_as_on_the_pages(run, lead, imported, south):
    def errors(kind, rows):
        return [(column, text) for _, column, text in said(run(kind, rows, **TAKE).errors)]

    assert errors("participants", PEOPLE.replace("03-01", "03-09")) == [
        ("consent_date", "That is after their enrolment, on 2025-03-02.")
    ]
    assert errors("participants", PEOPLE.replace("03-02", "02-02")) == [
        ("enrolment_date", "That is before their consent, on 2025-03-01.")
    ]
    [moved, _] = run("participants", PEOPLE.replace("North,2025-03", "South,2025-02"), **TAKE).records
    assert (moved.outcome, "use Transfer" in moved.note, person("N01").site.name) == (
        "differs",
        True,
        "North",
    )
    assert str(person("N01").consent_date) == "2025-03-01"
    assert run("assignments", WORN + "\nN01,6,2025-03-20,2025-03-25,A2").imported
    [(column, text)] = errors("assignments", WORN.replace("03-20", "03-19"))
    assert (column, "both halves" in text) == ("until_date", True)
    lifecycle.complete(lead, person("N01"), date=dt.date(2025, 4, 1))
    [(column, text)] = errors("participants", PEOPLE.replace("03-02", "03-03"))
    assert (column, "Undo that on their page" in text) == ("enrolment_date", True)


def a2():
    return Device.objects.get(serial="A2")


DECIDED = {
    "code corrected": ("participants", lambda u: change(participants.save, u, person("N02"), code="N20")),
    "deleted": ("participants", lambda u: records.delete(u, person("N02"))),
    "erased": ("participants", lambda u: erasing.erase(u, person("N02"), "N02")),
    "enrolment undone": (
        "participants",
        lambda u: lifecycle.undo(u, person("N01"), step="enrol", reason="No"),
    ),
    "device renamed": ("devices", lambda u: change(devices.save, u, a2(), serial="B2")),
    "device deleted": ("devices", lambda u: records.delete(u, a2())),
    "device faulty": ("devices", lambda u: change(devices.save, u, a2(), condition="faulty")),
    "assignment deleted": ("assignments", lambda u: devices.delete_assignment(u, Assignment.objects.get())),
    "first day": (
        "assignments",
        lambda u: change(devices.assign, u, Assignment.objects.get(), from_date=THE_10TH),
    ),
    "last day": (
        "assignments",
        lambda u: change(devices.assign, u, Assignment.objects.get(), until_date=THE_10TH),
    ),
}


@pytest.mark.parametrize("decided", DECIDED)
def test_what_staff_decided_stands_unless_that_row_is_taken(run, lead, imported, decided):
    kind, decide = DECIDED[decided]
    rows = {"participants": PEOPLE, "devices": DEVICES, "assignments": WORN}[kind]
    decide(lead)
    before, conditions = stored(), list(Device.objects.values_list("condition"))
    report = run(kind, rows, **TAKE)
    [record] = [each for each in report.records if each.outcome != "already there"]
    assert (report.errors, record.outcome, bool(record.note)) == ([], STANDS, True)
    assert "are not imported: 1." in report.warnings[-1].text  # A script may read nothing else.
    assert (stored(), list(Device.objects.values_list("condition"))) == (before, conditions)
    report = run(kind, rows, **TAKE | {"take": [record.key]})
    if decided == "first day":  # The assignment that staff corrected has the insole.
        assert "already out" in report.errors[0].text
        return
    assert report.imported and AuditEvent.objects.filter(reason=TAKE["reason"]).exists()
    assert set(outcomes(run(kind, rows))) == {"already there"}


def test_a_swap_stands_and_an_assignment_follows_its_renamed_wearer_and_device(run, lead, imported):
    open_ended = WORN.replace("2025-03-20", "2099-01-01")
    assert run("assignments", open_ended, **TAKE).imported
    devices.swap(lead, Assignment.objects.get(), date=THE_10TH, left_insole=a2())
    assert outcomes(run("assignments", open_ended, **TAKE)) == [STANDS]
    change(participants.save, lead, person("N01"), code="N10")
    change(devices.save, lead, Device.objects.get(serial="A1"), serial="B1")
    report = run("assignments", WORN.replace("03-20", "03-10") + "\nN01,6,2024-01-01,2024-01-02,")
    assert outcomes(report) == [STANDS, "error"]
    assert report.errors[0].text.startswith("Staff corrected the code N01 to N10.")


def test_a_transfer_stands_and_tells_the_old_site_nothing_of_the_new(run, lead, coordinator, south, imported):
    lifecycle.transfer(lead, person("N01"), date=dt.date(2025, 4, 1), site=south)
    assert outcomes(run("participants", PEOPLE, **TAKE))[0] == STANDS
    report = run("participants", PEOPLE, user=coordinator, **TAKE)
    assert (outcomes(report)[0], "South" in repr(report.records[0].note)) == (STANDS, False)
    assert outcomes(run("assignments", WORN, user=coordinator)) == ["already there"]
    assert run("assignments", WORN.replace("03-", "05-"), user=coordinator).errors


def test_another_site_learns_nothing_of_a_deleted_code(run, lead, other_coordinator, imported):
    records.delete(lead, person("N02"))
    report = run("participants", "code\nN02", user=other_coordinator)
    assert (outcomes(report), report.warnings) == (["new"], [])


def test_a_slip_that_no_import_met_and_an_erasure_are_only_doubted(run, lead, imported):
    change(
        participants.save,
        lead,
        participants.save(lead, Participant(site=person("N01").site, code="N15")),
        code="N16",
    )
    erasing.erase(lead, person("N02"), "N02")
    rows = PEOPLE + "\nN15,North,,,"
    erased, slip = run("participants", rows, can_ask=True).doubts
    assert ("Someone was erased" in erased.text, "N15 to N16" in slip.text) == (True, True)
    assert run("participants", rows).counts == {"already there": 1, "new": 2}  # A script goes on as before.


def test_one_person_on_several_rows_is_one_participant(run, study):
    ParticipantField.objects.create(study=study, name="years", label="Years", kind="number")
    rows = (
        "code,consent_date,enrolment_date,group,years\nN1,,,Controls,\nN01,,2025-03-02,,7\nn1,2025-03-01,,,"
    )
    assert said(run("participants", rows + "8", {"site": "North"}).errors) == [
        (4, "years", "Row 3 has 7, and this row has 8. Make them agree.")
    ]
    assert outcomes(run("participants", rows, {"site": "North"})) == ["new", "already there", "already there"]
    assert (person("N1").status, FieldValue.objects.get().number) == ("enrolled", 7)


def test_an_own_field_is_corrected_and_one_that_staff_removed_stays_away(run, lead, study):
    ParticipantField.objects.create(study=study, name="years", label="Years", kind="number")
    assert outcomes(run("participants", "code,site,years\n7,North,1")) == ["new"]
    assert outcomes(run("participants", "code,site,years\n7,North,2", **TAKE)) == ["corrected"]
    assert (FieldValue.objects.get().number, AuditEvent.objects.get(action="correct").reason) == (
        2,
        TAKE["reason"],
    )
    _field_values.remove(lead, FieldValue.objects.get())
    assert outcomes(run("participants", "code,site,years\n7,North,2")) == [STANDS]


@pytest.mark.parametrize(
    ("kind", "rows", "columns"),
    [
        (
            "participants",
            "code,site,consent_date,enrolment_date,group,language\n1.2E+11,North,2090-01-01,soon,Pain,Elvish",
            {"code", "consent_date", "enrolment_date", "group", "language"},
        ),
        ("devices", "serial,kind,site,size,foot\n1.2E+11,logger,North,40,hand", {"serial", "size", "foot"}),
        (
            "assignments",
            "code,number,from_date,until_date,left_logger,left_insole\n7,six,2025-03-09,2025-03-01,43,A9",
            {"number", "until_date", "left_logger", "left_insole"},
        ),
        (
            "assignments",
            "code,number,from_date,until_date\nN99,6,2025-03-09,2025-03-01",
            {"code", "until_date"},
        ),
    ],
)
def test_all_of_a_rows_errors_show_at_once(run, kind, rows, columns):
    assert sorted(error.column for error in run(kind, rows).errors) == sorted(columns)


def test_what_could_not_be_written_quickly_is_refused(run, study, monkeypatch):
    monkeypatch.setattr("analysis.limits.MAX_IMPORT_FIELD_VALUES", 2)
    monkeypatch.setattr("analysis.limits.IMPORT_FIELD_VALUES_A_ROW", 0)
    ParticipantField.objects.create(study=study, name="years", label="Years", kind="number")
    rows = ["code,site,years", *(f"N{n},North,1" for n in range(4))]
    assert [error.row for error in run("participants", "\n".join(rows)).errors] == [4]
    assert run("participants", "\n".join(rows[:3])).imported and run("participants", "\n".join(rows)).imported
    never_back = "code,number,from_date" + "".join(f"\n7,6,2025-03-{day:02}" for day in range(1, 22))
    assert said(run("assignments", never_back).errors) == [
        (22, "until_date", "This overlaps 20 or more of their other hand-outs. Give each its last day.")
    ]


@pytest.mark.parametrize("who", ["lead", "coordinator"])
def test_someone_who_was_transferred_and_then_renamed_or_erased_is_not_added_again(
    run, lead, coordinator, south, imported, who
):
    user = {"lead": lead, "coordinator": coordinator}[who]
    lifecycle.transfer(lead, person("N01"), date=dt.date(2025, 4, 1), site=south)
    change(participants.save, lead, person("N01"), code="S01")
    assert outcomes(run("participants", PEOPLE, user=user)) == [STANDS, "already there"]
    assert outcomes(run("assignments", WORN, user=user)) == ["already there"]
    erasing.erase(lead, person("S01"), "S01")
    assert outcomes(run("participants", PEOPLE, user=user)) == [STANDS, "already there"]
    assert outcomes(run("assignments", WORN, user=user)) == [STANDS]
    [doubt] = run("participants", PEOPLE + "\nN03,North,,,", user=user, can_ask=True).doubts
    assert doubt.text.startswith("Someone was erased at North")


def test_an_erasure_is_not_told_to_a_site_that_they_were_never_at(run, lead, other_coordinator, imported):
    erasing.erase(lead, person("N02"), "N02")
    report = run("participants", "code\nS01", user=other_coordinator, can_ask=True)
    assert (report.imported, report.doubts) == (True, [])


def test_a_row_is_doubted_if_its_code_has_passed_to_someone_else(run, lead, imported):
    change(participants.save, lead, person("N01"), code="N10")
    change(participants.save, lead, person("N02"), code="N01")
    expected = (
        "Staff corrected the code N01 to N10. Someone else is N01 now. Check that this row is about them."
    )
    for kind, rows in (("participants", PEOPLE), ("assignments", WORN.replace("03-", "05-"))):
        report = run(kind, rows, can_ask=True, **TAKE | {"confirmed": False})
        assert (report.imported, said(report.doubts)) == (False, [(2, "", expected)])


def test_people_who_were_imported_at_the_wrong_site_can_be_deleted_and_imported_again(run, lead, south):
    assert run("participants", "code\nN02", {"site": "North"}).imported
    records.delete(lead, person("N02"))
    report = run("participants", "code\nN02", {"site": "South"})
    assert (person("N02").site, report.warnings[0].text[:18]) == (south, "Staff deleted N02.")


def test_a_correction_frees_a_device_for_a_row_above_it(run, imported):
    assert run("assignments", "code,number,from_date,left_insole\n7,3,2025-01-01,A2").imported
    rows = "code,number,from_date,until_date,left_insole\n12,3,2025-02-01,,A2\n7,3,2025-01-01,2025-01-20,A2"
    [error] = run("assignments", rows).errors
    assert error.text.endswith("Row 3 would correct it, if you take that row.")
    report = run("assignments", rows, **TAKE)
    assert (report.imported, outcomes(report), report.doubts) == (True, ["new", "corrected"], [])


@pytest.mark.parametrize("serial", ["42.0", "'0042"])
def test_a_repeated_row_is_already_there_whatever_a_spreadsheet_did_to_its_serial(run, serial):
    rows = "code,number,from_date,left_logger" + f"\n7,3,2025-01-01,{serial}" * 2
    assert outcomes(run("assignments", rows)) == ["new", "already there"]
