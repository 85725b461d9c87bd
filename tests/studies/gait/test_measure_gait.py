"""The job that measures gait: what it gives, and that nothing out of date is ever shown."""

import datetime as dt

import pandas as pd
import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from pytest import approx

from analysis import simulate
from analysis.gait.batch import gait as from_files
from analysis.sensors import force_calibration
from studies.access.services import records as access
from studies.bench import services as bench
from studies.gait.models import DayGait, SessionGait, TrialDetails
from studies.gait.services import measuring, queue, results
from studies.jobs.models import Job
from studies.jobs.services import queue as jobs
from studies.jobs.services.queue import work
from studies.recordings.models import Day, Litter, Session
from studies.recordings.services.annotate import corrections
from studies.recordings.services.ingest import uploads
from studies.results.services.erasure import erasing as erasure
from tests.studies.helpers.answering import answer, times
from tests.studies.helpers.built_once import built_once
from tests.studies.helpers.cast import assign, card, correct, enrol, march, recording, send_card, stock
from tests.studies.helpers.pages import browser, text
from tests.studies.helpers.walking import gait, walk

# A walk on either side of 08:00.
SHIFT = [("sit", 100), ("stand", 40), ("walk", 60), ("stand", 40), ("sit", 60), ("walk", 60), ("stand", 30)]


@pytest.fixture(scope="module")
def shift():
    return simulate.card(SHIFT, seed=2, start=dt.datetime(2025, 3, 9, 7, 56, 0), number=6)


@pytest.fixture
@built_once
def session(coordinator, nurse, shift):
    send_card(coordinator, shift)
    return Session.objects.get()


def hours():
    return next(results.gait_of_days([Day.objects.get()])).rows


def test_a_study_gives_the_same_strides_summary_and_hours_as_the_command(session, shift, tmp_path):
    (tmp_path / "card.zip").write_bytes(simulate.zipped(shift.files))
    [theirs] = from_files([tmp_path / "card.zip"], month=dt.date(2025, 3, 1)).days
    ours, keys = gait(session), {"session_id", "day_id", "participant", "site", "date", "start"}
    strides = pd.DataFrame(ours.stride_rows(ours.content().strides)).drop(columns=[*keys - {"start"}])
    wanted = theirs.trials[0].strides()
    assert len(wanted) == approx(shift.truth.steps, abs=10)
    pd.testing.assert_frame_equal(strides.dropna(axis=1, how="all"), wanted.dropna(axis=1, how="all"))

    def own(row):
        return {name: value for name, value in row.items() if name not in keys}

    assert own(ours.row) == own(theirs.trials[0].summary.row)
    assert list(map(own, hours())) == [own(theirs.keys | hour) for hour in theirs.hours]
    assert [(f"{hour['start']:%H:%M}", hour["steady_strides"] > 80) for hour in hours()] == [
        ("07:56", True),
        ("08:00", True),
    ]


def test_a_day_is_shown_before_its_gait_is_begun(coordinator, nurse, shift, api):
    upload = uploads.send(coordinator, ContentFile(simulate.zipped(shift.files), "card.zip"))
    work(until=Day.objects.exists)
    day, session = Day.objects.get(), Session.objects.get()
    assert uploads.status(coordinator, upload).state == "done" and not SessionGait.objects.exists()
    assert "It is being measured" in text(browser(coordinator).get(f"/admin/recordings/day/{day.pk}/change/"))
    row = api(coordinator).get(f"/api/v1/gait/{session.pk}/").json()
    assert (row["state"], row["steps"], row["missing"]) == (
        "waiting",
        None,
        "Its gait is still being measured.",
    )
    for route in (f"gait/{session.pk}/strides", f"days/{day.pk}/gait"):
        assert api(coordinator).get(f"/api/v1/{route}/").status_code == 409


def test_a_card_that_comes_meanwhile_gets_its_day_first(coordinator, nurse, north, shift, monkeypatch):
    enrol(coordinator, north, "N02", 7)
    read, days_by_then = measuring.Source.read, []

    def interrupted(source, between):
        if not days_by_then:
            uploads.send(coordinator, ContentFile(simulate.zipped(card(number=7).files), "next.zip"))
        days_by_then.append(Day.objects.count())
        return read(source, between)

    measured = []
    monkeypatch.setattr(measuring.Source, "read", interrupted)
    monkeypatch.setattr(
        measuring, "measure", lambda *a, real=measuring.measure: measured.append(1) or real(*a)
    )
    send_card(coordinator, shift)
    assert (days_by_then, len(measured)) == ([1, 2, 2], 2)
    assert [gait(each).state for each in Session.objects.all()] == ["done"] * 2


def test_a_correction_takes_its_strides_away_and_a_diary_measures_nothing_again(coordinator, nurse, session):
    before = gait(session)
    answer(coordinator, nurse, "diary", times("07:56", "08:02"), march(9))
    work()
    assert (gait(session).state, gait(session).stored.file) == ("done", before.stored.file)

    corrections.correct(coordinator, Day.objects.get(), 130, 210, "sit", "Swinging their legs.")
    work(until=lambda: Day.objects.get().summary["corrected_min"] > 0)
    assert (gait(session).state, gait(session).row["steps"], hours()) == ("waiting", None, [])
    work()
    assert gait(session).content().strides.at_s.min() > 210
    assert [hour["stride_s"] is None for hour in hours()] == [True, False]
    assert Litter.objects.get(stored_as__startswith="gait/").stored_as == before.stored.file


def test_weights_turn_loads_into_newtons_from_then_on_and_only_while_they_hold(coordinator, north):
    person, (left, right) = enrol(coordinator, north, "P1"), stock(coordinator, north, "insole", "L", "R")
    assign(coordinator, person, 6, left_insole=left, right_insole=right)
    session = walk(coordinator, person)
    doubling = force_calibration.parse(b"force_n,counts\n200,100\n400,200\n900,450\n")

    def unit_and_standing():
        assert gait(session).state == "waiting"
        work()
        return gait(session).row["load_unit"], gait(session).row["standing_load_n"]

    bench.calibrate(coordinator, left, march(1), doubling, "line")
    assert unit_and_standing() == ("standing", None)
    assert "neither foot's are" in gait(session).stored.calibrations[-1]
    second = bench.calibrate(coordinator, right, march(1), doubling, "line")
    assert unit_and_standing() == ("N", approx(1400, rel=0.01))
    bench.withdraw(coordinator, second)
    assert unit_and_standing() == ("standing", None)


def test_what_an_older_version_stored_is_caught_up_with_behind_all_other_work(session, lead, study):
    SessionGait.objects.update(method=0, inputs="older")
    DayGait.objects.all().delete()
    assert gait(session).state == "waiting"
    for _ in range(2):
        queue.catch_up()
    assert Job.objects.get(state="waiting").priority == Job.Priority.IDLE
    work()
    queue.catch_up()
    assert (gait(session).state, len(hours()), Job.objects.exclude(state="done").count()) == ("done", 2, 0)


def test_a_failure_is_explained_spares_the_wearers_other_walks_and_can_be_retried(
    coordinator, nurse, shift, monkeypatch
):
    def fails_on_cards(session, activity, real=measuring.measure):
        return real(session, activity) if session.duration_s < 100 else 1 / 0

    with monkeypatch.context() as patch:
        patch.setattr(measuring, "measure", fails_on_cards)
        send_card(coordinator, shift)
        broken, trial = Session.objects.get(), walk(coordinator, nurse, march(10))
        queue.catch_up()
    assert (gait(broken).state, gait(trial).state, Day.objects.count()) == ("failed", "done", 1)
    page = text(browser(coordinator).get(f"/admin/gait/gait/{broken.pk}/change/"))
    assert "(ZeroDivisionError). Nothing was lost." in page and "Retry</button>" in page
    jobs.retry(coordinator, Job.objects.still_failed().get())
    work()
    assert (gait(broken).state, len(hours())) == ("done", 2)


def test_a_damaged_file_of_strides_is_never_shown_and_is_made_again(coordinator, session, storage):
    steps, url = gait(session).row["steps"], f"/admin/gait/gait/{session.pk}/change/"
    (storage / str(gait(session).stored.file)).write_bytes(b"PAR1")
    assert "Its steps are being measured" in text(browser(coordinator).get(url))
    work()
    assert browser(coordinator).get(url, headers={"HX-Request": "true"})["HX-Refresh"] == "true"
    assert len(gait(session).content().strides) == steps


def test_gait_follows_a_recording_to_its_real_wearer_and_goes_when_it_is_set_aside(coordinator, nurse, north):
    other = enrol(coordinator, north, "N02")
    walk(coordinator, nurse, details={"condition": "Clogs"})
    correct(coordinator, recording("left"), participant=other)
    row = gait(Session.objects.get()).row
    assert (row["participant"], row["condition"], row["steady_strides"] > 20) == ("N02", "Clogs", True)
    correct(coordinator, recording("left"), set_aside=True)
    assert not SessionGait.objects.exists()


@pytest.mark.django_db(transaction=True)
def test_erasure_takes_their_strides_and_their_code_in_another_persons_condition(lead, north):
    person, other = enrol(lead, north, "QQ7001"), enrol(lead, north, "N02")
    theirs = gait(walk(lead, person, details={"condition": "Clogs"})).stored.file
    kept = walk(lead, other, details={"condition": "Beside QQ7001"}, seed=1)
    erasure.erase(lead, person, person.code)
    work()
    assert not default_storage.exists(str(theirs)) and len(gait(kept).content().strides) > 20
    assert set(TrialDetails.objects.values_list("condition", flat=True)) == {"Beside [erased]"}
    assert not Job.objects.filter(title__contains="QQ7001").exists()


def test_a_locked_study_keeps_its_gait_as_it_is(lead, study, session):
    DayGait.objects.all().delete()
    study.locked = True
    access.save_study(lead, study)
    queue.catch_up()
    work()
    page = text(browser(lead).get(f"/admin/recordings/day/{session.day_id}/change/"))
    assert "when the study is unlocked" in page and not DayGait.objects.exists()
