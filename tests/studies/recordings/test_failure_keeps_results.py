"""A damaged stored file or a lack of memory never costs a day, and a good copy brings everything back."""

import datetime as dt
import io

import pytest
from django.urls import reverse

from analysis import simulate
from analysis.readers.legacy import BLOCK_BYTES
from analysis.stats import data, overview
from studies.access.models import AuditEvent
from studies.access.services.records import save_study
from studies.exports.services import orders
from studies.gait.models import SessionGait, with_state
from studies.gait.services import queue as gait_queue
from studies.jobs.models import Job
from studies.jobs.services.queue import work
from studies.recordings.models import Day, RawFile, Recording, Session
from studies.recordings.services.derive.recording_groups import RecordingGroup
from studies.recordings.services.storage import raw_files
from tests.studies.helpers.cast import (
    THE_9TH,
    card,
    correct,
    enrol,
    foot,
    questions,
    recording,
    send,
    send_card,
)
from tests.studies.helpers.exporting import built, members, tables
from tests.studies.helpers.pages import browser, text

NAME, LEFT = foot(card(), "L")
CUT = LEFT[: 20 * BLOCK_BYTES + 100]


def lose(raw):
    raw.file.storage.delete(raw.file.name)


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
        send_card(coordinator, card(THE_9TH + dt.timedelta(days=1), seed=1))
        Job.objects.update(lease_until=None)
        work()
        assert [mark for *_, mark in days()] == [1, 0]
    Job.objects.update(lease_until=None)
    work()
    assert days()[0] == (day.pk, "unusable", 0)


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
    trial = card(THE_9TH + dt.timedelta(minutes=30), seed=1, minutes=6)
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


def test_the_whole_card_repairs_a_cut_copy_and_its_later_files_are_read(coordinator, nurse):
    [day] = send(coordinator, NAME, CUT).days
    cut = RawFile.objects.get()
    lose(cut)
    status = send_card(coordinator, card())
    assert (status.state, [each.status for each in status.outcomes]) == ("done", ["used", "used"])
    assert "repaired the stored copy" in status.outcomes[0].reason
    assert raw_files.read(RawFile.objects.get(pk=cut.pk)) == CUT
    assert (status.days, Recording.objects.count()) == ([day], 2)


def test_only_a_whole_copy_at_the_same_site_repairs_a_file(coordinator, other_coordinator, day):
    held = recording("left")
    lose(held.raw_file)
    assert "stored copy" not in send(other_coordinator, NAME, LEFT).outcomes[0].reason
    status = send(coordinator, "card.zip", simulate.zipped({NAME: CUT}))
    assert (status.state, [each.status for each in status.outcomes]) == ("done", ["duplicate"])
    assert "cannot repair it" in status.outcomes[0].reason
    assert Recording.objects.get(site=held.site, foot="left").samples == held.samples
    assert not raw_files.is_whole(RawFile.objects.get(pk=held.raw_file_id))


def test_a_file_that_only_begins_like_a_damaged_one_never_takes_its_place(coordinator, nurse):
    send(coordinator, NAME, CUT)
    held = Recording.objects.get()
    lose(held.raw_file)
    other = LEFT[: 10 * BLOCK_BYTES] + foot(card(seed=1), "L")[1][10 * BLOCK_BYTES :]
    outcomes = send(coordinator, NAME, other).outcomes
    assert ["could not be compared" in each.reason for each in outcomes] == [True]
    assert Recording.objects.get(pk=held.pk).raw_file == held.raw_file


def test_a_damaged_foot_does_not_stop_the_matching_at_its_site(coordinator, nurse):
    send(coordinator, NAME, LEFT)
    lose(recording("left").raw_file)
    name, flat = foot(card(faults=(simulate.FlatCell("right"),)), "R")
    earlier = foot(card(seed=1, minutes=6, faults=(simulate.FlatCell("right"),)), "R")[1]
    assert send(coordinator, name, earlier + flat).state == "done"
    assert questions().count("no_date") == 2
    send(coordinator, NAME, LEFT)
    assert Session.objects.get().recordings.count() == 2


def test_gait_outlasts_a_failure_and_comes_back_with_the_file(coordinator, north, day):
    measured = SessionGait.objects.get()
    lose(recording("left").raw_file)

    def measure_as_if(inputs):
        SessionGait.objects.update(inputs=inputs)
        gait_queue.mark_out_of_date(coordinator, north, [day.participant])
        work()
        return with_state(Session.objects.all()).get().state, SessionGait.objects.get().file

    assert measure_as_if("another calibration") == ("failed", measured.file)
    assert measure_as_if(measured.inputs) == ("done", measured.file)
    measure_as_if("another calibration")
    send(coordinator, NAME, LEFT)
    assert (with_state(Day.objects.all()).get().state, failures()) == ("done", "")
