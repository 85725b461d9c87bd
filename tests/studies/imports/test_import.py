import datetime as dt
import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from analysis import limits
from analysis.forms.form import Item
from studies.access.models import AuditEvent, Study
from studies.cohort.models import Assignment, Group, Participant
from studies.questionnaires.models import Response
from tests.studies.helpers import saved
from tests.studies.helpers.cast import enrolled
from tests.studies.helpers.every_page import undone
from tests.studies.helpers.importing import add_form, said, stored, values
from tests.studies.helpers.saved import SAMPLES, WAYS
from tests.studies.helpers.visiting import visit


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.one_database
def test_a_table_saved_in_each_way_gives_what_the_clean_one_does(run, name):
    def result(data):
        report = run(name, data)
        assert report.imported, (way, report.questions, report.errors, report.doubts)
        assert report.counts == {"new": len(SAMPLES[name]) - 1}, way
        return stored()

    way, before = "clean", stored()
    expected = undone(result, saved.text(SAMPLES[name]))
    assert len(expected) == len(before) + len(SAMPLES[name]) - 1
    for way, save in WAYS.items():
        assert undone(result, save(SAMPLES[name])) == expected, way


def test_a_workbooks_times_durations_and_percentages_keep_their_meaning(run):
    run("diary", saved.workbook(SAMPLES["diary"])), run("ospaq", saved.workbook(SAMPLES["ospaq"]))
    diary, _, ospaq = values()
    assert (diary["shift_start"], diary["shift_end"], diary["sit"], diary["stand"]) == (
        "07:30",
        "19:30",
        90,
        450,
    )
    assert (ospaq["stand_percent"], ospaq["heavy_percent"]) == (29, 0.5)
    long = [["participant", "date", "sit"], ["7", "2025-04-01", dt.timedelta(hours=26)]]
    assert "is not possible" in run("diary", saved.workbook(long)).errors[0].text


@pytest.mark.parametrize("name", SAMPLES)
def test_a_preview_stores_nothing_and_a_second_run_adds_nothing(run, name):
    data, before, events = saved.text(SAMPLES[name]), stored(), AuditEvent.objects.count()
    preview = run(name, data, dry_run=True)
    assert (preview.imported, stored(), AuditEvent.objects.count()) == (False, before, events)
    assert run(name, data, seal=preview.seal).records == preview.records
    after = stored()
    assert run(name, saved.workbook(SAMPLES[name])).counts == {"already there": len(SAMPLES[name]) - 1}
    assert stored() == after != before
    assert AuditEvent.objects.get(action="import").changes["added"] == [None, len(SAMPLES[name]) - 1]


def test_one_bad_row_stops_all_and_is_named_by_the_row_that_a_spreadsheet_shows(run):
    rows = 'Code,Date,"Sitting\n(min)",outside_work\n7,2025-03-14,30,"ran\nswam"\n\n'
    rows += "12,2025-03-14,lots,\n99,2025-03-14,5,"
    report = run("diary", rows)
    assert [(error.row, error.column) for error in report.errors] == [(4, "Sitting (min)"), (5, "Code")]
    assert not report.imported and not values()


def test_a_row_that_differs_from_a_stored_or_an_earlier_one_says_how(run):
    run("diary", "code,date,sit\n7,2025-03-14,30 min")
    report = run(
        "diary",
        "code,date,sit\n7,2025-03-14,40 min\n12,2025-03-14,5 min\n12,2025-03-14,0:05\n12,2025-03-14,6 min",
    )
    assert [record.outcome for record in report.records] == ["differs", "new", "already there", "error"]
    assert report.records[0].stored == {"sit": "30 min"}
    assert report.errors[0].text.startswith("Row 3 has 5 min, and this row has 6 min.")
    assert values() == [{"sit": 30}]
    assert run("participants", "code,site\n7,South").records[0].stored == {"site": "North"}


FADI = "code,date," + ",".join(f"fadi_{n}" for n in range(1, 27)) + "\n7,2025-03-14" + ",4" * 22


@pytest.mark.parametrize(
    ("rows", "question", "answer", "item", "value"),
    [
        (FADI + ",1,1,1,1", "pain_coding", "1_is_no_pain", "fadi_23", "none"),
        (FADI + ",1,1,1,1", "pain_coding", "4_is_no_pain", "fadi_23", "severe"),
        (FADI + ",5,5,5,5", "pain_coding", "1_is_no_pain", "fadi_26", "unbearable"),
        ("code,date,sit\n7,2025-03-14,2", "unit.sit", "h", "sit", 120),
        ("code,date,sit\n7,2025-03-14,2", "unit.sit", "min", "sit", 2),
        ("code,date,sit\n7,2025-03-14,0.3125", "unit.sit", "day", "sit", 450),
        ("code,date,weight\n7,2025-03-14,100", "unit.weight", "lb", "weight", 45.36),
        ("code,date,height\n7,2025-03-14,65", "unit.height", "in", "height", 165.1),
        ("code;date;sit_min\n7;2025-03-14;1,125", "decimal_mark", ",", "sit", 1.125),
        ("code;date;sit_min\n7;2025-03-14;1,125", "decimal_mark", ".", "sit", 1125),
        ("date,who,sit_min\n2025-03-14,7,5", "code_column", "B", "sit", 5),
    ],
)
def test_what_a_whole_column_leaves_open_is_asked(run, rows, question, answer, item, value):
    report = run("responses", rows, {question: "nonsense"})
    assert ([each.name for each in report.questions], report.imported, values()) == ([question], False, [])
    assert run("responses", rows, {question: answer}).imported
    assert values()[0][item] == value


@pytest.mark.parametrize(("order", "month"), [("dmy", 4), ("mdy", 3)])
def test_day_or_month_first_and_the_site_are_asked_once(run, south, order, month):
    rows = "code,consent_date\nA1,03/04/2025\nA2,05/06/2025"
    site, date = run("participants", rows).questions
    assert "Row 2 has “03/04/2025”" in date.text and list(site.options) == ["North", "South"]
    run("participants", rows, {"site": "South", "date_order": order})
    assert south.participants.get(code="A1").consent_date.month == month


def test_doubts_and_near_misses_need_one_confirmation(run):
    rows = "code,date,weight_kg,hieght,ward\n7,2025-03-14,190,170,4"
    report = run("profile", rows)
    assert (report.imported, report.unknown_columns) == (False, ["hieght", "ward"])
    assert [(doubt.row, doubt.column) for doubt in report.doubts] == [(None, "hieght"), (2, "weight_kg")]
    assert "If it is height" in report.doubts[0].text
    assert run("profile", rows, confirmed=True).imported and values() == [{"weight": 190}]


def test_a_seal_admits_only_the_bytes_and_answers_that_were_previewed(run):
    rows = "code,date,sit\n7,2025-03-14,2"
    seal = run("diary", rows, {"unit.sit": "h"}, dry_run=True).seal
    assert not run("diary", rows, {"unit.sit": "min"}, seal=seal).imported
    assert not run("diary", rows + "\n", {"unit.sit": "h"}, seal=seal).imported
    assert run("diary", rows, {"unit.sit": "h"}, seal=seal).imported


RAW = """subject,redcap_event_name,redcap_repeat_instance,redcap_data_access_group,intake_timestamp,age,aids___1,aids___2,intake_complete,seen,score,visit_complete
7,start_arm_1,,north,2025-03-14 09:00:00,41,1,1,2,,,
7,later_arm_1,1,north,,,0,0,0,2025-03-20,2,2
12,start_arm_1,,north,2025-03-15 10:00:00,52,0,0,2,,,0"""  # noqa: E501
LABELLED = """Subject,Event Name,Repeat Instance,Data Access Group,Survey Timestamp,Your age,"Aids (choice=Cane, any)",Aids (choice=Brace),Complete?,Seen on,Score,Complete?
7,Start,,North,2025-03-14 09:00:00,41,Checked,Checked,Complete,,,
7,Later,1,North,,,Unchecked,Unchecked,Incomplete,2025-03-20,1,Complete
12,Start,,North,2025-03-15 10:00:00,52,Unchecked,Unchecked,Complete,,,Incomplete"""  # noqa: E501


@pytest.mark.parametrize(("export", "choices"), [(RAW, "codes"), (LABELLED, "labels")])
def test_a_redcap_export_gives_each_of_its_forms(run, study, export, choices):
    aids = Item("aids", "checkbox", "Aids", choices={"1": "Cane, any", "2": "Brace"})
    score = Item("score", "radio", "Score", choices={"1": "0", "2": "1", "3": "2"})
    add_form(study, "intake", Item("age", "integer", "Your age"), aids)
    add_form(study, "visit", Item("seen", "date", "Seen on"), score)
    assert {each.name for each in run("responses", export).questions} == {
        "choices",
        "date.intake",
        "date.visit",
    }
    report = run("responses", export, {"choices": choices, "date.intake": "E", "date.visit": "2025-04-01"})
    assert (said(report.errors), report.unknown_columns) == ([], [])
    assert [(r.participant.code, str(r.date), r.values) for r in Response.objects.order_by("pk")] == [
        ("007", "2025-03-14", {"age": 41, "aids": ["1", "2"]}),
        ("012", "2025-03-15", {"age": 52}),
        ("007", "2025-04-01", {"seen": "2025-03-20", "score": "2"}),
    ]


def test_a_column_that_two_forms_share_is_asked_about(run, study):
    add_form(study, "intake", Item("age", "integer", "Your age"))
    rows = "code,date,age\n7,2025-03-14,41"
    assert [each.name for each in run("responses", rows).questions] == ["form.profile", "form.intake"]
    run("responses", rows, {"form.profile": "no", "form.intake": "yes"})
    assert Response.objects.get().version.instrument.key == "intake"


def test_one_forms_label_does_not_take_the_column_that_redcap_names_for_another(run, study):
    add_form(study, "intake", Item("comments", "text", "Notes"))
    add_form(study, "leaving", Item("last_words", "text", "Comments"))
    run("responses", "id,date,comments,intake_complete,last_words,leaving_complete\n7,2025-03-14,a,2,b,2")
    assert values() == [{"comments": "a"}, {"last_words": "b"}]


def test_two_columns_that_could_hold_the_code_are_asked_about(run):
    rows = "record_id,participant,date,sit_min\n12,7.0,2025-03-14,5\n13,12,2025-03-14,"
    assert list(run("diary", rows).questions[0].options) == ["A", "B"]
    report = run("diary", rows, {"code_column": "B"})
    assert report.records[0].cells["participant"] == ("participant", "7.0", "007")
    assert (report.unknown_columns, report.empty_rows) == (["record_id"], [3])


def test_a_code_that_is_damaged_is_refused_and_one_like_a_name_is_questioned(run, coordinator):
    report = run("participants", 'code\n1.2E+11\n"N1\nN2"\nMary', user=coordinator)
    assert ([error.row for error in report.errors], [doubt.row for doubt in report.doubts]) == ([2, 3], [4])


def test_an_assignment_takes_its_visit_by_name(run, lead, study, north):
    enrolled(lead, north, "N01", on=dt.date(2025, 3, 1), group=Group.objects.get())
    visit(lead, study, "Baseline", days_wanted=2), visit(lead, study, "6 months", 183, days_wanted=2)
    head = "participant,number,from_date,until_date,visit\n"
    rows = head + "N01,6,2025-03-02,2025-03-09,baseline\nN01,6,2025-09-02,2025-09-09,\n"
    [doubt] = run("assignments", rows.replace("09-09,", "09-09,Baseline")).doubts
    assert (doubt.row, doubt.column) == (3, "visit")
    run("assignments", rows)
    assert list(Assignment.objects.values_list("visit__name", flat=True)) == [None, "Baseline"]
    assert run("assignments", rows.replace("baseline", "6 months")).records[0].stored == {"visit": "Baseline"}
    [(row, column, _)] = said(run("assignments", rows.replace("baseline", "Year 9")).errors)
    assert (row, column) == (2, "visit")


def test_assignments_that_share_a_number_are_questioned_and_a_device_refused(run):
    rows = "code,number,from,left_logger\n7,6,2025-03-14,42\n12,6,2025-03-20,"
    assert [(doubt.row, doubt.column) for doubt in run("assignments", rows).doubts] == [(3, "number")]
    [(row, column, text)] = said(run("assignments", rows + "42").errors)
    assert (row, column) == (3, "left_logger") and "already out" in text


def test_another_sites_people_and_name_are_out_of_reach(run, other_coordinator):
    [error] = run("diary", "code,date,sit\n7,2025-03-14,5 min", user=other_coordinator).errors
    assert "is nobody's code at your sites" in error.text
    [error] = run("devices", "serial,kind,site\nX,logger,North", user=other_coordinator).errors
    assert error.text.endswith("Use South.")
    [error] = run("participants", "code\n007", user=other_coordinator).errors
    assert "North" not in error.text


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("", "No row of this file names the columns"),
        ("serial,kind\n", "a header and no rows"),
        ("serail,kind,size\nX,insole,8", "If that is “serail”, rename it"),
        ("serial,Serial number,kind\nX,Y,logger", "both stand for serial"),
        ("serial,kind\n" + "X,logger\n" * (limits.MAX_IMPORT_RECORDS + 1), "Split it"),
        (" " * (limits.MAX_IMPORT_BYTES + 1), "over 50 MB"),
        ("serial,kind" + "," * 3000 + "\n" * 4000, "more than 10,000,000 cells"),
    ],
    ids=range(7),
)
def test_a_file_that_cannot_be_used_names_the_cause(run, rows, cause):
    assert cause in run("devices", rows).errors[0].text


def test_the_api_has_a_dry_run_and_keeps_to_roles_and_the_lock(
    run, api, study, lead, outsider, member, north
):
    def post(user, **more):
        file = SimpleUploadedFile("a.csv", b"code\nA1")
        return api(user).post(
            "/api/v1/imports/", {"study": study.pk, "kind": "participants", "file": file} | more, "multipart"
        )

    site = json.dumps({"site": "North"})
    assert (post(lead).status_code, post(lead).json()["questions"][0]["name"]) == (400, "site")
    assert post(lead, answers=site, dry_run=True).json()["records"][0]["outcome"] == "new"
    assert list(post(outsider, answers=site).json()) == ["study"]
    assert post(member("monitor", "monitor", north), answers=site).status_code == 400
    Study.objects.update(locked=True)
    assert post(lead, answers=site).status_code == 403
    assert not Participant.objects.filter(code="A1")
    Study.objects.update(locked=False)
    assert post(lead, answers=site).json()["imported"] and north.participants.get(code="A1")


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ("participant,date,worst_pain\nN01,2025-11-03 00:00:00,1\nN01,13/03/2025,2\n", "swapped"),
        ("participant,date,shift_start,shift_end,sit_h\nN01,2025-03-09,07.30,19.30,2.30\n", "like 2:30"),
    ],
)
def test_what_could_be_silently_misread_is_refused(api, lead, study, nurse, table, says):
    sent = {"study": study.pk, "kind": "responses", "file": SimpleUploadedFile("a.csv", table.encode())}
    answer = api(lead).post("/api/v1/imports/", sent, "multipart")
    assert answer.status_code == 400 and says in answer.text
