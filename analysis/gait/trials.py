"""Read the table of trials, in which a researcher gives each recording's participant and details."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path, PurePosixPath

from analysis.columns.gait import STRIKES
from analysis.core._codes import cell_key
from analysis.core.recording import FEET
from analysis.errors import InputError
from analysis.files import strict_tables
from analysis.files.tables import key, quoted

RANGES = {"speed_m_s": (0.1, 7.0), "weight_kg": (10.0, 300.0), "limit_kg": (1.0, 300.0)}
YES_NO = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
CHOICES: dict[str, Mapping[str, object]] = {
    "unloaded": YES_NO,
    "limit_foot": {spelling: foot for foot in FEET for spelling in (foot, foot[0])},
    "strike": {spelling: name for name, title in STRIKES.items() for spelling in (name, key(title))},
}


@dataclass(frozen=True)
class Details:
    """What a researcher declares about one trial. All of it is optional."""

    condition: str = ""
    group: str = ""
    speed_m_s: float | None = None  # Measured some other way.
    unloaded: bool = False  # The walk beside which the wearer's carried loads are judged.
    weight_kg: float | None = None
    limit_kg: float | None = None  # Of partial weight bearing.
    limit_foot: str = ""
    strike: str = ""  # How every step landed, for a sock's network to learn from.

    def __post_init__(self) -> None:
        for name, (least, most) in RANGES.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                raise InputError(f"{name} is {value:g}. Give {least:g} to {most:g}, in that unit.")
        if (self.limit_kg is None) != (not self.limit_foot):
            raise InputError("A weight-bearing limit needs both its kilograms and its foot. Give both.")


@dataclass(frozen=True)
class ListedTrial:
    """One row of a table of trials."""

    line: int
    recording: str
    participant: str
    details: Details

    def names(self, file: str) -> bool:
        """Whether this row is about the file, named with or without its folders and ending, in any case."""
        path = PurePosixPath(file.casefold())
        wanted = "/" + self.recording.casefold().replace("\\", "/").removeprefix("./").lstrip("/")
        return any(f"/{each}".endswith(wanted) for each in (path, path.with_name(path.stem)))


COLUMNS = ("recording", "participant", *(field.name for field in fields(Details)))
NO_TABLE = f"A table of trials has a column named recording, and any of {', '.join(COLUMNS[1:])}."


def read(path: Path) -> list[ListedTrial]:
    """Read a table of trials from a file. An `InputError` names the file and what is wrong."""
    try:
        return parse(strict_tables.read_small_file(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse(data: bytes) -> list[ListedTrial]:
    """Read a table of trials from a file's bytes. Raises `InputError`."""
    table = strict_tables.find(
        data, lambda cells: len(cells) > 1 and "recording" in map(key, cells), NO_TABLE
    )
    strict_tables.refuse_unknown(table, {*map(key, COLUMNS)}.__contains__, ", ".join(COLUMNS))
    names = {table.column(name): name for name in COLUMNS if key(name) in table.keys}
    numeric = [at for at, name in names.items() if name in RANGES]
    listed = []
    for line, numbers, texts in strict_tables.cells(table, numeric, [*names.keys() - numeric]):
        try:
            listed.append(_listed(line, {names[at]: cell for at, cell in (numbers | texts).items()}))
        except InputError as error:
            raise InputError(f"On line {line}: {error}") from None
    if not listed:
        raise InputError("The table has no rows. Give one for each recording.")
    for name in ("participant", "condition", "group"):
        _refuse_two_spellings([getattr(each.details, name, each.participant) for each in listed], name)
    return listed


def _listed(line: int, cells: dict) -> ListedTrial:
    for name in cells.keys() & CHOICES:
        if key(cells[name]) not in CHOICES[name]:
            words = {"unloaded": "yes or no", "limit_foot": "left or right", "strike": "heel, mid or fore"}
            raise InputError(f"{quoted(cells[name])} under {name} is not understood. Write {words[name]}.")
        cells[name] = CHOICES[name][key(cells[name])]
    recording, participant = cells.pop("recording", ""), cells.pop("participant", "")
    if not recording:
        raise InputError("the recording is missing. Give its file's name.")
    # Without it, one person's two walks would count as two people.
    if not participant and cells.keys() - {"weight_kg", "limit_kg", "limit_foot"}:
        raise InputError("the participant is missing. Give a code that is the same for all their trials.")
    return ListedTrial(line, recording, participant, Details(**cells))


def _refuse_two_spellings(values: list[str], name: str) -> None:
    spellings: dict[str, str] = {}
    for value in values:
        alike = cell_key(value) if name == "participant" else "".join(value.casefold().split())
        if (first := spellings.setdefault(alike, value)) != value:
            raise InputError(f"{quoted(first)} and {quoted(value)} may be one {name}. Spell them alike.")
