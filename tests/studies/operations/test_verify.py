import sqlite3
from contextlib import closing
from unittest import mock

import pytest

from studies.operations.services import verify
from studies.recordings.models import Chunk
from tests.studies.helpers.operating import onfeet

pytestmark = [pytest.mark.usefixtures("home"), pytest.mark.one_database]


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


HARMS = {
    "missing": lambda path, data: path.unlink(),
    "emptied": lambda path, data: path.write_bytes(b""),
    "cut": lambda path, data: path.write_bytes(data[:-30]),
    "altered": lambda path, data: path.write_bytes(flipped(data, min(1000, len(data) // 2))),
}


@pytest.mark.parametrize("harm", HARMS)
def test_verify_names_each_harmed_file_of_every_kind_and_no_other(harm, tmp_path, capsys):
    one_of_each = {type(row): row for row, _ in verify.rows_with_files()}
    assert {each.__name__ for each in one_of_each} == {
        "Chunk",
        "EncryptionKey",
        "RawFile",
        "Classifier",
        "Training",
        "Export",
        "SessionGait",
    }
    if harm == "altered":
        del one_of_each[Chunk]  # Only its length is on record.
    names = {str(row.file) for row in one_of_each.values()}
    for path in (tmp_path / "home" / "files" / name for name in names):
        HARMS[harm](path, path.read_bytes())
    assert onfeet("verify") == 1
    *faults, total = capsys.readouterr().out.splitlines()
    assert {line.partition(",")[0] for line in faults} == names
    assert total.endswith(f"Faults: {len(names)}.")


def test_a_file_that_is_deleted_with_its_row_meanwhile_is_no_fault():
    chunk = Chunk.objects.first()
    Chunk.objects.all().delete()
    chunk.file.storage.delete(chunk.file.name)
    assert verify.fault(chunk, "file") == ""


def test_no_room_for_the_check_is_not_taken_for_a_damaged_database():
    full = sqlite3.OperationalError("database or disk is full")
    full.sqlite_errorcode = sqlite3.SQLITE_FULL
    with mock.patch.object(verify, "snapshot", side_effect=full):
        said = onfeet("verify")
    assert "Make room" in said and "damaged" not in said


def test_verify_finds_a_damaged_database(tmp_path):
    path = tmp_path / "home" / "onfeet.sqlite3"
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("DELETE FROM recordings_rawfile")
        [(page, size)] = database.execute(
            "SELECT rootpage, page_size FROM sqlite_master, pragma_page_size WHERE name = 'recordings_day'"
        )
    assert "points at nothing" in onfeet("verify")
    with path.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * size)
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA user_version = 1")  # So that no connection trusts the pages that it holds.
    said = onfeet("verify")
    assert "The database is damaged" in said
    assert "points at nothing" not in said
