import datetime as dt
from unittest import mock

import pytest

from analysis.simulate import FlatCell, Restart, zipped
from studies.access.services import records
from studies.jobs.services.queue import work
from studies.recordings.models import Day, InboxItem, Recording, Session, Upload
from studies.recordings.services.ingest import uploads
from studies.recordings.services.match import _wrong_clocks
from tests.studies.helpers.cast import (
    THE_9TH,
    assign,
    card,
    click,
    correct,
    enrol,
    foot,
    labels,
    march,
    questions,
    recording,
    send,
    send_card,
)

FEBRUARY = dt.date(2025, 2, 1), dt.date(2025, 2, 28)
TWO_MONTHS = dt.date(2025, 2, 1), dt.date(2025, 3, 20)


@pytest.fixture
def unassigned(coordinator, north):
    return enrol(coordinator, north, "N02")


def only_day():
    day = Day.objects.get()
    return day.participant.code, str(day.date), Session.objects.get().summary["feet"]


def test_an_unknown_number_waits_until_its_assignment_is_added(coordinator, unassigned):
    status = send_card(coordinator, card())
    assert (status.state, status.days, questions()) == ("done", [], ["unmatched"] * 2)
    assert "number 6" in status.inbox[0].reason
    assign(coordinator, unassigned, 6)
    work()
    assert (only_day(), questions()) == (("N02", "2025-03-09", "both"), [])


def test_one_click_gives_an_unmatched_card_to_someone_who_lacks_that_day(coordinator, unassigned):
    click(coordinator, send_card(coordinator, card()).inbox[0], "N02 on")
    assert (Day.objects.get().date.day, questions()) == (9, [])


def test_when_two_dates_fit_it_asks_and_one_click_settles_both_feet(coordinator, unassigned):
    assign(coordinator, unassigned, 6, TWO_MONTHS)
    item = send_card(coordinator, card()).inbox[0]
    assert labels(item) == ["N02 on Sun 9 Mar 2025", "N02 on Sun 9 Feb 2025", "Not study data: set aside"]
    assert not Day.objects.exists()
    click(coordinator, item, "N02 on Sun 9 Feb")
    assert (only_day(), questions()) == (("N02", "2025-02-09", "both"), [])


def test_a_reused_logger_can_fit_two_people(api, coordinator, nurse, unassigned):
    assign(coordinator, unassigned, 6, FEBRUARY)
    send_card(coordinator, card())
    item = api(coordinator).get("/api/v1/recordings/?inbox=true").data["results"][0]
    assert [choice["label"][:3] for choice in item["choices"]] == ["N01", "N02", "Not"]
    api(coordinator).post(f"/api/v1/recordings/{item['id']}/match/", item["choices"][1]["answer"])
    work()
    assert only_day() == ("N02", "2025-02-09", "both")


def test_no_recording_is_dated_after_its_upload_in_the_sites_zone(coordinator, unassigned):
    send_card(coordinator, card())
    Upload.objects.update(created_at=dt.datetime(2025, 4, 9, 3, tzinfo=dt.UTC))  # Still the 8th in Vancouver.
    assign(coordinator, unassigned, 6, (dt.date(2025, 3, 1), None))
    work()
    assert only_day() == ("N02", "2025-03-09", "both")


@pytest.mark.parametrize("order", ["LR", "RL"])
def test_the_feet_arrive_in_any_order_and_the_day_keeps_its_id(coordinator, nurse, order):
    [first] = send(coordinator, *foot(card(), order[0])).days
    assert (first.verdict, questions()) == ("unusable", ["lone_foot"])
    [both] = send(coordinator, *foot(card(), order[1])).days
    assert (both.pk, both.verdict, questions()) == (first.pk, "ok", [])
    assert Session.objects.get().summary["offset_s"] == pytest.approx(card().truth.offset_s, abs=0.1)


def test_feet_switched_on_either_side_of_midnight_pair_under_one_given_date(coordinator, nurse):
    night = card(dt.datetime(2025, 3, 9, 23, 59, 58))
    for letter in "LR":
        send(coordinator, *foot(night, letter), participant=nurse, date=dt.date(2025, 3, 9))
    assert (only_day(), questions()) == (("N01", "2025-03-09", "both"), [])


def test_a_foot_can_be_accepted_alone(coordinator, nurse):
    click(coordinator, send(coordinator, *foot(card(), "L")).inbox[0], "Use this foot alone")
    assert (only_day(), questions()) == (("N01", "2025-03-09", "left"), [])


def test_a_foot_whose_clock_is_days_out_joins_the_day_of_the_foot_that_came_before(coordinator, nurse):
    [first] = send(coordinator, *foot(card(), "L")).days
    send(coordinator, "141032R6.bin", foot(card(), "R")[1])
    assert (only_day(), Day.objects.get().verdict) == (("N01", "2025-03-09", "both"), "check")
    click(coordinator, recording("right"), "Keep")
    assert (Day.objects.get().pk, Day.objects.get().verdict, questions()) == (first.pk, "ok", [])


def test_feet_are_paired_by_steps_once_they_are_one_persons_and_can_be_parted(coordinator, north, nurse):
    send(coordinator, *foot(card(), "L"))
    send(coordinator, "141032R6.bin", foot(card(), "R")[1], participant=enrol(coordinator, north, "N02", 7))
    correct(coordinator, recording("right"), participant=nurse, date=march(14))
    assert only_day() == ("N01", "2025-03-09", "both")
    click(coordinator, recording("right"), "They are not a pair")
    assert sorted(Day.objects.values_list("date", flat=True)) == [march(9), march(14)]
    assert questions() == ["lone_foot"] * 2


def test_a_lone_foot_is_compared_only_with_the_few_that_are_most_like_it_in_length(coordinator, nurse):
    lone = [foot(card(THE_9TH.replace(day=day), seed=day, minutes=2), "L") for day in (3, 11)]
    send(coordinator, "card.zip", zipped(dict([lone[0], foot(card(), "L"), lone[1]])))
    with (
        mock.patch.object(_wrong_clocks, "MOST_COMPARED", 2, create=True),
        mock.patch.object(_wrong_clocks, "start_from_partner", wraps=_wrong_clocks.start_from_partner) as spy,
    ):
        send(coordinator, "141032R6.bin", foot(card(), "R")[1])
    assert (spy.call_count, recording("right").date, Day.objects.count()) == (2, march(9), 3)


def test_a_foot_whose_clock_is_days_out_pairs_with_the_one_offered(coordinator, nurse):
    with mock.patch.object(_wrong_clocks, "pair_by_steps"):  # As an earlier release left them.
        send(coordinator, *foot(card(), "L"))
        send(coordinator, "141032R6.bin", foot(card(), "R")[1])
    Recording.objects.update(steps_compared=True)
    _wrong_clocks.pair_by_steps(coordinator, nurse.site)
    work()
    assert (Day.objects.count(), questions()) == (2, ["lone_foot"] * 2)
    click(coordinator, recording("right"), "Pair with")
    assert (only_day(), questions()) == (("N01", "2025-03-09", "both"), [])


def test_a_late_foot_follows_its_partners_answer_by_its_steps(coordinator, unassigned):
    send(coordinator, *foot(card(), "L"), participant=unassigned, date=THE_9TH.date())
    send(coordinator, *foot(card(), "R"))
    assert (only_day(), questions()) == (("N02", "2025-03-09", "both"), [])


@pytest.mark.parametrize("flat_first", [True, False])
def test_a_flat_coin_cell_is_dated_by_the_other_foot(coordinator, nurse, flat_first):
    days = [card(THE_9TH + dt.timedelta(days=n), seed=n, faults=(FlatCell("right"),)) for n in range(2)]
    flat = foot(days[0], "R")[0], b"".join(foot(day, "R")[1] for day in days)
    lefts = [foot(day, "L") for day in days]
    if flat_first:
        send(coordinator, *flat)
        assert questions() == ["no_date"] * 2
    for file in lefts if flat_first else [*lefts, flat]:
        send(coordinator, *file)
    assert sorted((each.date.day, each.summary["feet"]) for each in Session.objects.all()) == [
        (9, "both"),
        (10, "both"),
    ]
    assert questions() == []


def test_a_date_from_a_name_is_doubted_once_the_clock_proves_flat(coordinator, nurse):
    first, second = (foot(card(seed=seed, faults=(FlatCell("right"),)), "R") for seed in range(2))
    send(coordinator, *first)
    send(coordinator, first[0], first[1] + second[1])
    assert questions() == ["clash", "no_date"]


def test_a_renamed_file_is_asked_its_foot(coordinator, nurse):
    hints = {"participant": nurse, "date": THE_9TH.date()}
    status = send(coordinator, "monday.bin", foot(card(), "R")[1], **hints)
    assert (status.days, questions()) == ([], ["no_foot"])
    click(coordinator, status.inbox[0], "Right foot")
    send(coordinator, *foot(card(), "L"))
    assert (only_day(), questions()) == (("N01", "2025-03-09", "both"), [])


def test_the_original_name_settles_a_file_that_first_came_renamed(coordinator, nurse):
    send(coordinator, "monday.bin", foot(card(), "R")[1])
    send_card(coordinator, card())
    assert (only_day(), questions()) == (("N01", "2025-03-09", "both"), [])


@pytest.mark.parametrize(("answer", "minutes"), [("A calibration", 35), ("Part of the workday", 55)])
@pytest.mark.one_database
def test_a_short_session_before_a_shift_is_asked_about(coordinator, nurse, answer, minutes):
    status = send_card(coordinator, card(), card(THE_9TH + dt.timedelta(minutes=20), seed=1, minutes=35))
    assert questions() == ["short_session"] * 2
    click(coordinator, status.inbox[0], answer)
    assert (Day.objects.get().pk, questions()) == (status.days[0].pk, [])
    assert len(Day.objects.get().activity) / 60 == pytest.approx(minutes, abs=0.5)


def test_sending_an_unmatched_card_again_with_participant_and_date_settles_it(coordinator, unassigned):
    send_card(coordinator, card())
    status = send_card(coordinator, card(), participant=unassigned, date=THE_9TH.date())
    assert {outcome.status for outcome in status.outcomes} == {"duplicate"}
    assert (only_day(), questions()) == (("N02", "2025-03-09", "both"), [])


def test_sending_a_matched_card_again_never_moves_it(coordinator, day, unassigned):
    status = send_card(coordinator, card(), participant=unassigned, date=THE_9TH.date())
    assert "stays matched to N01" in status.outcomes[0].reason
    assert only_day()[0] == "N01"


@pytest.mark.parametrize(
    ("code", "consent", "date", "words"),
    [
        ("N01", None, 10, "name says day 9"),
        ("N02", None, 9, "number 6 was with N01"),
        ("N01", dt.date(2025, 3, 15), 9, "before N01 consented"),
    ],
)
def test_a_clash_is_flagged_not_refused(coordinator, north, nurse, unassigned, code, consent, date, words):
    wearer = north.participants.get(code=code)
    wearer.consent_date = consent
    records.save(coordinator, wearer)
    status = send_card(coordinator, card(), participant=wearer, date=dt.date(2025, 3, date))
    [day] = status.days
    assert (day.participant, day.date.day, day.verdict) == (wearer, date, "check")
    assert words in status.inbox[0].reason
    assert words in day.summary["reasons"]
    click(coordinator, status.inbox[0], "Keep")
    assert (Day.objects.get().verdict, questions()) == ("ok", [])


def test_one_date_for_several_days_settles_that_day_and_flags_the_guessed_month(coordinator, unassigned):
    days = card(dt.datetime(2025, 1, 31, 8)), card(dt.datetime(2025, 2, 2, 8), seed=1)
    status = send_card(coordinator, *days, participant=unassigned, date=dt.date(2025, 1, 31))
    assert [(str(day.date), day.verdict) for day in status.days] == [
        ("2025-01-31", "ok"),
        ("2025-02-02", "check"),
    ]


def test_a_later_assignment_that_also_fits_flags_the_match(coordinator, day, unassigned):
    assign(coordinator, unassigned, 6, FEBRUARY)
    work()
    assert questions() == ["clash"] * 2
    click(coordinator, InboxItem.objects.first(), "N02 on")
    assert (only_day(), questions()) == (("N02", "2025-02-09", "both"), [])


def test_deleting_the_assignment_flags_what_it_matched(coordinator, day):
    records.delete(coordinator, day.participant.assignments.get())
    work()
    assert "no assignment" in InboxItem.objects.first().reason


def test_a_correction_takes_the_whole_session_along_and_both_peoples_days_follow(
    coordinator, nurse, unassigned
):
    send_card(coordinator, card(faults=(Restart("left", 300),)))
    correct(coordinator, Recording.objects.filter(foot="left").first(), participant=unassigned)
    assert (unassigned.recordings.count(), only_day(), questions()) == (3, ("N02", "2025-03-09", "both"), [])
    assert uploads.status(coordinator, Upload.objects.get()).days == [Day.objects.get()]


def test_a_correction_to_someone_who_had_no_insoles_then_asks_about_the_date(coordinator, day, unassigned):
    assign(coordinator, unassigned, 7, FEBRUARY)
    correct(coordinator, recording("left"), participant=unassigned)
    assert questions() == ["clash"] * 2


def test_one_foot_can_be_corrected_alone(coordinator, day, unassigned):
    correct(coordinator, recording("left"), participant=unassigned, with_partner=False)
    assert sorted(Session.objects.values_list("participant__code", "summary__feet")) == [
        ("N01", "right"),
        ("N02", "left"),
    ]


def test_correcting_the_foot_swaps_the_pair(coordinator, day):
    correct(coordinator, recording("left"), foot="right")
    assert "R6" in recording("left").name
    assert Session.objects.get().summary["offset_s"] == pytest.approx(-card().truth.offset_s, abs=0.1)


def test_feet_on_either_side_of_midnight_keep_their_distance(coordinator, unassigned):
    send_card(coordinator, card(dt.datetime(2025, 2, 28, 23, 59, 58)))
    correct(coordinator, recording("left"), participant=unassigned, date=dt.date(2025, 2, 28))
    assert (str(recording("right").start), only_day()) == (
        "2025-03-01 00:00:00",
        ("N02", "2025-02-28", "both"),
    )


def test_setting_aside_is_reversible_and_survives_the_next_upload(coordinator, day):
    correct(coordinator, recording("left"), set_aside=True)
    assert (send_card(coordinator, card()).days, questions()) == ([], [])
    correct(coordinator, recording("right"), set_aside=False)
    assert Day.objects.get().summary == day.summary
