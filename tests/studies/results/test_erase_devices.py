import datetime as dt

from django.urls import reverse

from studies.bench import services as bench
from studies.bench.models import BenchCheck, Fading
from studies.cohort.models import Device
from studies.results.services import insoles
from tests.studies.helpers.cast import assign, enrol, march, stock
from tests.studies.helpers.figures import shift
from tests.studies.helpers.pages import browser, text

APRIL = dt.date(2025, 4, 1)


def erase(lead, person):
    url = reverse("admin:erase_participant", args=[person.pk])
    assert browser(lead).post(url, {"code": person.code}).status_code == 302


def states():
    return {each.serial: each.state for each in Device.objects.all()}


def page(user, name, *rows):
    return text(browser(user).get(reverse(f"admin:{name}", args=[each.pk for each in rows])))


def mark(api, user, device, condition):
    assert api(user).patch(f"/api/v1/devices/{device.pk}/", {"condition": condition}).status_code == 200


def test_a_broken_insole_stays_broken_and_keeps_its_wear_without_the_wearer(api, lead, north):
    left, right = stock(lead, north, "insole", "A", "B")
    person = enrol(lead, north, "N01")
    assign(lead, person, 6, left_insole=left, right_insole=right)
    checked = {"user": lead, "date": dt.date(2025, 2, 1), "sensors": [], "passed": True}
    BenchCheck.objects.create(insole=right, **checked)
    for day in (10, 11, 12):
        shift(person, march(day), dead=("left", 2) if day > 10 else None)
    warned = page(lead, "erase_participant", person)
    erase(lead, person)
    assert states() == {"A": "faulty", "B": "ready"}
    assert "Insole A will be marked as faulty" in warned
    shown = page(lead, "device", left)
    assert "3 days, 24 hours" in shown and "Sensor 2 dead, on 2 days" in shown
    assert "N01" not in shown and "Mar" not in shown.replace("Mark", "")
    assert not bench.with_checks(Device.objects.all()).get(pk=right.pk).checked
    mark(api, lead, left, "ready")
    assert "Insole A" not in page(lead, "index")


def test_what_was_still_out_is_missing_until_someone_says_otherwise(api, lead, north):
    [logger], [insole] = stock(lead, north, "logger", "L"), stock(lead, north, "insole", "A")
    person = enrol(lead, north, "N01")
    assign(lead, person, 6, (march(1), None), left_logger=logger, left_insole=insole)
    Fading.objects.create(insole=insole, participant=person, date=march(9), shares=[[3, 0.7]])
    erase(lead, person)
    assert states() == {"L": "missing", "A": "missing"}
    assert page(lead, "index").count("It has not come back") == 2
    for device in (logger, insole):
        mark(api, lead, device, "ready")
    home = page(lead, "index")
    assert "Logger L" not in home and "not come back" not in home
    assert "Sensor 3 is down to 70%" in home and "Sensor 3 is down to 70%" in page(lead, "device", insole)
    mark(api, lead, insole, "faulty")
    mark(api, lead, insole, "ready")
    assert "Insole A" not in page(lead, "index")


def test_a_broken_insole_that_has_gone_out_again_is_still_warned_about(lead, north):
    [insole] = stock(lead, north, "insole", "A")
    person, later = enrol(lead, north, "N01"), enrol(lead, north, "N02")
    assign(lead, person, 6, left_insole=insole)
    shift(person, march(10), dead=("left", 2))
    assign(lead, later, 7, (APRIL, None), left_insole=insole)
    erase(lead, person)
    assert "It failed on its last day" in page(lead, "index")
    assert Device.objects.get().condition == "ready"  # Or no other device of that hand-out could be swapped.


def test_an_earlier_fault_that_their_sound_day_cleared_does_not_come_back(lead, north):
    [insole] = stock(lead, north, "insole", "A")
    earlier, person = enrol(lead, north, "N02"), enrol(lead, north, "N01")
    assign(lead, earlier, 7, left_insole=insole)
    shift(earlier, march(10), dead=("left", 2))
    assign(lead, person, 6, (APRIL, APRIL), left_insole=insole)
    shift(person, APRIL)
    erase(lead, person)
    assert insoles.failing(lead) == {} and states() == {"A": "ready"}
