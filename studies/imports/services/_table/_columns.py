"""What each of a sheet's columns is: by its header, or as was chosen, remembered or guessed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from analysis.forms.answers import UNIT_SUFFIX
from analysis.forms.form import Form, Item
from studies.imports.services._table._synonyms import stated_unit
from studies.imports.services.headers import Columns, Headers, Slot, units

NONE = "none"  # The answer that leaves a column out.
NAMED, REMEMBERED, GUESSED, CHOSEN, LEFT_OUT = "named", "remembered", "guessed", "chosen", "left out"


@dataclass(frozen=True)
class ColumnChoice:
    """How one column is read, for the user to check and to change."""

    name: str  # Of the answer that changes it, like column.E.
    header: str
    example: str
    answer: str  # One of the options, or "" for a column that nothing is known of.
    how: str


class Option(NamedTuple):
    """Something that a column can be."""

    form: Form
    item: Item
    slot: Slot
    label: str


class Decided(NamedTuple):
    answer: str
    how: str


class ColumnMap:
    """The columns of one table, against the forms of one kind of import. The kind's own form is the first."""

    def __init__(self, names: Sequence[str], forms: list[Form], headers: list[Headers]) -> None:
        self.names, self.forms = names, forms
        self.options = {
            answer if form is forms[0] else f"{form.key}.{answer}": option
            for form in forms
            for answer, option in _options(form)
        }
        self._answers = {(each.form.key, each.slot): answer for answer, each in self.options.items()}
        self.decided: dict[int, Decided] = {}  # These override the headers.
        self.named: dict[int, list[str]] = {}  # Every answer that each header stands for.
        self.read: dict[int, str] = {}  # The answer as which each column came to be read.
        for form, each in zip(forms, headers, strict=True):
            for at, slot in each.match_one_form(names).items():
                self.named.setdefault(at, []).append(self.answer_for(form, slot))

    def answer_for(self, form: Form, slot: Slot) -> str:
        return self._answers.get((form.key, slot._replace(unit="")), "")

    def option_named(self, answer: str) -> str:
        """Return the option that an answer means, or "". It may leave out its form, if only one fits."""
        if answer == NONE or answer in self.options:
            return answer
        fitting = [name for name in self.options if name.partition(".")[2] == answer]
        return fitting[0] if len(fitting) == 1 else ""

    def meanings(self, at: int) -> list[str]:
        """List the answers that a column stands for so far."""
        return [self.decided[at].answer] if at in self.decided else self.named.get(at, [])

    def undecided_names(self) -> list[str]:
        """Return the headers, with "" for those that no longer count."""
        return ["" if at in self.decided else name for at, name in enumerate(self.names)]

    def with_decided(self, form: Form, named: Columns) -> Columns:
        """Add the decided columns of a form to its `named` ones. Each replaces one of the same meaning."""
        decided = {}
        for at, (answer, _) in self.decided.items():
            option = self.options.get(answer)
            if option and option.form.key == form.key and option.item.name in form.questions:
                unit = stated_unit(self.names[at])
                is_stated = option.slot.name == option.item.name and unit in units(option.item)
                decided[at] = option.slot._replace(unit=unit if is_stated else "")
        taken = {(slot.name, slot.choice) for slot in decided.values()}
        kept = {at: slot for at, slot in named.items() if (slot.name, slot.choice) not in taken}
        return dict(sorted((kept | decided).items()))

    def forms_chosen(self) -> set[str]:
        """Return the keys of the forms for which the user has chosen a column, now or before."""
        chosen = (answer for answer, how in self.decided.values() if how != GUESSED and answer != NONE)
        return {self.options[answer].form.key for answer in chosen}

    def grouped_options(self) -> dict[str, dict[str, str]]:
        groups: dict[str, dict[str, str]] = {}
        for answer, option in self.options.items():
            groups.setdefault(option.form.title, {})[answer] = option.label
        groups.setdefault("Other", {})[NONE] = "Leave it out"
        return groups


def _options(form: Form) -> Iterator[tuple[str, Option]]:
    for name, item in form.questions.items():
        yield name, Option(form, item, Slot(name), item.label)
        if units(item):
            yield name + UNIT_SUFFIX, Option(form, item, Slot(name + UNIT_SUFFIX), f"{item.label}: its unit")
        if item.kind == "checkbox":
            for code, label in item.choices.items():
                yield f"{name}___{code}", Option(form, item, Slot(name, code), f"{item.label}: {label}")
