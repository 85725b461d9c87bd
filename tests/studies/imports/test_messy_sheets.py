"""Spreadsheets as studies keep them: headers of two rows, merged cells, and numbers of their own."""

import datetime as dt
import io

import openpyxl
import pytest

from analysis.forms.form import Item
from studies.cohort.models import Participant
from studies.questionnaires.models import Response
from tests.studies.helpers.importing import add_form, said, values

DAY = dt.datetime(2025, 3, 14)
PAGE = {"guess": True, "can_ask": True}


def workbook(rows, merged=(), hidden=(), formats=None):
    book = openpyxl.Workbook()
    sheet = book.active
    for row in rows:
        sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    for line in hidden:
        sheet.row_dimensions[line].hidden = True
    for cell, number_format in (formats or {}).items():
        sheet[cell].number_format = number_format
    book.save(out := io.BytesIO())
    return out.getvalue()


def unanswered(report):
    return [question.name for question in report.questions if not question.answer]


def test_a_merged_cell_holds_for_its_rows_and_hidden_rows_are_told_of(run, coordinator):
    rows = [["Code", "Language"], ["A1", "fr"], ["A2"], [], ["A3", None, "a note"], ["A4", "es"]]
    report = run("participants", workbook(rows, ["B2:B4"], hidden=[4, 6]), user=coordinator)
    languages = [record.cells["language"].written for record in report.records]
    assert report.imported and languages == ["fr", "fr", "", "es"]
    assert report.unknown_columns == ["column C"]
    merged, hidden = (each.text for each in report.warnings)
    assert "merged" in merged and "1 row, beginning with row 3" in merged
    assert "hidden" in hidden and "1 row, beginning with row 6" in hidden


@pytest.mark.parametrize(
    "data",
    [
        "ID,Date,Sit,Stand\n,,(min),(h)\n7,2025-03-14,90,2",
        "ID;Date;Time (min);\n;;Sit;Stand\n7;2025-03-14;90;120",
        workbook(
            [["ID", "Date", "Hours"], [None, None, "Sitting", "Standing"], [7, DAY, 1.5, 2]],
            ["A1:A2", "B1:B2", "C1:D1"],
        ),
    ],
    ids=["units", "group", "merged"],
)
def test_a_header_may_take_two_rows(run, data):
    report = run("responses", data, **PAGE)
    assert values() == [{"sit": 90, "stand": 120}] and report.records[0].row == 3
    assert said(report.warnings) == [(None, "", "Rows 1 and 2 are read together as the header.")]


def test_a_record_is_not_taken_for_a_second_header(run, coordinator):
    for rows in ("code\nKG\nA1", "language,code\n,PT\n,A1"):
        assert run("participants", rows, user=coordinator, dry_run=True).counts == {"new": 2}


def test_a_workbooks_percentages_and_long_times_are_read_as_it_shows_them(run):
    rows = [["ID", "Date", "Hours", "Days", "Sit", "Stand"], [7, DAY, dt.timedelta(hours=37.5), 5, 0.6, 0.4]]
    run("responses", workbook(rows, formats={"C2": "[h]:mm", "E2": "0%", "F2": "0%"}), **PAGE)
    assert Response.objects.get().scores["ospaq_sit_min"] == 270


def test_a_column_named_id_does_not_win_over_one_of_subjects(run):
    rows = "ID,Subject,date,worst_pain\n7,12,2025-03-14,3"
    assert unanswered(run("responses", rows, **PAGE)) == ["code_column"]
    assert run("responses", rows, dry_run=True).questions == []
    assert run("responses", rows, {"code_column": "B"}, **PAGE).imported
    assert Response.objects.get().participant.code == "012"


def test_a_second_column_for_one_question_is_a_doubt(run):
    rows = "ID,Date,Sit (h),Sit time (min)\n7,2025-03-14,2,30"
    [doubt] = run("responses", rows, **PAGE).doubts
    assert doubt.column == "Sit time (min)" and "“Sit (h)” is read" in doubt.text and not values()
    assert run("responses", rows, {"column.D": "none"}, **PAGE).imported


def test_a_refused_file_still_shows_its_named_columns(run):
    report = run("responses", "ID,Date,Sitting hours,Sitting mins\n7,2025-03-14,2,30", **PAGE)
    assert "both stand for sit" in report.errors[0].text
    assert [each.answer for each in report.columns] == ["participant", "date", "diary.sit", "diary.sit"]


def test_choices_that_the_file_numbers_itself_are_asked_about(run):
    rows = "ID,Date,Sex\n7,2025-03-14,1\n12,2025-03-14,2"
    assert unanswered(run("responses", rows, **PAGE)) == ["code.gender.1", "code.gender.2"]
    run("responses", rows, {"code.gender.1": "man", "code.gender.2": "woman"}, **PAGE)
    assert values() == [{"gender": "man"}, {"gender": "woman"}]
    run("participants", "code,site\nA1,2", {"code.site.2": "South"})
    assert Participant.objects.get(code="A1").site.name == "South"


def test_a_missing_value_code_is_asked_again_where_it_could_be_real(run):
    rows, known = "ID,Date,sit_min,walk_min,worst_pain\n7,2025-03-14,99,99,99", {"missing.99": "yes"}
    assert unanswered(run("responses", rows, known)) == ["missing.99.sit", "missing.99.walk"]
    run("responses", rows, known | {"missing.99.sit": "yes", "missing.99.walk": "no"})
    assert values() == [{"walk": 99}]


def test_a_program_is_not_asked_about_text_that_is_also_a_redcap_code(run, study):
    add_form(study, "job", Item("role", "text", "Role"))
    rows = "record_id,date,role,job_complete\n7,2025-03-14,NP,2"
    assert unanswered(run("responses", rows, **PAGE)) == ["missing.NP"]
    assert run("responses", rows).imported and values() == [{"role": "NP"}]


@pytest.mark.parametrize(
    ("header", "cell", "date"),
    [
        ("Submitted (UTC)", "2025-03-11 02:30", "2025-03-10"),
        ("date_utc", "2025-03-11 00:00:00", "2025-03-11"),
        ("Submitted (UTC-8)", "2025-03-11 02:30", "2025-03-11"),
        ("Jour", "1er août 2025", "2025-08-01"),
        ("Jour", "3-févr.-25", "2025-02-03"),
        ("Fecha", "4 de abril de 2025", "2025-04-04"),
        ("Fecha", "15 ene 2025", "2025-01-15"),
    ],
)
def test_a_date_may_have_its_zone_in_the_header_or_its_month_in_french(run, header, cell, date):
    run("responses", f"ID,{header},worst_pain\n7,{cell},3", {"date.diary": "B"})
    assert str(Response.objects.get().date) == date
