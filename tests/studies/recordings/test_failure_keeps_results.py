"""A damaged stored file or a lack of memory never costs a day or its gait."""

import datetime as dt
import io

import pytest
from django.urls import reverse

from analysis import readers
from analysis.core.activity import Activity
from analysis.core.labels import Stretch
from analysis.stats import data, overview
from studies.access.models import AuditEvent
from studies.access.services.records import save_study
from studies.exports.services import orders
from studies.gait.models import SessionGait, with_state
from studies.gait.services import queue as gait_queue
from studies.gait.services.inputs import Source
from studies.jobs.models import Job
from studies.jobs.services.queue import MAX_ATTEMPTS, retry, work
from studies.recordings.models import Day, Recording, Session
from studies.recordings.services.annotate.labels import replace_labels
from studies.recordings.services.derive.recording_groups import RecordingGroup
from tests.studies.helpers.cast import (
    THE_9TH,
    card,
    correct,
    enrol,
    foot,
    lose,
    recording,
    send,
    send_card,
)
from tests.studies.helpers.exporting import built, members, tables
from tests.studies.helpers.pages import browser, text

NAME, LEFT = foot(card(), "L")


def short_of_memory(*_):
    raise MemoryError


def try_again():
    Job.objects.update(lease_until=None)
    work()


def ask_for(hours, lead, study):
    study.min_wear_h = hours
    save_study(lead, study)
    work()


def days():
    return [(day.pk, day.verdict, day.row.get("out_of_date")) for day in Day.objects.order_by("start")]


def failures():
    return " ".join(Job.objects.still_failed().values_list("reason", flat=True))


def test_a_day_that_cannot_be_worked_out_again_stays_marked_until_a_good_copy_comes(
    api, lead, coordinator, study, day
):
    raw, session = recording("left").raw_file, Session.objects.get()
    lose(raw)
    ask_for(8, lead, study)
    assert days() == [(day.pk, day.verdict, 1)]
    assert "1 day keeps its earlier figures, and is marked as out of date" in failures()
    client = api(coordinator)
    assert [each["out_of_date"] for each in client.get("/api/v1/days/?out_of_date=1").data["results"]] == [1]
    pages = [
        reverse("admin:recordings_day_change", args=[day.pk]),
        reverse("admin:recordings_day_changelist"),
        reverse("admin:index"),
        reverse("admin:participant", args=[day.participant_id]),
    ]
    for page in pages:
        assert ">Out of date</span>" in text(browser(coordinator).get(page)), page
    assert "1 day is out of date" in text(browser(lead).get(reverse("admin:dashboard")))

    names = ["participant_days", "days", "sessions", "hours", "bouts", "gait", "gait_hours"]
    export = built(lead, study, tables=names)
    read = tables(export)
    for name in names:
        assert {int(row["out_of_date"]) for row in read[name]} == {1}, name
    assert "1 day is out of date" in export.cautions[0]
    for source in (export.file, io.BytesIO(members(export)["days.csv"])):
        assert str(list(overview.about(data.load(source)))).count("1 day is out of date") == 1

    with_files = orders.order(lead, study, tables=["raw_files"])
    work()
    assert Job.objects.get(pk=with_files.job_id).state == "failed"
    asked = {"sha256": [raw.sha256]}
    assert client.post("/api/v1/uploads/known/", asked, format="json").data["known"] == []
    status = send(coordinator, NAME, LEFT)
    assert status.state == "done" and "repaired the stored copy" in status.outcomes[0].reason
    assert (days(), failures()) == ([(day.pk, "unusable", 0)], "")
    assert Session.objects.get(out_of_date=False) == session
    assert AuditEvent.objects.get(action="repair").object_id == raw.pk
    assert "repaired" not in send(coordinator, NAME, LEFT).outcomes[0].reason


def test_the_mark_goes_when_the_setting_is_changed_back(lead, study, day):
    lose(recording("left").raw_file)
    ask_for(8, lead, study)
    ask_for(0.1, lead, study)
    assert (days(), failures()) == ([(day.pk, day.verdict, 0)], "")


def test_a_day_is_marked_while_memory_is_short_and_holds_up_no_other(
    lead, coordinator, study, day, monkeypatch
):
    derive = RecordingGroup.derive

    def only_the_10th_fits(group):
        if recording_ids & set(map(int, group.recordings)):
            raise MemoryError
        return derive(group)

    recording_ids = set(Recording.objects.values_list("pk", flat=True))
    with monkeypatch.context() as patch:
        patch.setattr(RecordingGroup, "derive", only_the_10th_fits)
        ask_for(8, lead, study)
        assert (days(), failures()) == ([(day.pk, day.verdict, 1)], "")
        page = text(browser(lead).get(reverse("admin:recordings_day_change", args=[day.pk])))
        assert "short of memory" in page
        send_card(coordinator, card(THE_9TH + dt.timedelta(days=1), seed=1, minutes=2))
        try_again()
        assert [mark for *_, mark in days()] == [1, 0]
    try_again()
    assert days()[0] == (day.pk, "unusable", 0)


def test_a_day_that_loses_a_foot_while_memory_is_short_keeps_its_id(coordinator, day, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(RecordingGroup, "derive", short_of_memory)
        correct(coordinator, recording("right"), with_partner=False, set_aside=True)
    assert days() == [(day.pk, day.verdict, 1)]
    try_again()
    assert (Day.objects.get(out_of_date=False), Session.objects.get().recordings.count()) == (day, 1)


def test_a_file_that_never_fits_in_memory_holds_up_no_other_of_its_upload(coordinator, nurse, monkeypatch):
    read, sent = readers.read, card(minutes=2)
    with monkeypatch.context() as patch:
        patch.setattr(readers, "read", lambda *args: (short_of_memory if NAME in args[0] else read)(*args))
        status = send_card(coordinator, sent)
        assert status.step.startswith("The server is short of memory")
        Job.objects.update(attempts=MAX_ATTEMPTS - 1)
        try_again()
    assert NAME in failures() and [each.foot for each in nurse.sessions.get().recordings.all()] == ["right"]
    day = nurse.days.get()
    retry(coordinator, Job.objects.still_failed().get())
    work()
    assert (nurse.days.get(), nurse.sessions.get().recordings.count(), failures()) == (day, 2, "")


def test_a_day_outlasts_a_damaged_calibration(coordinator, nurse, day):
    name, good = foot(card(THE_9TH - dt.timedelta(days=1), seed=1, minutes=2), "L")
    send(coordinator, name, good, purpose="calibration")
    calibration = Recording.objects.get(name=name)
    lose(calibration.raw_file)
    replace_labels(coordinator, calibration.sessions.get(), "editor", [Stretch(5, 60, Activity.SIT)])
    work()
    assert days() == [(day.pk, day.verdict, 1)] and name in failures()
    send(coordinator, name, good)
    assert ([(pk, mark) for pk, _, mark in days()], failures()) == ([(day.pk, 0)], "")


@pytest.mark.parametrize("change", ["moved", "set aside"])
def test_an_old_day_does_not_stay_with_a_recording_that_is_no_longer_its_own(coordinator, north, day, change):
    lose(recording("left").raw_file)
    other = enrol(coordinator, north, "N02")
    answer = {"participant": other} if change == "moved" else {"set_aside": True}
    correct(coordinator, recording("right"), with_partner=False, **answer)
    assert [each.participant for each in Day.objects.all()] == [other] * (change == "moved")
    assert "1 recording is kept, but is in no day" in failures()


def test_a_second_foot_that_cannot_be_read_leaves_the_first_foots_day(coordinator, nurse):
    [day] = send(coordinator, NAME, LEFT).days
    lose(recording("left").raw_file)
    send(coordinator, *foot(card(), "R"))
    assert days() == [(day.pk, day.verdict, 1)]


def test_days_that_were_made_together_all_come_back_after_only_one_was_kept(
    coordinator, north, day, monkeypatch
):
    trial = card(THE_9TH + dt.timedelta(minutes=30), seed=1, minutes=2)
    send_card(coordinator, trial)
    later = Recording.objects.exclude(time=day.origin.time()).order_by("time").last()
    correct(coordinator, later, purpose="trial")
    assert Session.objects.values("inputs").distinct().count() == 1 < Session.objects.count()
    with monkeypatch.context() as patch:
        patch.setattr(RecordingGroup, "derive", lambda group: 1 / 0)
        correct(coordinator, later, set_aside=True)
    assert (Session.objects.count(), days()) == (1, [(day.pk, day.verdict, 1)])
    correct(coordinator, later, set_aside=False)
    assert (Session.objects.count(), days()) == (2, [(day.pk, day.verdict, 0)])


def test_gait_outlasts_a_failure_and_comes_back_with_the_file(coordinator, north, day, monkeypatch):
    measured = SessionGait.objects.get()

    def measure_as_if(inputs):
        SessionGait.objects.update(inputs=inputs)
        gait_queue.mark_out_of_date(coordinator, north, [day.participant])
        work()
        return with_state(Session.objects.all()).get().state, SessionGait.objects.get().file

    with monkeypatch.context() as patch:
        patch.setattr(Source, "read", short_of_memory)
        assert measure_as_if("another calibration") == ("waiting", measured.file)
    assert Job.objects.get(state="waiting").step.startswith("The server is short of memory")
    Job.objects.update(lease_until=None)
    lose(recording("left").raw_file)
    assert measure_as_if("another calibration") == ("failed", measured.file)
    assert measure_as_if(measured.inputs) == ("done", measured.file)
    measure_as_if("another calibration")
    send(coordinator, NAME, LEFT)
    assert (with_state(Day.objects.all()).get().state, failures()) == ("done", "")
