"""The nights on which the clocks change. In Vancouver, 01:00 to 02:00 came twice on 2 November 2025."""

import datetime as dt
from importlib import import_module

import pytest
from django.apps import apps
from django.urls import reverse

from analysis.core.text import spoken
from studies.access.services import records
from studies.jobs.services.queue import work
from studies.questionnaires.models import Response
from studies.questionnaires.services import responses
from studies.recordings.models import Day, InboxItem, Recording, Session, ShiftReport
from studies.recordings.services.derive.recording_groups import group_recordings
from tests.analysis.helpers.loadsol import loadsol
from tests.studies.helpers.answering import answer, by_phone, times
from tests.studies.helpers.cast import correct, enrol, labels, questions, send
from tests.studies.helpers.figures import opened
from tests.studies.helpers.pages import browser, text

EVE = dt.date(2025, 11, 1)


@pytest.fixture
def wearer(coordinator, north):
    return enrol(coordinator, north, "B1")


@pytest.fixture
def wore(coordinator, wearer):
    def upload(start, minutes):
        send(coordinator, f"{start[-5:]}.txt", loadsol(start, minutes * 60), participant=wearer)
        return Recording.objects.first()

    return upload


def starts_utc():
    return [f"{each.start.astimezone(dt.UTC):%H:%M}" for each in Session.objects.order_by("start")]


def move_site(lead, site, zone):
    site.time_zone = zone
    records.save(lead, site)
    work()


@pytest.mark.parametrize("order", [1, -1])
def test_a_recording_lies_in_the_hour_in_which_it_overlaps_no_other(coordinator, wore, order):
    files = [("2025-11-02T00:55", 20), ("2025-11-02T01:10", 15)]
    earlier, _ = [wore(*each) for each in files[::order]][::order]
    assert (starts_utc(), questions()) == (["07:55", "09:10"], [])
    assert Day.objects.get().row["unknown_min"] == pytest.approx(55, abs=0.1)
    correct(coordinator, earlier, set_aside=True)  # Now nothing says which it was.
    assert questions() == ["which_hour"] * 2


def test_a_start_that_could_be_either_is_asked_about_and_the_answer_can_be_corrected(api, coordinator, wore):
    recording = wore("2025-11-02T01:10", 12)
    assert questions() == ["which_hour"] * 2
    assert "showed twice" in Day.objects.get().row["reasons"]
    client = browser(coordinator)
    client.post(reverse("admin:answer", args=[recording.pk]), {"choice": labels(recording)[1]})
    work()
    assert (starts_utc(), questions()) == (["09:10"], [])
    assert "showed twice" not in Day.objects.get().row["reasons"]

    url = reverse("admin:recordings_recording_change", args=[recording.pk])
    client.post(
        url, {each.name: each.value() or "" for each in client.get(url).context["form"]} | {"hour": "first"}
    )
    work()
    assert (starts_utc(), questions()) == (["08:10"], [])

    correct(coordinator, recording, time=dt.time(1, 40))  # The answer was about another start.
    assert questions() == ["which_hour"] * 2
    first, _ = InboxItem.objects.first().choices
    api(coordinator).post(f"/api/v1/recordings/{recording.pk}/match/", first["answer"])
    work()
    assert (starts_utc(), questions()) == (["08:40"], [])
    assert "showed twice" not in Day.objects.get().row["reasons"]


def test_only_a_start_that_came_twice_has_an_hour_to_choose(api, coordinator, wore):
    recording = wore("2025-11-02T02:00", 2)
    refused = api(coordinator).post(f"/api/v1/recordings/{recording.pk}/match/", {"hour": "second"})
    assert (refused.status_code, questions()) == (400, [])


@pytest.mark.parametrize(
    ("first", "second", "unknown_min"),
    [("2025-11-02T00:50", "2025-11-02T02:05", 125), ("2025-03-09T01:45", "2025-03-09T03:05", 10)],
    ids=["autumn", "spring"],
)
def test_a_break_across_the_change_has_its_real_length(wore, first, second, unknown_min):
    wore(first, 10), wore(second, 10)
    assert Day.objects.get().row["unknown_min"] == pytest.approx(unknown_min, abs=0.1)


def shift_min():
    day = Day.objects.get()
    return day.row["period"], round((day.end - day.start).total_seconds() / 60)


@pytest.mark.one_database
def test_a_diary_asks_which_time_ended_the_shift_and_the_answer_can_be_corrected(coordinator, wearer, wore):
    wore("2025-11-02T00:35", 20)
    diary = answer(coordinator, wearer, "diary", times("00:30", "01:30", worst_pain=3), EVE.replace(day=2))
    work()
    assert (shift_min(), Day.objects.get().row["worst_pain"]) == (("wear", 20), 3)
    assert "showed 01:30 twice" in text(opened(coordinator, "recordings_inboxitem_changelist"))
    client, url = browser(coordinator), reverse("admin:choose_shift", args=[diary.report_id])
    first, second = ShiftReport.objects.get().choices
    for choice, minutes in ((second, 120), (first, 60)):
        page = client.get(reverse("admin:questionnaires_response_change", args=[diary.pk]))
        assert choice in page.content.decode()
        client.post(url, {"choice": choice})
        work()
        assert (shift_min(), ShiftReport.objects.get().question) == (("work", minutes), "")
        assert Response.objects.get().scores["shift_min"] == minutes

    responses.correct(coordinator, diary, times("00:30", "01:30"), reason="No pain", confirmed=True)
    assert ShiftReport.objects.get().question == ""
    responses.correct(coordinator, diary, times("00:30", "01:45"), reason="Misread", confirmed=True)
    client.post(url, {"choice": first})  # From a page that was opened before.
    work()
    assert (shift_min(), len(ShiftReport.objects.get().choices)) == (("wear", 20), 2)
    assert Response.objects.get().scores["shift_min"] is None


@pytest.mark.parametrize(
    ("zone", "date", "start", "end", "lengths"),
    [
        ("Europe/London", "2025-10-25", "23:00", "01:30", ["2 h 30 min", "3 h 30 min"]),
        ("Europe/London", "2025-10-26", "01:10", "01:50", ["40 min", "1 h 40 min", "40 min"]),
        ("Europe/London", "2025-03-29", "20:00", "01:30", ["4 h 30 min", "5 h 30 min"]),
        ("Australia/Lord_Howe", "2025-04-06", "01:45", "08:00", ["6 h 45 min", "6 h 15 min"]),
        ("Australia/Lord_Howe", "2025-04-06", "01:15", "08:00", []),
    ],
)
def test_the_api_takes_such_a_diary_and_the_answer_to_its_question(
    api, lead, north, wearer, zone, date, start, end, lengths
):
    move_site(lead, north, zone)
    body = {"participant": wearer.pk, "instrument": "diary", "date": date, "answers": times(start, end)}
    stored = api(lead).post("/api/v1/responses/", body | {"confirmed": True}, format="json")
    choices = stored.data["choices"]
    offered = [each["label"].rpartition(": ")[2] for each in choices]
    assert (stored.status_code, offered) == (201, lengths)
    assert bool(stored.data["question"]) == bool(lengths)
    url = f"/api/v1/responses/{stored.data['id']}/choose/"
    for choice, length in zip(choices, lengths, strict=True):  # Each after the first corrects the answer.
        chosen = api(lead).post(url, choice["answer"]).data
        assert (chosen["question"], chosen["choices"]) == ("", choices)
        assert spoken(chosen["scores"]["shift_min"] * 60) == length
    assert api(lead).post(url, {"choice": "first"}).status_code == 400


def test_a_day_shows_the_question_of_a_diary_that_began_the_evening_before(coordinator, wearer, wore):
    wore("2025-11-02T00:00", 15)
    answer(coordinator, wearer, "diary", times("23:55", "01:05"), EVE)
    page = browser(coordinator).get(reverse("admin:recordings_day_change", args=[Day.objects.get().pk]))
    assert "showed 01:05 twice" in text(page)


def test_a_phone_diary_is_asked_about_until_the_sites_zone_is_corrected(lead, north, wearer):
    assert by_phone(wearer, "diary", times("19:00", "01:30"), "2025-11-02 02:10").date == EVE
    assert len(ShiftReport.objects.get().choices) == 2
    move_site(lead, north, "America/Phoenix")
    assert (ShiftReport.objects.get().question, Response.objects.get().scores["shift_min"]) == ("", 390)


def test_an_upgrade_keeps_the_hour_that_each_start_and_diary_had(coordinator, wearer, wore):
    wore("2025-11-02T01:10", 2), wore("2025-11-02T01:20", 2)
    Recording.objects.filter(time=dt.time(1, 20)).update(file_fold=1)  # As from a file that keeps UTC.
    answer(coordinator, wearer, "diary", times("23:00", "01:30"), EVE)
    import_module("studies.recordings.migrations.0015_starts_and_purposes").keep_what_was_taken(apps, None)
    [group] = group_recordings(wearer, list(Recording.objects.all()))
    assert '"2025-11-02T01:10:00", 0]' in group._facts and '"2025-11-02T01:20:00", 1]' in group._facts
    assert [end - start for start, end in group.shifts] == [dt.timedelta(minutes=150)]
