"""What is done with each kind of file. Only `InputError` may come out of these."""

import datetime as dt
import hashlib
import io
import json
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

import numpy as np

from analysis import batch, labelling, profiles, readers
from analysis.classification.learn import model_file
from analysis.core.clock_mapping import Placement
from analysis.core.recording import UNKNOWN_LAYOUT
from analysis.errors import InputError
from analysis.files import sources, tables
from analysis.forms import _wording_table, answers, redcap, wording
from analysis.forms.builtin import INSTRUMENTS
from analysis.gait import trials
from analysis.gait.sock import network
from analysis.labelling import activpal, intervals
from analysis.labelling.asking import Asking, Unanswered
from analysis.profiles import display
from analysis.sensors import force_calibration
from analysis.stats import sources as day_sources
from analysis.stats.data import Data
from tests.fuzz.made_up import PART, workbook

ZONE = ZoneInfo("America/Vancouver")


def archive(data):
    for source in sources.unpack("card.zip", io.BytesIO(data)):
        with suppress(InputError):
            source.read()


def recording(data, name="090712L6.bin", given=()):
    """All the way to a day's rows."""
    for each in readers.read(name, data, given):
        assert np.isfinite(each.force).all() and (np.diff(each.time_s) > 0).all()
    with TemporaryDirectory() as folder:
        (Path(folder) / name).write_bytes(data)
        results = batch.analyse([Path(folder)], zone=ZONE, month=dt.date(2025, 3, 1), profiles=given)
    assert "bug" not in results.files[0]["reason"], results.files[0]["reason"]
    for _, day in results.days:
        json.dumps([day.row, *day.hours], default=str, allow_nan=False)


def logger(data):
    """With each block's CRC made right, to get past it."""
    blocks = (data[at : at + 508].ljust(508, b"\0") for at in range(0, len(data), 508))
    recording(b"".join(each + zlib.crc32(each).to_bytes(4, "little") for each in blocks), "a.onf")


def profile(data):
    """A device profile, and a table to read with it."""
    said, _, table = data.partition(PART)
    understood = profiles.parse("lab", said)
    assert profiles.parse("lab", display.csv(understood).encode()) == understood
    display.meaning(understood), display.columns(understood), display.soles(understood)
    recording(table, "walk.csv", [understood])


def weights(data):
    for (foot, _), curve in force_calibration.Calibration.fit(force_calibration.parse(data)).curves.items():
        one = force_calibration.Calibration({(foot, None): curve}, force_calibration.RAW)
        force_n = one.to_newtons(UNKNOWN_LAYOUT, foot, 1)(np.linspace([-1e3], 1e4, axis=1, dtype=np.float32))
        assert np.isfinite(force_n).all() and (force_n >= 0).all() and (np.diff(force_n) >= 0).all()


def sheet(data):
    """A sheet's XML, since nearly any change to a packed workbook only fails its checksum."""
    table = tables.find(data if data.startswith(b"PK") else workbook(data), lambda cells: len(cells) > 2)
    if table:
        table.read(texts=[0, 1, 2])


def dictionary(data):
    for form in redcap.read(data).forms:
        for text in ("1", "2025-03-09 07:30"):
            _answer(form, dict.fromkeys(form.questions, text))


def translation(data):
    form = INSTRUMENTS["diary"].FORM
    table = _wording_table.read(data, {each.key: each.text for each in wording.phrases(form)})
    json.dumps([table.words, table.errors], ensure_ascii=False).encode()
    wording.rewording_errors(form, wording.reworded(form, table.words, "fr"))


def responses(data):
    """Lines of `name=answer`."""
    given = dict(line.partition("=")[::2] for line in data.decode(errors="replace").split("\n"))
    for instrument in INSTRUMENTS.values():
        if own := {name: given[name] for name in instrument.FORM.questions if name in given}:
            _answer(instrument.FORM, own)


def _answer(form, given):
    checked = answers.check(form, given)
    json.dumps(checked.values, allow_nan=False)
    for name, value in checked.values.items():
        answers.value_in_words(form.questions[name], value)
    if not checked.errors:
        answers.scores(form, checked.values)


def labels(data):
    table = labelling.find(data)
    if activpal.is_header(list(table.names)):
        events = activpal.read(table)
        assert events.start <= events.end
        events.bouts(Placement(0))
        events.left_out_s(Placement(0), 3600)
        return
    start = dt.datetime(2025, 3, 9, 1, tzinfo=ZONE) if len(data) % 5 else None
    given = {}
    for _ in range(20):
        asking = Asking(given)
        try:
            rows = intervals.read(table, intervals.Target("N01", start, 8 * 3600), asking).rows
        except Unanswered:
            given = {each.name: [*each.options][len(data) % len(each.options)] for each in asking.questions}
        else:
            assert all(-np.inf < row.start_s <= row.end_s < np.inf for row in rows)
            return
    raise AssertionError("The questions never end.")


def classifier(data):
    """With its lengths and checksum made right, to get past them."""
    with suppress(InputError):
        model_file.load(data)
    header, _, numbers = data.partition(PART)
    body = model_file.PREFIX.pack(model_file.MAGIC, model_file.VERSION, len(header)) + header + numbers
    model = model_file.load(body + hashlib.sha256(body).digest())
    assert model_file.load(model_file.dump(model)).name == model.name
    model.refusal(model.insole)
    model.predict(np.ones((2, len(model.arrays["low"])), np.float32))


def strike_network(data):
    """A header, and as many numbers as two strikes need, with the checksum made right."""
    count = sum(map(np.prod, network._shapes(2)))
    body = network.MAGIC + data + b"\n" + np.ones(count, "<f8").tobytes()
    assert len(network.load(body + hashlib.sha256(body).digest()).strikes) == 2


def days(data):
    assert Data.of(**day_sources.read(io.BytesIO(data))).usable is not None


def export(data):
    """A descriptor and its table, packed with the checksum made right."""
    descriptor, _, table = data.partition(PART)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as packed:
        packed.writestr(
            "datapackage.json", descriptor.replace(b"HASH", hashlib.sha256(table).hexdigest().encode())
        )
        packed.writestr("days.csv", table)
    days(data if data.startswith(b"PK") else file.getvalue())


TARGETS = {
    "card": recording,
    "profile": profile,
    "weights": weights,
    "trials": trials.parse,
    "strike_network": strike_network,
    "translation": translation,
    "table": lambda data: recording(data, "walk.csv"),
    "novel": lambda data: recording(data, "walk.txt"),
    "tekscan": lambda data: recording(data, "walkL.asf"),
    **{
        each.__name__: each
        for each in (archive, logger, sheet, dictionary, responses, labels, classifier, days, export)
    },
}
