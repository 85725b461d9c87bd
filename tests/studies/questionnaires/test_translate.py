"""Forms, errors and sheets in a participant's language."""

import importlib
import io
from types import SimpleNamespace

import openpyxl
import pytest
from django.apps import apps
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.http import QueryDict
from django.utils.translation import gettext_lazy

from analysis.forms import wording
from analysis.forms.answers import check
from analysis.forms.builtin import diary, fadi, profile
from analysis.forms.builtin._credit_line import credit_line
from studies.access import audit
from studies.access.models import AuditEvent, Study
from studies.access.services import records
from studies.cohort.models import Participant
from studies.cohort.services import _languages
from studies.questionnaires.models import Version
from studies.questionnaires.services import instruments, responses
from studies.questionnaires.services._translations import Translation
from studies.questionnaires.views import inputs
from tests.studies.helpers import saved
from tests.studies.helpers.figures import MONDAY, opened, person
from tests.studies.helpers.pages import text
from tests.studies.helpers.rewording import Page, held

START = "shift_start:label"


def words(study, key, language):
    return wording.words_of(held(study, key).current(language).form)


def table(page):
    """The rows of the page's table, as it is downloaded."""
    book = openpyxl.load_workbook(io.BytesIO(page.client.get(f"{page.url}&table").getvalue()))
    return [[cell or "" for cell in row] for row in book.active.values]


def filled(page):
    header, *rows = table(page)
    return [header, *([*row[:3], f"Été; {row[2]}"] for row in rows)]


def upload(page, data):
    page.show(page.client.post(page.url, {"upload": "", "file": SimpleUploadedFile("words", data)}))
    return page.answer.context.get("table_errors", [])


def test_a_typed_language_is_one_of_the_studys_own(lead, study):
    typed = ["FR", " french", "Français", "fr_CA", "French (Belgium)", "Español", "es-MX", "", "en-US"]
    offered = _languages.choices(study)
    assert [_languages.parse(each, offered) for each in typed] == [*["fr"] * 5, "es", "es", "", ""]
    with pytest.raises(ValidationError, match="Use English, French, Spanish"):
        _languages.parse("Deutsch", offered)
    instruments.reword(lead, held(study, "fadi"), "de", {"title": "Füße"})
    assert _languages.parse("Deutsch", _languages.choices(study)) == "de"


@pytest.mark.parametrize(
    ("language", "said"),
    [
        (
            "fr-ca",
            "La valeur 10,5 kg n’est pas possible\xa0: elle doit être comprise entre 20,0 kg et 400,0 kg.",
        ),
        ("es", "El valor 10,5 kg no es posible: debe ser de entre 20,0 kg y 400,0 kg."),
        ("de", "10.5 kg is not possible: it must be at least 20.0 kg and at most 400.0 kg."),
    ],
)
def test_an_error_is_english_to_a_program_and_translated_for_its_reader(language, said):
    with _languages.speaking(language):
        errors = check(profile.FORM, {"weight": "10,5 kg", "age": "5.5%(x)s"}).errors
        assert errors["weight"].startswith("10.5 kg is not possible")
        assert _languages.translated(errors["weight"]) == said
        assert "5.5%(x)s" in _languages.translated(errors["age"])


@pytest.mark.parametrize(
    ("form", "typed", "value"),
    [
        *((diary.FORM, f"q-sit-h={each}", 450) for each in ("7h30", "7 h 30", "7,5", "7 horas y 30 minutos")),
        *((diary.FORM, f"q-sit-h={each}", None) for each in ("7,30", "7.30", "7,50 H", ",30", "7.30 hrs")),
        *((diary.FORM, f"q-shift_end={each}", "19:30") for each in ("19h30", "19 heures 30", "19.30 h")),
        (diary.FORM, "q-shift_end=7:30 p. m.", "19:30"),
        (diary.FORM, "q-shift_end=7,30", None),
        *((profile.FORM, f"q-height={each}&q-height-unit=m", 172) for each in ("1,72", "1m72")),
        (profile.FORM, "q-height=1,720&q-height-unit=m", None),
    ],
)
def test_local_ways_of_writing_are_read_rightly_or_refused(form, typed, value):
    checked = check(form, inputs.answers_in(form, QueryDict(typed)))
    assert list(checked.values.values()) == ([value] if value else [])
    assert value or checked.errors


def test_hours_that_may_be_a_clocks_are_refused_from_a_table_or_a_program_too():
    typed = ("7,30 horas", "7.30 heures", "7,5 horas", "7.30 h")  # The last is read as it always was.
    assert [check(diary.FORM, {"sit": each}).values.get("sit") for each in typed] == [None, None, 450, 438]


def test_an_answer_in_french_has_the_same_codes_and_an_english_history(lead, study, north):
    version, nurse = held(study, "diary").current("fr-ca"), person(north, "N01")
    with _languages.speaking("fr"):
        answers = {"trouble": "0", "breaks": "5h"}
        sent, _ = responses.submit(lead, nurse, version, answers, source="staff", date=MONDAY, confirmed=True)
        audit.record(lead, "change", nurse, {"answer": [None, gettext_lazy("Yes")]})
    assert (sent.version.form.title, sent.values) == ("Fin de journée", {"breaks": 300, "trouble": "0"})
    events = AuditEvent.objects.values_list("changes", flat=True)
    assert {"answer": [None, "Yes"]} in events
    assert AuditEvent.objects.get(model="response").label.startswith("End of day")
    assert any(
        each.get("Did the insoles or loggers give any trouble? [trouble]") == [None, "No"] for each in events
    )
    page = text(opened(lead, "questionnaires_response_change", sent.pk))
    assert "When did it end?" in page and "Non" in page
    with pytest.raises(responses.Refused, match="End of day has already"):
        responses.submit(lead, nurse, version, {"trouble": "1"}, source="staff", date=MONDAY)
    assert any("is unusual" in str(each.get("confirmed although")) for each in events)


def test_only_onfeets_own_forms_are_shipped_translated(study):
    languages = {each.key: [v.language for v in each.latest] for each in instruments.for_study(study)}
    assert languages.pop("diary") == languages.pop("profile") == ["en", "fr", "es"]
    assert all(each == ["en"] for each in languages.values())
    assert Translation(held(study, "profile"), "es").missing == []


def test_an_older_study_keeps_its_own_translation_and_gets_the_rest_once_unlocked(lead, study):
    Version.objects.filter(instrument__study=study).exclude(language="en").delete()
    theirs = wording.reworded(diary.FORM, {"title": "Fin de quart"}, "fr")
    held(study, "diary").versions.create(number=2, language="fr", definition=theirs.to_json(), reworded=True)
    migration = importlib.import_module("studies.questionnaires.migrations.0008_what_a_study_translated")
    migration.note_what_was_translated(apps, SimpleNamespace(connection=connection))
    Study.objects.update(locked=True)
    instruments.add_built_in(study.pk)
    assert held(study, "diary").versions.count() == 2
    study.locked = False
    records.save_study(lead, study, "To go on.")
    assert held(study, "diary").current("fr").form == theirs
    assert START in Translation(held(study, "diary"), "fr").missing
    assert words(study, "diary", "es")["title"] == "Fin de la jornada"
    instruments.reword(lead, held(study, "diary"), "en", {"intro": "Be brief."})
    assert words(study, "diary", "fr")["title"] == "Fin de quart"


def test_the_diarys_introduction_from_an_older_release_is_still_translated(lead, study):
    diary = study.instruments.get(key="diary")
    older = "About the shift that you have just worked. Your best guess is fine."
    instruments.reword(lead, diary, "en", {"intro": older})
    assert (diary.current().form.intro, diary.current("fr").form.intro) == (older, "Une estimation suffit.")


def test_a_reworded_question_loses_the_shipped_translation_until_that_is_undone(lead, study):
    shipped = words(study, "diary", "fr")
    page = Page(lead, "reword", held(study, "diary"))
    assert page.save({START: "When did you leave home?"})
    assert "In French, 1 phrase is not translated" in text(page.client.get(page.answer.url))
    assert words(study, "diary", "fr") == shipped | {START: "When did you leave home?"}
    assert Page(lead, "reword", held(study, "diary"), "en&from=1").save({})
    assert words(study, "diary", "fr") == shipped


def test_the_studys_own_translation_stays_and_is_marked_when_its_original_changes(lead, study):
    assert Page(lead, "reword", held(study, "diary"), "fr").save({START: "Début du quart ?"})
    opened_before = Page(lead, "reword", held(study, "diary"), "fr")
    instruments.reword(lead, held(study, "diary"), "en", {START: "When did you leave home?"})
    assert words(study, "diary", "fr")[START] == "Début du quart ?"
    assert "1 to check" in text(opened(lead, "instruments"))
    assert not opened_before.save({})
    assert "The original was reworded" in text(opened_before.answer)
    assert opened_before.save({})
    assert "to check" not in text(opened(lead, "instruments"))


def test_a_table_is_previewed_saved_mended_and_taken_back(lead, study):
    page = Page(lead, "reword", held(study, "fadi"), "fr")
    assert {row[3] for row in table(page)[1:]} == {""}
    rows = filled(page)
    rows[1][3] = ""
    assert upload(page, saved.workbook(rows)) == []
    assert "1 phrase is not translated" in text(page.answer)
    assert [each.original for each in page.form.missing] == [fadi.FORM.title]
    assert held(study, "fadi").versions.count() == 1
    assert page.save({})
    assert held(study, "fadi").current("fr").form.questions["fadi_22"].choices["na"] == "Été; Not applicable"
    first = words(study, "fadi", "fr")

    assert upload(page, saved.text([rows[0], [*rows[1][:3], "=Indice"]])) == []
    assert page.save({})
    assert words(study, "fadi", "fr") == first | {"title": "=Indice"}
    assert table(page)[1][3] == "=Indice"

    assert Page(lead, "reword", held(study, "fadi"), "fr&from=nothing").save({})
    assert held(study, "fadi").current("fr").language == "en"
    assert Page(lead, "reword", held(study, "fadi"), "fr&from=2").save({})
    assert words(study, "fadi", "fr") == first


def test_a_table_says_the_same_however_it_was_saved(lead, study):
    page = Page(lead, "reword", held(study, "ospaq"), "fr")
    rows = filled(page)
    for way in ("semicolons", "UTF-16", "Windows-1252", "XLSX with a title and gaps", "stray spaces"):
        assert upload(page, saved.WAYS[way](rows)) == [], way
        assert {row[0]: page.data[row[0]] for row in rows[1:]} == {row[0]: row[3] for row in rows[1:]}, way


def test_every_fault_of_a_table_is_named_with_its_row(lead, study):
    page = Page(lead, "reword", held(study, "fadi"), "fr")
    rows = filled(page)
    assert (
        "this page is for French"
        in upload(page, saved.text([[*rows[0][:3], "New wording: Español"], rows[1]]))[0]
    )
    assert "No header" in upload(page, b"\x89PNG\0\0\0")[0]
    rows[1][0], rows[2][2], rows[3][3], rows[4][3], rows[6][3] = (
        "titel",
        "Older",
        "#NAME?",
        "?????",
        rows[5][3],
    )
    errors = upload(page, saved.text(rows))
    assert [each.split(":")[0] for each in errors] == ["Row 2", "Row 3", "Row 4", "Row 5", "Row 7"]
    assert page.data.get("fadi_2:label") == ""


def test_the_lead_sees_which_scheduled_forms_lack_their_participants_languages(lead, study, north):
    Participant.objects.filter(pk=person(north, "N01").pk).update(language="es-mx")
    [shown] = opened(lead, "instruments").context["studies"]
    lacking = {row["instrument"].key: row["lacking"] for row in shown["rows"] if row["lacking"]}
    assert lacking == {"fadi": [("es-mx", "Mexican Spanish", 1)]}


def test_fadis_credit_says_whose_words_it_has_even_in_an_old_version():
    old = fadi.FORM.from_json(fadi.FORM.to_json() | {"credit": "Martin, Burdett and Irrgang, 1999"})
    assert "The wording is OnFeet's" in credit_line(old)
    assert "OnFeet" not in credit_line(wording.reworded(old, {"fadi_1:label": "Debout"}, "fr"))


def test_sheets_are_printed_in_their_language_inside_an_english_page(coordinator, study, north):
    nurse = person(north, "N01")
    Participant.objects.update(language="fr-ca")
    assert "sheet/?language=fr-ca" in opened(coordinator, "participant", nurse.pk).text
    paper = text(opened(coordinator, "print_form", held(study, "diary").current("es").pk))
    assert all(each in paper for each in ("No escriba su nombre", "¿A qué hora terminó?", "Log out"))
    sheet = text(opened(coordinator, "participant_sheet", language="fr-ca"))
    assert all(each in sheet for each in ('lang="fr"', "Vos semelles", "Log out"))
