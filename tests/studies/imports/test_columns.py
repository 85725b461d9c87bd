"""Saying what each column is: by name, by choice, from memory and by a guess."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from analysis.errors import InputError
from analysis.forms.form import Item
from studies.access.models import AuditEvent, Site
from studies.cohort.models import Assignment, Device, Group, Participant, ParticipantField
from studies.imports.models import RememberedColumns
from studies.imports.services import runs
from studies.imports.services.sheet import Sheet
from studies.questionnaires.models import Response
from tests.studies.helpers.importing import add_form, said, values

OSPAQ = "ID,Date,Hours,Days,Sit %,Stand %,Walk %,Heavy %\n7,2025-03-13,37:30,5,50,30,15,5"
SHARES = ["ospaq.sit_percent", "ospaq.stand_percent", "ospaq.walk_percent", "ospaq.heavy_percent"]
OWN = "Who,When,Chair\n7,2025-03-14,30 min"
CHOICES = {"column.A": "participant", "column.B": "date", "column.C": "diary.sit"}


@pytest.fixture
def read_as(run, lead, study):
    def read_as(name, rows, answers=None, guess=True):
        kind = runs.KINDS[name](lead, study)
        sheet = Sheet(rows.encode(), kind.forms(), answers or {}, guess=guess)
        kind.prepare(sheet)
        try:
            kind.parts(sheet)
        except InputError:
            assert sheet.column_options["Other"] == {"none": "Leave it out"}
        return [(each.answer, each.how) for each in sheet.columns_as_read()]

    return read_as


def test_ospaq_under_its_own_headers_is_guessed(run):
    assert run("responses", OSPAQ, guess=True).imported
    assert Response.objects.get().scores["ospaq_sit_min"] == 225


def test_a_program_maps_columns_and_gets_no_guess(run, api, lead, study):
    def post(answers):
        file = SimpleUploadedFile("a.csv", OSPAQ.encode())
        sent = {"study": study.pk, "kind": "responses", "file": file, "answers": json.dumps(answers)}
        return api(lead).post("/api/v1/imports/", sent, "multipart")

    assert post({}).json()["unknown_columns"] == ["Hours", "Days"] and not values()
    assert post({"column.C": "ospaq.work_hours", "column.D": "work_days"}).json()["imported"]
    assert Response.objects.get().scores["ospaq_sit_min"] == 225


GUESSES = {
    "participants": [
        (
            "Subject ID,Centre,Date of consent,Enrolled on,Arm\nA1,North,2025-03-01,2025-03-02,Controls",
            ["participant", "site", "consent_date", "enrolment_date", "group"],
        ),
        ("Nº sujet,Hôpital,Langue\nA1,North,fr", ["participant", "site", "language"]),
        ("code,Consent,Arm,Hospital\nA1,yes,Controls,Elsewhere", ["participant", "", "", ""]),
    ],
    "devices": [("S/N,Device type,Côté,Pointure\n1,semelle,gauche,42", ["serial", "kind", "foot", "size"])],
    "assignments": [
        (
            "Paciente,Nº registrador,Desde,Hasta,Logger (left)\n7,6,2025-03-01,2025-03-05,42",
            ["participant", "number", "from_date", "until_date", "left_logger"],
        ),
        ("No.,Subject\n1,7", ["", "participant"]),  # It counts the rows.
    ],
    "responses": [
        ("Sex,Poids (kg),Taille en cm\nF,70,170", ["profile.gender", "profile.weight", "profile.height"]),
        ("Sitting (%),Standing (%),Walking (%),Heavy (%)\n50,30,15,5", SHARES),
        ("Sit,Stand,Walk,Heavy\n50,30,15,5", SHARES),
        ("Sit,Stand\n50%,50%", SHARES[:2]),
        ("% assis,% debout,Horas trabajadas\n50,50,40", [*SHARES[:2], "ospaq.work_hours"]),
        ("Temps assis (min),Horas de pie,Douleur\n50,3,4", ["diary.sit", "diary.stand", "diary.worst_pain"]),
        ("Start,End,sit_min\n07:30,19:30,5", ["diary.shift_start", "diary.shift_end", "diary.sit"]),
        ("sit_min,Hours,Days\n5,8,5", ["diary.sit", "", ""]),  # Nothing else is OSPAQ's.
        ("sit_min,Sex\n5,often", ["diary.sit", ""]),
        ("worst_pain,Sit (s)\n5,20", ["diary.worst_pain", ""]),
        ("sit_min,Poids,Peso\n5,70,71", ["diary.sit", "", ""]),
        ("sit_min,Temps assis,Poids (%)\n5,6,70", ["diary.sit", "", ""]),
    ],
}


@pytest.mark.one_database
def test_a_guess_needs_both_the_header_and_the_cells_to_fit(read_as):
    for kind, cases in GUESSES.items():
        for rows, expected in cases:
            if kind == "responses":
                rows = "Sujet,Fecha," + rows.replace("\n", "\n7,2025-03-14,")
                expected = ["participant", "date", *expected]
            assert [answer for answer, _ in read_as(kind, rows)] == expected, rows


def test_guessed_columns_keep_their_units_and_their_words(run):
    rows = "Sujet;Date;Sexe;Poids (lb);Taille (m)\n7;2025-03-14;F;150;1,72\n12;2025-03-14;M;;"
    assert run("responses", rows, guess=True).imported
    assert values() == [{"weight": 68.04, "height": 172, "gender": "woman"}, {"gender": "man"}]
    rows = "code,date,gender\n7,2025-03-15,M"
    assert [each.name for each in run("responses", rows).questions] == ["gender_m"]
    spanish = run("responses", rows + "\n12,2025-03-15,H\n12,2025-03-16,Mujer", dry_run=True)
    assert [record.cells["gender"].read for record in spanish.records] == ["Woman", "Man", "Woman"]


def test_a_file_with_no_known_header_is_mapped_and_then_remembered(run, read_as):
    assert read_as("responses", OWN) == [("", "left out")] * 3
    run("responses", OWN, CHOICES, dry_run=True)
    assert not RememberedColumns.objects.exists()
    assert run("responses", OWN, CHOICES).imported
    reordered = "chair;WHO;When\n45 min;12;2025-03-14"
    assert [how for _, how in read_as("responses", reordered)] == ["remembered"] * 3
    assert run("responses", reordered).errors
    assert run("responses", reordered, guess=True).imported and values() == [{"sit": 30}, {"sit": 45}]
    assert read_as("participants", OWN)[1:] == [("", "left out")] * 2
    kept = [*RememberedColumns.objects.values(), *AuditEvent.objects.values("changes")]
    assert "chair" not in str(kept).lower()


def test_what_is_remembered_can_be_changed_and_forgotten(run, read_as):
    run("responses", OWN, CHOICES)
    assert run("responses", OWN.replace("14", "15"), {"column.C": "diary.walk"}, guess=True).imported
    assert read_as("responses", OWN)[2] == ("diary.walk", "remembered")
    assert read_as("responses", OWN, {"columns": "forget"}) == [("", "left out")] * 3
    rows = "serial,kind,site,size\nX,insole,North,8"
    run("devices", rows, {"column.D": "none"})
    assert read_as("devices", rows)[3] == ("none", "remembered") and Device.objects.get(serial="X").size == ""
    assert run("devices", rows.replace("X", "Y"), {"columns": "forget"}, guess=True).imported
    assert read_as("devices", rows)[3] == ("size", "named")


def test_an_own_field_is_mapped_until_it_is_retired(run, read_as, study):
    field = ParticipantField.objects.create(study=study, name="shifts", label="Shifts", kind="number")
    rows = "code,site,Rota\nA1,North,4"
    assert run("participants", rows, {"column.C": field.column}).records[0].cells[field.column].read == "4"
    assert read_as("participants", rows)[2] == (field.column, "remembered")
    ParticipantField.objects.update(retired=True)
    assert read_as("participants", rows)[2] == ("", "left out")


def test_a_choice_replaces_a_named_column_and_settles_its_form(run, study):
    add_form(study, "intake", Item("age", "integer", "Your age"))
    rows = "id,Badge,date,age\n12,7,2025-03-14,41"
    report = run("responses", rows, {"column.B": "participant", "column.D": "intake.age"})
    assert (report.questions, report.unknown_columns) == ([], ["id"])
    response = Response.objects.get()
    assert (response.participant.code, response.version.instrument.key) == ("007", "intake")


@pytest.mark.parametrize(
    ("answers", "cause"),
    [
        ({}, "no filled-in column named participant or number or from_date"),
        ({"column.A": "colour"}, "column.A cannot be “colour”"),
        ({"column.Z": "number"}, "The table has no “column.Z”"),
    ],
)
def test_what_cannot_be_mapped_is_named(run, answers, cause):
    report = run("assignments", "until_date,left_logger\n2025-03-01,42", answers)
    assert cause in report.errors[0].text and not Assignment.objects.exists()


def test_a_first_row_of_data_is_never_taken_for_a_header(run):
    for rows in ("N01\nN02\nN03", "Ann,2025-03-01\nBea,2025-03-02"):
        assert "No row of this file names the columns" in run("participants", rows).errors[0].text


def test_the_first_column_of_a_redcap_export_is_the_code(run, coordinator):
    rows = "patient_id,redcap_repeat_instrument,redcap_repeat_instance,feet_complete\n1,,,2"
    assert run("participants", rows, user=coordinator).imported and Participant.objects.get(code="1")


def test_sites_and_groups_match_without_accents_and_as_redcap_spells_them(run, study, member):
    names = (
        "Montréal",
        "Hôpital Saint-Éloi de Montpellier",
        "University Hospital A",
        "University Hospital B",
    )
    sites = [Site.objects.create(study=study, name=name, time_zone="UTC") for name in names]
    Group.objects.create(study=study, name="Témoins")
    cells = ("MONTREAL", "montral", "hopital_sainteloi", "hpital_saintloi_de")
    rows = "".join(f"A{n},{cell},2025-03-01,2025-03-01,temoins\n" for n, cell in enumerate(cells))
    assert said(run("participants", "code,site,consent_date,enrolment_date,group\n" + rows).errors) == []
    new = Participant.objects.filter(group__name="Témoins").order_by("code")
    assert [each.site for each in new] == [sites[0], sites[0], sites[1], sites[1]]
    only_a = member("a", "coordinator", sites[2])
    [error] = run("participants", "code,site\nB1,university_hospita", user=only_a).errors
    assert error.column == "site" and "Hospital B" not in error.text
