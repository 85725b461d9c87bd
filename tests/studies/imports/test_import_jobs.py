"""An import as a job: through the API, across crashes, and what becomes of its file."""

import datetime as dt
import io
import json
import zipfile

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.utils import timezone

from analysis import limits
from studies.access.models import AuditEvent, Membership, Study
from studies.cohort.models import Device, Participant
from studies.imports import tasks
from studies.imports.models import Import
from studies.imports.services import _watchers, runs
from studies.imports.services._background import _kept_reports, _requests, _working
from studies.jobs.models import Job
from studies.jobs.services import queue
from studies.operations.services import verify
from studies.recordings.services.storage import orphan_files
from studies.results.services.erasure import erasing
from tests.studies.helpers.cast import enrol, stock
from tests.studies.helpers.import_pages import Importer, previewed, upload

DEVICES = "serial,kind,kept by\nX,logger,Jane Doe\nY,logger,Jane Doe"
DIARY = "code,date,shift_start,shift_end\n7,2025-03-14,07:00,19:00"
pytestmark = pytest.mark.usefixtures("run")


class Killed(BaseException):
    """No handler of errors sees it."""


def die(*_, **__):
    raise Killed


@pytest.fixture
def post(api, study, coordinator):
    def post(kind, table, **more):
        sent = {"study": study.pk, "kind": kind, "file": upload(table)} | more
        return api(coordinator).post("/api/v1/imports/", sent, "multipart")

    return post


@pytest.fixture
def finish(api, coordinator):
    def finish(begun):
        assert begun.status_code == 202
        queue.work()
        return api(coordinator).get(begun.json()["url"]).json()

    return finish


def kept(study):
    """All that the files of the study's imports hold."""
    orphan_files.sweep()
    folder, held = f"imports/{study.pk}", b""
    for name in default_storage.listdir(folder)[1]:
        with default_storage.open(f"{folder}/{name}") as file:
            data = file.read()
        if name.endswith(".zip"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            data = b"".join(map(archive.read, archive.namelist()))
        held += data
    return held.decode()


def restart_worker():
    queue.sweep(workers_are_dead=True)
    Job.objects.update(lease_until=None)
    queue.work()


def test_a_job_reports_what_an_import_at_once_does(post, finish):
    at_once = post("devices", DEVICES, dry_run=True).json()
    shown = finish(post("devices", DEVICES, dry_run=True, background=True))
    assert (shown["state"], shown["imported"], shown["report"]) == ("previewed", False, at_once)
    shown = finish(post("devices", DEVICES, seal=at_once["seal"], background=True))
    assert (shown["state"], shown["report"]["imported"]) == ("done", True)
    assert shown["report"]["records"] == at_once["records"] and Device.objects.count() == 3


def test_a_file_of_over_500_rows_becomes_a_job_whose_records_are_paged(post, finish, api, coordinator, lead):
    table = "serial,kind\n" + "".join(f"S{number},logger\n" for number in range(500))
    assert post("devices", table, dry_run=True).status_code == 200
    begun = post("devices", table + "Last,logger")
    assert (begun.json()["state"], begun.json()["job"]) == ("waiting", Job.objects.get(name="run_import").pk)
    shown = finish(begun)
    assert (shown["report"]["counts"], Device.objects.count()) == ({"new": 501}, 502)
    rows = [each["row"] for each in shown["report"]["records"]]
    while shown["next"]:
        shown = api(coordinator).get(shown["next"]).json()
        rows += [each["row"] for each in shown["report"]["records"]]
    assert rows == list(range(2, 503))
    assert api(lead).get(shown["url"]).status_code == 404


def test_one_bad_row_refuses_a_job_whole(post, finish):
    shown = finish(post("devices", DEVICES + "\nZ,hat,", background=True))
    assert (shown["state"], shown["report"]["errors"][0]["row"]) == ("refused", 4)
    assert Device.objects.count() == 1 and not Import.objects.get().file


def test_a_file_beyond_the_limits_is_refused_at_once(post, monkeypatch):
    monkeypatch.setattr(limits, "MAX_IMPORT_BYTES", 20)
    answer = post("devices", DEVICES, background=True)
    assert (answer.status_code, Import.objects.count()) == (400, 0) and "limit" in answer.text


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda: Study.objects.update(locked=True), "locked"),
        (lambda: Membership.objects.filter(role="coordinator").update(role="monitor"), "Your role"),
    ],
)
def test_access_and_the_lock_are_checked_again_when_the_job_runs(post, finish, change, says):
    begun = post("devices", DEVICES, background=True)
    change()
    queue.work()
    Study.objects.update(locked=False), Membership.objects.filter(role="monitor").update(role="coordinator")
    shown = finish(begun)
    assert says in shown["report"]["errors"][0]["text"] and Device.objects.count() == 1


def test_a_worker_that_dies_in_the_transaction_stores_nothing_and_then_everything(post, monkeypatch):
    post("devices", DEVICES, background=True)
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(_working, "leave_to_settle", die)
        queue.work()
    assert Device.objects.count() == 1
    restart_worker()
    assert (Device.objects.count(), Import.objects.get().counts) == (3, {"new": 2})


@pytest.mark.parametrize("background", [False, True])
def test_a_crash_between_storing_and_settling_is_made_good(post, monkeypatch, background):
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(runs.Responses, "settle", die)
        post("responses", DIARY, background=background)
        queue.work()
    person, settled = Participant.objects.get(code="007"), []
    assert (person.responses.count(), Import.objects.get().state) == (1, "stored")
    _requests.discard(Import.objects.all())  # As somebody else's erasure would.
    monkeypatch.setattr(runs.Responses, "settle", lambda kind, ids: settled.extend(ids))
    restart_worker()
    assert (settled, person.responses.count(), Import.objects.get().state) == ([person.pk], 1, "done")


def test_an_import_at_once_leaves_no_row_or_job_of_its_own(post):
    assert post("responses", DIARY).json()["imported"]
    assert not Import.objects.exists() and not Job.objects.filter(name="settle_import").exists()


def test_a_second_worker_with_the_same_job_changes_nothing(post):
    post("devices", DEVICES, background=True)
    as_read = Import.objects.get()
    queue.work()
    _working.run(as_read, as_read.job), tasks.run_import(as_read.job)
    assert (Import.objects.get().state, Import.objects.get().counts) == ("done", {"new": 2})
    assert AuditEvent.objects.filter(action="import").count() == 1


def test_an_import_that_is_discarded_as_it_runs_stores_nothing(post, monkeypatch):
    post("devices", DEVICES, background=True)
    plan = runs.Devices.plan

    def discard_first(self, entries, *, lock=False):
        if lock:
            _requests.discard(Import.objects.all())
        return plan(self, entries, lock=lock)

    monkeypatch.setattr(runs.Devices, "plan", discard_first)
    queue.work()
    assert Device.objects.count() == 1


@pytest.mark.parametrize("sealed", [False, True])
def test_a_change_just_before_the_lock_is_reported_and_stops_only_a_sealed_import(run, lead, north, sealed):
    class Overtaken(_watchers.Watcher):
        def storing(self, kind, report):
            if not Device.objects.filter(serial="X"):
                stock(lead, north, "logger", "X")
            return super().storing(kind, report)

    seal = run("devices", DEVICES, {"site": "North"}, dry_run=True).seal if sealed else ""
    report = run("devices", DEVICES, {"site": "North"}, seal=seal, watcher=Overtaken())
    assert [each.outcome for each in report.records] == ["already there", "new"]
    assert report.imported == Device.objects.filter(serial="Y").exists() == (not sealed)


@pytest.mark.one_database
def test_a_write_that_would_outlast_the_patience_of_others_is_undone(run, monkeypatch):
    monkeypatch.setattr(limits, "MAX_IMPORT_S", -1)
    assert run("devices", DEVICES, {"site": "North"}).errors[0].text == runs.TOO_SLOW
    assert Device.objects.count() == 1


def test_a_long_import_lets_other_jobs_run(post, monkeypatch, north):
    monkeypatch.setattr(_working, "TURN_S", -1)
    monkeypatch.setattr(_working, "OTHERS_TURN_S", 60)
    seen = []
    monkeypatch.setitem(queue._handlers, "card", lambda job: seen.append(Device.objects.count()))
    post("devices", DEVICES, background=True)
    queue.enqueue("card", 1, within=north, user=None, title="A card")
    queue.work()
    assert (seen, Device.objects.count()) == ([1], 3)


def test_nothing_of_a_column_that_is_left_out_outlasts_the_import(coordinator, study):
    page = Importer(coordinator, "devices", DEVICES)
    assert "Jane Doe" in kept(study)
    assert not any(verify.fault(*each) for each in verify.rows_with_files())
    page.press_import()
    rows = [list(model.objects.values()) for model in (Import, Job, AuditEvent)]
    assert Device.objects.count() == 3 and "Jane" not in kept(study) + json.dumps(rows, default=str)


@pytest.mark.parametrize("end", ["discard", "a day", "erasure"])
def test_the_file_and_the_report_are_deleted(end, api, lead, coordinator, north, study):
    row = previewed(coordinator, study, "devices", DEVICES)
    if end == "discard":
        assert api(coordinator).delete(f"/api/v1/imports/{row.pk}/").status_code == 204
    elif end == "a day":
        Import.objects.update(created_at=timezone.now() - dt.timedelta(days=1))
        queue.do_chores()
    else:
        erasing.erase(lead, enrol(lead, north, "N9"), "N9")
    assert kept(study) == "" and not _requests.unfinished(Import.objects.all())


def test_a_damaged_copy_of_the_file_is_not_imported(post, finish):
    begun, name = post("devices", DEVICES, background=True), str(Import.objects.get().file)
    with default_storage.open(name, "wb") as file:
        file.write(DEVICES.replace("X", "Z").encode())
    assert "damaged" in finish(begun)["report"]["errors"][0]["text"]


def test_erasure_deletes_the_report_that_a_killed_worker_left(lead, north, study):
    orphan_files.put(f"imports/{study.pk}/report", ContentFile(b"N9"))
    erasing.erase(lead, enrol(lead, north, "N9"), "N9")
    assert kept(study) == ""


def test_a_role_that_is_lost_while_the_rows_are_read_is_named_as_the_cause(coordinator, study, monkeypatch):
    plan = runs.Responses.plan

    def lose_role_first(self, entries, *, lock=False):
        Membership.objects.filter(role="coordinator").update(role="monitor")
        return plan(self, entries, lock=lock)

    monkeypatch.setattr(runs.Responses, "plan", lose_role_first)
    with _kept_reports.opened(previewed(coordinator, study, "responses", DIARY)) as report:
        assert ["Your role" in each["text"] for each in report.whole("errors")] == [True]
