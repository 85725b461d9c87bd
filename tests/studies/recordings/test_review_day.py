"""Correcting a stretch, trimming a day and overruling its verdict."""

import datetime as dt
import json
import re
from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from analysis.core.activity import Activity
from studies.access.models import AuditEvent
from studies.access.services import records
from studies.jobs.services.queue import work
from studies.recordings.models import Correction, Day, Label, Overrule, Trim
from studies.recordings.services.annotate import corrections
from studies.recordings.services.derive.recording_groups import group_recordings
from studies.results.services.erasure import erasing as erasure
from tests.studies.helpers.answering import answer, times
from tests.studies.helpers.cast import THE_9TH, card, correct, enrol, foot, march, send, send_card
from tests.studies.helpers.exporting import built, tables
from tests.studies.helpers.pages import browser, text

pytestmark = pytest.mark.one_database

KINDS = ("sit", "stand", "walk", "off", "unknown")


def amend(user, do, reason="Seen on the ward", **fields):
    typed = {f"{do}-{name}": value for name, value in (fields | {"reason": reason}).items()}
    page = browser(user).post(f"/admin/recordings/day/{Day.objects.get().pk}/amend/", typed | {"do": do})
    work()
    return page


def row():
    return Day.objects.get().row


def test_a_correction_changes_the_minutes_and_keeps_the_automatic_result_in_view(
    coordinator, lead, study, day
):
    before, wrong_s = day.row, int((day.activity[60:360] != Activity.SIT).sum())
    amend(coordinator, "correct", start_s="07:13", end_s="7:18:00 am", activity="sit")
    after = Day.objects.get(pk=day.pk)
    assert wrong_s > 30
    assert (after.activity[60:360] == Activity.SIT).all()
    assert (after.automatic_activity == day.activity).all()
    assert after.row["corrected_min"] == pytest.approx(wrong_s / 60, abs=0.001)
    assert after.row["sit_min"] == pytest.approx(before["sit_min"] + wrong_s / 60, abs=0.002)
    assert after.row["automatic_sit_min"] == before["sit_min"]
    assert after.row["steps"] < before["steps"]
    assert not Label.objects.exists()

    shown = text(browser(coordinator).get(f"/admin/recordings/day/{day.pk}/change/"))
    assert all(
        each in shown for each in ("07:13:00 to 07:18:00: sitting", "Seen on the ward", "automatic result")
    )
    export = built(lead, study, tables=["days"])
    assert tables(export)["days"][0]["corrected_min"] == after.row["corrected_min"]
    assert f"{wrong_s / 60:.1f} min were corrected" in " ".join(export.cautions)
    assert AuditEvent.objects.get(model="correction").participant_id == day.participant_id


def test_the_later_correction_wins_and_taking_back_restores_the_day(coordinator, day):
    amend(coordinator, "correct", start_s="+0:01", end_s="+0:05", activity="off")
    amend(coordinator, "correct", start_s="+0:02", end_s="+0:03", activity="stand")
    assert Day.objects.get().activity[[60, 120, 179, 180]].tolist() == [4, 2, 2, 4]
    amend(coordinator, "trim", start_s="07:14")
    amend(coordinator, "overrule", verdict="unusable")
    for made in corrections.changes_to(coordinator, Day.objects.get()):
        key = f"{made.row._meta.model_name}-{made.row.pk}"
        browser(coordinator).post(f"/admin/recordings/day/{day.pk}/amend/", {"take_back": key})
    work()
    assert row() == day.row


def test_changes_stay_at_their_moment_when_the_other_foot_moves_the_days_start(
    coordinator, nurse, lead, study
):
    worn = card()
    send(coordinator, *foot(worn, "R"))
    corrections.correct(coordinator, Day.objects.get(), 100, 160, "off", "Shoes off")
    corrections.trim(coordinator, Day.objects.get(), None, 600, "Went home")
    corrections.overrule(coordinator, Day.objects.get(), "check", "Good enough")
    send(coordinator, *foot(worn, "L"))
    study.sit_long_s += 1
    records.save_study(lead, study)
    work()

    later_s, day = 4, Day.objects.get()  # The simulated right foot starts 4.2 s after the left.
    [off] = [bout for bout in day.bout_rows if bout["activity"] == "off"]
    assert (off["start_s"], off["end_s"], day.work) == (100 + later_s, 160 + later_s, [[0, 600 + later_s]])
    assert day.verdict == "check"


@pytest.mark.parametrize("how", ["set_aside", "participant"])
def test_changes_stay_with_the_day_when_the_foot_that_held_them_leaves(coordinator, north, nurse, day, how):
    corrections.correct(coordinator, day, 100, 160, "off", "Shoes off")
    corrections.trim(coordinator, day, None, 600, "Went home")
    work()
    match = {how: how == "set_aside" or enrol(coordinator, north, "N02")}
    correct(coordinator, nurse.recordings.get(foot="left"), with_partner=False, **match)

    earlier_s, day = 4, nurse.days.get()
    [off] = [bout for bout in day.bout_rows if bout["activity"] == "off" and bout["start_s"] > 60]
    assert (off["start_s"], off["end_s"]) == (100 - earlier_s, 160 - earlier_s)
    assert day.work == [[0, 600 - earlier_s]]
    assert not any(each.row["corrected_min"] or each.work for each in Day.objects.exclude(pk=day.pk))


def test_a_verdict_moves_with_its_day_and_is_not_left_for_the_next_card(coordinator, north, nurse, day):
    corrections.overrule(coordinator, day, "unusable", "The insoles were in a bag")
    other = enrol(coordinator, north, "N02")
    for match in ({"date": march(10)}, {"participant": other, "time": dt.time(23, 58)}):
        correct(coordinator, nurse.recordings.first(), **match)
        assert "in a bag" in row()["reasons"]
    send_card(coordinator, card(seed=1))
    assert "in a bag" not in nurse.days.get().row["reasons"]


def test_a_verdict_follows_a_correction_of_the_date_on_the_day_page(coordinator, nurse, day):
    amend(coordinator, "overrule", verdict="unusable", reason="In a bag")
    moved = {"participant": nurse.pk, "date": "2025-03-10"}
    browser(coordinator).post(f"/admin/recordings/day/{day.pk}/correct/", moved)
    work()
    assert (row()["date"], row()["verdict"]) == (march(10), "unusable")
    assert Overrule.objects.get().date == march(10)
    send_card(coordinator, card(seed=1))
    assert "In a bag" not in nurse.days.get(date=march(9)).row["reasons"]


def test_an_ok_covers_only_the_samples_that_were_judged(coordinator, nurse):
    name, data = foot(card(), "L")
    send(coordinator, name, data[: len(data) // 4])
    stale_page = text(browser(coordinator).get(f"/admin/recordings/day/{Day.objects.get().pk}/change/"))
    amend(coordinator, "overrule", verdict="ok")
    assert row()["verdict"] == "ok"

    send(coordinator, name, data)
    assert row()["verdict"] == row()["automatic_verdict"] != "ok"
    assert "no longer counts" in row()["reasons"]
    [seen] = re.findall(r'name="overrule-seen" value="(\w+)"', stale_page)
    assert "changed since you opened" in text(amend(coordinator, "overrule", verdict="ok", seen=seen))

    send(coordinator, *foot(card(), "R"))
    amend(coordinator, "overrule", verdict="ok")
    right = nurse.recordings.get(foot="right")
    correct(coordinator, right, set_aside=True, with_partner=False)
    assert row()["verdict"] != "ok"
    correct(coordinator, right, set_aside=False, with_partner=False)
    assert (row()["verdict"], Overrule.objects.count()) == ("ok", 1)


def test_the_migration_puts_verdicts_on_their_recordings_and_changes_no_day(coordinator, nurse, day):
    send_card(coordinator, card(THE_9TH.replace(day=11), seed=1, minutes=3))
    aside = nurse.recordings.filter(date=march(11))
    correct(coordinator, aside.first(), set_aside=True)
    old = {"site": day.site, "participant": nurse, "author": coordinator, "verdict": "unusable"}
    moments = {"Day": (9, 7, 15), "Stray": (9, 8, 15), "Aside": (11, 7, 14)}
    Overrule.objects.bulk_create(
        Overrule(**old, date=march(date), time=dt.time(*time), reason=reason)
        for reason, (date, *time) in moments.items()
    )
    [name] = [name for _, name in MigrationLoader(None).disk_migrations if "verdicts_on_rec" in name]
    migration = import_module(f"studies.recordings.migrations.{name}")
    migration.anchor_verdicts(apps, SimpleNamespace(connection=connection))

    on = {each.reason: {*each.recordings.all()} for each in Overrule.objects.all()}
    assert on == {"Day": {*nurse.recordings.filter(date=march(9))}, "Stray": set(), "Aside": {*aside}}
    [group] = group_recordings(nurse, list(nurse.recordings.all()))
    assert json.loads(group._facts)[4] == [  # As stored days' hashes have them.
        ["2025-03-09", "07:15:00", "unusable", "Day"],
        ["2025-03-09", "08:15:00", "unusable", "Stray"],
    ]
    correct(coordinator, nurse.recordings.filter(date=march(9)).first(), time=dt.time(8, 10))
    assert [each["text"] for each in Day.objects.get().reasons if each["code"] == "overruled"] == [
        "A person set the verdict to unusable: Day."
    ]


def test_a_verdict_that_a_program_stores_by_date_and_time_finds_its_day(coordinator, nurse, day):
    what = {"date": march(9), "time": dt.time(7, 15), "verdict": "unusable", "reason": "In a bag"}
    ruling = records.save(coordinator, Overrule(site=day.site, participant=nurse, author=coordinator, **what))
    assert {*ruling.recordings.all()} == {*nurse.recordings.all()}


def test_a_trim_narrows_the_period_with_or_without_a_diary(coordinator, nurse, day):
    amend(coordinator, "trim", start_s="07:14", end_s="07:22")
    assert (row()["period"], row()["end"] - row()["start"]) == ("wear", dt.timedelta(minutes=8))
    assert sum(row()[f"{kind}_min"] for kind in KINDS) == pytest.approx(8, abs=0.003)
    assert row()["trimmed_min"] == pytest.approx(len(day.activity) / 60 - 8, abs=0.001)

    answer(coordinator, nurse, "diary", times("07:13", "07:21"), march(9))
    work()
    assert (row()["period"], f"{row()['start']:%H:%M}-{row()['end']:%H:%M}") == ("work", "07:14-07:21")
    assert row()["trimmed_min"] == 1
    amend(coordinator, "trim", start_s="07:21:30")
    assert Trim.objects.count() == 2
    assert (row()["trimmed_min"], row()["verdict"]) == (0, "check")
    assert "leaves nothing" in row()["reasons"]


def test_an_overruled_verdict_is_what_counts_and_the_automatic_one_is_kept(coordinator, day):
    amend(coordinator, "overrule", verdict="check")
    amend(coordinator, "overrule", verdict="unusable", reason="Worn by a colleague.")
    assert Overrule.objects.count() == 1
    assert (row()["verdict"], row()["automatic_verdict"], row()["lost_to"]) == (
        "unusable",
        day.verdict,
        "overruled",
    )
    assert row()["reasons"].startswith("A person set the verdict to unusable: Worn by a colleague.")


@pytest.fixture
def clockless(coordinator, nurse):
    """Uploads a table that has a date and no time of day."""

    def clockless(seed):
        rows = (f"{n / 10},{(n * seed) % 97},{n % 89}" for n in range(600))
        data = "\n".join(["time_s,left_force_1,left_force_2", *rows]).encode()
        send(coordinator, f"trial{seed}.csv", data, participant=nurse, date=march(9))
        return Day.objects.get(summary__files=f"trial{seed}.csv")

    return clockless


def test_a_verdict_does_not_spill_onto_a_day_of_that_date_with_no_clock(coordinator, day, clockless):
    trial = clockless(3)
    corrections.overrule(coordinator, day, "ok", "A short shift")
    work()
    assert dict(Day.objects.values_list("pk", "verdict")) == {day.pk: "ok", trial.pk: "unusable"}


def test_a_verdict_on_a_day_with_no_clock_leaves_the_others_of_its_date(coordinator, clockless):
    first = clockless(3)
    corrections.overrule(coordinator, first, "check", "Short, but fine")
    second = clockless(5)
    assert dict(Day.objects.values_list("pk", "verdict")) == {first.pk: "check", second.pk: "unusable"}


def test_what_is_refused_says_why_and_keeps_what_was_typed(coordinator, day):
    for do, fields, says in [
        ("correct", {"start_s": "07:15", "end_s": "07:14", "activity": "sit"}, "ends after it starts"),
        ("correct", {"start_s": "09:15", "end_s": "07:14", "activity": "sit"}, "is not within the recording"),
        ("correct", {"start_s": "soon", "end_s": "07:14", "activity": "sit"}, "such as 07:12:00"),
        ("trim", {}, "a new start, a new end, or both"),
    ]:
        shown = text(amend(coordinator, do, reason="My reason", **fields))
        assert says in shown
        assert 'value="My reason"' in shown
    assert "is required" in text(amend(coordinator, "overrule", reason=" ", verdict="ok"))
    assert row() == day.row


def test_only_those_who_may_change_it_can_and_not_while_it_is_locked(member, north, lead, study, day):
    with pytest.raises(PermissionDenied):
        corrections.overrule(member("monitor", "monitor", north), day, "ok", "Why not")
    study.locked = True
    records.save_study(lead, study)
    assert "locked" in text(amend(lead, "overrule", verdict="ok"))
    assert not Overrule.objects.exists()


def test_erasure_takes_them_and_their_reasons(coordinator, lead, nurse, day):
    amend(coordinator, "correct", start_s="07:13", end_s="07:14", activity="sit")
    amend(coordinator, "trim", start_s="07:13")
    amend(coordinator, "overrule", verdict="check")
    amend(coordinator, "trim", start_s="07:14")
    erasure.erase(lead, nurse, nurse.code)
    assert not any(model.objects.exists() for model in (Correction, Trim, Overrule))
    assert "ward" not in str(list(AuditEvent.objects.values()))
