"""Moving a day onto another: the warning, the swap, and moving back."""

import datetime as dt
import re

import pytest
from django.core.exceptions import ValidationError

from studies.jobs.services.queue import work
from studies.recordings.models import Day, Recording
from studies.recordings.services.annotate import corrections
from studies.recordings.services.match import inbox
from studies.results.models import Review
from studies.results.services.days import review_day
from tests.studies.helpers.answering import answer, times
from tests.studies.helpers.built_once import built_once
from tests.studies.helpers.cast import THE_9TH, card, correct, enrol, march, send_card
from tests.studies.helpers.pages import browser, text


def short(day=9, number=6):
    return card(THE_9TH.replace(day=day), number=number, seed=10 * day + number, minutes=2)


@pytest.fixture
@built_once
def other(coordinator, north, nurse):
    """N02 has a day on the 9th. N01 has one then, and one on the 10th."""
    other = enrol(coordinator, north, "N02", 7)
    send_card(coordinator, short(), short(10), short(number=7))
    return other


def days():
    """Each day's wearer and date, and the day and logger number in the names of its files."""
    found = {}
    for day in Day.objects.all():
        names = [each["name"].removeprefix("card.zip/") for each in day.files]
        found[day.participant.code, day.date.day] = sorted(f"{name[:2]}/{name[7]}" for name in names)
    return found


AT_FIRST = {("N01", 9): ["09/6"] * 2, ("N01", 10): ["10/6"] * 2, ("N02", 9): ["09/7"] * 2}
SWAPPED = AT_FIRST | {("N01", 9): ["09/7"] * 2, ("N02", 9): ["09/6"] * 2}


def post(user, url, data, press=""):
    """Send a form, and then press the button of its warning that begins with `press`."""
    page = browser(user).post(url, data)
    if press:
        [value] = re.findall(rf'name="if_occupied" value="([^"]+)">{press}', text(page))
        page = browser(user).post(url, data | {"if_occupied": value})
    work()
    return page


def move(user, wearer, date, to, to_date, press="", **more):
    url = f"/admin/recordings/day/{wearer.days.get(date=march(date)).pk}/correct/"
    return post(user, url, {"participant": to.pk, "date": march(to_date), **more}, press)


def test_a_move_onto_someones_day_warns_and_a_swap_takes_each_verdict_along(coordinator, nurse, other):
    corrections.overrule(coordinator, other.days.get(), "ok", "Seen")
    assert "N02 already has" in text(move(coordinator, nurse, 9, other, 9))
    assert "N02 already has" in text(move(coordinator, nurse, 9, other, 9, if_occupied="swap 0"))
    assert days() == AT_FIRST

    move(coordinator, nurse, 9, other, 9, "Swap")
    assert days() == SWAPPED
    assert [(day.participant, day.date) for day in Day.objects.filter(verdict="ok")] == [(nurse, march(9))]
    move(coordinator, nurse, 9, nurse, 10, "Swap")
    assert days() == SWAPPED | {("N01", 9): ["10/6"] * 2, ("N01", 10): ["09/7"] * 2}
    assert Day.objects.get(verdict="ok").date == march(10)


def test_a_swap_across_dates_leaves_each_diary_and_can_be_swapped_back(coordinator, nurse, other):
    answer(coordinator, other, "diary", times("07:13", "07:14"), march(9))
    move(coordinator, nurse, 10, other, 9, "Swap")
    assert days() == AT_FIRST | {("N01", 10): ["09/7"] * 2, ("N02", 9): ["10/6"] * 2}
    assert [(day.participant, day.date) for day in Day.objects.all() if day.work] == [(other, march(9))]
    move(coordinator, nurse, 10, other, 9, "Swap")
    assert days() == AT_FIRST


def test_a_day_of_one_foot_is_swapped_for_the_whole_of_the_other_day(coordinator, nurse, other):
    correct(coordinator, other.recordings.get(foot="right"), set_aside=True, with_partner=False)
    move(coordinator, other, 9, nurse, 9, "Swap")
    assert days() == AT_FIRST | {("N01", 9): ["09/7"], ("N02", 9): ["09/6"] * 2}

    # One has only a left foot now, and the other only a right.
    correct(coordinator, other.recordings.get(foot="left"), set_aside=True, with_partner=False)
    move(coordinator, other, 9, nurse, 9, "Swap")
    assert days() == AT_FIRST | {("N01", 9): ["09/6"], ("N02", 9): ["09/7"]}


def test_a_joined_day_is_trimmed_as_one_and_its_parts_take_their_trims_back(coordinator, nurse, other):
    for wearer, start_s in ((nurse, 20), (other, 40)):
        corrections.trim(coordinator, wearer.days.get(date=march(9)), start_s, None, wearer.code)
    for each in other.recordings.all():
        correct(coordinator, each, time=dt.time(7, 30), with_partner=False)
    move(coordinator, other, 9, nurse, 9, "Join")
    joined = nurse.days.get(date=march(9))
    later_s = max(each.day_start_s for each in joined.sessions.all())
    assert joined.work[0][0] == pytest.approx(later_s + 40, abs=3)  # The narrower of the two.
    page = text(browser(coordinator).get(f"/admin/recordings/day/{joined.pk}/change/"))
    assert re.search(r"The trim leaves out a whole session .{,40}090712L6", page)

    with pytest.raises(ValidationError, match="the start first"):
        corrections.trim(coordinator, joined, None, 60, "Before the trim that counts")
    corrections.trim(coordinator, joined, 30, later_s + 90, "Both")
    work()
    joined.refresh_from_db()
    assert joined.work == [[30, later_s + 90]] and "whole session" not in joined.row["reasons"]
    move(coordinator, nurse, 9, other, 9)
    assert nurse.days.get(date=march(9)).work[0][0] == 30
    assert other.days.get().work == [[0, 90]]


def test_moving_back_takes_only_what_was_moved(coordinator, nurse, other):
    move(coordinator, nurse, 9, other, 9, "Join")
    assert days()["N02", 9] == ["09/6", "09/6", "09/7", "09/7"]
    assert "Choose which files" in text(move(coordinator, other, 9, other, 12))
    move(coordinator, other, 9, nurse, 9)
    assert days() == AT_FIRST

    # The same logger at the same time of day, so only where they came from tells the feet's pairs.
    move(coordinator, nurse, 10, nurse, 9, "Join")
    left = nurse.recordings.get(stamp_day=10, foot="left")
    form = {
        "participant": nurse.pk,
        "date": march(10),
        "time": left.time,
        "foot": "left",
        "with_partner": "on",
    }
    post(coordinator, f"/admin/recordings/recording/{left.pk}/change/", form)
    assert days() == AT_FIRST


def test_the_recordings_form_swaps_one_foot_and_the_inbox_asks_too(coordinator, nurse, other):
    left = other.recordings.get(foot="left")
    form = {"participant": nurse.pk, "date": left.date, "time": left.time, "foot": "left"}
    post(coordinator, f"/admin/recordings/recording/{left.pk}/change/", form, "Swap")
    assert days() == AT_FIRST | dict.fromkeys([("N01", 9), ("N02", 9)], ["09/6", "09/7"])  # noqa: RUF024

    stray = other.recordings.get(foot="left")
    stray.accepted_clashes = []  # As if it had been uploaded as theirs.
    inbox.review(stray)
    [back] = [each["label"] for each in stray.choices if each["answer"].get("participant") == nurse.pk]
    url = f"/admin/recordings/recording/{stray.pk}/answer/"
    assert "N01 already has" in text(post(coordinator, url, {"choice": back}))
    post(coordinator, url, {"choice": back}, "Swap")
    assert days() == AT_FIRST


def test_the_api_swaps_when_told_to_and_otherwise_joins_with_a_warning(api, coordinator, nurse, other):
    review_day(coordinator, other.days.get(), other.days.get().reasons_digest)
    url = f"/api/v1/recordings/{other.recordings.first().pk}/match/"
    assert api(coordinator).post(url, {"participant": nurse.pk, "swap": True}).json()["warnings"] == []
    work()
    assert days() == SWAPPED
    assert not Review.objects.exists()  # It is not for the card that has taken this place.
    [warning] = api(coordinator).post(url, {"participant": other.pk}).json()["warnings"]
    assert "N02 already has" in warning
    assert Recording.objects.filter(participant=other).count() == 4
