"""From a hand-out, through the real firmware, to a day; and the bench check before it."""

import datetime as dt
import time

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from analysis import simulate
from studies.access.services import records
from studies.bench.models import BenchCheck, Fading
from studies.cohort.models import Device
from studies.cohort.services import devices
from studies.jobs.services.queue import work
from studies.recordings.models import Day, InboxItem, Recording
from studies.results.services.erasure import erasing as erasure
from studies.results.services.erasure import plan
from tests.firmware import host
from tests.studies.helpers.cast import (
    THE_9TH,
    card,
    click,
    enrol,
    enrolled,
    march,
    questions,
    send,
    send_card,
    stock,
)
from tests.studies.helpers.figures import lines
from tests.studies.helpers.pages import browser, text

pytestmark = pytest.mark.one_database

START = dt.datetime(2025, 3, 9, 14, 12, 30, tzinfo=dt.UTC)  # 07:12:30 in Vancouver, just into summer time.


@pytest.fixture
def insole(coordinator, north):
    return stock(coordinator, north, "insole", "I1", size="W8")[0]


@pytest.fixture
def assignment(coordinator, north, insole):
    wearer = enrolled(coordinator, north, "007")
    return devices.hand_out(coordinator, wearer, date=march(2), number=6, left_insole=insole)


def wear(user, assignment, /, *faults, flat=(), start=START, **hints):
    files = {}
    for chip_id, (foot, samples) in enumerate(host.felt(card(faults=faults)).items(), start=1):
        settings = browser(user).get(f"/admin/cohort/assignment/{assignment.pk}/card/?foot={foot}").content
        clock = {
            "clock_s": int(start.timestamp()) + 4 * (foot == "right"),
            "clock_trusted": int(foot not in flat),
        }
        written = host.run(samples, {"onfeet.txt": settings}, chip_id=chip_id, **clock).files
        files |= {f"{foot}/{name}": data for name, data in (written | {"onfeet.txt": settings}).items()}
    return lambda: send(user, "cards.zip", simulate.zipped(files), **hints)


def test_a_card_is_matched_and_dated_with_no_question_even_if_its_number_is_shared(
    coordinator, north, assignment
):
    enrol(coordinator, north, "Another", 6)
    [day] = wear(coordinator, assignment)().days
    assert (day.participant.code, day.date, day.start, day.verdict) == ("007", march(9), START, "ok")
    assert questions() == []


@pytest.mark.parametrize("is_own_kit", [True, False])
def test_a_card_keeps_its_wearer_at_any_kit_and_a_mix_up_is_asked_about(
    coordinator, north, assignment, is_own_kit
):
    other = enrol(coordinator, north, "Another", 6).assignments.get()
    [day] = wear(coordinator, assignment, assignment=assignment if is_own_kit else other)().days
    assert (day.participant.code, day.start) == ("007", START)
    assert questions() == ([] if is_own_kit else ["clash"] * 2)


def test_with_one_flat_coin_cell_the_other_foot_dates_it(coordinator, assignment):
    status = wear(coordinator, assignment, flat=["right"])()
    assert (questions(), status.days[0].sessions.get().recordings.count()) == ([], 2)
    assert "Replace the coin cell" in " ".join(each.reason for each in status.outcomes)


def test_a_corrected_time_zone_keeps_the_moment_at_which_both_feet_began(
    coordinator, lead, north, assignment
):
    wear(coordinator, assignment, flat=["right"])()
    north.time_zone = "Pacific/Auckland"
    records.save(lead, north)
    work()
    day = Day.objects.get()
    assert (day.date, day.start, day.verdict, questions()) == (march(10), START, "ok", [])


@pytest.mark.parametrize("flat", [None, "left"])
def test_a_start_in_autumns_repeated_hour_is_the_right_one_of_the_two(
    coordinator, lead, north, assignment, flat
):
    start = dt.datetime(2025, 11, 2, 9, 20, tzinfo=dt.UTC)  # The second 01:20 in Vancouver.
    wear(coordinator, assignment, flat=[flat], start=start)()
    assert Day.objects.get().start == start
    for north.time_zone in ("Europe/Berlin", "America/Los_Angeles"):
        records.save(lead, north)
        work()
        assert Day.objects.get().start == start


@pytest.mark.parametrize(
    ("change", "apart_s"),
    # The last restarts at 01:10 after starting at 01:30.
    [("2025-03-09T10:00Z", 7200), ("2025-11-02T09:00Z", 7200), ("2025-11-02T09:00Z", 2400)],
)
def test_a_restart_across_a_change_of_summer_time_keeps_the_shifts_length(
    coordinator, assignment, change, apart_s
):
    settings = host.SETTINGS.replace(b"N01", b"007")
    first_s, files = int(dt.datetime.fromisoformat(change).timestamp()) - 1800, {}
    for seed, later_s in enumerate([0, apart_s]):
        for foot, samples in host.felt(card(seed=seed)).items():
            on_card = {"onfeet.txt": settings.replace(b"left", foot.encode())}
            files |= host.run(samples, on_card, clock_s=first_s + later_s).files
    [day] = send(coordinator, "cards.zip", simulate.zipped(files)).days
    first, second = day.sessions.order_by("start")
    assert (first.start.timestamp(), second.start.timestamp()) == pytest.approx(
        (first_s, first_s + apart_s), abs=10
    )


def test_one_logger_that_is_on_for_seconds_in_mid_shift_does_not_cost_the_day(coordinator, assignment):
    feet, files = host.felt(card(minutes=20)), {}
    for foot, from_s, until_s in [
        ("right", 0, 1200),
        ("left", 0, 600),
        ("left", 600, 630),
        ("left", 630, 1200),
    ]:
        settings = host.SETTINGS.replace(b"N01", b"007").replace(b"left", foot.encode())
        samples = feet[foot][from_s * host.RATE_HZ : until_s * host.RATE_HZ]
        run = host.run(samples, {"onfeet.txt": settings}, clock_s=int(START.timestamp()) + from_s)
        files[f"{foot}-{from_s}.onf"] = run.data
    [day] = send(coordinator, "cards.zip", simulate.zipped(files)).days
    assert day.verdict != "unusable"
    assert (day.end - day.start).total_seconds() == pytest.approx(1200, abs=10)


def test_with_two_flat_cells_the_date_is_asked(coordinator, assignment):
    wear(coordinator, assignment, flat=["left", "right"])()
    assert questions() == ["no_date", "no_date"]


def test_a_broken_wire_is_reported_on_the_day(coordinator, assignment):
    [day] = wear(coordinator, assignment, simulate.BrokenWire("left", 120))().days
    assert "The left logger reported a broken common wire" in day.row["reasons"]
    assert day.row["lost_to"] == "wire"


def test_a_card_that_names_nobody_here_never_goes_by_its_number(coordinator, assignment):
    upload, wearer = wear(coordinator, assignment), assignment.participant
    wearer.code = "Renamed"
    records.save(coordinator, wearer)
    upload()
    assert (questions(), Day.objects.count()) == (["unmatched", "unmatched"], 0)
    click(coordinator, InboxItem.objects.first(), "Renamed")
    assert (questions(), Day.objects.get().start) == ([], START)  # The other foot went along.


def test_an_undated_card_that_names_somebody_else_is_not_erased_by_its_number(coordinator, assignment):
    send(coordinator, "undated-left.onf", host.run(host.noise(20), clock_trusted=0).data)
    assert "Its card names N01" in InboxItem.objects.get().reason
    planned = plan.for_participant(assignment.participant)
    assert (planned.recordings, len(planned.doubtful)) == ({}, 1)


def test_a_card_sent_as_somebody_elses_is_flagged(coordinator, north, assignment):
    wear(coordinator, assignment, participant=enrol(coordinator, north, "Another", 6))()
    assert "Its card names 007, but it is matched to Another" in InboxItem.objects.first().reason


def test_an_erased_persons_card_is_not_stored_again(coordinator, lead, assignment):
    upload = wear(coordinator, assignment)
    upload()
    erasure.erase(lead, assignment.participant, "007")
    assert {each.status for each in upload().outcomes} == {"skipped"}
    assert not Recording.objects.exists()


def bench_check(user, insole, peaks=(400,) * 7, days_ago=0):
    url = f"/admin/cohort/device/{insole.pk}/bench/"
    settings = browser(user).get(f"{url}?settings").content
    samples = host.presses(peaks)
    data = host.run(samples, {"onfeet.txt": settings}, clock_s=int(time.time()) - days_ago * 86_400).data
    return text(browser(user).post(url, {"file": SimpleUploadedFile("check.onf", data)}, follow=True))


def test_a_failed_bench_check_keeps_the_insole_back_until_it_passes(coordinator, north, insole):
    hand_out = f"/admin/cohort/participant/{enrolled(coordinator, north, 'N02').pk}/hand-out/?size=W8"
    assert "Bench check of Insole I1" in text(browser(coordinator).get(hand_out))
    assert "It felt no press" in bench_check(coordinator, insole, [0, *[400] * 6])
    assert Device.objects.get().condition == "faulty"
    assert "Pass." in bench_check(coordinator, insole)
    assert "Passed since it was last out" in text(browser(coordinator).get(hand_out))
    page = text(browser(coordinator).get(f"/admin/cohort/device/{insole.pk}/overview/"))
    assert all(
        each in page
        for each in ("Sensor 1: It felt no press", "Checked insole I1 on the bench", "sensor 1: silent")
    )


def test_an_insole_that_failed_while_it_was_out_is_not_offered_as_sound(coordinator, insole, assignment):
    assert "It is still out: swap it or take it back" in bench_check(coordinator, insole, [0] * 7)
    devices.take_back(coordinator, assignment, date=march(20))
    hand_out = f"/admin/cohort/participant/{enrolled(coordinator, insole.site, 'N02').pk}/hand-out/?size=W8"
    assert "Failed its last check" in text(browser(coordinator).get(hand_out))
    bench_check(coordinator, insole)
    assert "Failed its last check" not in text(browser(coordinator).get(hand_out))


def test_a_bench_check_leads_back_to_the_hand_out_but_not_off_the_site(coordinator, insole):
    url = f"/admin/cohort/device/{insole.pk}/bench/"
    for back, leads_to in (("/admin/", "hand-out"), ("//example.org", "insole")):
        assert f"Back to the {leads_to}" in text(browser(coordinator).get(url, {"next": back}))


def test_a_pass_does_not_overrule_a_person_who_marked_it_faulty(coordinator, insole):
    insole.condition = "faulty"
    devices.save(coordinator, insole)
    assert "still marked as faulty" in bench_check(coordinator, insole)


def test_an_old_file_or_another_insoles_proves_nothing(coordinator, north, insole):
    [other] = stock(coordinator, north, "insole", "I2")
    assert "Choose the newest one, or set" in bench_check(coordinator, insole, days_ago=3)
    bench_check(coordinator, insole)
    assert "That file was the check of Insole I1" in bench_check(coordinator, other)
    assert BenchCheck.objects.count() == 1


def test_choosing_the_settings_file_for_a_bench_check_says_which_file_to_choose(coordinator, insole):
    file = SimpleUploadedFile("onfeet.txt", host.SETTINGS)
    page = browser(coordinator).post(f"/admin/cohort/device/{insole.pk}/bench/", {"file": file})
    assert "Choose the newest one that ends in .onf" in text(page)


def test_a_sensor_that_fades_is_warned_of_before_any_day_has_a_fault(coordinator, insole, assignment):
    devices.take_back(coordinator, assignment, date=march(20))
    for n, remaining in enumerate([1, 0.85, 0.65]):
        assert not lines(coordinator, "fading_insoles")
        faded = simulate.FadingSensor("left", 2, remaining)
        worn = simulate.card(
            [("sit", 100), ("walk", 150), ("stand", 150)],
            seed=n,
            wearer=simulate.Wearer.random(0),
            start=THE_9TH + dt.timedelta(days=n),
            faults=[faded],
        )
        send_card(coordinator, worn)
    assert [day.faults for day in Day.objects.all()] == [[], [], []]
    [(sensor, share)] = Fading.objects.get(insole=insole).shares
    assert (sensor, share) == (2, pytest.approx(0.65, abs=0.05))
    assert lines(coordinator, "fading_insoles")[0].note.startswith("Sensor 2 is down to 6")
    hand_out = f"/admin/cohort/participant/{enrolled(coordinator, insole.site, 'N02').pk}/hand-out/?size=W8"
    assert "Fading" in text(browser(coordinator).get(hand_out))
    assert "Pass." in bench_check(coordinator, insole, [400, 300, *[400] * 5])  # With 65% of the conductance.
    assert "Fading" in text(browser(coordinator).get(hand_out))
    for insole.condition in ("faulty", "ready"):  # Repaired.
        devices.save(coordinator, insole)
        assert not lines(coordinator, "fading_insoles")


def test_the_template_downloads_and_a_wrong_size_is_explained(coordinator):
    client, url = browser(coordinator), "/admin/cohort/device/template/?foot=left"
    assert client.get(f"{url}&size=W8.5&download=svg")["Content-Disposition"].endswith(
        '"insole-w8-5-left.svg"'
    )
    assert "with its scale" in text(client.get(f"{url}&size=8"))


def test_a_card_that_comes_back_in_another_kit_is_asked_about(coordinator, north, assignment):
    other = devices.hand_out(coordinator, enrolled(coordinator, north, "008"), date=march(2), number=7)
    [day] = wear(coordinator, assignment, assignment=other)().days
    assert (day.participant, questions()) == (assignment.participant, ["clash"] * 2)
    wear(coordinator, assignment, assignment=assignment)()
    assert questions() == []
