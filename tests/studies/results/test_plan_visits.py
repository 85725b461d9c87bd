"""A lead plans visits, singly and as a series, on pages and through the API."""

import random

import pytest
from django.urls import reverse

from studies.access.models import AuditEvent
from studies.cohort.models import Protocol, Visit
from studies.cohort.services import _series
from studies.cohort.services._missed_visits import mark_missed
from studies.results.services import _visit_plan
from tests.studies.helpers.cast import assign, enrolled, march
from tests.studies.helpers.figures import opened, shift
from tests.studies.helpers.filling import Fields, send
from tests.studies.helpers.pages import browser, text
from tests.studies.helpers.visiting import visit

URL = "/api/v1/visits/"


@pytest.fixture
def ospaq(study):
    return study.instruments.get(key="ospaq")


@pytest.fixture
def fill_in(lead):
    client = browser(lead)

    def fill(route, row, confirm=False, **typed):
        page = send(client, client.get(reverse(f"admin:{route}", args=[row.pk])), typed)
        return send(client, page, confirm=True) if confirm else page

    return fill


def column(name):
    return list(Visit.objects.values_list(name, flat=True))


def test_monthly_for_a_year_is_entered_once_and_changed_or_deleted_as_a_whole(lead, study, ospaq, fill_in):
    fill_in("add_visit_series", study, forms=ospaq.pk)
    assert column("day") == [30, 60, 91, 121, 152, 182, 213, 243, 274, 304, 334, 365]
    assert ospaq.visits.count() == 12
    assert "12 visits from day 30 to day 365, every month" in text(opened(lead, "visits", study.pk))
    assert "already has a series called Month" in text(fill_in("add_visit_series", study))

    first, second, third = study.visits.all()[:3]
    profile = study.instruments.get(key="profile")
    fill_in("change_visit", first, late_days=20, forms=[ospaq.pk, profile.pk])
    fill_in("delete_visit", second)
    fill_in("change_visit_series", third, name="Pain", count=4, early_days=5, forms=[])
    assert column("name") == ["Pain 1", "Pain 3", "Pain 4"]
    assert (column("early_days"), column("late_days")) == ([5] * 3, [20, 14, 14])
    assert column("forms") == [profile.pk, None, None]

    fill_in("change_visit_series", third, count=5, every=2, unit="weeks", days_wanted=1)
    assert (column("day"), column("days_wanted")) == ([30, 58, 72, 86], [1] * 4)
    fill_in("change_visit", third, day=60)
    assert "Give this too" in text(fill_in("change_visit_series", third, count=6))
    fill_in("change_visit", first, name="Start")
    fill_in("delete_visit_series", third)
    assert column("name") == ["Start"]
    assert AuditEvent.objects.filter(model="visit", action="delete").count() == 12


def test_a_series_shows_the_days_that_it_was_made_with_even_with_gaps():
    rng = random.Random(16)
    for _ in range(300):
        made = _series.Spacing(rng.randrange(400), rng.randint(1, 13), rng.choice(list(_series.UNIT_DAYS)))
        numbers = sorted(rng.sample(range(1, 30), rng.randint(2, 12)))
        visits = [Visit(series="A.", name=f"A. {number}", day=made.day_of(number)) for number in numbers]
        found = _series.spacing_of(_series.numbered(visits))
        assert [found.day_of(number) for number in numbers] == [each.day for each in visits]


def test_a_change_that_moves_days_is_asked_about_first(lead, study, north, fill_in):
    day = shift(enrolled(lead, north, "N01", on=march(1)), march(10), hours=1)
    fill_in("add_visit", study, name="First", day=0, days_wanted=2)
    first = study.visits.get()
    assert "takes 1 day out of the visit that it had" in text(fill_in("change_visit", first, late_days=3))
    assert "takes 1 day out of" in text(fill_in("delete_visit", first))
    assert list(first.days.all()) == [day]
    fill_in("change_visit", first, confirm=True, late_days=3)
    assert (column("late_days"), first.days.count()) == ([3], 0)


def test_a_visit_that_people_have_named_is_not_deleted(api, lead, study, north):
    first = visit(lead, study, "First", days_wanted=2)
    assign(lead, enrolled(lead, north, "N01"), 6, visit=first)
    mark_missed(lead, enrolled(lead, north, "N02"), first, "ill")
    page = text(opened(lead, "delete_visit", first.pk))
    assert "Hand-outs are for First: N01" in page and "People have missed First: N02" in page
    assert api(lead).delete(f"{URL}{first.pk}/").status_code == 400


def test_a_second_lead_does_not_overwrite_the_first(lead, study):
    first, client = visit(lead, study), browser(lead)
    page = client.get(reverse("admin:change_visit", args=[first.pk]))
    first.day = 3
    _visit_plan.save(lead, first)
    again = send(client, page, {"late_days": 7})
    assert "changed while you had it open" in text(again)
    send(client, again)
    assert (column("day"), column("late_days")) == ([3], [7])


def test_the_protocol_asks_for_days_of_wear_only_while_no_visit_does(lead, study, fill_in):
    fill_in("cohort_protocol", study, days_per_participant=3)
    visit(lead, study, days_wanted=2)
    assert "days_per_participant" not in Fields(opened(lead, "cohort_protocol", study.pk)).sent
    fill_in("cohort_protocol", study, card_due_days=4)
    assert (Protocol.of(study).days_per_participant, Protocol.of(study).card_due_days) == (3, 4)


def test_the_api_plans_visits_and_series(api, lead, study, ospaq):
    client = api(lead)
    body = {"study": study.pk, "name": " 6  months", "day": 183, "days_wanted": None, "forms": [ospaq.pk]}
    made = client.post(URL, body, format="json").json()
    defaults = {"id": made["id"], "early_days": 0, "late_days": 14, "days_wanted": 0, "series": ""}
    assert made == body | defaults | {"name": "6 months"}
    changed = client.patch(f"{URL}{made['id']}/", {"days_wanted": 5}, format="json").json()
    assert changed == made | {"days_wanted": 5}
    one = f"{URL}{made['id']}/"
    as_read = {"If-Match": client.get(one)["ETag"]}
    assert client.patch(one, {"forms": []}, format="json", headers=as_read).json()["forms"] == []
    assert client.patch(one, {"forms": [ospaq.pk]}, format="json", headers=as_read).status_code == 412

    weekly = {"study": study.pk, "name": "Week", "first_day": 7, "every": 1, "unit": "weeks", "count": 3}
    weeks = client.post(f"{URL}series/", weekly, format="json").json()
    assert [(each["name"], each["day"]) for each in weeks] == [("Week 1", 7), ("Week 2", 14), ("Week 3", 21)]
    series = f"{URL}{weeks[0]['id']}/series/"
    longer = client.patch(series, {"count": 4, "forms": [ospaq.pk]}, format="json").json()
    assert [(each["day"], each["forms"]) for each in longer] == [(day, [ospaq.pk]) for day in (7, 14, 21, 28)]
    assert client.delete(series).status_code == client.delete(f"{URL}{made['id']}/").status_code == 204
    assert column("name") == []


def test_the_api_refuses_a_bad_visit_and_adds_no_part_of_a_bad_series(api, lead, study):
    client, diary = api(lead), study.instruments.get(key="diary")
    visit(lead, study, "Été 2")
    one = {"study": study.pk, "name": "Other", "day": 1}
    many = one | {"first_day": 0, "every": 1, "unit": "months", "count": 3}
    for url, body, why in (
        (URL, one | {"name": "éTÉ 2"}, "already has a visit called"),
        (URL, one | {"name": "A\u202eB"}, "hidden mark"),
        (URL, one | {"forms": [diary.pk]}, "due after each shift"),
        (f"{URL}series/", many | {"name": "Été"}, "already has a visit called Été 2"),
        (f"{URL}series/", many | {"count": 200}, "at most 200 visits"),
        (f"{URL}series/", many | {"every": 1000}, "36500"),
    ):
        refused = client.post(url, body, format="json")
        assert refused.status_code == 400 and why in refused.text
    assert column("name") == ["Été 2"]
