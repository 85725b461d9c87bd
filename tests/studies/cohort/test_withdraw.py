import pytest
from django.urls import reverse

from studies.cohort.services import devices, lifecycle
from studies.jobs.services.queue import work
from tests.studies.helpers.cast import enrolled, march, questions, recording
from tests.studies.helpers.figures import lines
from tests.studies.helpers.pages import browser

ERASE = {"date": march(5), "reason_code": "own_choice", "erasure_requested": "yes"}


@pytest.mark.parametrize(("on", "asked"), [(8, ["clash", "clash"]), (9, [])])
def test_a_recording_from_after_a_withdrawal_is_a_clash(coordinator, nurse, day, on, asked):
    lifecycle.withdraw(coordinator, nurse, date=march(on), reason="Moved away")
    work()
    assert questions() == asked
    assert ("withdrew, on 2025-03-08" in recording("left").reason) == bool(asked)
    assert nurse.days.get().pk == day.pk


def test_a_coordinators_choice_of_erasure_is_only_a_request(coordinator, north):
    person = enrolled(coordinator, north, "N02")
    page = browser(coordinator).post(reverse("admin:withdraw", args=[person.pk]), ERASE)
    person.refresh_from_db()
    assert (person.status, person.erasure_requested) == ("withdrawn", True)
    assert page.url == reverse("admin:participant", args=[person.pk])


@pytest.mark.parametrize(
    ("given", "why"),
    [
        ({"reason": "Moved away"}, "Moved away"),
        ({"reason_code": "lost_to_follow_up"}, "Lost to follow-up"),
        ({"reason_code": "other", "reason": "Moved away"}, "Another reason. Moved away"),
    ],
)
def test_a_withdrawal_has_a_code_or_a_text_and_undoing_it_clears_both(api, coordinator, nurse, given, why):
    client, url = api(coordinator), f"/api/v1/participants/{nurse.pk}/"
    for lacking in ({}, {"reason_code": "other"}, {"reason_code": "bored"}):
        assert client.post(f"{url}withdraw/", lacking, format="json").status_code == 400
    assert client.post(f"{url}withdraw/", given).data["withdrawal_code"] == given.get("reason_code", "")
    assert f": {why}</p>" in browser(coordinator).get(reverse("admin:participant", args=[nurse.pk])).text
    undone = client.post(f"{url}undo/", {"step": "withdraw", "reason": "Wrong person"}).data
    assert undone["withdrawal_code"] == undone["withdrawal_reason"] == ""


def test_a_lead_is_led_to_take_devices_back_and_then_to_erase(lead, north):
    person, client = enrolled(lead, north, "N02"), browser(lead)
    assignment = devices.hand_out(lead, person, date=march(1), number=3)
    url = client.post(reverse("admin:withdraw", args=[person.pk]), ERASE).url
    assert url == reverse("admin:take_back", args=[assignment.pk])
    assert client.post(url, {"date": march(5)}).url == reverse("admin:erase_participant", args=[person.pk])


def test_nobody_is_assigned_devices_after_withdrawing(api, coordinator, nurse):
    lifecycle.withdraw(coordinator, nurse, date=march(21), reason="Moved away")
    body = {"participant": nurse.pk, "number": 7, "from_date": march(22)}
    assert "has withdrawn" in api(coordinator).post("/api/v1/assignments/", body).text


def test_erasure_can_be_asked_for_after_leaving(coordinator, lead, north):
    person = enrolled(coordinator, north, "N02")
    lifecycle.withdraw(coordinator, person, date=march(5), reason="Moved away")
    browser(coordinator).post(reverse("admin:ask_erasure", args=[person.pk]), {"reason": "By phone"})
    assert [line.text for line in lines(lead, "erasure_requests")] == ["N02"]


def test_erasure_warns_of_devices_still_out_and_strikes_the_code_from_others_reasons(lead, north):
    person, friend = enrolled(lead, north, "N014"), enrolled(lead, north, "N015")
    devices.hand_out(lead, person, date=march(1), number=6)
    lifecycle.withdraw(lead, friend, date=march(5), reason="Left with N014")
    url = reverse("admin:erase_participant", args=[person.pk])
    assert "take them back first" in browser(lead).get(url).text
    browser(lead).post(url, {"code": "N014"})
    friend.refresh_from_db()
    assert friend.withdrawal_reason == "Left with [erased]"
