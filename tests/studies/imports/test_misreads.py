"""What could be misread in silence: zones, totals, other worksheets and codes for missing values."""

import datetime as dt
import io

import openpyxl
import pytest

from analysis.forms.form import Item
from studies.cohort.models import Assignment, Participant
from studies.questionnaires.models import Response
from tests.studies.helpers.cast import enrol
from tests.studies.helpers.importing import add_form, said, values

LEAVE_OUT = {"rows.totals": "leave_out", "rows.headings": "leave_out"}


def asked(report):
    return [question.name for question in report.questions]


def test_a_stamp_is_dated_and_timed_at_each_participants_site(run, lead, south):
    enrol(lead, south, "S1")
    stamps = "2025-03-11T02:30:00Z,2025-03-11T02:30:00Z,2025-03-11 11:30:00+01:00"
    assert run("diary", f"participant,date,shift_start,shift_end\n7,{stamps}\nS1,{stamps}").imported
    assert [
        (r.date.day, r.values["shift_start"], r.values["shift_end"]) for r in Response.objects.order_by("pk")
    ] == [
        (10, "19:30", "03:30"),
        (11, "03:30", "11:30"),
    ]


def test_stamps_follow_the_sites_clocks_when_they_change(run):
    spring = "7,2025-03-09T07:00Z,2025-03-09T07:00Z,2025-03-09T15:00Z"
    autumn = "12,2025-11-02T05:00Z,2025-11-02T05:00Z,2025-11-02T09:30Z"
    assert run("diary", f"code,date,shift_start,shift_end\n{spring}\n{autumn}").imported
    first, second = Response.objects.order_by("date")
    assert (first.date.day, first.values["shift_start"], first.values["shift_end"]) == (8, "23:00", "08:00")
    assert (second.date.day, second.values["shift_start"], second.values["shift_end"]) == (
        1,
        "22:00",
        "01:30",
    )
    assert second.scores["shift_min"] is None  # 01:30 came twice, so the length waits to be told.


def test_a_stamp_in_a_cohorts_table_goes_by_the_rows_site(run):
    run("participants", "code,site,consent_date\nA1,North,2025-03-11T02:30Z\nA2,south,2025-03-10T23:30Z")
    new = Participant.objects.filter(code__in=["A1", "A2"]).order_by("code")
    assert [each.consent_date.day for each in new] == [10, 11]
    run("assignments", "code,number,from_date\n7,6,14/03/2025 02:30 UTC")
    assert Assignment.objects.get().from_date == dt.date(2025, 3, 13)


def test_a_column_of_midnights_may_be_plain_dates(run):
    rows = "code,date,worst_pain\n7,2025-03-11T00:00:00.000Z,3"
    assert asked(run("diary", rows, guess=True)) == ["midnight"]
    assert (
        run("diary", rows, {"midnight": "moments"}, dry_run=True).records[0].cells["date"].read
        == "2025-03-10"
    )
    assert "read as plain dates" in run("diary", rows).warnings[0].text
    assert Response.objects.get().date.day == 11


def test_a_heading_and_a_total_are_asked_about_and_listed(run, coordinator):
    rows = "Code\nWard 4B\nN01\nN02\nN03\nTotal: 3"
    total, heading = run("participants", rows, user=coordinator).questions
    assert "“Total: 3” in row 6" in total.text and "“Ward 4B” in row 2" in heading.text
    report = run("participants", rows, LEAVE_OUT, user=coordinator)
    assert report.counts == {"new": 3} and [each.row for each in report.warnings] == [2, 6]


@pytest.mark.parametrize(
    ("kind", "rows", "lines"),
    [
        ("devices", "serial,kind\nLoggers,\nL1,logger\n,Insoles\nI1,insole\n* On loan,", [2, 4, 6]),
        ("assignments", "code,number,from\nNorth,,\n7,6,2025-03-14\nSubtotal,1,", [2, 4]),
        ("diary", "code,date,sit_min\n7,2025-03-14,5\n,Mean,5\n,,5\nMoyenne,,5\nSD,,0", [3, 4, 5, 6]),
        ("participants", "code\nNight shift\nN1\nSalle 2\nN2\nn = 2\nNote: two withdrew", [2, 4, 6, 7]),
    ],
)
def test_each_kind_leaves_out_what_is_no_record(run, coordinator, kind, rows, lines):
    report = run(kind, rows, LEAVE_OUT, user=coordinator)
    assert report.imported and [each.row for each in report.warnings] == lines


def test_many_headings_are_one_question_unless_the_user_wants_each(run, coordinator):
    rows = "code\n" + "".join(f"Ward {n}\nN{n}\nTotal {n}\n" for n in range(1, 21))
    assert asked(run("participants", rows, user=coordinator)) == ["rows.totals", "rows.headings"]
    each = LEAVE_OUT | {"rows.headings": "each"} | {f"row.{n}": "leave_out" for n in range(5, 62, 3)}
    assert not run("participants", rows, each, user=coordinator).imported
    assert run("participants", rows, each | {"row.2": "keep"}, user=coordinator).counts == {"new": 21}


def test_honest_codes_and_empty_rows_hold_no_program_back(run, coordinator):
    codes = "N01\nS-002\n17\nLeeds 04\nABC\nSD 05\nUnit 01\nUnit 02\nMEAN7\n999\nMTL_7b"
    for guess in (False, True):
        report = run("participants", "code\n" + codes, user=coordinator, guess=guess, dry_run=True)
        assert (report.questions, report.counts) == ([], {"new": 11})
    for rows in ("code\nAB\nSD\nKG", "code\nN1\nICU Nurse 1\nN2"):
        assert run("participants", rows, user=coordinator, dry_run=True).counts == {"new": 3}
    rows = "code,date,sit_min\nWard 4B,,\n7,2025-03-14,5\n12,,"
    assert asked(run("diary", rows, guess=True)) == ["rows.headings"]
    report = run("diary", rows)
    assert (report.imported, report.questions, report.empty_rows) == (True, [], [2, 4])


def workbook(hidden="", **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == hidden else "visible"
        for row in rows.splitlines():
            sheet.append(row.split(","))
    book.save(out := io.BytesIO())
    return out.getvalue()


def codes(report):
    return [record.cells["participant"].read for record in report.records]


def test_a_worksheet_that_is_not_read_is_named_and_can_be_chosen(run):
    data = workbook(Later="Who,Where\nB1,South", First="code,site\nA1,North")
    report = run("participants", data)
    assert (report.imported, report.questions, codes(report)) == (True, [], ["A1"])
    assert "Only the worksheet “First” is read, and not “Later”." in report.warnings[0].text
    [question] = run("participants", data, guess=True, dry_run=True).questions
    assert (question.answer, list(question.options)) == ("First", ["First", "Later"])
    chosen = {"worksheet": "Later", "column.A": "participant", "column.B": "site"}
    assert not run("participants", data, {"worksheet": "Latter"}).imported
    assert codes(run("participants", data, chosen)) == ["B1"]


def test_of_several_worksheets_that_fit_only_a_hidden_one_is_passed_over(run):
    both = {"Old": "code,site\nA1,North", "New": "code,site\nB1,North"}
    assert run("participants", workbook(**both)).unanswered
    report = run("participants", workbook("Old", **both))
    assert codes(report) == ["B1"] and "“Old” (hidden)" in report.warnings[0].text
    only_hidden = workbook("Old", Old=both["Old"], New="Who,Where\nB1,South")
    assert run("participants", only_hidden, guess=True).unanswered
    assert "Only the hidden worksheet" in run("participants", only_hidden).warnings[0].text


def test_each_missing_value_code_is_asked_about_once(run, study):
    add_form(study, "feet", Item("km", "number", "Kilometres"))
    cells = ("UNK", "NASK", "-999", "−999.0", "3")
    rows = "record_id,date,km,feet_complete\n" + "".join(
        f"7,2025-03-1{n},{c},2\n" for n, c in enumerate(cells)
    )
    names = asked(run("responses", rows))
    assert names == ["missing.UNK", "missing.NASK", "missing.-999"] and not values()
    real = run("responses", rows, dict.fromkeys(names, "yes") | {"missing.-999": "no"}, dry_run=True)
    assert [record.cells["km"].read for record in real.records] == ["-999", "-999", "3"]
    assert run("responses", rows, dict.fromkeys(names, "yes")).empty_rows == [2, 3, 4, 5]
    assert values() == [{"km": 3}]


def test_a_code_raises_no_other_question_and_a_real_value_is_none(run):
    rows = "code,date,sit,walk_min,relief,worst_pain\n7,2025-03-14,999,88,UNK,99"
    names = asked(run("diary", rows, guess=True))
    assert names == ["missing.999", "missing.UNK", "missing.99"]
    assert run("diary", rows, dict.fromkeys(names, "yes")).records[0].cells["sit"] == ("sit", "999", "")
    assert run("profile", "code,date,weight_kg\n7,2025-03-14,99").imported
    assert values() == [{"walk": 88}, {"weight": 99}]


def test_codes_in_a_checkboxs_columns_are_no_ticks(run, study):
    add_form(study, "feet", Item("aids", "checkbox", "Aids", choices={"1": "Cane", "2": "Brace"}))
    for header in (
        "aids___1,aids___2,aids___unk,aids____999",
        "Aids (choice=Cane),aids___2,Aids (choice=Not asked),",
    ):
        rows = f"code,date,{header}\n7,2025-03-14,1,NASK,0,\n12,2025-03-14,0,0,1,"
        report = run("responses", rows, {"missing.NASK": "yes"})
        assert (report.imported, report.unknown_columns, values()) == (True, [], [{"aids": ["1"]}])
        assert "is a code for missing data" in report.warnings[0].text


def test_all_of_a_rows_errors_show_at_once(run):
    rows = "Code,Date,work_hours,work_days,Sit %,Stand %\n7,soon,100,2,half,50"
    columns = {column for _, column, _ in said(run("ospaq", rows).errors)}
    assert columns == {"Date", "work_hours", "Sit %"}  # The shares cannot be added up.
    rows = "code,date,age,weight_kg,shoe_size,shoe_scale\n7,2025-03-14,old,500,42,uk"
    assert {error.column for error in run("profile", rows).errors} == {"age", "weight_kg", "shoe_size"}
