"""Input just past each limit in docs/reference/limits.md, in a process with little memory and CPU time."""

import copy
import io
import multiprocessing
import re
import struct
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from django.core.exceptions import ValidationError

from analysis import labelling, limits, readers
from analysis.errors import InputError
from analysis.files import sources
from analysis.forms import _wording_table
from analysis.labelling import intervals
from analysis.labelling.asking import Asking
from analysis.limits import MB
from analysis.readers import legacy
from analysis.sensors import force_calibration
from analysis.simulate import zipped
from studies.exports.services import orders as exports
from studies.imports.services import runs as imports
from studies.recordings.models import Day, RawFile
from tests.fuzz.made_up import workbook
from tests.studies.helpers.cast import card, enrol, send_card

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The caps are Linux's.")

MEMORY_BYTES = 300 * MB  # Beyond what the test's process already has.
CPU_S = 10
PLAIN = b"time_s,left_force_1\n"
LABELS = b"start_s,end_s,activity\n"
DEVICES = b"serial,kind\n"
WEIGHTS = b"force_n,reading\n"
SHARED = b'<c t="s"><v>0</v></c>'


def refusal(attempt, memory_bytes=MEMORY_BYTES):
    """The product's refusal, or else what happened."""
    import resource

    def capped():
        held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (held + memory_bytes,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_S,) * 2)
        try:
            attempt()
        except (InputError, ValidationError) as error:
            said.put(str(error))
        else:
            said.put("It was accepted.")

    forking = multiprocessing.get_context("fork")
    said, child = forking.SimpleQueue(), forking.Process(target=capped, daemon=True)
    child.start()
    child.join(10 * CPU_S)
    child.kill()
    assert not said.empty(), f"It crashed, or ran out of memory or time: exit code {child.exitcode}."
    return said.get()


def declaring(*sizes):
    """A ZIP whose list claims these sizes."""
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for number, size in enumerate(sizes):
            packed.writestr(f"{number}.bin" if number else "xl/workbook.xml", bytes(1000))
            packed.filelist[-1].file_size = size
    return file.getvalue()


def bomb(name):
    """A part that claims 1,000 bytes, and unpacks to more than the cap."""
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        with packed.open(name, "w") as part:
            for _ in range(MEMORY_BYTES // MB + 50):
                part.write(bytes(MB))
        packed.filelist[-1].file_size = 1000
    return file.getvalue()


def listing(count):
    """A ZIP that lists one empty file so many times."""
    one = zipped({"a": b""})
    first, end = one.index(b"PK\x01\x02"), one.index(b"PK\x05\x06")
    entries = one[first:end] * count
    return (
        one[:first] + entries + struct.pack("<4s4x2H2I2x", b"PK\x05\x06", 65_535, 65_535, len(entries), first)
    )


def long_card():
    """Few samples: after the first block they are nearly a minute apart."""
    records = np.zeros((14, legacy.RECORDS_PER_BLOCK), legacy.RECORD)
    steps_us = np.full(records.shape, legacy.PERIOD_US)
    steps_us[1:, 1:] = (limits.MAX_RECORDING_H * 3600 + 1) * 10**6 // steps_us[1:, 1:].size
    records["timer_us"], records["force"] = steps_us.cumsum().reshape(records.shape) % 2**32, 1
    return b"".join(block.tobytes().ljust(legacy.BLOCK_BYTES, b"\0") for block in records)


def entities():
    nested = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    return workbook(b"", "&e9;", prologue=f'<!DOCTYPE sst [<!ENTITY e0 "0123456789">{nested}]>')


WIDE_ROW = b'<row><c r="XFD1"><v>1</v></c></row>'
WIDE_ROWS = WIDE_ROW * (limits.MAX_TABLE_CELLS // limits.MAX_COLUMNS + 1)
# By limit: the start of the file, its size if the rest is a hole, and the cause that is given.
FILES = {
    "MAX_FILE_BYTES": (lambda: b"", limits.MAX_FILE_BYTES + 1, "the limit is 2 GB"),
    "MAX_FILE_BYTES in a ZIP": (lambda: declaring(limits.MAX_FILE_BYTES + 1), 0, "the limit is 2 GB"),
    "MAX_ZIP_BYTES": (lambda: b"PK\x03\x04", limits.MAX_ZIP_BYTES + 1, "the limit is 10 GB"),
    "MAX_UNPACKED_BYTES": (lambda: declaring(limits.MAX_UNPACKED_BYTES, 1), 0, "more than 32 GB"),
    "MAX_UNPACKED_BYTES, nested": (
        lambda: zipped({"inner.zip": declaring(limits.MAX_UNPACKED_BYTES)}), 0, "more than 32 GB",
    ),
    "MAX_ZIP_MEMBERS": (lambda: listing(limits.MAX_ZIP_MEMBERS + 1), 0, "more than 20,000 files"),
    "MAX_ZIP_MEMBERS, by far": (lambda: listing(1_000_000), 0, "more than 20,000 files"),
    "MAX_ZIP_DEPTH": (lambda: zipped({"a": zipped({"b": zipped({"c": PLAIN})})}), 0, "only 2 deep"),
    "a ZIP that lies": (lambda: bomb("090712L6.bin"), 0, "ZIP is damaged"),
    "MAX_TABLE_BYTES": (lambda: PLAIN + b"0,1\n" * 999, limits.MAX_TABLE_BYTES + 1, "for a table is 1 GB"),
    "MAX_TABLE_BYTES, by one text in every cell": (
        lambda: workbook(b"<row>%s</row>" % (SHARED * 100) * 334, "x" * 30_000), 0, "more than 1 GB of text",
    ),
    "MAX_TABLE_CELLS": (
        lambda: PLAIN[:-1] + b"," * 9998 + b"\n" * (limits.MAX_TABLE_CELLS // 10_000 + 1),
        0, "200,000,000 cells",
    ),
    "MAX_TABLE_CELLS, by wide rows": (lambda: workbook(WIDE_ROWS), 0, "200,000,000 cells"),
    "MAX_TABLE_CELLS, by a far row": (lambda: workbook(b'<row r="2000000000"/>'), 0, "200,000,000 cells"),
    "MAX_TABLE_CELLS, by many sheets": (
        lambda: workbook(b'<row r="1000000"/>', sheets=201), 0, "200,000,000 cells",
    ),
    "MAX_COLUMNS": (lambda: PLAIN[:-1] + b"," * (limits.MAX_COLUMNS - 1) + b"\n0,1\n", 0, "16,384 columns"),
    "the header's line": (lambda: b"\n" * 100 + PLAIN + b"0,1\n0.1,1\n", 0, "not a recording"),
    "a workbook of XML entities": (entities, 0, "workbook is damaged"),
    "MAX_RECORDING_H": (lambda: PLAIN + b"0,1\n0.1,1\n0.2,1\n259201,1\n", 0, "the limit is 72 h"),
    "MAX_RECORDING_H on a card": (long_card, 0, "the limit is 72 h"),
    "MIN_RATE_HZ": (lambda: PLAIN + b"0,1\n0.205,1\n0.41,1\n", 0, "at least 5 a second"),
    "MAX_RATE_HZ": (lambda: PLAIN + b"0,1\n0.00049,1\n0.00098,1\n", 0, "at most 2,000 a second"),
}  # fmt: skip
WORKBOOKS = {
    "MAX_WORKBOOK_BYTES": (lambda: declaring(limits.MAX_WORKBOOK_BYTES + 1), "more than 500 MB"),
    "a workbook that lies": (lambda: bomb("xl/workbook.xml"), "workbook is damaged"),
}
LABEL_FILES = {
    "MAX_LABEL_FILE_BYTES": (lambda: LABELS.ljust(limits.MAX_LABEL_FILE_BYTES + 1), "larger than 30 MB"),
    "MAX_LABEL_FILE_CELLS": (lambda: LABELS + b"\n" * (limits.MAX_LABEL_FILE_CELLS // 3), "5,000,000 cells"),
    "MAX_LABEL_ROWS": (lambda: LABELS + b"0,1,sit\n" * (limits.MAX_LABEL_ROWS + 1), "20,000 rows"),
    "MAX_LABEL_WORDS": (
        lambda: LABELS + b"".join(b"0,1,w%d\n" % n for n in range(limits.MAX_LABEL_WORDS + 1)),
        "30 activities",
    ),
    "a workbook": (lambda: declaring(limits.MAX_OTHER_UNPACKED_BYTES + 1), "more than 20 MB"),
}
IMPORTS = {
    "MAX_IMPORT_BYTES": (lambda: DEVICES.ljust(limits.MAX_IMPORT_BYTES + 1), "over 50 MB"),
    "MAX_IMPORT_UNPACKED_BYTES": (lambda: declaring(limits.MAX_IMPORT_UNPACKED_BYTES + 1), "than 200 MB"),
    "MAX_IMPORT_CELLS": (lambda: DEVICES + b"\n" * (limits.MAX_IMPORT_CELLS // 2), "10,000,000 cells"),
    "MAX_IMPORT_RECORDS": (lambda: DEVICES + b"X,logger\n" * (limits.MAX_IMPORT_RECORDS + 1), "up to 50,000"),
    "wide rows": (lambda: workbook(WIDE_ROW * 5000), "10,000,000 cells"),
}
TRANSLATIONS = {
    "MAX_TRANSLATION_BYTES": (lambda: DEVICES.ljust(limits.MAX_TRANSLATION_BYTES + 1), "over 5 MB"),
    "MAX_OTHER_UNPACKED_BYTES": LABEL_FILES["a workbook"],
    "MAX_OTHER_CELLS": (lambda: b"Key,Original" + b"\n" * limits.MAX_OTHER_CELLS, "2,000,000 cells"),
}

SMALL_TABLES = {
    "MAX_SMALL_TABLE_BYTES": (lambda: WEIGHTS.ljust(limits.MAX_SMALL_TABLE_BYTES + 1), "over 1 MB"),
    "MAX_SMALL_TABLE_ROWS": (lambda: WEIGHTS + b"1,1\n" * (limits.MAX_SMALL_TABLE_ROWS + 1), "2,000 rows"),
}


def test_no_limit_is_left_out():
    cases = FILES | WORKBOOKS | LABEL_FILES | IMPORTS | TRANSLATIONS | SMALL_TABLES
    tried = {re.split("[ ,]", name)[0] for name in cases}
    stated = {name for name in vars(limits) if name.startswith(("MAX_", "MIN_"))}
    # These depend on the study and not only on a file, so tests/studies/imports lowers them instead.
    assert stated - tried == {"MAX_IMPORT_S", "MAX_IMPORT_FIELD_VALUES"}


@pytest.mark.parametrize("limit", FILES)
def test_a_file_is_refused(limit, tmp_path):
    start, size_bytes, cause = FILES[limit]
    with (path := tmp_path / "file").open("wb") as file:
        file.write(start())
        file.truncate(size_bytes or None)

    def read():
        for source in sources.find([path]):
            readers.read(source.name, source.read())

    read_whole = size_bytes if limit == "MAX_TABLE_BYTES" else 0  # A card may be that large.
    assert cause in refusal(read, MEMORY_BYTES + read_whole)


@pytest.mark.parametrize("limit", WORKBOOKS)
def test_a_workbook_is_refused(limit):
    make, cause = WORKBOOKS[limit]
    data = make()
    assert cause in refusal(lambda: readers.read("walk.xlsx", data))


@pytest.mark.parametrize("limit", LABEL_FILES)
def test_a_file_of_labels_is_refused(limit):
    make, cause = LABEL_FILES[limit]
    target = intervals.Target("N01", None, 3600)
    assert cause in refusal(lambda: intervals.read(labelling.find(make()), target, Asking()))


@pytest.mark.parametrize("limit", SMALL_TABLES)
def test_a_table_of_weights_is_refused(limit):
    make, cause = SMALL_TABLES[limit]
    assert cause in refusal(lambda: force_calibration.parse(make()))


@pytest.mark.parametrize("limit", IMPORTS)
def test_an_import_is_refused(limit, lead, study):
    make, cause = IMPORTS[limit]

    def run():
        for error in imports.run(imports.KINDS["devices"](lead, study), make(), answers={}).errors:
            raise InputError(error.text)

    assert cause in refusal(run)


@pytest.mark.parametrize("limit", TRANSLATIONS)
def test_a_translation_is_refused(limit):
    make, cause = TRANSLATIONS[limit]
    assert cause in refusal(lambda: _wording_table.read(make(), {}))


def test_an_export_is_refused(lead, study, north):
    enrol(lead, north, "N01", 6)
    [day] = send_card(lead, card(minutes=6), site=north).days

    def order(**choices):
        return refusal(lambda: exports.order(lead, study, **choices))

    def have_days(count):
        copies = [copy.copy(day) for _ in range(count - Day.objects.count())]
        for each in copies:
            each.pk = None
        Day.objects.bulk_create(copies)

    RawFile.objects.update(size_bytes=exports.MAX_RAW_BYTES // 2 + 1)
    assert "the limit is 20 GB" in order(tables=["raw_files"])
    have_days(exports.MAX_DAYS_BY_SECOND_IN_EXCEL + 1)
    assert "at most 20 days" in order(tables=["seconds"], format="xlsx")
    have_days(exports.MAX_DAYS_BY_SECOND + 1)
    assert "at most 500 days" in order(tables=["seconds"])
    for _ in range(exports.MAX_UNFINISHED):
        exports.order(lead, study)
    assert "10 exports in the making" in order()
