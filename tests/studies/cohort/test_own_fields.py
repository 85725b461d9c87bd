"""A study's own participant fields and consent options, and a participant's language."""

import datetime as dt

import pytest
from django.urls import reverse

from analysis.export.study_tables import TABLES
from studies.access.models import AuditEvent, Study
from studies.cohort.models import ConsentOption, FieldChoice, FieldValue, Participant, ParticipantField
from studies.cohort.services import _field_values, _own_fields, lifecycle
from studies.cohort.services._own_columns import ConsentAnswers, FieldHistory
from studies.imports.services import runs
from studies.imports.services.cohort import Participants
from studies.jobs.models import Job
from studies.results.services.erasure import erasing
from tests.studies.helpers.cast import enrol, enrolled, march
from tests.studies.helpers.filling import Fields
from tests.studies.helpers.pages import browser, text


def add_field(lead, study, name, kind, *choices):
    field = ParticipantField(study=study, label=name.capitalize(), name=name, kind=kind)
    return _own_fields.save_field(lead, field, [FieldChoice(label=each) for each in choices])


@pytest.fixture
def ward(lead, study):
    return add_field(lead, study, "ward", "choice", "Surgery", "Théâtre")


@pytest.fixture
def surgery(ward):
    return ward.choices.get(label="Surgery")


@pytest.fixture
def theatre(ward):
    return ward.choices.get(label="Théâtre")


@pytest.fixture
def person(coordinator, north, ward, surgery):
    """She has been in Surgery from the start."""
    person = enrol(coordinator, north, "N01")
    _field_values.set_values(coordinator, person, {ward: surgery})
    return person


@pytest.fixture
def patch(api, coordinator, person):
    client = api(coordinator)
    return lambda **body: client.patch(f"/api/v1/participants/{person.pk}/", body, format="json")


def submit(user, name, row, typed, *, confirm=False):
    """Open a page, type into it, and send it."""
    client, url = browser(user), reverse(f"admin:{name}", args=[row.pk] if row else [])
    sent = Fields(client.get(url)).sent | typed
    page = client.post(url, sent)
    return client.post(url, sent | {"confirmed": Fields(page).offered["confirmed"]}) if confirm else page


def wards(person, *days):
    history = FieldHistory(person.study, FieldValue.objects.all())
    return [history.on(person.pk, march(day))["field_ward"] for day in days]


def page_of(user, person):
    return " ".join(text(browser(user).get(reverse("admin:participant", args=[person.pk]))).split())


def test_no_built_in_column_can_collide_with_a_studys_own():
    prefixes = ParticipantField.prefix, ConsentOption.prefix
    assert not [each.name for _, table in TABLES.values() for each in table if each.name.startswith(prefixes)]


def test_a_lead_adds_a_field_and_staff_fill_it_in_and_filter_by_it(lead, coordinator, study, north):
    typed = {"label": "Arm", "name": "Arm 1", "kind": "choice", "choices": "Mat\nNo mat\nmat"}
    assert "Use small letters" in submit(lead, "add_participant_field", study, typed).text
    assert "in the list twice" in submit(lead, "add_participant_field", study, typed | {"name": "arm"}).text
    submit(lead, "add_participant_field", study, typed | {"name": "arm", "choices": "Mat\nNo mat"})
    arm = study.participant_fields.get()
    for code, choice in zip(("N01", "N02"), arm.choices.all(), strict=True):
        submit(coordinator, "cohort_participant_add", None, {"code": code, f"own_{arm.pk}": choice.pk})
    listed = browser(coordinator).get("/admin/cohort/participant/", {f"own_{arm.pk}": choice.pk}).text
    assert ">N02<" in listed and ">N01<" not in listed


def test_a_change_keeps_the_earlier_days_and_a_correction_does_not(api, coordinator, person, ward, theatre):
    def change(**typed):
        return submit(coordinator, "cohort_participant_change", person, typed)

    moved = {f"own_{ward.pk}": theatre.pk}
    assert "a change or a correction" in change(**moved).text
    assert "in the future" in change(**moved, since="change", changed_on="2099-01-01").text
    change(**moved, since="change", changed_on=march(10))
    assert wards(person, 9, 10) == ["Surgery", "Théâtre"]
    shown = page_of(coordinator, person)
    assert "Théâtre, from 10 Mar 2025" in shown and "Surgery, from the start" in shown
    assert "value: Surgery → Théâtre" in shown
    having = [api(coordinator).get("/api/v1/participants/", {"choice": c.pk}) for c in ward.choices.all()]
    assert [each.data["count"] for each in having] == [0, 1]

    emptied = {f"own_{ward.pk}": ""}
    assert "last changed on 2025-03-10" in change(**emptied, since="change", changed_on=march(5)).text
    change(**emptied, since="correction")
    assert wards(person, 9, 10) == ["Surgery", None]


def test_a_past_value_can_be_corrected_or_deleted(coordinator, person, ward, theatre):
    _field_values.set_values(coordinator, person, {ward: theatre}, changed_on=march(10))
    move = person.field_values.last()
    assert (
        "another value from the start"
        in submit(coordinator, "correct_field_value", move, {"from_date": ""}).text
    )
    submit(coordinator, "correct_field_value", move, {"from_date": march(4)})
    assert wards(person, 3, 4) == ["Surgery", "Théâtre"]
    submit(coordinator, "correct_field_value", move, {"delete": ""})
    assert wards(person, 3, 4) == ["Surgery", "Surgery"]


def test_every_kind_comes_back_as_it_was_given_and_an_untouched_form_changes_none(
    lead, coordinator, study, person, patch
):
    kinds = {"years": "number", "hired": "date", "nights": "yes_no", "note": "text"}
    years, *_ = [add_field(lead, study, name, kind) for name, kind in kinds.items()]
    for wrong in ({"years": "nan"}, {"years": True}, {"hired": "0012-01-01"}, {"ward": "Roof"}, {"what": 1}):
        assert patch(custom_fields=wrong).status_code == 400, wrong
    given = {"ward": "Surgery", "years": 0, "hired": "1999-12-31", "nights": False, "note": "<b>"}
    assert patch(custom_fields=given).json()["custom_fields"] == given
    events = AuditEvent.objects.count()
    assert submit(coordinator, "cohort_participant_change", person, {}).status_code == 302
    assert AuditEvent.objects.count() == events

    def type_years(typed):
        typed = {f"own_{years.pk}": typed, "since": "correction"}
        return submit(coordinator, "cohort_participant_change", person, typed)

    assert "Write 1250 or 1.250" in type_years("1,250").text
    type_years(" 7,5")
    assert FieldHistory(study, FieldValue.objects.all()).on(person.pk) == {
        "field_ward": "Surgery",
        "field_years": 7.5,
        "field_hired": dt.date(1999, 12, 31),
        "field_nights": 0,
        "field_note": "<b>",
    }


def test_the_api_must_be_told_whether_it_is_a_change_and_notices_a_colleagues(
    api, coordinator, person, patch
):
    client, url, moved = api(coordinator), f"/api/v1/participants/{person.pk}/", {"ward": "théâtre"}
    read = client.get(url)
    assert "on record as Surgery" in patch(custom_fields=moved, code="N99").data["changed_on"][0]
    assert patch(custom_fields=moved, changed_on=march(10)).data["code"] == "N01"
    stale = read.json() | {"is_correction": True}
    assert client.put(url, stale, format="json", headers={"If-Match": read["ETag"]}).status_code == 412
    move = client.get("/api/v1/field-values/").data["results"][-1]
    client.patch(f"/api/v1/field-values/{move['id']}/", {"from_date": march(12)}, format="json")
    assert wards(person, 11, 12) == ["Surgery", "Théâtre"]


def test_what_has_data_is_renamed_only_when_confirmed_and_never_deleted(
    api, lead, person, ward, surgery, theatre
):
    renamed = {f"choice_{surgery.pk}": "Surgical"}
    assert "will read “Surgical”" in submit(lead, "participant_field", ward, renamed).text
    assert wards(person, 1) == ["Surgery"]
    submit(lead, "participant_field", ward, renamed | {f"choice_{theatre.pk}": ""}, confirm=True)
    assert (wards(person, 1), ward.offered) == (["Surgical"], ["Surgical"])
    assert "Retire it instead" in submit(lead, "participant_field", ward, {f"choice_{surgery.pk}": ""}).text

    client, url = api(lead), f"/api/v1/participant-fields/{ward.pk}/"
    refused = [client.patch(url, {"name": "unit"}), client.patch(url, {"kind": "text"}), client.delete(url)]
    assert [each.status_code for each in refused] == [400] * 3
    assert client.patch(url, {"choices": ["Day care"]}, format="json").data["choices"] == ["Day care"]
    assert submit(lead, "cohort_participant_change", person, {"code": "N02"}).status_code == 302
    newcomer = {"site": person.site_id, "code": "N03", "custom_fields": {"ward": "Surgical"}}
    assert "is retired" in client.post("/api/v1/participants/", newcomer, format="json").text
    client.patch(url, {"retired": True})
    assert wards(person, 1) == ["Surgical"] and "No longer asked" in page_of(lead, person)


def test_values_go_with_a_transfer_heed_the_lock_and_are_erased(
    api, lead, coordinator, other_coordinator, study, south, person
):
    note = add_field(lead, study, "note", "text")
    _field_values.set_values(lead, person, {note: "Tall"})
    lifecycle.transfer(lead, person, site=south, date=march(2))
    counts = [
        api(each).get("/api/v1/field-values/").data["count"] for each in (coordinator, other_coordinator)
    ]
    assert counts == [0, 2]
    Study.objects.update(locked=True)
    assert api(lead).delete(f"/api/v1/field-values/{person.field_values.last().pk}/").status_code == 403
    Study.objects.update(locked=False)
    erasing.erase(lead, person, "N01")
    assert not FieldValue.objects.exists()
    assert "Tall" not in str(list(AuditEvent.objects.values()))


def test_a_mistaken_code_can_still_be_deleted(api, coordinator, person):
    assert api(coordinator).delete(f"/api/v1/participants/{person.pk}/").status_code == 204


def test_a_consent_from_before_an_option_was_not_asked_it(api, lead, coordinator, study, north):
    person = enrolled(coordinator, north, "N01")
    submit(lead, "add_consent_option", study, {"label": "May we ask again?", "name": "recontact"})
    for answer in ("no", "no", "yes", "unasked"):  # The second is a double click.
        submit(
            coordinator, "consent", person, {"video": "no", "examination": "no", "agreed_recontact": answer}
        )
    answers = ConsentAnswers(study)
    assert [answers.of(each)["agreed_recontact"] for each in person.consents.reverse()] == [None, 0, 1, None]
    assert page_of(coordinator, person).count("May we ask again? Not asked.") == 2
    unknown = {"options": {"photo": True}}
    assert (
        "no consent option"
        in api(lead).post(f"/api/v1/participants/{person.pk}/consent/", unknown, "json").text
    )
    assert "Retire it" in api(lead).delete(f"/api/v1/consent-options/{study.consent_options.get().pk}/").text


def test_a_language_is_taken_as_people_write_it_and_queues_no_rebuild(api, coordinator, nurse, day):
    client, url, jobs = api(coordinator), f"/api/v1/participants/{nurse.pk}/", Job.objects.count()
    for typed, code in {"FR": "fr", "Español": "es", "fr-CA": "fr", "en": ""}.items():
        assert client.patch(url, {"language": typed}).data["language"] == code
    assert "not one of this study's" in client.patch(url, {"language": "Elvish"}).data["language"][0]
    submit(coordinator, "cohort_participant_change", nurse, {"language": "es"})
    assert (client.get(url).data["language"], Job.objects.count()) == ("es", jobs)


def test_an_import_gives_languages_and_fills_in_fields_but_overwrites_none(lead, coordinator, study, person):
    for name, kind in {"years": "number", "hired": "date", "nights": "yes_no"}.items():
        add_field(lead, study, name, kind)

    def run(*rows):
        table = "\r\n".join(["Code;Language;Ward;field_years;Hired;Nights", *rows])
        return runs.run(Participants(coordinator, study), table.encode("cp1252"), {})

    rows = "N01;;surgery;7,5;2001-02-03;no", "N02;Français;Théâtre;;;"
    assert (run(*rows).counts, run(*rows).counts) == ({"new": 2}, {"already there": 2})
    new = Participant.objects.get(code="N02")
    assert (new.language, wards(new, 1)) == ("fr", ["Théâtre"])
    assert [each.shown for each in person.field_values.all()] == ["Surgery", "7.5", "2001-02-03", "No"]
    refused = run("N01;;Théâtre;8;2001-02-04;yes", "N02;es;;;;", "N03;Elvish;;;;")
    assert [each.row for each in refused.errors] == [4]
    stored = [[*each.stored.values()] for each in refused.records]
    assert stored == [["Surgery", "7.5", "2001-02-03", "No"], ["French"], []]
