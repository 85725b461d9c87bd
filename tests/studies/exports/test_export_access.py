"""Who gets an export, what is hidden in it, and for how long it is kept."""

import datetime as dt
import hashlib
import re

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.utils import timezone

from analysis.export.deidentify import POOLED
from studies.access.models import AuditEvent
from studies.access.services import records as access
from studies.cohort.services import lifecycle
from studies.exports.models import Export
from studies.exports.services import orders
from studies.exports.services.tables import Exporter
from studies.jobs.services.queue import do_chores, work
from studies.recordings.models import Day
from studies.results.services.erasure import erasing as erasure
from tests.studies.helpers.answering import answer
from tests.studies.helpers.built_once import built_once
from tests.studies.helpers.cast import enrol, enrolled, march
from tests.studies.helpers.exporting import all_text, built, tables, take_part
from tests.studies.helpers.pages import browser, text


@pytest.fixture
@built_once
def wearer(coordinator, north):
    return take_part(coordinator, north, "northern1", "secretword")


@pytest.fixture
def analyst(member, north, south):
    return member("analyst", "analyst", north, south)


def stored(storage):
    return [each for each in (storage / "exports").rglob("*") if each.is_file()]


def test_a_script_orders_follows_and_downloads(api, coordinator, study, wearer):
    client = api(coordinator)
    export = client.post("/api/v1/exports/", {"study": study.pk, "format": "csv"}).json()
    assert (export["state"], export["download"]) == ("waiting", None)
    work()
    export = client.get(f"/api/v1/exports/{export['id']}/").json()
    assert (export["state"], export["progress"], export["user"]) == ("done", 1, coordinator.pk)
    assert hashlib.sha256(client.get(export["download"]).getvalue()).hexdigest() == export["sha256"]
    events = AuditEvent.objects.filter(model="export", user=coordinator)
    assert sorted(events.values_list("action", flat=True)) == ["download", "export"]


def test_a_form_post_is_as_good_as_json_and_a_misspelt_filter_is_refused(api, lead, analyst, study):
    for user in (lead, analyst):
        ordered = api(user).post("/api/v1/exports/", {"study": study.pk, "format": "csv"}, format="multipart")
        assert ordered.json()["deidentified"] == (user == analyst)
    refused = api(lead).post("/api/v1/exports/", {"study": study.pk, "verdict": "ok"})
    assert "verdicts" in refused.json()["verdict"][0]


def test_half_a_character_is_refused_like_any_other_mistake(api, lead, study):
    for wrong in (r'"format": "\ud800"', r'"\ud800": 1'):
        body = f'{{"study": {study.pk}, {wrong}}}'
        assert api(lead).post("/api/v1/exports/", body, content_type="application/json").status_code == 400


def test_a_coordinators_export_and_report_hold_only_their_sites(
    coordinator, other_coordinator, study, south, wearer
):
    take_part(other_coordinator, south, "southern1", "southern", number=7)
    everything = [*orders.USUAL_TABLES, *orders.ON_REQUEST]
    for export in (built(coordinator, study, tables=everything), built(coordinator, study, "report")):
        assert "northern1" in all_text(export)
        assert "south" not in all_text(export).lower()
        assert len(tables(export)["participant_days"]) == 1
    with pytest.raises(ValidationError):
        orders.order(coordinator, study, sites=[south])


def test_after_a_transfer_each_site_exports_what_it_collected(
    lead, coordinator, other_coordinator, study, south, wearer
):
    lifecycle.transfer(lead, wearer, site=south, date=march(12))
    lifecycle.withdraw(lead, wearer, date=march(14), reason="southern reason")
    left, joined = built(coordinator, study), tables(built(other_coordinator, study))
    [person] = tables(left)["participants"]
    assert (person["status"], person["site"], person["withdrawal_date"]) == ("transferred", "North", None)
    assert len(tables(left)["days"]) == 1
    assert "south" not in all_text(left).lower()
    assert (joined["days"], joined["responses"], joined["participants"][0]["status"]) == ([], [], "withdrawn")


def test_an_analysts_export_holds_no_code_date_device_or_free_text(analyst, coordinator, study, wearer):
    lifecycle.withdraw(coordinator, wearer, date=march(15), reason="secretword")
    day = Day.objects.get()
    by_second = built(analyst, study, tables=[*orders.USUAL_TABLES, "seconds"])
    for export in (by_second, built(analyst, study, "report")):
        found = re.sub(r"[0-9a-f]{64}", "", all_text(export))
        assert not re.search(r"northern1|secretword|\d{4}-\d\d-\d\d|090712|[+-]0[78]:00|March", found)
    read = tables(by_second)
    [person], [row], [worn] = read["participants"], read["days"], read["assignments"]
    assert (row["day"], row["start_day"], row["start_time"], person["withdrawal_day"]) == (
        8,
        8,
        "07:12:00",
        14,
    )
    assert (row["sit_min"], row["participant"]) == (day.sit_min, person["participant"])
    assert (
        {each["day_id"] for name in ("bouts", "hours", "seconds", "responses_diary") for each in read[name]}
        == {row["day_id"]}
        != {str(day.pk)}
    )
    assert worn.keys() == {"participant", "site", "from_day", "until_day", "visit"}
    assert "devices" not in read


def test_new_codes_stay_the_same_and_hide_the_order_and_rare_occupations(analyst, lead, study, north, south):
    for n in range(12):
        person = enrolled(lead, north, f"N{n:02}")
        occupation = "retail" if n < 5 else "teaching" if n < 9 else "office"
        answer(lead, person, "profile", {"age": 20 + n, "occupation": occupation}, march(1))
    first = built(analyst, study)
    people = tables(first)["participants"]
    assert [each["participant"] for each in people] == sorted(each["participant"] for each in people)
    assert [each["age"] for each in people] != sorted(each["age"] for each in people)
    assert sorted(each["occupation"] for each in people) == [POOLED] * 7 + ["Retail"] * 5
    assert not re.search("teaching|office", all_text(first), re.I)

    person.code = "Renamed"
    access.save(lead, person)
    enrol(lead, south, "A1")
    assert tables(built(lead, study, "parquet", sites=[north], deidentified=True))["participants"] == people


@pytest.mark.parametrize(
    "choices", [{"deidentified": False}, {"date_from": march(9)}, {"tables": ["raw_files"]}]
)
def test_an_analyst_gets_nothing_else(analyst, study, choices):
    with pytest.raises(ValidationError):
        orders.order(analyst, study, **choices)


@pytest.mark.parametrize("change", ["site", "role", "membership"])
def test_access_is_checked_again_at_building_and_at_download(api, coordinator, study, south, change):
    done, waiting = built(coordinator, study), orders.order(coordinator, study)
    url, memberships = f"/api/v1/exports/{done.pk}/download/", coordinator.memberships.all()
    assert api(coordinator).get(url).status_code == 200
    {
        "site": lambda: memberships.get().sites.set([south]),
        "role": lambda: memberships.update(role="analyst"),
        "membership": memberships.delete,
    }[change]()
    work()
    assert api(coordinator).get(url).status_code == 404
    assert "no longer has access" in Export.objects.get(pk=waiting.pk).job.reason


def test_an_export_that_was_read_just_before_it_was_built_is_not_shown_as_done(lead, study):
    export = Export.objects.get(pk=orders.order(lead, study, tables=["participants"]).pk)
    work()
    assert (export.state, Export.objects.get().state) == ("running", "done")


def test_an_export_expires_but_a_release_does_not_even_in_a_locked_study(
    api, lead, study, storage, monkeypatch, django_capture_on_commit_callbacks
):
    study.locked = True
    access.save_study(lead, study)
    passing, kept = built(lead, study), built(lead, study)
    assert (
        api(lead).post(f"/api/v1/exports/{kept.pk}/keep/", {"name": "Paper 1"}).json()["expires_at"] is None
    )
    later = timezone.now() + dt.timedelta(days=8)
    monkeypatch.setattr(timezone, "now", lambda: later)
    assert "expired" in api(lead).get(f"/api/v1/exports/{passing.pk}/download/").text
    with django_capture_on_commit_callbacks(execute=True):
        do_chores()
    assert [each.name for each in stored(storage)] == [kept.sha256]
    assert api(lead).get(f"/api/v1/exports/{kept.pk}/download/").status_code == 200
    assert Export.objects.get(pk=passing.pk).sha256 == passing.sha256


def test_a_release_is_shared_with_those_who_could_have_ordered_it(lead, coordinator, analyst, study, north):
    choices = {"whole": {}, "north": {"sites": [north]}, "hidden": {"deidentified": True}}
    choices |= {each: {"deidentified": True, each: march(9)} for each in ("date_from", "date_until")}
    for name, chosen in choices.items():
        orders.keep_as_release(lead, built(lead, study, **chosen), name)
    built(lead, study, sites=[north], deidentified=True)
    assert [str(each) for each in Export.objects.restrict(coordinator)] == ["north"]
    assert [str(each) for each in Export.objects.restrict(analyst)] == ["hidden"]
    with pytest.raises(PermissionDenied):
        orders.discard(coordinator, Export.objects.get(release="north"))
    with pytest.raises(ValidationError, match="no other release"):
        orders.keep_as_release(lead, built(lead, study), " WHOLE ")
    unnamed = built(lead, study)
    for name in ("x" * 101, "a\0b"):
        with pytest.raises(ValidationError, match="ordinary characters"):
            orders.keep_as_release(lead, unnamed, name)
    with pytest.raises(ValidationError, match="report again"):
        orders.keep_as_release(lead, built(lead, study, "xlsx"), "Workbook")


def test_erasure_takes_the_exports_that_hold_the_person_and_warns_of_releases(
    lead, study, south, wearer, storage, django_capture_on_commit_callbacks
):
    orders.keep_as_release(lead, built(lead, study, deidentified=True), "Paper 1")
    other = built(lead, study, sites=[south])
    assert "Paper 1" in text(browser(lead).get(f"/admin/participants/{wearer.pk}/erase/"))
    with django_capture_on_commit_callbacks(execute=True):
        erasure.erase(lead, wearer, wearer.code)
    assert list(Export.objects.all()) == [other]
    assert [each.name for each in stored(storage)] == [other.sha256]


def test_someone_erased_while_it_is_built_is_not_in_it(
    lead, study, north, storage, monkeypatch, django_capture_on_commit_callbacks
):
    leaving, participants = [enrol(lead, north, "leaver1")], Exporter.participants

    def and_then_an_erasure(exporter):
        yield from participants(exporter)
        if leaving:
            erasure.erase(lead, leaving.pop(), "leaver1")

    monkeypatch.setattr(Exporter, "participants", and_then_an_erasure)
    with django_capture_on_commit_callbacks(execute=True):
        export = built(lead, study)
    assert "leaver1" not in all_text(export)
    assert len(stored(storage)) == 1


def test_each_plan_is_kept_and_the_report_follows_the_latest(lead, coordinator, study, day):
    url = f"/admin/report/plan/{study.pk}/"
    for outcome in ("worst_pain", "any_shift_pain", "any_shift_pain"):
        page = browser(lead).post(url, {"outcome": outcome, "covariates": ["bmi", "age"]})
    assert "nothing was saved" in text(page)
    assert [(each.number, each.days_before) for each in study.analysis_plans.all()] == [(2, 1), (1, 1)]
    said = all_text(built(coordinator, study, "report"))
    assert re.search(r'"outcome": "any_shift_pain",\s*"covariates": \[\s*"age",\s*"bmi"', said)
