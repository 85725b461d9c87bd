"""Scheduling, rewording and translating, through the pages."""

import pytest
from django.core.management import call_command

from analysis.forms.builtin import INSTRUMENTS
from studies.access.models import Study
from studies.questionnaires.models import Version
from studies.questionnaires.services import due, instruments, responses
from tests.studies.helpers.figures import MONDAY, opened, person
from tests.studies.helpers.pages import text
from tests.studies.helpers.rewording import Page, held
from tests.studies.helpers.visiting import visit


def test_an_older_locked_study_gets_the_built_in_instruments_on_upgrade(db):
    [old] = Study.objects.bulk_create([Study(name="Old", locked=True)])
    call_command("migrate", verbosity=0)
    assert {each.key: each.schedule for each in instruments.for_study(old) if each.schedule} == {
        "profile": "enrolment",
        "diary": "each_shift",
        "fadi": "each_shift",
    }
    assert [each.current().form for each in instruments.for_study(old)] == [
        each.FORM for each in INSTRUMENTS.values()
    ]


def test_others_read_the_credits_and_are_offered_no_change(coordinator, study):
    assert "Martin, Burdett and Irrgang" in text(opened(coordinator, "instruments"))
    page = text(opened(coordinator, "instrument", held(study, "fadi").pk))
    assert "Coming up to your toes" in page
    assert "Reword" not in page


def test_a_form_is_scheduled_at_visits_or_after_each_shift_but_not_both(lead, study):
    visits = [visit(lead, study, f"Month {n}", 30 * n).pk for n in (1, 2)]
    page = Page(lead, "schedule", held(study, "ospaq"))
    assert not page.save({"schedule": "set_days"})
    assert not page.save({"schedule": "each_shift", "visits": visits})
    assert list(page.form.errors) == ["visits"]
    assert page.save({"schedule": "", "visits": visits, "grace_days": 7})
    assert (held(study, "ospaq").days, held(study, "ospaq").grace_days) == ([30, 60], 7)
    assert "Month 1, Month 2" in text(opened(lead, "instruments"))


def test_a_response_keeps_the_version_that_it_was_shown(lead, study, north):
    old = held(study, "diary").current()
    response, _ = responses.submit(
        lead, person(north, "N01"), old, {"worst_pain": 1}, source="staff", date=MONDAY
    )
    assert Page(lead, "reword", held(study, "diary")).save({"title": "After work"})
    response.refresh_from_db()
    assert (response.version.form.title, str(held(study, "diary"))) == ("End of day", "After work")


@pytest.mark.parametrize("language", ["en", "fr"])
def test_saving_unchanged_words_makes_no_version(lead, study, language):
    before = Version.objects.count()
    for instrument in instruments.for_study(study):
        assert Page(lead, "reword", instrument, language).save({"licensed": "on"})
    assert Version.objects.count() == before


def test_a_translation_leaves_the_original_in_use(lead, study):
    assert Page(lead, "reword", held(study, "fadi"), "fr").save({"fadi_1:choice:none": "Aucune difficulté"})
    fadi = held(study, "fadi")
    assert fadi.current("fr").form.questions["fadi_22"].choices["none"] == "Aucune difficulté"
    assert fadi.current().form == INSTRUMENTS["fadi"].FORM


def test_two_leads_rewording_at_once_both_keep_their_work(lead, member, study):
    first, second = (Page(user, "reword", held(study, "fadi")) for user in (lead, member("second", "lead")))
    assert first.save({"fadi_1:label": "Standing still"})
    assert not second.save({"fadi_2:label": "Level ground"})
    assert "Standing → Standing still" in text(second.answer)
    assert second.save({})
    labels = [item.label for item in held(study, "fadi").current().form.items[:2]]
    assert labels == ["Standing still", "Level ground"]


def test_the_occupations_are_replaced_in_every_language_and_keep_their_codes(lead, study):
    assert Page(lead, "reword", held(study, "profile"), "fr").save({"occupation:choice:retail": "Commerce"})
    page = Page(lead, "reword", held(study, "profile"))
    assert not page.save({"occupation": "Nurse\nnurse!"})
    assert page.save({"occupation": "Porter\r\nRETAIL\r\n"})
    english, french, spanish = (
        each.form.questions["occupation"].choices for each in held(study, "profile").latest
    )
    assert english == {"porter": "Porter", "retail": "RETAIL"}
    assert french == {"porter": "Porter", "retail": "Commerce"}
    assert spanish == {"porter": "Porter", "retail": "Comercio minorista"}


def test_eq5d_reaches_phones_only_with_its_licensed_wording(lead, study, north):
    by_phone = {"schedule": "each_shift", "by_phone": "on"}
    assert not Page(lead, "schedule", held(study, "eq5d")).save(by_phone)
    page = Page(lead, "reword", held(study, "eq5d"))
    assert not page.save({each.key: f"Words for {each.key}" for each in page.form.phrases})
    assert page.save({"licensed": "on"})
    assert Page(lead, "schedule", held(study, "eq5d")).save(by_phone)
    assert "eq5d" in [each.instrument.key for each in due.for_participant(person(north, "N01"))]


def test_a_locked_study_refuses_and_keeps_what_was_typed(lead, study):
    page = Page(lead, "reword", held(study, "fadi"))
    Study.objects.update(locked=True)
    assert not page.save({"title": "Feet"})
    assert (page.data["title"], held(study, "fadi").versions.count()) == ("Feet", 1)
