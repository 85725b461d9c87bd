"""A hand-out's visit is suggested, kept by a swap, and can be corrected."""

import datetime as dt

import pytest
from django.urls import reverse

from studies.cohort.models import Assignment, today
from studies.cohort.services import _hand_out_visits, devices
from tests.studies.helpers.cast import enrolled, march, stock
from tests.studies.helpers.filling import Fields, send
from tests.studies.helpers.pages import browser, text
from tests.studies.helpers.visiting import visit


@pytest.fixture
def plan(lead, study):
    visit(lead, study, "Form", 90)
    return [visit(lead, study, name, day, days_wanted=2) for name, day in (("First", 0), ("Second", 180))]


def test_the_suggestion_is_the_visit_with_wear_whose_window_is_near(coordinator, north, plan):
    wearer, (first, second) = enrolled(coordinator, north, "N01", on=march(1)), plan
    expected = {0: first, 28: first, 29: None, 90: None, 165: None, 166: second, 190: second}
    assert {
        day: _hand_out_visits.suggest(wearer, march(1) + dt.timedelta(day)) for day in expected
    } == expected


def test_a_second_hand_out_starts_from_its_visit_and_their_size_and_a_new_number(coordinator, north, plan):
    began = today(north) - dt.timedelta(182)
    wearer = enrolled(coordinator, north, "N01", on=began)
    [insole] = stock(coordinator, north, "insole", "I1", size="W8")
    old = devices.hand_out(coordinator, wearer, date=began, number=7, visit=plan[0], left_insole=insole)
    devices.take_back(coordinator, old, date=began)
    client = browser(coordinator)
    page = client.get(reverse("admin:hand_out", args=[wearer.pk]))
    assert Fields(page).offered["visit"] == ["", *(str(each.pk) for each in plan)]

    backdated = send(client, page, {"date": began + dt.timedelta(2)})
    assert "outside the window of the visit that was chosen" in text(backdated)
    send(client, page, {"left_insole": insole.pk})
    assert [(each.visit, each.number) for each in wearer.assignments.all()] == [(plan[1], 1), (plan[0], 7)]


def test_swaps_keep_the_visit_and_a_correction_can_take_them_along(api, coordinator, north, plan):
    wearer, client = enrolled(coordinator, north, "N01"), api(coordinator)
    body = {"date": march(2), "number": 6, "visit": plan[0].pk}
    out = Assignment.objects.get(
        pk=client.post(f"/api/v1/participants/{wearer.pk}/hand-out/", body).json()["id"]
    )
    devices.swap(coordinator, devices.swap(coordinator, out, date=march(4)), date=march(6))
    assert [each.visit for each in wearer.assignments.all()] == [plan[0]] * 3

    pages = browser(coordinator)
    page = pages.get(reverse("admin:cohort_assignment_change", args=[out.pk]))
    assert "keep the visit that they had" in text(send(pages, page, {"visit": plan[1].pk}))
    send(pages, page, {"visit": plan[1].pk, "move_swap": "on"})
    assert [each.visit for each in wearer.assignments.all()] == [plan[1]] * 3


def test_a_visit_of_another_study_is_refused_and_none_need_be_given(api, lead, outsider, north, plan):
    elsewhere = outsider.memberships.get().study
    lead.memberships.create(study=elsewhere, role="lead")
    url = f"/api/v1/participants/{enrolled(lead, north, 'N01').pk}/hand-out/"
    refused = api(lead).post(url, {"number": 6, "visit": visit(outsider, elsewhere).pk})
    assert refused.json() == {"visit": ["Choose a visit of the participant's own study."]}
    assert api(lead).post(url, {"number": 6}).json()["visit"] is None
