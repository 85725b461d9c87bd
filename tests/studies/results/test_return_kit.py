import datetime as dt

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from studies.access.models import AuditEvent, Study
from studies.cohort.models import Device
from studies.cohort.services import _loans, devices
from studies.jobs.services.queue import work
from studies.recordings.models import InboxItem, Recording
from studies.recordings.services.ingest import uploads
from studies.results.services import insoles
from tests.studies.helpers.cast import assign, card, enrol, enrolled, march, send_card, stock
from tests.studies.helpers.figures import shift
from tests.studies.helpers.pages import browser, text

RETURNS = reverse("admin:returns")


def lend(user, site, code, number):
    left, right = stock(user, site, "insole", f"L{number}", f"R{number}")
    worn = {"left_insole": left, "right_insole": right}
    return devices.hand_out(user, enrolled(user, site, code), date=march(1), number=number, **worn)


def page_of(kit, name="take_back"):
    return reverse(f"admin:{name}", args=[kit.pk])


def states(kit):
    kit.refresh_from_db()
    return kit.until_date, *(Device.objects.get(pk=each.pk).state for each in kit.devices.values())


@pytest.fixture
def kit(coordinator, north):
    return lend(coordinator, north, "N01", 6)


@pytest.fixture
def client(coordinator):
    return browser(coordinator)


def test_a_kit_is_found_by_a_serial_a_code_or_its_number_and_only_within_reach(
    client, kit, other_coordinator
):
    for typed in ("l6", " n01 ", "6"):
        assert client.get(RETURNS, {"kit": typed}).url == page_of(kit)
        assert "No kit has" in text(browser(other_coordinator).get(RETURNS, {"kit": typed}))
    for typed in ("N0", "9" * 30, "²", "a\0"):
        assert "No kit has" in text(client.get(RETURNS, {"kit": typed}))


def test_what_fits_two_kits_is_asked(client, coordinator, north, kit):
    other = lend(coordinator, north, "6", 7)
    found = text(client.get(RETURNS, {"kit": "6"}))
    assert "Several kits" in found and page_of(kit) in found and page_of(other) in found


@pytest.mark.parametrize("route", ["take_back", "old_take_back"])
def test_a_kit_comes_back_without_a_card_only_once_and_can_be_found_again(client, kit, route):
    done = client.post(page_of(kit, route), {"date": march(5), "faulty": ["right_insole"]}, follow=True)
    assert "Right insole R6 is marked faulty. It has no days yet" in text(done)
    assert "came back or were swapped" in text(client.post(page_of(kit), {"date": march(6)}))
    assert states(kit) == (march(5), "ready", "faulty")
    assert page_of(kit) in text(client.get(RETURNS, {"kit": "L6"}))


def test_a_fault_is_ticked_can_be_overruled_and_can_be_marked_later(client, kit):
    shift(kit.participant, march(3), dead=("left", 2))
    assert client.get(page_of(kit)).context["form"]["faulty"].value() == ["left_insole"]
    assert "Fault not marked: L6" in text(client.post(page_of(kit), {"date": march(5)}, follow=True))
    assert states(kit) == (march(5), "ready", "ready")
    client.post(page_of(kit), {"correct": "", "date": march(4), "faulty": ["left_insole"]})
    assert states(kit) == (march(4), "faulty", "ready")


def test_the_fault_of_an_insole_that_was_swapped_out_is_not_ticked(client, coordinator, north, kit):
    shift(kit.participant, march(3), dead=("left", 2))
    [new] = stock(coordinator, north, "insole", "L9")
    after = devices.swap(coordinator, kit, date=march(3), left_insole=new)
    shown = client.get(page_of(after))
    assert (shown.context["form"]["faulty"].value(), "3 March 2025" in text(shown)) == ([], True)
    assert "Open that kit" in text(client.get(page_of(kit)))


def test_a_last_day_before_a_recorded_day_is_questioned(client, kit):
    shift(kit.participant, march(8))
    assert "after the last day of wear" in text(client.post(page_of(kit), {"date": march(5)}))
    assert states(kit) == (None, "out", "out")


def test_undoing_puts_the_kit_out_again_and_its_fault_is_not_forgotten(client, coordinator, kit):
    shift(kit.participant, march(3), dead=("left", 2))
    client.post(page_of(kit), {"date": march(5), "faulty": ["left_insole"]})
    client.post(page_of(kit, "undo_return"))
    assert (states(kit), kit.left_insole.condition) == ((None, "out", "out"), "ready")
    assert kit.pk in insoles.failing(coordinator)
    assert AuditEvent.objects.filter(action="undo_take_back", user=coordinator).count() == 2
    assert "no return to undo" in text(client.post(page_of(kit, "undo_return"), follow=True))


def test_a_return_is_not_undone_once_a_device_has_gone_out_again(client, coordinator, north, kit):
    client.post(page_of(kit), {"date": march(5), "faulty": ["left_insole"]})
    next_wearer = enrolled(coordinator, north, "N02")
    devices.hand_out(coordinator, next_wearer, date=march(5), number=7, right_insole=kit.right_insole)
    assert "R6 has gone out again" in text(client.post(page_of(kit, "undo_return"), follow=True))
    assert states(kit) == (march(5), "faulty", "out")


@pytest.mark.parametrize("condition", ["faulty", "retired", "missing"])
def test_undoing_leaves_a_state_that_was_set_otherwise(client, coordinator, kit, condition):
    client.post(page_of(kit), {"date": march(5), "faulty": ["left_insole"]})
    kit.right_insole.condition = condition
    devices.save(coordinator, kit.right_insole)
    assert f"R6 has been marked {condition}" in text(client.post(page_of(kit, "undo_return"), follow=True))
    assert states(kit) == (march(5), "faulty", condition)
    kit.right_insole.condition = "ready"
    devices.save(coordinator, kit.right_insole)
    client.post(page_of(kit), {"correct": "", "date": march(5), "faulty": ["right_insole"]})
    client.post(page_of(kit, "undo_return"))
    assert states(kit) == (None, "out", "out")


def test_a_borrowed_insole_is_returned_like_any_and_is_left_alone_once_given_back(client, lead, north, south):
    [insole] = stock(lead, south, "insole", "S1")
    _loans.lend(lead, insole, site=north)
    kit = devices.hand_out(lead, enrolled(lead, north, "N02"), date=march(1), number=7, left_insole=insole)
    shift(kit.participant, march(3), dead=("left", 2))
    assert client.get(RETURNS, {"kit": "s1"}).url == page_of(kit)
    client.post(page_of(kit), {"date": march(5), "faulty": ["left_insole"]})
    assert states(kit) == (march(5), "faulty")
    client.post(page_of(kit, "undo_return"))
    client.post(page_of(kit), {"date": march(5)})
    _loans.give_back(lead, insole)
    assert "Fault not marked" not in text(client.get(RETURNS))
    devices.hand_out(lead, enrolled(lead, south, "S02"), date=march(8), number=7, left_insole=insole)
    assert "is out." not in text(client.get(page_of(kit)))
    assert "at another site now" in text(client.post(page_of(kit, "undo_return"), follow=True))
    client.post(page_of(kit), {"correct": "", "date": march(4)})
    assert states(kit) == (march(4), "out")


def test_a_file_whose_sending_stopped_is_pointed_out(client, coordinator, kit):
    uploads.begin(coordinator, "090712L6.bin", 1000, assignment=kit)
    assert "Not all of 090712L6.bin has arrived" in text(client.get(page_of(kit)))


def test_a_locked_study_refuses_a_correction_and_an_undo(client, kit):
    client.post(page_of(kit), {"date": march(5)})
    Study.objects.update(locked=True)
    assert "is locked" in text(client.post(page_of(kit), {"correct": "", "date": march(4)}))
    client.post(page_of(kit, "undo_return"))
    assert states(kit) == (march(5), "ready", "ready")


def test_days_that_fit_an_earlier_wearer_too_are_pointed_out_in_few_queries(client, coordinator, north, kit):
    january = dt.date(2025, 1, 1), dt.date(2025, 1, 20)
    assign(coordinator, enrol(coordinator, north, "Ann"), 6, january)
    counts = []
    for each in (kit, lend(coordinator, north, "N02", 7)):
        devices.take_back(coordinator, each, date=march(20))
        send_card(coordinator, card(number=each.number, seed=each.number, minutes=3), assignment=each)
        with CaptureQueriesContext(connection) as queries:
            assert text(client.get(RETURNS)).count("Check the dates") == 1
        counts.append(len(queries))
    assert counts[1] <= counts[0]
    assert "also fits Ann on Thu 9 Jan 2025" in text(client.get(page_of(kit)))


def test_dates_to_check_stay_on_home_and_the_day_until_a_person_keeps_them(client, coordinator, north, kit):
    assign(coordinator, enrol(coordinator, north, "Ann"), 6, (dt.date(2025, 1, 1), dt.date(2025, 1, 20)))
    devices.take_back(coordinator, kit, date=march(20))
    shifts = [card(dt.datetime(2025, 3, day, 7), seed=day, minutes=3) for day in (9, 10)]
    days = send_card(coordinator, *shifts, assignment=kit).days
    pages = reverse("admin:index"), reverse("admin:recordings_day_change", args=[days[0].pk]), page_of(kit)
    assert all("Check the dates" in text(client.get(url)) for url in (*pages, RETURNS))
    assert "doubt" not in str(days[0].reasons) and not InboxItem.objects.exists()
    shown = list(Recording.objects.values_list("pk", flat=True))
    client.post(
        reverse("admin:answer", args=shown[:1]), {"choice": "Keep them all as they are", "all": shown}
    )
    work()
    assert not any("Check the dates" in text(client.get(url)) for url in (*pages, RETURNS))
    assert sorted(kit.participant.days.values_list("date", flat=True)) == [march(9), march(10)]


def test_another_kits_cards_are_pointed_out_at_every_kit_where_they_are_dropped(
    client, coordinator, north, kit
):
    assign(coordinator, enrol(coordinator, north, "Cat"), 8)
    for each in (kit, lend(coordinator, north, "N02", 7)):
        send_card(coordinator, card(number=8, minutes=3), assignment=each)
        shown = text(client.get(page_of(each)))
        assert "Cat on 9 March 2025" in shown and "the cards were mixed up" in shown
        assert "hold files of number 8" in shown
