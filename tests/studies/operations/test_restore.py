import datetime as dt
import io
import json
import sqlite3
from contextlib import closing
from unittest import mock
from zipfile import ZipFile

import pytest
from django.db import IntegrityError, connection
from hypothesis import given, settings
from hypothesis import strategies as st

from studies.access.models import User
from studies.cohort.models import Participant
from studies.operations.services import archive, restore, tables
from studies.reminders.models import Contact
from studies.reminders.services import _addresses, _sending
from tests.platform import test_serve
from tests.releases.homes import RELEASES, contents, installed
from tests.studies.helpers.following import ADDRESS, writes
from tests.studies.helpers.operating import onfeet

pytestmark = pytest.mark.one_database  # tests/deployed/test_move.py restores into PostgreSQL.

BACKUP = RELEASES[-1] / "backup.zip"
WHOLE = BACKUP.read_bytes()


def members(data):
    with ZipFile(io.BytesIO(data)) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def zipped(members):
    with ZipFile(file := io.BytesIO(), "w") as writer:
        for name, data in members.items():
            writer.writestr(name, data)
    return file.getvalue()


def with_manifest(**changes):
    said = json.loads(MEMBERS[archive.MANIFEST]) | changes
    return zipped(MEMBERS | {archive.MANIFEST: json.dumps(said)})


def resealed(path, change):
    with archive.open_verified(BACKUP) as (_, manifest), ZipFile(path, "w") as writer:
        for name in manifest.sha256:
            writer.writestr(name, MEMBERS[name])
        change(writer, manifest)
        archive.seal(writer, manifest)
    return path


MEMBERS = members(WHOLE)


def test_a_restore_gives_everything_back_exactly_however_often_it_is_interrupted(home, tmp_path):
    lead = User.objects.get(username="lead")
    for write in writes(lead, Participant.objects.get(code="N01")):
        write()
    before, path, load = contents(home), tmp_path / "onfeet.zip", tables.load
    assert before["last ids"]["cohort_participant"] > Participant.objects.latest("pk").pk
    assert onfeet("backup", path) == 0

    def load_until_days(model, file):
        if model._meta.db_table == "recordings_day":
            raise KeyboardInterrupt
        load(model, file)

    with installed(tmp_path / "new" / "home") as new:
        with mock.patch.object(tables, "load", load_until_days):
            assert onfeet("restore", path) == 130
        cut, absent, *_ = before["files"]
        (new / cut).write_bytes(before["files"][cut][:100])
        (new / absent).unlink()
        with mock.patch.object(restore, "call_command", side_effect=KeyboardInterrupt):
            assert onfeet("restore", path) == 130
        with mock.patch.object(_sending, "assume_sent_since") as assume_sent_since:
            assert onfeet("restore", path) == 0

        assert contents(new) == before
        assert _addresses.read(lead, Contact.objects.get()) == ADDRESS
        made_at = json.loads(members(path.read_bytes())[archive.MANIFEST])["made_at"]
        assume_sent_since.assert_called_once_with(dt.datetime.fromisoformat(made_at))
        with pytest.raises(IntegrityError, match="append-only"):
            connection.cursor().execute("DELETE FROM access_auditevent")
        assert "never overwrites" in onfeet("restore", path)
        assert contents(new) == before


@pytest.mark.usefixtures("own_database")
def test_a_restore_overwrites_neither_anothers_files_nor_anothers_tables(tmp_path):
    theirs = tmp_path / max(name for name in MEMBERS if name.startswith("files/"))
    theirs.parent.mkdir(parents=True)
    theirs.write_bytes(b"theirs")
    with installed(tmp_path):
        assert "is already stored here" in onfeet("restore", BACKUP)
        with closing(sqlite3.connect(tmp_path / "onfeet.sqlite3")) as database:
            database.execute("CREATE TABLE payroll (id)")
        assert "such as payroll" in onfeet("restore", BACKUP)
    assert [*contents_of(tmp_path / "files")] == [b"theirs"]


def contents_of(folder):
    return (each.read_bytes() for each in folder.rglob("*") if each.is_file())


@pytest.mark.usefixtures("own_database")
@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda _, manifest: manifest.migrations.append(("cohort", "9999_later")), "newer OnFeet"),
        (lambda _, manifest: manifest.sha256.pop("tables/recordings_day.jsonl.zst"), "lacks"),
        (lambda writer, manifest: archive.add(writer, manifest, "files/../x", [b""]), "damaged"),
    ],
)
def test_a_whole_archive_that_cannot_be_restored_is_refused_before_anything_is_stored(tmp_path, change, says):
    with installed(tmp_path / "home") as new:
        assert says in onfeet("restore", resealed(tmp_path / "onfeet.zip", change))
        assert not any(contents_of(new))


@st.composite
def harmed(draw):
    """Cut or changed anywhere, and often at the end, where the manifest and the ZIP's own index are."""
    at = draw(st.integers(0, len(WHOLE) - 1) | st.integers(len(WHOLE) - 15_000, len(WHOLE) - 1))
    flipped = bytes([WHOLE[at] ^ draw(st.integers(1, 255))])
    return WHOLE[:at] + draw(st.sampled_from([b"", flipped + WHOLE[at + 1 :], WHOLE[at + 512 :]]))


@st.composite
def repacked(draw):
    """A sound ZIP of the wrong things."""
    name = draw(st.sampled_from(sorted(MEMBERS)))
    key = draw(st.sampled_from(["version", "made_at", "migrations", "last_ids", "sha256", "seal", "format"]))
    return draw(
        st.sampled_from(
            [
                lambda: zipped({each: data for each, data in MEMBERS.items() if each != name}),
                lambda: zipped(MEMBERS | {name: MEMBERS[name][:-1]}),
                lambda: zipped(
                    {archive.MANIFEST: draw(st.sampled_from(["[]", "1", '{"format": 1}', "[" * 9999]))}
                ),
                lambda: with_manifest(**{key: draw(st.sampled_from([None, "", [], {}]))}),
            ]
        )
    )()


@settings(max_examples=150)
@given(harmed() | repacked() | st.binary())
def test_any_harm_to_an_archive_is_refused_or_changes_nothing_that_it_holds(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "harmed.zip"
    path.write_bytes(data)
    try:
        with archive.open_verified(path) as (opened, _):
            said, held = "", {name: opened.read(name) for name in MEMBERS}
    except archive.Refused as refusal:
        said, held = str(refusal), None
    assert "damaged, cut short, or not an OnFeet backup" in said or held == MEMBERS


@pytest.mark.parametrize(
    ("data", "says"),
    [(WHOLE[:-1], "damaged"), (with_manifest(format=archive.FORMAT + 1), "newer OnFeet")],
    ids=["cut", "newer"],
)
def test_the_command_refuses_without_so_much_as_making_the_home(tmp_path, data, says):
    (tmp_path / "onfeet.zip").write_bytes(data)
    done = test_serve.onfeet(tmp_path / "home", "restore", tmp_path / "onfeet.zip")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert says in done.stderr
    assert not (tmp_path / "home").exists()
