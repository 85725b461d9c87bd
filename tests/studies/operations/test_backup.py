import errno
from contextlib import ExitStack
from unittest import mock
from zipfile import ZipFile

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db.migrations.recorder import MigrationRecorder
from django.urls import reverse

from studies.access.models import Study, User
from studies.cohort.models import Participant
from studies.jobs.models import Backup
from studies.jobs.services.queue import work
from studies.operations.services import archive, verify
from studies.queries.models import Query
from studies.queries.services import _threads
from studies.recordings.models import Chunk, RawFile
from studies.recordings.services.ingest import uploads
from studies.recordings.services.storage import orphan_files, raw_files
from studies.results.services.erasure.erasing import erase
from tests.releases.homes import RELEASES, contents, installed, unpacked
from tests.studies.helpers.import_pages import previewed
from tests.studies.helpers.operating import onfeet
from tests.studies.helpers.pages import browser, text

pytestmark = [pytest.mark.usefixtures("home"), pytest.mark.one_database]


def members(path):
    with ZipFile(path) as opened:
        return {name: opened.read(name) for name in opened.namelist() if name != archive.MANIFEST}


def test_a_backup_is_of_one_moment_though_an_upload_is_read_and_someone_erased_meanwhile(tmp_path):
    assert onfeet("backup", tmp_path / "quiet.zip") == 0
    before, add = contents(tmp_path / "home")["files"], archive.add

    def busy(*args):
        if Chunk.objects.exists():
            work()
            erase(User.objects.get(username="lead"), Participant.objects.get(code="N02"), "N02")
            orphan_files.sweep()
        add(*args)

    with mock.patch.object(archive, "add", busy):
        assert onfeet("backup", tmp_path / "busy.zip") == 0
    assert members(tmp_path / "busy.zip") == members(tmp_path / "quiet.zip")
    assert members(tmp_path / "busy.zip").items() > before.items()
    assert onfeet("verify", tmp_path / "busy.zip") == 0
    assert (tmp_path / "busy.zip").stat().st_mode & 0o077 == 0

    orphan_files.sweep()
    gone = set(before) - set(contents(tmp_path / "home")["files"])
    assert {name.split("/")[1] for name in gone} == {"chunks", "raw", "exports", "classifiers", "gait"}


def test_a_backup_that_fails_leaves_the_last_one_and_nothing_else(tmp_path):
    (tmp_path / "out").mkdir()
    path = tmp_path / "out" / "nightly.zip"
    assert onfeet("backup", path) == 0
    last = path.read_bytes()
    with mock.patch.object(archive, "seal", side_effect=OSError(errno.ENOSPC, "No space left on device")):
        assert "No space left" in onfeet("backup", path)
    assert {each: each.read_bytes() for each in path.parent.iterdir()} == {path: last}
    assert Backup.objects.filter(size_bytes=len(last)).exists()
    assert not Backup.objects.filter(finished_at=None).exists()


def test_a_backup_replaces_nothing_but_a_backup(tmp_path):
    for path in (tmp_path / "home" / "onfeet.sqlite3", tmp_path):
        assert "is not a backup" in onfeet("backup", path)
    assert "No such file" in onfeet("backup", tmp_path / "absent" / "onfeet.zip")


def test_a_backup_replaces_the_last_one_after_ordinary_work_and_an_erasure(tmp_path):
    path = tmp_path / "nightly.zip"
    assert onfeet("backup", path) == 0
    work()
    erase(User.objects.get(username="lead"), Participant.objects.get(code="N02"), "N02")
    assert onfeet("backup", path) == 0
    assert [*tmp_path.glob("nightly*")] == [path]


@pytest.mark.parametrize("loss", ["a file", "a file's bytes", "everything"])
def test_the_night_after_a_loss_does_not_destroy_the_last_good_backup(tmp_path, loss):
    path, raw = tmp_path / "nightly.zip", tmp_path / "home" / "files" / str(RawFile.objects.first().file)
    assert onfeet("backup", path) == 0
    good = path.read_bytes()
    with ExitStack() as then:
        if loss == "a file":
            raw.unlink()
        elif loss == "a file's bytes":
            raw.write_bytes(raw.read_bytes()[::-1])
        else:
            then.enter_context(installed(tmp_path))
            call_command("migrate", verbosity=0)
        said, _ = onfeet("backup", path), onfeet("backup", path)
    [kept] = tmp_path.glob("nightly-kept-*.zip")
    assert f"kept as {kept}" in said
    assert kept.read_bytes() == good != path.read_bytes()


def test_a_newer_database_is_not_backed_up_in_part(tmp_path):
    MigrationRecorder.Migration.objects.create(app="cohort", name="9999_later")
    assert "newer OnFeet" in onfeet("backup", tmp_path / "onfeet.zip")


def test_a_damaged_file_is_named_by_the_backup_its_check_its_restore_and_the_status_page(home, tmp_path):
    def status(username):
        return text(browser(User.objects.get(username=username)).get(reverse("admin:status")))

    path, (lost, raw) = tmp_path / "onfeet.zip", RawFile.objects.order_by("pk")[:2]
    goods = {each: raw_files.read(each) for each in (lost, raw)}
    (home / "files" / str(lost.file)).unlink()
    stored = home / "files" / str(raw.file)
    stored.write_bytes(stored.read_bytes()[:-30])
    said = [onfeet("backup", path), onfeet("verify", path), status("lead")]
    assert members(path)[f"files/{raw.file}"] == stored.read_bytes()
    with installed(tmp_path / "new"):
        said.append(onfeet("restore", path))
        assert RawFile.objects.contains(raw)
    for words in said:
        for each in (lost, raw):
            assert f"file {each.name} of the site {each.site.name}" in words
        assert words.count("upload that file or its whole card again") == 2
    assert "lacks 1 stored file and holds 1 damaged stored file" in said[0]

    User.objects.create_superuser("stranger")
    assert "missing or damaged" in status("stranger") and raw.name not in status("stranger")

    for each, good in goods.items():
        uploads.send(User.objects.get(username="lead"), ContentFile(good, each.name), site=each.site)
    work()
    assert raw.name not in status("lead") and "back up again" in status("lead")
    assert onfeet("backup", path) == 0
    assert "damaged" not in status("lead")


def test_a_backup_names_a_damaged_file_of_every_kind_and_goes_past_one_that_cannot_be_read(home, tmp_path):
    names = set({type(row): str(row.file) for row, _ in verify.rows_with_files()}.values())
    unreadable, open_file = min(names), default_storage.open
    for name in names - {unreadable}:
        (home / "files" / name).write_bytes(b"damaged")

    def on_a_bad_sector(name):
        if name == unreadable:
            raise OSError(errno.EIO, "Input/output error")
        return open_file(name)

    with mock.patch.object(default_storage, "open", on_a_bad_sector):
        said = onfeet("backup", tmp_path / "onfeet.zip")
    assert {line.partition(",")[0] for line in said.splitlines()[:-1]} == names
    assert "onfeet newkey" in said


def test_a_file_that_there_is_no_memory_to_check_is_copied_and_not_called_damaged(tmp_path, caplog):
    with mock.patch("studies.operations.services.file_faults.decode", side_effect=MemoryError):
        assert onfeet("backup", tmp_path / "onfeet.zip") == 0
    assert f"files/{RawFile.objects.first().file}" in members(tmp_path / "onfeet.zip")
    assert "copied unchecked" in caplog.text


def test_an_older_releases_database_is_backed_up_and_checked_before_its_upgrade(tmp_path):
    with installed(unpacked(RELEASES[0], tmp_path / "old")) as old:
        next((old / "files" / "raw").rglob("*.zst")).write_bytes(b"damaged")
        assert "holds 1 damaged stored file." in onfeet("backup", tmp_path / "old.zip")
    with installed(unpacked(RELEASES[-1], tmp_path / "last")):
        assert onfeet("backup", tmp_path / "last.zip") == 0


def test_queries_come_back_from_a_backup_with_their_threads_and_their_days(tmp_path):
    lead, day = User.objects.get(username="lead"), Participant.objects.get(code="N01").days.first()
    query = _threads.add(lead, _threads.raise_query(lead, day, "Why é 足?"), None, "I will ask.")
    assert onfeet("backup", tmp_path / "onfeet.zip") == 0
    with installed(tmp_path / "new"):
        assert onfeet("restore", tmp_path / "onfeet.zip") == 0
        restored = Query.objects.about(day).get(pk=query.pk)
        assert [each.text for each in restored.messages.all()] == ["Why é 足?", "I will ask."]


def test_a_backup_holds_an_unfinished_imports_file_and_its_report(tmp_path):
    row = previewed(User.objects.get(username="lead"), Study.objects.earliest("pk"), "devices", "serial\nX")
    assert onfeet("backup", tmp_path / "onfeet.zip") == 0
    held = members(tmp_path / "onfeet.zip")
    assert held[archive.FILES + str(row.file)] == b"serial\nX" and archive.FILES + str(row.report) in held
    assert archive.FAULTS not in held
