import datetime as dt

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from studies.cohort.models import Device, today
from studies.cohort.services import devices
from tests.studies.helpers.cast import (
    assign,
    card,
    enrolled,
    labels,
    march,
    questions,
    recording,
    send_card,
    stock,
)
from tests.studies.helpers.pages import browser, text


@pytest.fixture
def first(coordinator, north):
    return enrolled(coordinator, north, "N02")


@pytest.fixture
def second(coordinator, north):
    return enrolled(coordinator, north, "N03")


@pytest.fixture
def logger(coordinator, north):
    return stock(coordinator, north, "logger", "A1")[0]


def state(device):
    """By both ways of asking, which must agree."""
    [found] = {rows.get(pk=device.pk).state for rows in (Device.objects, Device.objects.with_state())}
    return found


def test_being_out_follows_the_assignments(api, coordinator, first, logger):
    client, url = api(coordinator), f"/api/v1/participants/{first.pk}/hand-out/"
    pk = client.post(url, {"number": 6, "left_logger": logger.pk}).data["id"]
    assert state(logger) == "out"
    assert client.get("/api/v1/devices/?state=out").data["count"] == 1
    assert "still out" in client.patch(f"/api/v1/devices/{logger.pk}/", {"condition": "retired"}).text
    client.delete(f"/api/v1/assignments/{pk}/")
    assert state(logger) == "ready"


def test_a_device_is_out_until_a_planned_last_day(coordinator, north, first, logger):
    tomorrow = today(north) + dt.timedelta(days=1)
    assignment = assign(coordinator, first, 6, (march(1), tomorrow), left_logger=logger)
    assert state(logger) == "out"
    devices.take_back(coordinator, assignment, date=today(north))
    assert state(logger) == "ready"


def test_what_came_back_faulty_does_not_go_out_again(coordinator, first, second, logger):
    assignment = devices.hand_out(coordinator, first, date=march(1), number=6, left_logger=logger)
    devices.take_back(coordinator, assignment, date=march(5), faulty=["left_logger"])
    assert state(logger) == "faulty"
    with pytest.raises(ValidationError, match="is faulty"):
        devices.hand_out(coordinator, second, date=march(6), number=6, left_logger=logger)
    with pytest.raises(ValidationError, match="came back"):
        devices.take_back(coordinator, assignment, date=march(6))


def test_of_two_who_were_offered_one_device_the_second_is_refused(coordinator, lead, first, second, logger):
    devices.hand_out(lead, first, date=march(1), number=6, left_logger=logger)
    with pytest.raises(ValidationError, match="already out"):
        devices.hand_out(coordinator, second, date=march(1), number=7, right_logger=logger)


def test_only_ready_insoles_of_that_size_and_foot_are_offered(coordinator, north, first, second):
    _, out = stock(coordinator, north, "insole", "fits", "out", size="w8", foot="left")
    stock(coordinator, north, "insole", "other-foot", size="W8", foot="right")
    stock(coordinator, north, "insole", "large", size="W10", foot="left")
    stock(coordinator, north, "insole", "broken", size="W8", foot="left", condition="faulty")
    devices.hand_out(coordinator, second, date=march(1), number=1, left_insole=out)
    form = (
        browser(coordinator).get(reverse("admin:hand_out", args=[first.pk]), {"size": "W8"}).context["form"]
    )
    assert [each.serial for each in form.fields["left_insole"].queryset] == ["fits"]
    assert form.initial["number"] == 2
    counts = devices.ready_by_size(Device.objects.all())
    assert [(row["size"], row["left"], row["right"]) for row in counts] == [("W8", 1, 1), ("W10", 1, 0)]


def test_a_number_that_is_out_must_be_confirmed(coordinator, first, second):
    devices.hand_out(coordinator, first, date=march(1), number=6)
    url, typed = reverse("admin:hand_out", args=[second.pk]), {"date": march(2), "number": 6}
    page = text(browser(coordinator).post(url, typed))
    assert "Number 6 is also with N02" in page
    assert "They share this number" in page
    browser(coordinator).post(url, typed | {"share_number": "on"})
    assert second.assignments.get().number == 6


def test_cards_of_the_day_of_a_hand_over_are_asked_about(coordinator, first, second, logger):
    assignment = devices.hand_out(coordinator, first, date=march(1), number=6, left_logger=logger)
    devices.take_back(coordinator, assignment, date=march(9))
    devices.hand_out(coordinator, second, date=march(9), number=6, left_logger=logger)
    devices.take_back(coordinator, second.assignments.get(), date=march(15))
    assert not send_card(coordinator, card(minutes=6)).days
    assert questions() == ["two_dates", "two_dates"]
    assert {"N02 on Sun 9 Mar 2025", "N03 on Sun 9 Mar 2025"} < set(labels(recording("left")))


def test_several_devices_are_added_all_or_none(api, coordinator, north, logger):
    url, alike = reverse("admin:add_devices"), {"site": north.pk, "kind": "logger"}
    assert "already has the logger a1" in text(browser(coordinator).post(url, alike | {"serials": "B1\na1"}))
    browser(coordinator).post(url, alike | {"serials": " B1, B2\r\n\r\nB3;"})
    api(coordinator).post("/api/v1/devices/several/", alike | {"serials": ["C1", "C2"]}, format="json")
    assert [device.serial for device in Device.objects.all()] == ["A1", "B1", "B2", "B3", "C1", "C2"]


def test_a_logger_is_offered_with_the_number_that_it_last_wrote(coordinator, first, second, logger):
    assign(coordinator, first, 14, left_logger=logger)
    assert "A1, last number 14" in text(browser(coordinator).get(reverse("admin:hand_out", args=[second.pk])))


def test_an_unused_number_is_suggested_and_a_recent_one_is_remarked_on(
    coordinator, first, second, monkeypatch
):
    for number, day in ((2, 1), (1, 4)):
        out = devices.hand_out(coordinator, first, date=march(day), number=number)
        devices.take_back(coordinator, out, date=march(day + 2))
    assert devices.suggest_number(first) == 3
    monkeypatch.setattr("studies.cohort.services._numbers.HIGHEST_SUGGESTED", 2)
    assert devices.suggest_number(first) == 2
    url, typed = reverse("admin:hand_out", args=[second.pk]), {"date": march(9), "number": 1}
    assert "was last out on 6 March 2025" in text(browser(coordinator).post(url, typed, follow=True))
