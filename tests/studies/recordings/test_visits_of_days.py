"""A day's visit and day off follow every change, and what a person said of them stays."""

import datetime as dt

import pytest
from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from analysis.simulate import zipped
from studies.access.services import history
from studies.cohort.models import Visit
from studies.cohort.services import devices, lifecycle
from studies.jobs.services.queue import work
from studies.recordings.models import Day
from studies.recordings.services.derive import _day_marks
from studies.recordings.services.derive.recording_groups import RecordingGroup
from studies.recordings.services.ingest import site_moves
from studies.results.services import _visit_plan, days
from tests.studies.helpers.cast import THE_9TH, assign, card, enrol, enrolled, march, send_card
from tests.studies.helpers.figures import lend, opened, person, shift
from tests.studies.helpers.filling import send
from tests.studies.helpers.pages import browser, text
from tests.studies.helpers.visiting import visit


@pytest.fixture
def wearer(coordinator, north):
    return enrolled(coordinator, north, "N01", on=march(1))


@pytest.fixture
def first(lead, study):
    return visit(lead, study, "First", 0, late_days=9, days_wanted=2)


@pytest.fixture
def second(lead, study):
    return visit(lead, study, "Second", 20, early_days=2, late_days=5, days_wanted=2)


@pytest.fixture
def worn(coordinator, wearer, first, second):
    """A real day on the 9th, which is in the first window."""
    assign(coordinator, wearer, 6)
    [day] = send_card(coordinator, card(minutes=2)).days
    return day


def placed():
    """Each day's visit and whether it is a day off, the earliest first."""
    return [(day.row["visit"], day.row["day_off"]) for day in Day.objects.order_by("date", "pk")]


def visits():
    return [name for name, _ in placed()]


def test_a_day_goes_by_its_hand_out_then_by_wear_windows_then_by_any(lead, study, wearer):
    for day in (1, 10, 11, 18, 19, 26, 27):
        shift(wearer, march(day), hours=1)
    visit(lead, study, "Form", 10, early_days=1, late_days=3)
    assert visits() == [None] * 7  # No visit wants wear.

    first = visit(lead, study, "First", 0, late_days=9, days_wanted=2)
    visit(lead, study, "Second", 20, early_days=2, late_days=5, days_wanted=2)
    by_date = ["First", "First", "Form", None, "Second", "Second", None]
    assert visits() == by_date

    hand_out = assign(lead, wearer, 6, (march(11), march(19)), visit=first)
    assert visits() == ["First"] * 5 + ["Second", None]
    devices.delete_assignment(lead, hand_out)
    assert visits() == by_date


@pytest.mark.parametrize("assigned", [True, False])
def test_a_script_that_names_no_visit_gets_days_by_window(api, lead, study, north, assigned):
    client = api(lead)

    def post(route, **body):
        answer = client.post(f"/api/v1/{route}/", body, format="multipart")
        assert answer.status_code < 300, answer.text
        return answer.json()

    def plan(name, day):
        post("visits", study=study.pk, name=name, day=day, early_days=2, late_days=9, days_wanted=1)

    plan("First", 0)
    wearer = enrolled(lead, north, "N01", on=march(1)).pk
    if assigned:
        post("assignments", participant=wearer, number=6, from_date=march(1), until_date="2026-03-01")
    for seed, date in enumerate((march(9), dt.date(2025, 9, 9))):
        files = card(dt.datetime.combine(date, THE_9TH.time()), seed=seed, minutes=2).files
        post("uploads", file=ContentFile(zipped(files), "card.zip"), participant=wearer, date=date)
        work()
    assert visits() == ["First", None]
    plan("Second", 183)
    assert visits() == ["First", "Second"]


def test_days_follow_an_enrolment_that_is_undone_and_entered_again(coordinator, wearer, first, second):
    shift(wearer, march(20), hours=1)
    lifecycle.undo(coordinator, wearer, step="enrol", reason="Wrong date.")
    assert visits() == [None]
    lifecycle.enrol(coordinator, wearer, date=march(15))
    assert visits() == ["First"]
    lifecycle.undo(coordinator, wearer, step="enrol", reason="It was right.")
    assert visits() == [None]


def test_a_hand_out_that_is_kept_through_a_transfer_still_gives_its_visit(lead, wearer, south, first, second):
    devices.hand_out(lead, wearer, date=march(2), number=6, visit=first)
    shift(wearer, march(20), hours=1, site=south)
    lifecycle.transfer(lead, wearer, date=march(3), site=south, keeps_devices=True)
    _visit_plan.save(lead, Visit(study=wearer.study, name="Later", day=300))
    assert visits() == ["First"]


def test_changing_a_visit_takes_no_more_queries_for_more_people(lead, north, first):
    def queries():
        first.late_days += 1
        with CaptureQueriesContext(connection) as made:
            _visit_plan.save(lead, first)
        return len(made)

    def add_people(codes, date):
        for code in codes:
            someone = person(north, code, enrolment_date=march(1))
            lend(someone)
            shift(someone, date, hours=1)

    add_people("A", march(11))
    few = queries()
    add_people("BCDEF", march(12))
    assert queries() == few
    assert visits() == ["First"] * 6


def test_a_coordinator_corrects_a_day_on_its_page_and_takes_that_back(coordinator, worn, second, monkeypatch):
    monkeypatch.setattr(RecordingGroup, "derive", lambda _: pytest.fail("The day was classified again."))
    assert placed() == [("First", 0)]
    client, url = browser(coordinator), reverse("admin:day_visit", args=[worn.pk])
    stale = client.get(url)
    send(client, client.get(url), {"visit": second.pk, "day_off": "on", "reason": "She rang."})
    work()
    assert placed() == [("Second", 1)]
    page = text(opened(coordinator, "recordings_day_change", worn.pk))
    assert "<strong>Second</strong>, as chosen by hand" in page and "As a day off" in page
    assert opened(coordinator, "recordings_day_changelist", day_off=0).context["cl"].result_count == 0
    assert opened(coordinator, "recordings_day_changelist", visit=second.pk).context["cl"].result_count == 1
    told = history.entries(coordinator, history.events_of(coordinator, worn.participant).filter(model="day"))
    assert [each.changes[0] for each in told] == ["visit: First → Second", "day off: no → yes"]

    assert "changed while you had it open" in text(send(client, stale, {"visit": "none"}))
    send(client, client.get(url), {"visit": "automatic", "day_off": []})
    assert placed() == [("First", 0)]


def test_the_api_corrects_and_filters_days(api, coordinator, outsider, worn, second):
    client, url = api(coordinator), f"/api/v1/days/{worn.pk}/"

    def patched(**body):
        day = client.patch(url, body, format="json").json()
        return day["visit"], day["visit_chosen"], day["day_off"]

    def count(query):
        return client.get(f"/api/v1/days/?{query}").json()["count"]

    assert patched(visit="second", day_off=True) == ("Second", True, 1)
    assert [count(f"visit={second.pk}"), count("visit_name=First"), count("day_off=0")] == [1, 0, 0]
    assert patched(visit=None) == (None, True, 1)
    assert count("no_visit=true&day_off=1") == 1
    assert patched(visit=second.pk, day_off=0) == ("Second", True, 0)
    assert patched(visit_chosen=False) == ("First", False, 0)
    foreign = visit(outsider, outsider.memberships.get().study, days_wanted=1)
    for body in (
        {},
        [],
        {"visit": "Third"},
        {"visit": foreign.pk},
        {"visit": "First", "visit_chosen": False},
    ):
        assert client.patch(url, body, format="json").status_code == 400
    with pytest.raises(ValidationError, match="this study's visits"):
        _day_marks.choose_visit(coordinator, worn, foreign)


def test_what_was_said_follows_a_new_date_but_passes_to_nobody_else(lead, worn, wearer, south, second):
    _day_marks.change(lead, worn, day_off=True, visit=second)

    def move(participant, date):
        days.move_day(lead, Day.objects.get(), participant, date)
        work()
        return placed()

    assert move(wearer, march(8)) == [("Second", 1)]
    assert move(enrolled(lead, wearer.site, "N02", on=march(1)), march(8)) == [("First", 0)]
    site_moves.move_to_site(lead, list(wearer.site.recordings.all()), south, enrol(lead, south, "S01"))
    work()
    assert placed() == [(None, 0)]
    site_moves.move_to_site(lead, list(south.recordings.all()), wearer.site, wearer)
    work()
    assert placed() == [("Second", 1)]


def test_a_workday_that_joins_a_day_off_is_pointed_out_and_can_leave_again(lead, worn, wearer):
    _day_marks.set_day_off(lead, worn, True)
    [later] = send_card(lead, card(THE_9TH.replace(day=10, hour=8), seed=1, minutes=2), site=wearer.site).days
    days.move_day(lead, later, wearer, march(9))
    work()
    joined = Day.objects.get()
    assert "has gained recordings" in text(opened(lead, "recordings_day_change", joined.pk))
    days.move_day(lead, joined, wearer, march(10))
    work()
    assert placed() == [("First", 1), ("First", 0)]


def test_pages_say_when_the_hand_out_and_the_window_disagree(coordinator, worn, wearer, second):
    hand_out = wearer.assignments.get()
    hand_out.visit = second
    devices.assign(coordinator, hand_out)
    assert "in the window of First" in text(opened(coordinator, "recordings_day_change", worn.pk))
    assert "Second<small>outside its window" in text(opened(coordinator, "recordings_day_changelist"))


def test_a_visit_is_not_deleted_while_a_days_page_shows_it_as_chosen(lead, study, worn, first, second):
    _day_marks.choose_visit(lead, worn, second)
    with pytest.raises(ValidationError, match="Days were put in Second by hand: N01"):
        _visit_plan.delete(lead, study, [second])
    _visit_plan.delete(lead, study, [first])
    second.days_wanted = 0  # The page now offers no way to take the choice back.
    _visit_plan.save(lead, second)
    _visit_plan.delete(lead, study, [second])
    assert placed() == [(None, 0)]
