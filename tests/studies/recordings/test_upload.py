import datetime as dt
import errno

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from analysis import limits, readers, simulate
from analysis.readers.legacy import BLOCK_BYTES
from studies.jobs.services import queue as jobs
from studies.recordings.models import Chunk, Day, Outcome, RawFile, Recording, Upload
from studies.recordings.services.ingest import uploads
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
from tests.studies.helpers.pages import browser, text


def post(client, name, data, **fields):
    return client.post("/api/v1/uploads/", {"file": SimpleUploadedFile(name, data), **fields}, "multipart")


def stored(storage):
    return [path for path in storage.rglob("*") if path.is_file()]


def test_a_posted_card_becomes_the_right_day(api, coordinator, nurse):
    client = api(coordinator)
    response = post(client, "card.zip", simulate.zipped(card().files))
    assert (response.status_code, response.data["state"]) == (201, "processing")
    jobs.work()
    upload = client.get(f"/api/v1/uploads/{response.data['id']}/").data
    assert (upload["state"], [file["status"] for file in upload["files"]]) == ("done", ["used", "used"])
    [day] = client.get(f"/api/v1/days/?participant={nurse.pk}&date=2025-03-09").data["results"]
    assert upload["days"] == [day["id"]]
    for activity in ("sit", "stand", "walk"):
        assert day[f"{activity}_min"] == pytest.approx(card().truth.minutes(activity), abs=0.4)


def test_the_site_is_asked_only_when_it_cannot_be_inferred(api, lead, nurse, north, south):
    client = api(lead)
    assert list(post(client, "a.txt", b"a").data) == ["site"]
    assert post(client, "a.txt", b"a", participant=nurse.pk).data["site"] == north.pk
    assert post(client, "a.txt", b"a", site=south.pk, participant="", date="").data["site"] == south.pk
    assert list(post(client, "a.txt", b"a", site=south.pk, participant=nurse.pk).data) == ["participant"]


@pytest.mark.parametrize("date", ["09/03/2025", "0025-03-09", "9999-12-31", "2025-02-30"])
def test_a_date_that_cannot_be_right_is_refused(api, coordinator, date):
    assert list(post(api(coordinator), "a.txt", b"a", date=date).data) == ["date"]


def test_members_are_kept_compressed_and_come_back_exactly_but_the_zip_is_not(
    api, coordinator, storage, django_capture_on_commit_callbacks
):
    with django_capture_on_commit_callbacks(execute=True):
        send_card(coordinator, card())
    assert len(stored(storage)) == 2
    assert sum(path.stat().st_size for path in stored(storage)) < 0.25 * sum(map(len, card().files.values()))
    for raw in RawFile.objects.all():
        response = api(coordinator).get(f"/api/v1/raw-files/{raw.pk}/download/")
        assert response.getvalue() == card().files[response.filename]


def test_no_name_in_a_zip_decides_where_a_file_is_stored(coordinator, storage):
    send(coordinator, "card.zip", simulate.zipped({"../../../090712L6.bin": foot(card(), "L")[1]}))
    assert not list(storage.parent.rglob("*.bin"))
    assert RawFile.objects.get().sha256 in RawFile.objects.get().file.name


def test_every_file_is_accounted_for_and_a_failed_one_is_kept(coordinator, nurse):
    broken = b"time_s,left_force_2\n0,1\n0.1,2\n"
    files = {"notes.txt": b"hello", "empty.bin": b"", "broken.csv": broken, **card().files}
    status = send(coordinator, "card.zip", simulate.zipped(files))
    assert [outcome.status for outcome in status.outcomes] == ["skipped", "skipped", "failed", "used", "used"]
    assert all(outcome.reason for outcome in status.outcomes[:3])
    assert raw_files.download(coordinator, status.outcomes[2].raw_file) == broken
    assert uploads.known_hashes(coordinator, [status.outcomes[2].raw_file.sha256]) == []
    assert (RawFile.objects.count(), len(status.days)) == (3, 1)


def test_an_empty_file_and_a_broken_zip_are_explained(coordinator):
    assert "empty" in send(coordinator, "090712L6.bin", b"").outcomes[0].reason
    assert "damaged" in send(coordinator, "card.zip", simulate.zipped(card().files)[:5000]).outcomes[0].reason


@pytest.mark.one_database
def test_a_card_that_was_not_wiped_adds_only_its_new_day(coordinator, day):
    status = send_card(coordinator, card(), card(THE_9TH + dt.timedelta(days=1), seed=1))
    assert [outcome.status for outcome in status.outcomes] == ["duplicate", "duplicate", "used", "used"]
    assert [each.date.day for each in status.days] == [9, 10]
    assert (status.days[0], Recording.objects.count()) == (day, 4)


def test_a_longer_copy_replaces_a_shorter_one_and_inherits_what_was_entered(coordinator, north):
    wearer, (name, data) = enrol(coordinator, north, "N02"), foot(card(), "L")
    [short] = send(coordinator, name, data[: len(data) // 2], participant=wearer, date=THE_9TH.date()).days
    correct(coordinator, recording("left"), alone=True)
    status = send(coordinator, "renamed.bin", data)
    [whole] = status.days
    assert "shorter copy" in status.outcomes[0].reason
    assert (whole.pk, whole.participant, questions()) == (short.pk, wearer, [])
    assert len(whole.activity) == pytest.approx(2 * len(short.activity), abs=2)
    assert send(coordinator, name, data[: len(data) // 3]).outcomes[0].status == "duplicate"
    assert len(Day.objects.get().activity) == len(whole.activity)


def test_a_foot_that_comes_again_beside_the_other_is_not_called_shorter(coordinator, nurse):
    rows = [f"{n / 50},{n % 47},{n % 53}" for n in range(500)]
    both = ["time_s,left_force_1,right_force_1", *rows]
    left = [line.rpartition(",")[0] for line in both]
    send(coordinator, "left.csv", "\n".join(left).encode(), participant=nurse)
    [outcome] = send(coordinator, "both.csv", "\n".join(both).encode(), participant=nurse).outcomes
    assert "replaces an equal copy" in outcome.reason and "shorter" not in outcome.reason
    assert [each.name for each in Recording.objects.all()] == ["both.csv"] * 2


@pytest.mark.one_database
def test_a_file_that_only_begins_the_same_is_no_duplicate(coordinator, nurse):
    name, data = foot(card(), "L")
    other = data[: 10 * BLOCK_BYTES] + foot(card(seed=1), "L")[1][10 * BLOCK_BYTES :]
    send(coordinator, name, data)
    assert send(coordinator, name, other).outcomes[0].status == "used"
    assert questions() == ["clash", "clash"]


def test_a_retry_goes_on_from_the_file_at_which_the_job_failed(coordinator, nurse, monkeypatch):
    read = readers.read

    def fail_on_the_right(name, data, profiles=()):
        if "R6" in name:
            raise OSError(errno.EMFILE, "Too many open files")
        return read(name, data)

    with monkeypatch.context() as patch:
        patch.setattr(readers, "read", fail_on_the_right)
        status = send_card(coordinator, card())
    assert (status.state, Chunk.objects.count()) == ("failed", 1)
    jobs.retry(coordinator, status.failed_jobs[0])
    jobs.work()
    assert list(Outcome.objects.values_list("status", flat=True)) == ["used", "used"]
    assert (Day.objects.count(), Chunk.objects.count()) == (1, 0)


def test_a_damaged_stored_file_is_never_served_and_sending_it_again_repairs_it(api, coordinator, day):
    raw = recording("left").raw_file
    with raw.file.open("wb") as file:
        file.write(raw_files.encode(b"something else", raw.codec))
    url = f"/api/v1/raw-files/{raw.pk}/download/"
    assert "damaged" in api(coordinator).get(url).data["detail"]
    send_card(coordinator, card())
    assert api(coordinator).get(url).getvalue() == foot(card(), "L")[1]


def test_too_large_a_post_is_refused_from_its_declared_length(api, coordinator):
    length = str(limits.MAX_ZIP_BYTES + 1)
    response = api(coordinator).generic(
        "POST", "/api/v1/uploads/", b"x", "multipart/form-data", CONTENT_LENGTH=length
    )
    assert (response.status_code, Upload.objects.count()) == (413, 0)
    assert "limit is 10 GB" in response.data["detail"]


def test_the_list_of_past_uploads_counts_what_became_of_the_files(coordinator, nurse):
    send_card(coordinator, card()), send_card(coordinator, card())
    listed = text(browser(coordinator).get(reverse("admin:recordings_upload_changelist")))
    assert (listed.count("2 used"), listed.count("2 duplicate")) == (1, 1)
