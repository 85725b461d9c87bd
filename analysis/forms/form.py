"""A form, as it is stored with each version of an instrument."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

Kind = Literal[
    "note",  # Text to read, with no answer.
    "text",
    "paragraph",
    "integer",
    "number",
    "slider",
    "measure",  # A number with a choice of units.
    "date",
    "datetime",
    "time",
    "duration",  # Stored in minutes.
    "radio",
    "dropdown",
    "checkbox",
]
Condition = list[Any]  # See `analysis.forms.branching`.
Values = dict[str, Any]  # By item name, ready for JSON. What was not answered is absent.

CHOICE_KINDS: tuple[Kind, ...] = ("radio", "dropdown", "checkbox")
YES_NO = {"1": "Yes", "0": "No"}
YES_NO_CODES = {"yes": "1", "y": "1", "true": "1", "no": "0", "n": "0", "false": "0"}


@dataclass(frozen=True)
class Item:
    """One question of a form, or a note between its questions."""

    name: str
    kind: Kind
    label: str
    help: str = ""
    section: str = ""  # A heading that begins here.
    choices: dict[str, str] = field(default_factory=dict)  # Labels by code. A slider's are its anchors.
    other_codes: dict[str, str] = field(default_factory=dict)  # Also understood, each as one of the codes.
    own_choices: bool = False  # A study may replace the choices, and not only reword them.
    picture: str = ""  # The name of a picture on which the choices are shown.
    units: dict[str, float] = field(default_factory=dict)  # Each in the first, in which the value is stored.
    required: bool = False
    low: float | None = None  # Beyond these a value is refused.
    high: float | None = None
    usual_low: float | None = None  # Beyond these it is questioned.
    usual_high: float | None = None
    shown_if: Condition = field(default_factory=list)


@dataclass(frozen=True)
class Form:
    """A questionnaire in one wording and one language."""

    key: str  # A built-in form's key also names its rules and its scoring.
    title: str
    items: tuple[Item, ...]
    intro: str = ""
    credit: str = ""
    language: str = "en"
    staff_only: bool = False

    @cached_property
    def questions(self) -> dict[str, Item]:
        """The items that take an answer, by name."""
        return {item.name: item for item in self.items if item.kind != "note"}

    def to_json(self) -> dict[str, Any]:
        """Return the form as it is stored.

        Choices and units become lists of pairs, because a database may reorder an object's keys.
        """
        items = [
            asdict(i) | {"choices": [*map(list, i.choices.items())], "units": [*map(list, i.units.items())]}
            for i in self.items
        ]
        return asdict(self) | {"items": items}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        items = (
            Item(**i | {"choices": dict(i["choices"]), "units": dict(i["units"])}) for i in stored["items"]
        )
        return replace(cls(**stored), items=tuple(items))


@dataclass
class Findings:
    """What is wrong with a form's answers, each as a sentence with its fix.

    The key is an item's name, or "" for the form as a whole.
    """

    errors: dict[str, str] = field(default_factory=dict)  # Impossible, so refused.
    doubts: dict[str, str] = field(default_factory=dict)  # Implausible, so kept only once confirmed.


def choices_from_labels(*labels: str) -> dict[str, str]:
    """Make choices whose codes follow from their labels: "Hard soles" gets the code `hard_soles`."""
    return {_code_for(label): label for label in labels}


def _code_for(label: str) -> str:
    words = "".join(each if each.isalnum() else " " for each in label.lower()).split()
    return "_".join(words)
