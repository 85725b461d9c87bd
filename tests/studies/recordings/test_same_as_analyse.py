"""The same cards give the same days on the platform and through `onfeet analyse`."""

import csv
import datetime as dt
import io
from math import pi, sin

import pytest

from analysis import simulate
from analysis.simulate import BrokenWire, CutCopy, FalseStart, FlatCell, LooseSensor, Restart
from onfeet import cli
from studies.access.models import Study
from studies.recordings.models import Day, InboxItem, Outcome, Session
from studies.recordings.services.derive.day_csv import days_csv
from tests.analysis.helpers.loadsol import loadsol
from tests.studies.helpers.cast import THE_9TH, card, click, labels, march, questions, send

pytestmark = pytest.mark.one_database

ONLY_A_STUDY_KNOWS = ("day_id", "participant", "site", "day_off")


def days_in(lines):
    rows = csv.DictReader(io.StringIO("".join(lines).removeprefix("\ufeff")))
    days = [{name: value for name, value in row.items() if name not in ONLY_A_STUDY_KNOWS} for row in rows]
    return sorted(days, key=lambda day: day["start"])


@pytest.fixture
def compare(coordinator, nurse, tmp_path):
    """Sends ZIPs one after another. Returns the days of both, and the files' outcomes on the platform."""
    Study.objects.update(min_wear_h=Study().min_wear_h)

    def both(*zips, **hints):
        for number, data in enumerate(zips):
            (tmp_path / f"{number}.zip").write_bytes(data)
            send(coordinator, f"{number}.zip", data, **hints)
        paths = [str(path) for path in sorted(tmp_path.glob("*.zip"))]
        options = ["--month", "2025-03", "--timezone", nurse.site.time_zone, "--out", str(tmp_path / "out")]
        assert cli.main(["analyse", *paths, *options]) == 0
        analysed = days_in((tmp_path / "out" / "days.csv").read_text("utf-8"))
        stored = days_in(days_csv(coordinator, Day.objects.restrict(coordinator)))
        return analysed, stored, list(Outcome.objects.values_list("status", flat=True))

    return both


def test_faulty_cards_that_grow_are_cut_short_and_come_twice(compare):
    night = dt.datetime(2025, 3, 9, 1, 55)  # Summer time begins during it.
    faults = (LooseSensor("left", 2), FalseStart("right"))
    cut = card(night, faults=(*faults, CutCopy("left", 40_000)))
    first = card(night, faults=faults)
    second = card(
        dt.datetime(2025, 3, 11, 7), seed=1, faults=(BrokenWire("right", 400), Restart("left", 200))
    )
    cards = [cut.files, simulate.unwiped(first, second), cut.files]
    analysed, stored, outcomes = compare(*map(simulate.zipped, cards))
    assert len(stored) == 2 and all(day["failed_sensors"] for day in stored)
    assert outcomes[-2:] == ["duplicate", "duplicate"]
    assert stored == analysed


def test_the_sample_card(compare, shared_data):
    analysed, stored, _ = compare((shared_data / "cards" / "shift.zip").read_bytes())
    assert len(stored) == 1 and stored == analysed


def test_a_longer_copy_of_a_table_in_which_only_one_foot_goes_on(compare, nurse):
    def table(rows):
        lines = ["time_s,left_force_1,left_force_2,right_force_1,right_force_2"]
        for row in range(rows):
            left, right = (round(300 * max(sin(row / 8 + turn), 0)) for turn in (0, pi))
            right = right if row < 1500 else ""
            lines.append(f"{row / 50},{left},{left},{right},{right}")
        return simulate.zipped({"walk.csv": "\n".join(lines).encode()})

    analysed, stored, _ = compare(table(2000), table(3000), participant=nurse, date=march(9))
    assert len(stored) == 1 and stored == [day | {"date": "2025-03-09"} for day in analysed]


@pytest.mark.parametrize(
    ("faults", "hints"),
    [
        ((FlatCell("right"),), {}),
        ((FlatCell("left", dt.datetime(2018, 5, 2, 10, 32)),), {}),
        ((FlatCell("left", dt.datetime(2018, 5, 2, 10, 32)), Restart("right", 200, 50)), {}),
        ((FlatCell("right"),), {"date": march(9)}),
    ],
)
def test_one_flat_clock_on_a_single_day(compare, coordinator, faults, hints):
    half = [("walk", 60), ("stand", 15), ("walk", 50), ("sit", 30), ("walk", 40)]
    worn = simulate.card([*half, ("sit", 60), *reversed(half)], start=THE_9TH, number=6, faults=faults)
    [analysed], stored, _ = compare(simulate.zipped(worn.files), **hints)
    figures = ("sit_min", "stand_min", "walk_min", "one_foot_min", "steps", "verdict", "files")
    assert [[day[name] for name in figures] for day in stored] == [[analysed[name] for name in figures]]
    # Neither takes a date on trust: the command gives none, and the inbox asks.
    assert (analysed["date"], questions()) == ("", ["clash"])
    item = InboxItem.objects.get()
    [right] = [label for label in labels(item) if "2025-03-09" in label]
    click(coordinator, item, right)
    assert abs(Day.objects.get().origin.replace(tzinfo=None) - THE_9TH) < dt.timedelta(minutes=1)
    assert (Session.objects.get().summary["feet"], questions()) == ("both", [])


@pytest.mark.parametrize(("length_s", "answer", "sessions"), [(15, "A gait trial", 1), (400, "Part of", 2)])
def test_another_insole_after_a_shift_is_asked_about(compare, coordinator, nurse, length_s, answer, sessions):
    files = card().files | {"6.txt": loadsol("2025-03-09T08:30", length_s)}
    (shift, _), stored, _ = compare(simulate.zipped(files), participant=nurse)
    assert stored == [shift] and float(shift["coverage"]) > 0.95
    assert ("another kind of insole" in shift["reasons"]) == (length_s > 60)
    assert questions() == ["short_session"] * 2
    assert "another kind of insole" in InboxItem.objects.first().reason
    click(coordinator, InboxItem.objects.first(), answer)
    assert (Day.objects.get().sessions.count(), questions()) == (sessions, [])
