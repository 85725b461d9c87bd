"""Progress by visit, on the home page, the participant's page and list, the dashboard and the API."""

import datetime as dt

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from studies.access.models import Study
from studies.access.services import history, records
from studies.cohort.models import MissedVisit, Participant, Protocol, Transfer, Visit, today
from studies.cohort.services import lifecycle
from studies.cohort.services._missed_visits import mark_missed
from studies.questionnaires.services import _visit_forms, due
from studies.recordings.models import Day
from studies.results.services import _visit_plan
from studies.results.services._visit_progress import visit_progress
from studies.results.services.erasure import erasing
from studies.results.views import action_items
from tests.studies.helpers.answering import answer
from tests.studies.helpers.figures import lend, opened, person, shift
from tests.studies.helpers.pages import browser, text
from tests.studies.helpers.visiting import visit

KINDS = ("visit_windows", "short_of_days", "visits_closed", "ready_to_complete")


@pytest.fixture
def baseline(lead, study):
    return visit(lead, study, "Baseline", 0, late_days=20, days_wanted=2)


@pytest.fixture
def later(lead, study, baseline):
    return visit(lead, study, "6 months", 180, early_days=10, late_days=20, days_wanted=2)


@pytest.fixture
def last_form(lead, study):
    last = visit(lead, study, "Month 7", 210, early_days=3, late_days=7)
    _visit_forms.set_forms(lead, [last], [study.instruments.get(key="profile")])
    return last


def on_day(site, code, study_day, **fields):
    """Someone for whom today is that day of the study."""
    enrolment = today(site) - dt.timedelta(study_day)
    return person(site, code, consent_date=enrolment, enrolment_date=enrolment, **fields)


def date_of(wearer, study_day):
    return wearer.enrolment_date + dt.timedelta(study_day)


def wear(wearer, at, *verdicts, day_off=False):
    for number, verdict in enumerate(verdicts):
        day = shift(wearer, date_of(wearer, (at.day if at else 0) + number), verdict, hours=1)
        Day.objects.filter(pk=day.pk).update(visit=at, day_off=day_off)


def home(user):
    """The notes and buttons about progress, by kind and code."""
    sections = action_items.sections(user, KINDS)
    lines = [(kind, section.line(row)) for kind, section in sections.items() for row in section.rows]
    return {(kind, line.text): (line.note, line.remedy) for kind, line in lines}


def statuses(who, *sites):
    sites = sites or [who.site]
    days = Day.objects.filter(site__in=sites)
    found = visit_progress(Participant.objects.filter(pk=who.pk), days, [site.pk for site in sites])
    return [each.status for each in found[who.pk]]


def test_a_window_holds_both_its_ends(north, later):
    found = {day: statuses(on_day(north, f"N{day}", day))[1] for day in (169, 170, 200, 201)}
    assert found == {169: "upcoming", 170: "open", 200: "open", 201: "overdue"}


def test_home_says_whose_window_opens_closes_or_has_closed_and_leaves_the_rest(
    coordinator, north, baseline, later
):
    days = {"resting": 162, "soon": 163, "wearing": 192, "closing": 193, "short": 185, "gone": 201}
    people = {code: on_day(north, code, day) for code, day in days.items()}
    people["late"] = on_day(north, "late", 205)
    for each in people.values():
        wear(each, baseline, "ok", "check", "ok")
        lend(each, date_of(each, 0), date_of(each, 5))
    for code, until in (("wearing", None), ("closing", None), ("short", date_of(people["short"], 183))):
        lend(people[code], date_of(people[code], 180), until)
        wear(people[code], later, "ok")
    wear(people["short"], later, "ok", day_off=True)
    lend(people["late"], date_of(people["late"], 204), None)
    people["late"].assignments.filter(until_date=None).update(visit=later)

    found = home(coordinator)
    assert {key: remedy for key, (_, remedy) in found.items()} == {
        ("visit_windows", "soon"): "Hand out",
        ("visit_windows", "closing"): "Upload",
        ("short_of_days", "short"): "Hand out again",
        ("short_of_days", "late"): "Upload",
        ("visits_closed", "gone"): "Mark as missed",
    }
    assert found["short_of_days", "short"][0] == "6 months: 1 of 2 usable days"
    assert "6 months: 1 of 2 usable days" in text(opened(coordinator, "index"))
    listed = text(opened(coordinator, "cohort_participant_changelist"))
    offered = {code for code, each in people.items() if reverse("admin:hand_out", args=[each.pk]) in listed}
    assert offered == {"soon", "short"}
    page = opened(coordinator, "participant", people["resting"].pk)
    assert [each.step.label for each in page.context["needs"]] == ["Enter the answers"]  # And no kit.
    assert "3 usable days, 2 wanted" in text(page)
    assert "still ahead of them: 6 months" in text(opened(coordinator, "complete", people["resting"].pk))


def test_nobody_is_ready_to_complete_before_their_last_form_and_last_wear_are_settled(
    api, lead, coordinator, study, north, baseline, later, last_form
):
    early, done, short, silent = (
        on_day(north, code, day)
        for code, day in (("early", 190), ("done", 208), ("short", 208), ("silent", 230))
    )
    for each in (early, done, silent):  # Their baseline closed with nothing, which does not hold them back.
        wear(each, later, "ok", "ok")
    wear(short, later, "ok", "unusable")
    for each in (done, short):
        answer(coordinator, each, "profile", {"age": 40})

    def ready():
        on_home = {code for kind, code in home(coordinator) if kind == "ready_to_complete"}
        rows = api(coordinator).get("/api/v1/progress/").data["results"]
        assert on_home == {row["code"] for row in rows if row["ready_to_complete"]}
        return on_home

    assert ready() == {"done"}
    mark_missed(coordinator, short, later, "ill")
    mark_missed(coordinator, early, last_form, "away")
    owed = [
        each for each in due.outstanding(Participant.objects.filter(pk=silent.pk)) if each.visit == last_form
    ]
    due.mark_missed(coordinator, silent, owed, "", "no_reply")
    assert ready() == {"early", "done", "short", "silent"}
    shown = api(coordinator).get(f"/api/v1/progress/{silent.pk}/").data["visits"]
    assert [(each["status"], each["reason_code"], each["forms_expected"]) for each in shown] == [
        ("overdue", "", 0),
        ("complete", "", 0),
        ("missed", "no_reply", 1),
    ]
    assert statuses(short) == ["overdue", "incomplete", "complete"]
    assert home(coordinator)["ready_to_complete", "done"][0] == "Visits with all their usable days: 1 of 2"

    # A form of an earlier visit holds them back only while that visit is open.
    _visit_forms.set_forms(lead, [later], [study.instruments.get(key="ospaq")])
    assert ready() == {"done", "short", "silent"}


def test_without_wear_visits_days_are_one_total_of_workdays_and_forms_to_come_are_heeded(
    coordinator, study, north, request
):
    Protocol.objects.create(study=study, days_per_participant=2)
    enough, resting = on_day(north, "enough", 30), on_day(north, "resting", 30)
    wear(enough, None, "ok", "ok", "ok")
    wear(resting, None, "ok", "ok", day_off=True)
    assert home(coordinator) == {("ready_to_complete", "enough"): ("3 usable days, 2 wanted", "Complete")}
    assert "0 of 2 usable days, and 2 days off" in text(opened(coordinator, "participant", resting.pk))
    figures = opened(coordinator, "dashboard").context
    assert (figures["days"], figures["usable"], figures["days_off"]) == (3, 3, 2)
    request.getfixturevalue("last_form")
    assert home(coordinator) == {}


def test_visits_after_someone_left_are_not_expected_and_those_before_were_missed(north, later, last_form):
    left = on_day(north, "N01", 300, status="withdrawn", withdrawal_date=today(north) - dt.timedelta(115))
    assert statuses(left) == ["missed", "not_expected", "not_expected"]
    wear(left, later, "ok")
    assert statuses(left) == ["missed", "incomplete", "not_expected"]


def test_progress_follows_a_corrected_enrolment_and_an_edited_visit_and_a_mark_stays(
    lead, north, baseline, later, last_form
):
    wearer = on_day(north, "N01", 185)
    wear(wearer, later, "ok", "ok")
    mark_missed(lead, wearer, last_form, "away")
    assert statuses(wearer) == ["overdue", "complete", "missed"]

    corrected = date_of(wearer, 175)
    lifecycle.undo(lead, wearer, step="enrol", reason="The wrong date")
    assert home(lead) == {} and opened(lead, "participant", wearer.pk).context["standing"].visits == []
    lifecycle.enrol(lead, wearer, date=corrected)
    assert (statuses(wearer), home(lead)) == (["complete", "upcoming", "missed"], {})

    baseline.late_days = 5
    _visit_plan.save(lead, baseline)
    assert statuses(wearer) == ["incomplete", "upcoming", "missed"]
    assert home(lead)["short_of_days", "N01"][1] == "Mark as missed"


def test_a_new_site_is_not_told_that_a_visit_at_the_old_one_was_missed(
    lead, coordinator, north, south, baseline, later
):
    mover = on_day(south, "S01", 100)
    wear(mover, baseline, "ok", "ok")
    Participant.objects.update(site=north)
    Transfer.objects.create(participant=mover, from_site=south, to_site=north, date=date_of(mover, 50))
    assert statuses(mover, north) == ["elsewhere", "upcoming"]
    assert statuses(mover, north, south) == ["complete", "upcoming"]
    assert home(coordinator) == home(lead) == {}


def test_the_dashboard_and_their_page_keep_visits_apart_and_show_days_of_no_visit(
    coordinator, north, baseline, later
):
    wearer = on_day(north, "N01", 185)
    on_day(north, "N02", 100)
    wear(wearer, baseline, "ok", "ok"), wear(wearer, later, "ok", "unusable"), wear(wearer, None, "ok")
    page = opened(coordinator, "dashboard")
    assert page.context["statuses"] == ["upcoming", "open", "complete", "overdue"]
    assert [
        (part.visit, by_status, counts["wear_usable"], counts["wear_expected"])
        for part, [(_, counts, by_status)] in page.context["people"]
    ] == [(baseline, [0, 0, 1, 1], 2, 4), (later, [1, 1, 0, 0], 0, 0)]
    assert (page.context["usable"], page.context["days"]) == (4, 5)
    for words in ("Baseline: 2 of 2 usable days", "6 months: 1 of 2 usable days", "Towards no visit's wear"):
        assert words in text(page)
    assert "1 of these days counts towards no visit" in text(opened(coordinator, "participant", wearer.pk))
    Day.objects.filter(visit=None).update(visit_chosen=True)  # Someone has said that it has none.
    assert "towards no visit" not in text(opened(coordinator, "participant", wearer.pk))


def test_a_visit_is_marked_as_missed_once_takes_place_after_all_and_is_unmarked(coordinator, north, baseline):
    wearer, client = on_day(north, "N01", 30), browser(coordinator)
    url, typed = (
        reverse("admin:miss_visit", args=[wearer.pk]),
        {"visits": baseline.pk, "reason_code": "other"},
    )
    assert "Say what the other reason is" in text(client.post(url, typed))
    for _ in range(2):
        assert client.post(url, typed | {"reason": "<b>Strike</b>"}).status_code == 302
    assert "Undo that first" in text(client.post(url, typed | {"reason_code": "ill"}))
    assert (statuses(wearer), MissedVisit.objects.count()) == (["missed"], 1)
    assert ("visits_closed", "N01") not in home(coordinator)
    [entry] = history.entries(coordinator, history.events_of(coordinator, wearer))
    assert "Baseline" in entry.what and "Another reason" in " ".join(entry.changes)

    wear(wearer, baseline, "ok", "ok")
    page = opened(coordinator, "participant", wearer.pk)
    assert statuses(wearer) == ["complete"] and "It took place after all" in text(page)
    assert b"<b>Strike" not in page.content
    undo = {"undo": MissedVisit.objects.get().pk}
    assert [client.post(url, undo).status_code for _ in range(2)] == [302, 302]
    assert not MissedVisit.objects.exists()


def test_the_api_marks_only_a_visit_of_their_own_study_heeds_the_lock_and_erasure_takes_the_mark(
    api, lead, study, north, outsider, baseline
):
    wearer, client, url = on_day(north, "N01", 30), api(lead), "/api/v1/missed-visits/"
    other_study = Study.objects.get(name="Elsewhere")
    lead.memberships.create(study=other_study, role="lead")
    foreign = Visit.objects.create(study=other_study, name="Theirs", day=0)
    body = {"participant": wearer.pk, "visit": baseline.pk, "reason_code": "ill"}
    for wrong in (
        {"visit": foreign.pk},
        {"reason_code": "x"},
        {"participant": person(north, "N02", "added").pk},
    ):
        assert client.post(url, body | wrong).status_code == 400
    assert client.delete(f"{url}{client.post(url, body).data['id']}/").status_code == 204
    assert statuses(wearer) == ["overdue"]

    marked = client.post(url, body).data["id"]
    Study.objects.update(locked=True)
    assert (client.post(url, body).status_code, client.delete(f"{url}{marked}/").status_code) == (201, 403)
    Study.objects.update(locked=False)
    erasing.erase(lead, wearer, "N01")
    assert not MissedVisit.objects.exists()
    records.delete(lead, baseline)


def test_more_people_and_visits_take_no_more_queries(lead, study, north, baseline, later, last_form):
    client = browser(lead)

    def queries():
        with CaptureQueriesContext(connection) as made:
            for name in ("index", "dashboard", "cohort_participant_changelist"):
                assert client.get(reverse(f"admin:{name}")).status_code == 200
        return len(made)

    def add(*codes):
        for code in codes:
            wear(on_day(north, code, 210), baseline, "ok")

    add("A")
    queries()
    few = queries()
    add("B", "C", "D")
    visit(lead, study, "3 months", 90, days_wanted=1)
    assert queries() == few
