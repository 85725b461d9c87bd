"""Check a form's answers, whether they come from a phone, from staff, the API or a spreadsheet.

"Answers" are what someone typed or sent. "Values" are what `check` makes of them, and what is stored.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from analysis.core._translatable import Numeral, Translatable
from analysis.core.text import spoken
from analysis.files import parse_numbers, parse_times
from analysis.files.tables import quoted
from analysis.forms import branching
from analysis.forms._parsing import MAX_TEXT as MAX_TEXT
from analysis.forms._parsing import ParsingHints as ParsingHints
from analysis.forms._parsing import matching_codes, parse
from analysis.forms.builtin import INSTRUMENTS, ospaq
from analysis.forms.form import Findings, Form, Item, Values

BLANKS = set(parse_numbers.BLANKS) - {"None"}  # To a question about pain, "None" is an answer.
UNIT_SUFFIX = "__unit"  # After an item's name: the unit of its bare number.


@dataclass
class Checked(Findings):
    """The values that could be read, with the errors and doubts about them."""

    values: Values = field(default_factory=dict)


def check(form: Form, given: Mapping[str, Any], spelling: ParsingHints | None = None) -> Checked:
    """Read the answers to a form into values, and find what is impossible or implausible in them.

    `given` holds, by item name, text as typed, a number, or a list for a checkbox. Nothing in it is dropped
    silently: an answer to a question that the form lacks is an error.
    """
    return Checker(form, spelling or ParsingHints()).check(given)


class _Read(NamedTuple):
    """One answer by itself. With no value and no error, it is blank."""

    value: Any = None
    error: str = ""
    doubt: str = ""


_BLANK = _Read()


class Checker:
    """Does as `check` does for many sets of answers to one form, reading each different answer only once."""

    def __init__(self, form: Form, spelling: ParsingHints) -> None:
        self.form, self.spelling = form, spelling
        self._depends_on = {name: branching.item_names(i.shown_if) for name, i in form.questions.items()}
        self._known: dict[tuple[str, str, str], _Read] = {}

    def check(self, given: Mapping[str, Any]) -> Checked:
        checked, questions, reads = Checked(), self.form.questions, {}
        for name, answer in given.items():
            if name in questions:
                reads[name] = self.read(questions[name], answer, str(given.get(name + UNIT_SUFFIX) or ""))
            elif name.removesuffix(UNIT_SUFFIX) not in questions:
                text = f"{self.form.title} has no question named {quoted(name)}. Check its spelling."
                checked.errors[name] = text
        for name in filter(reads.__contains__, questions):
            if (value := reads[name].value) is not None:
                checked.values[name] = value
            elif reads[name].error:
                checked.errors[name] = reads[name].error
        for name, item in questions.items():
            if name not in checked.errors:
                self._check_in_context(item, reads.get(name, _BLANK), checked)
        if not checked.errors and not checked.values and questions:
            checked.errors[""] = Translatable("Nothing has been answered. Answer at least one question.")
        elif self.form.key in INSTRUMENTS:
            self._review(checked)
        return checked

    def read(self, item: Item, answer: object, unit: str = "") -> _Read:
        """Read one answer, and check it against its question's limits."""
        if type(answer) is not str or item.kind == "checkbox":  # Responses must not share a list.
            return self._read(item, answer, unit)
        known = self._known.get((item.name, answer, unit))
        if known is None:
            known = self._known[item.name, answer, unit] = self._read(item, answer, unit)
        return known

    def _read(self, item: Item, answer: object, unit: str) -> _Read:
        is_code = isinstance(answer, str) and answer in self.spelling.blanks.get(item.name, ())
        if is_code or is_blank(item, answer):
            return _BLANK
        try:
            return _within_limits(item, parse(item, answer, unit, self.spelling))
        except ValueError as problem:
            if (self.form.key, item.name) == (ospaq.FORM.key, ospaq.HOURS):
                with suppress(ValueError):
                    hours = parse_times.minutes(str(answer), "h", self.spelling.decimal_marks) / 60
                    return _within_limits(item, int(hours) if hours.is_integer() else round(hours, 4))
            error = Translatable(
                # Translators: the problem is a phrase that begins with a verb, such as "is not a number."
                "“%(answer)s” %(problem)s",
                answer=quoted(str(answer))[1:-1],
                problem=problem.args[0],
            )
            return _Read(error=error)

    def _check_in_context(self, item: Item, read: _Read, checked: Checked) -> None:
        """Check one item against its branching and its being required."""
        name = item.name
        if item.shown_if and not self._depends_on[name].isdisjoint(checked.errors):
            if read.error:  # Whether it should be answered is unknown, but not that this is impossible.
                checked.errors[name] = read.error
        elif item.shown_if and not branching.holds(item.shown_if, checked.values):
            if read.value is not None:
                checked.doubts[name] = Translatable(
                    "This is answered, although an earlier answer says to skip it. Check both."
                )
        elif read.error:
            checked.errors[name] = read.error
        elif read.doubt:
            checked.doubts[name] = read.doubt
        elif read.value is None and item.required:
            checked.errors[name] = Translatable("This question needs an answer.")

    def _review(self, checked: Checked) -> None:
        """Apply a built-in form's own rules. Where answers have errors, the rest can still add theirs."""
        review = INSTRUMENTS[self.form.key].review
        if not checked.errors:
            review(checked.values, checked)
            return
        found = Findings(dict(checked.errors))
        review({name: value for name, value in checked.values.items() if name not in found.errors}, found)
        for name, text in found.errors.items():
            checked.errors.setdefault(name, text)


def scores(form: Form, values: Values) -> dict[str, Any]:
    """Work out a built-in form's scores, each None where too much is missing. Other forms have no scores."""
    return INSTRUMENTS[form.key].score(values) if form.key in INSTRUMENTS else {}


def as_answers(form: Form, values: Values) -> dict[str, Any]:
    """Turn stored values into answers that `check` reads back to the same values."""
    given = dict(values)
    for name, item in form.questions.items():
        if name in values and item.kind in ("duration", "measure"):
            given[name + UNIT_SUFFIX] = next(iter(item.units), "min")
    return given


def value_in_words(item: Item, value: Any) -> str:
    """Put a stored value into words: a choice's label, or a number with its unit."""
    match item.kind:
        case "radio" | "dropdown":
            return item.choices[value]
        case "checkbox":
            return ", ".join(item.choices[code] for code in value)
        case "duration":
            return spoken(value * 60)
        case "measure":
            return f"{value:.1f} {next(iter(item.units))}"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def is_blank(item: Item, answer: object) -> bool:
    """Whether the question was left unanswered.

    A spreadsheet's marks for a missing value, such as "NA", count as blank unless they could be an answer.
    """
    if not isinstance(answer, str):
        return answer is None or answer == []
    if answer.strip() not in BLANKS:
        return False
    takes_any_text = item.kind in ("text", "paragraph")
    could_be_one = takes_any_text or item.choices.keys() & {"na", "none"} or matching_codes(item, answer)
    return not (could_be_one and answer.strip())


def _within_limits(item: Item, value: Any) -> _Read:
    """Refuse a number that is impossible, and doubt one that is unusual."""
    if not isinstance(value, int | float):
        return _Read(value)
    given = Numeral(value_in_words(item, value))
    if _is_outside(value, item.low, item.high):
        possible = _range_in_words(item, item.low, item.high)
        error = Translatable("%(value)s is not possible: it must be %(range)s.", value=given, range=possible)
        return _Read(value, error=error)
    if _is_outside(value, item.usual_low, item.usual_high):
        usual = _range_in_words(item, item.usual_low, item.usual_high)
        doubt = Translatable("%(value)s is unusual: most are %(range)s. Check it.", value=given, range=usual)
        return _Read(value, doubt=doubt)
    return _Read(value)


def _is_outside(value: float, low: float | None, high: float | None) -> bool:
    return (low is not None and value < low) or (high is not None and value > high)


def _range_in_words(item: Item, low: float | None, high: float | None) -> str:
    least, most = (Numeral("" if each is None else value_in_words(item, each)) for each in (low, high))
    if least and most:
        return Translatable("at least %(low)s and at most %(high)s", low=least, high=most)
    if least:
        return Translatable("at least %(low)s", low=least)
    return Translatable("at most %(high)s", high=most)
