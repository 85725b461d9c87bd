import datetime as dt

import pytest

from analysis.core.settings import Settings
from analysis.simulate import BrokenWire, LooseSensor, MissingBlocks, card, unwiped, workday
from tests.analysis.helpers.days import ERRANDS, accuracy, codes
from tests.analysis.helpers.loadsol import loadsol

KINDS = ["sit_min", "stand_min", "walk_min", "off_min", "unknown_min"]
HALF_HOUR = Settings(min_wear_h=0.5)


def at(day, hour, minute=0, month=3):
    return dt.datetime(2025, month, day, hour, minute)


def test_four_good_hours_are_a_usable_day(only_day):
    day = only_day(card(workday(4.1)))
    assert (day.verdict, day.row["reasons"]) == ("ok", "")
    assert day.row["coverage"] > 0.99


def test_under_four_hours_are_not(only_day):
    day = only_day(card(workday(3.9)))
    assert day.verdict == "unusable"
    assert "a usable day needs 4 h" in day.row["reasons"]


@pytest.mark.parametrize(
    ("fault", "settings", "verdict"),
    [
        (LooseSensor("left", 2), HALF_HOUR, "check"),
        (LooseSensor("left", 2), Settings(min_wear_h=0.5, max_failed_sensors=0), "unusable"),
        (BrokenWire("left", 3350), HALF_HOUR, "check"),
        (BrokenWire("left", 2400), HALF_HOUR, "unusable"),
        (BrokenWire("left", 2400), Settings(min_wear_h=0.5, count_one_foot=True), "check"),
    ],
)
def test_the_verdict_follows_the_studys_rule(only_day, fault, settings, verdict):
    script = ERRANDS * 10 + [("walk", 200)]
    assert only_day(card(script, faults=[fault]), settings=settings).verdict == verdict


def test_blocks_missing_from_both_cards_are_unknown_and_shift_nothing(only_day):
    simulated = card(
        ERRANDS * 6, offset_s=0, faults=[MissingBlocks(foot, 500, 10) for foot in ("left", "right")]
    )
    day = only_day(simulated)
    assert day.row["unknown_min"] == pytest.approx(82 / 60, abs=0.05)
    assert accuracy(day, simulated) > 0.94


def test_sessions_under_four_hours_apart_are_one_day_and_the_break_is_unknown(analysed):
    morning, noon = (
        card(workday(0.6), start=at(9, 7)),
        card(workday(0.6, seed=1), seed=1, start=at(9, 11, 30)),
    )
    evening = card(workday(0.6, seed=2), seed=2, start=at(9, 16, 15))
    results = analysed(unwiped(morning, noon, evening))
    first, second = (day for _, day in results.days)
    assert [len(first.sessions), len(second.sessions)] == [2, 1]
    assert first.date == second.date == dt.date(2025, 3, 9)
    assert first.row["unknown_min"] == pytest.approx(234, abs=0.3)
    assert sum(first.row[kind] for kind in KINDS) == pytest.approx(306, abs=0.3)


def test_a_day_has_24_hours_at_most(analysed):
    starts = [at(9, 6) + dt.timedelta(hours=3.5 * n) for n in range(9)]
    results = analysed(unwiped(*(card(ERRANDS, seed=n, start=start) for n, start in enumerate(starts))))
    assert [len(day.sessions) for _, day in results.days] == [7, 2]


@pytest.mark.parametrize(
    ("start", "hours", "end"),
    [
        (at(8, 23, 30), ["23:30-0800", "00:00-0800", "01:00-0800", "03:00-0700"], "03:29-0700"),
        (at(1, 23, 30, month=11), ["23:30-0700", "00:00-0700", "01:00-0700", "01:00-0800"], "01:29-0800"),
    ],
    ids=["spring", "autumn"],
)
def test_summer_time_alters_no_duration(only_day, start, hours, end):
    simulated = card(workday(2.99), start=start)
    day = only_day(simulated, zone="America/Vancouver", month=start.date().replace(day=1))
    assert day.date == start.date()
    assert sum(day.row[kind] for kind in KINDS) == pytest.approx(179.4, abs=0.2)
    assert [f"{hour['start']:%H:%M%z}" for hour in day.hours] == hours
    assert f"{day.row['end']:%H:%M%z}" == end


@pytest.mark.parametrize("night", [at(9, 0, 50), at(2, 0, 50, month=11)], ids=["spring", "autumn"])
def test_a_restart_across_summer_time_makes_no_gap_or_overlap(analysed, night):
    before = card(workday(1.25), start=night)
    later = card(workday(0.6, seed=1), seed=1, start=night + dt.timedelta(minutes=80))
    [(_, day)] = analysed(unwiped(before, later), "America/Vancouver", month=night.date().replace(day=1)).days
    assert day.row["unknown_min"] == pytest.approx(5, abs=0.3)


@pytest.fixture(scope="module")
def calibration_then_shift():
    return unwiped(card(ERRANDS * 2, start=at(9, 6, 40)), card(workday(1), seed=1, start=at(9, 7)))


def test_a_short_session_before_a_shift_is_left_out_and_asked_about(analysed, calibration_then_shift):
    results = analysed(calibration_then_shift)
    assert [session.purpose for _, session in results.sessions] == ["undecided", "workday"]
    short, shift = (day for _, day in results.days)
    assert (codes(short), codes(shift)) == ({"not_work"}, {"undecided"})
    assert shift.start.hour == 7
    assert "--before-shift" in results.questions[0]


@pytest.mark.parametrize(("answer", "span_min"), [("workday", 80), ("calibration", 60)])
def test_the_answer_settles_it(analysed, calibration_then_shift, answer, span_min):
    results = analysed(calibration_then_shift, before_shift=answer)
    _, shift = results.days[-1]
    assert len(shift.seconds) / 60 == pytest.approx(span_min, abs=0.3)
    assert "undecided" not in codes(shift) and not results.questions


@pytest.mark.parametrize(
    ("script", "starts", "options", "purpose", "reasons"),
    [
        ([("walk", 15)], at(9, 8, 30), {}, "undecided", set()),
        (ERRANDS, at(9, 8, 30), {"before_shift": "calibration"}, "undecided", {"undecided"}),
        (ERRANDS, at(9, 8, 30), {"after_shift": "trial"}, "trial", set()),
        (ERRANDS, at(9, 7, 37), {}, "workday", set()),  # The loggers were restarted.
    ],
)
def test_a_short_session_after_a_shift_is_left_out_and_asked_about(
    analysed, script, starts, options, purpose, reasons
):
    files = unwiped(card(workday(0.6), start=at(9, 7)), card(script, seed=1, start=starts))
    results = analysed(files, settings=HALF_HOUR, **options)
    assert {session.purpose for _, session in results.sessions[1:]} == {purpose}
    assert codes(results.days[0][1]) == reasons
    assert ("--after-shift" in "".join(results.questions)) == (purpose == "undecided")


def test_a_logger_that_keeps_restarting_at_the_end_of_a_shift_is_not_passed_over(analysed):
    ends = [card([("sit", 50)], seed=minute, start=at(9, 7, minute)) for minute in (7, 10, 13)]
    results = analysed(unwiped(card([("walk", 60), ("sit", 230)], start=at(9, 7)), *ends))
    [text] = [reason.text for reason in results.days[0][1].reasons if reason.code == "undecided"]
    assert text.startswith("3 short sessions beside this shift")


def test_a_short_session_between_two_shifts_does_not_make_them_one(analysed):
    shifts = [card(workday(0.6, seed=n), seed=n, start=at(9, hour)) for n, hour in enumerate((7, 14))]
    results = analysed(unwiped(*shifts, card(ERRANDS, seed=2, start=at(9, 11))))
    assert [session.purpose for _, session in results.sessions] == ["workday", "undecided", "workday"]


def test_a_blanket_answer_never_joins_two_kinds_of_insole(analysed):
    files = card(workday(0.6), start=at(9, 7)).files | {"6.txt": loadsol("2025-03-09T07:37", 1900)}
    results = analysed(files, after_shift="workday")
    assert [len(day.sessions) for _, day in results.days] == [1, 1]
    assert "another kind of insole" in results.questions[0]


@pytest.mark.parametrize(
    ("minutes", "answer", "start", "is_asked"),
    [(20, None, "01:10-0800", False), (5, None, "01:10-0700", True), (5, "second", "01:10-0800", False)],
)
def test_a_start_in_the_repeated_hour_lies_where_it_can(analysed, minutes, answer, start, is_asked):
    files = {
        "B1.txt": loadsol("2025-11-02T00:55", minutes * 60),
        "B1.csv": loadsol("2025-11-02T01:10", 900),
    }
    results = analysed(files, "America/Vancouver", **({"repeated_hour": answer} if answer else {}))
    assert f"{results.sessions[1][1].start:%H:%M%z}" == start
    assert ("hour" in codes(results.days[-1][1])) == is_asked
    assert ("--repeated-hour" in "".join(results.questions)) == is_asked


def test_two_people_under_one_number_are_never_added_up(analysed):
    files = unwiped(
        card(workday(0.6), start=at(9, 7)), card(workday(0.6, seed=1), seed=1, start=at(9, 7, 10))
    )
    [(_, day)] = analysed(files).days
    assert "overlap" in codes(day) and day.verdict == "unusable"


def test_shoes_off_before_and_after_cost_no_coverage_and_in_between_they_do(only_day):
    handled = [("off", 900), ("sit", 10), ("off", 100)]
    assert only_day(card([("off", 900), *ERRANDS * 2, *handled])).row["coverage"] > 0.99
    day = only_day(card([*ERRANDS, ("off", 680), *ERRANDS]))
    assert day.row["coverage"] == pytest.approx(0.5, abs=0.02)
    assert day.row["off_min"] == pytest.approx(680 / 60, abs=0.1)


@pytest.mark.parametrize(
    ("script", "faults", "cause"),
    [
        (ERRANDS * 6, [LooseSensor("left", 2)], None),
        (ERRANDS * 2, [BrokenWire("left", 100)], "brief"),
        (ERRANDS * 6, [BrokenWire("left", 900), LooseSensor("right", 2)], "wire"),
        (
            ERRANDS * 6,
            [BrokenWire("left", 1900), LooseSensor("right", 2), LooseSensor("right", 3)],
            "sensors",
        ),
        (ERRANDS * 6, [LooseSensor("left", sensor, 600) for sensor in (1, 2, 3, 4)], "sensors"),
        (ERRANDS * 6, [MissingBlocks("left", 500, 100)], "one_foot"),
        (ERRANDS * 6, [MissingBlocks(foot, 500, 100) for foot in ("left", "right")], "gap"),
        ([*ERRANDS * 3, ("off", 900), *ERRANDS * 3], [], "off"),
        ([("off", 2000)], [], "brief"),
    ],
)
def test_a_lost_day_names_what_cost_it_most(only_day, script, faults, cause):
    assert only_day(card(script, faults=faults), settings=HALF_HOUR).row["lost_to"] == cause
