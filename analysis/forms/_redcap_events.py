"""The names of REDCap's events, for those that come in and for the visits that go out as events."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

NO_VISIT = "No visit"  # In an export, the event of what belongs to no visit.
MAX_LABEL = 30
_MAX_STEM = 18


class Event(NamedTuple):
    """An event as an export names it. Raw data has no label, and labelled data has no suffix."""

    stem: str
    arm: str
    label: str = ""
    suffix: str = ""  # REDCap adds b, c and so on where an arm's events have the same stem.

    @property
    def unique_name(self) -> str:
        return f"{self.stem}_arm_{self.arm}{self.suffix}"


def parse(cell: str) -> Event:
    """Read `week_1_arm_2`, `Week 1 (Arm 2: Drug A)`, or `Week 1` from a project that has one arm."""
    if raw := re.fullmatch(r"([a-z0-9_]*)_arm_(\d+)([a-z]*)", cell):
        return Event(raw[1], raw[2], suffix=raw[3])
    label, arm = cell, "1"
    if with_arm := re.fullmatch(r"(.+?) \(Arm (\d+)(?::.*)?\)", cell):
        label, arm = with_arm[1], with_arm[2]
    return Event(stem(label), arm, label)


def stem(label: str) -> str:
    """Return what REDCap keeps of a label in the unique name: 18 of its ASCII letters, digits and spaces."""
    return _uncut_stem(label)[:_MAX_STEM].removesuffix("_")


def loses_a_number(label: str) -> bool:
    """Whether the label's stem could as well be that of another month or week."""
    return any(map(str.isdigit, _uncut_stem(label)[_MAX_STEM:]))


def _uncut_stem(label: str) -> str:
    return re.sub(r"[^0-9A-Za-z_ ]", "", label.strip()).replace(" ", "_").lower()


def labels(visit_names: Sequence[str]) -> dict[str, str]:
    """Give each visit a label from which REDCap can make only one unique name, and a different one for each.

    So the unique names that an export uses do not depend on how a server treats punctuation or ties.
    """
    plain = {name: _plain(name) for name in visit_names}
    uses = Counter(map(stem, [*plain.values(), NO_VISIT]))
    if all(text and uses[stem(text)] == 1 for text in plain.values()):
        return plain
    return {name: _plain(f"{number} {text}") for number, (name, text) in enumerate(plain.items(), 1)}


def _plain(name: str) -> str:
    name = re.sub(r"(?<!\w)[-−](?=\d)", " minus ", name)  # Day -7 is not Day 7.
    name = re.sub(r"(?<=\d)\.(?=\d)", " point ", name)
    without_accents = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(re.findall("[0-9A-Za-z]+", without_accents))[:MAX_LABEL].strip()
