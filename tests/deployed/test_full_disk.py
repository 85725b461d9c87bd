"""OnFeet on one computer, where the database, files, broker and temporary folder share a full disk."""

import io
import os
import resource
import signal
import sqlite3
import subprocess
from contextlib import closing, contextmanager, suppress

import openpyxl
import pytest
import requests

from analysis import simulate
from onfeet.home import DATABASE
from studies.operations.services import archive
from tests.deployed.study import CAST
from tests.platform.test_serve import onfeet, serving, until, worker_of
from tests.studies.helpers.accounts import PASSWORD
from tests.studies.helpers.cast import card

ROOM_BYTES = 96 * 1024  # For a small transaction, but not for a card.


@pytest.fixture
def home(tmp_path):
    """A small disk of its own, if this user may mount one."""
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m,mode=700", "tmpfs", tmp_path]
    mounted = subprocess.run(mount, capture_output=True).returncode == 0
    yield tmp_path
    if mounted:
        subprocess.run(["umount", "--lazy", tmp_path], check=True)


@contextmanager
def full(home, *pids, room_bytes=ROOM_BYTES):
    if home.is_mount():
        with (home / "filler").open("wb", buffering=0) as filler:
            with suppress(OSError):
                for _ in range(1025):
                    filler.write(bytes(2**16))
            filler.truncate(filler.tell() - room_bytes)
        yield
        (home / "filler").unlink()
    else:
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        for pid in pids:
            resource.prlimit(
                pid, resource.RLIMIT_FSIZE, ((home / DATABASE).stat().st_size + 2**16, before[1])
            )
        yield
        for pid in pids:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, before)


def log_in(server):
    with requests.Session() as browser:
        browser.cookies["csrftoken"] = csrf = "a" * 32
        answers = {"username": "lead", "password": PASSWORD, "csrfmiddlewaretoken": csrf}
        return browser.post(f"{server.url}admin/login/", answers, allow_redirects=False)


def assert_names_the_disk(answer):
    assert (answer.status_code, answer.headers.get("Retry-After")) == (507, "5")
    assert "disk is full" in answer.text and "make room" in answer.text


def test_a_full_disk_refuses_new_work_only_delays_what_was_acknowledged_and_can_be_backed_up(
    home, tmp_path_factory, monkeypatch
):
    files = card(minutes=180).files  # Even packed, each is larger than the database.
    big, backup = bytes(4 * 2**20), tmp_path_factory.mktemp("other-disk") / "onfeet.zip"
    (home / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(home / "tmp"))
    with serving(home) as server:
        token, study, _ = onfeet(home, "shell", "-c", CAST).stdout.split()[-3:]

        def ask(route, method="GET", headers=(), **options):
            headers = {"Authorization": f"Token {token}", "Tus-Resumable": "1.0.0", **dict(headers)}
            return requests.request(method, f"{server.url}api/v1/{route}", headers=headers, **options)

        worker = worker_of(server)
        with closing(sqlite3.connect(home / DATABASE, timeout=30, isolation_level=None)) as database:
            database.execute("BEGIN EXCLUSIVE")  # So that the worker holds no lock while it is stopped.
            os.kill(worker, signal.SIGSTOP)
            database.execute("COMMIT")
            sent = ask("uploads/", "POST", files={"file": ("card.zip", simulate.zipped(files))})
            upload = f"uploads/{sent.json()['id']}/"
            begun = ask("tus/", "POST", {"Upload-Length": str(len(big)), "Upload-Metadata": "filename YQ=="})
            resumable = begun.headers["Location"].removeprefix("/api/v1/")
            if home.is_mount():
                # Too large for SQLite to keep a snapshot in memory.
                database.execute("CREATE TABLE ballast AS SELECT zeroblob(5000000)")
            export = (
                f"exports/{ask('exports/', 'POST', json={'study': study, 'format': 'xlsx'}).json()['id']}/"
            )
            if home.is_mount():
                database.execute("PRAGMA wal_checkpoint(TRUNCATE)")  # Its log would have room to spare.
                with full(home, room_bytes=0):
                    assert_names_the_disk(log_in(server))
        if home.is_mount():
            with full(home, room_bytes=0):  # With no connection open, SQLite now lacks room even to read.
                assert_names_the_disk(log_in(server))
                made = onfeet(home, "backup", backup)
                assert (made.returncode, "disk is full" in made.stderr) == (0, True), made.stderr
                (home / "broker" / "0_cut-short.celery.msg").touch()  # What waking a worker leaves.
            with archive.open_verified(backup) as (_, manifest):
                assert sum(name.startswith("files/chunks/") for name in manifest.sha256) == 1

        with full(home, server.pid, worker):
            os.kill(worker, signal.SIGCONT)
            until(lambda: "disk is full" in ask(upload).json().get("step", ""))
            chunk = {"Upload-Offset": "0", "Content-Type": "application/offset+octet-stream"}
            assert_names_the_disk(ask(resumable, "PATCH", chunk, data=big))
            for route in ("uploads/", "imports/"):
                assert_names_the_disk(ask(route, "POST", files={"file": ("big.csv", big)}))
            assert_names_the_disk(requests.post(f"{server.url}admin/import/", files={"file": big}))
            if home.is_mount():
                until(lambda: ask("jobs/").text.count("disk is full") == 2)

        assert log_in(server).status_code == 302
        until(lambda: ask(upload).json()["state"] != "processing")
        assert [each["status"] for each in ask(upload).json()["files"]] == ["used", "used"]
        until(lambda: ask(export).json()["state"] in ("done", "failed"))
        assert "codebook" in openpyxl.load_workbook(io.BytesIO(ask(f"{export}download/").content), True)
        held = ask("raw-files/").json()["results"]
        assert {ask(f"raw-files/{raw['id']}/download/").content for raw in held} == set(files.values())
        assert len([path for path in (home / "files").rglob("*") if path.is_file()]) == len(files) + 1
        assert ask(resumable, "PATCH", chunk, data=big[:-1]).status_code == 204
        assert (ask("uploads/").json()["count"], worker_of(server)) == (2, worker)
