"""Check a form's answers, whether they come from a phone, from staff, the API or a spreadsheet.

"Answers" are what someone typed or sent. "Values" are what `check` makes of them, and what is stored.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from analysis.core._translatable import Numeral, Translatable, either
from analysis.core.text import spoken
from analysis.files import parse_numbers, parse_times
from analysis.files.tables import key, quoted
from analysis.forms import branching
from analysis.forms._unclear import Unclear
from analysis.forms.builtin import INSTRUMENTS
from analysis.forms.form import Findings, Form, Item, Values

BLANKS = set(parse_numbers.BLANKS) - {"None"}  # To a question about pain, "None" is an answer.
MAX_TEXT = 5000
UNIT_SUFFIX = "__unit"  # After an item's name: the unit of its bare number.
_CHOICES_LISTED = 12  # In an error message.


@dataclass(frozen=True)
class ParsingHints:
    """What a table's other cells, or its sender, say about how to read this row."""

    date_orders: Mapping[str, tuple[parse_times.Order, ...]] = field(default_factory=dict)  # By item name.
    decimal_marks: set[str] = field(default_factory=set)
    # By item name: other codes for its choices.
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


@dataclass
class Checked(Findings):
    """The values that could be read, with the errors and doubts about them."""

    values: Values = field(default_factory=dict)


def check(form: Form, given: Mapping[str, Any], spelling: ParsingHints | None = None) -> Checked:
    """Read the answers to a form into values, and find what is impossible or implausible in them.

    `given` holds, by item name, text as typed, a number, or a list for a checkbox. Nothing in it is dropped
    silently: an answer to a question that the form lacks is an error.
    """
    checked, questions = Checked(), form.questions
    for name in given:
        if name not in questions and name.removesuffix(UNIT_SUFFIX) not in questions:
            checked.errors[name] = f"{form.title} has no question named {quoted(name)}. Check its spelling."
    for item in questions.values():
        _read_answer(item, given, spelling or ParsingHints(), checked)
    for name, item in questions.items():
        depends_on_an_error = branching.item_names(item.shown_if) & checked.errors.keys()
        if name not in checked.errors and not depends_on_an_error:
            _check_value(item, checked)
    if not checked.errors and not checked.values and questions:
        checked.errors[""] = Translatable("Nothing has been answered. Answer at least one question.")
    if not checked.errors and form.key in INSTRUMENTS:
        INSTRUMENTS[form.key].review(checked.values, checked)
    return checked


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
    takes_any_text = item.kind in ("text", "paragraph")
    if takes_any_text or item.choices.keys() & {"na", "none"} or _matching_codes(item, answer):
        return not answer.strip()
    return answer.strip() in BLANKS


def _read_answer(item: Item, given: Mapping[str, Any], spelling: ParsingHints, checked: Checked) -> None:
    """Add the item's value to `checked`, or else the reason why its answer cannot be read."""
    answer = given.get(item.name)
    if is_blank(item, answer):
        return
    unit = str(given.get(item.name + UNIT_SUFFIX) or "")
    try:
        checked.values[item.name] = _parse(item, answer, unit, spelling)
    except ValueError as problem:
        checked.errors[item.name] = Translatable(
            # Translators: the problem is a phrase that begins with a verb, such as "is not a number."
            "“%(answer)s” %(problem)s",
            answer=quoted(str(answer))[1:-1],
            problem=problem.args[0],
        )


def _parse(item: Item, answer: object, unit: str, spelling: ParsingHints) -> str | float | list[str]:
    """Return the value to store. A `ValueError` holds the rest of a sentence that begins with the answer."""
    if isinstance(answer, Unclear):
        raise ValueError(answer.problem)
    if item.kind == "checkbox":
        return _ticked_codes(item, answer, spelling)
    if isinstance(answer, list | dict):
        raise ValueError("is several answers, and this question takes one.")
    text = str(int(answer) if isinstance(answer, bool) else answer).strip()
    marks = spelling.decimal_marks if isinstance(answer, str) else {"."}
    orders = spelling.date_orders.get(item.name, parse_times.ORDERS)
    match item.kind:
        case "radio" | "dropdown":
            return _choice(item, text, spelling)
        case "integer" | "slider" | "number":
            number = _number(text.removesuffix("%"), marks)
            if item.kind != "number" and not number.is_integer():
                raise ValueError(Translatable("is not a whole number. Round it."))
            return int(number) if number.is_integer() else number
        case "measure":
            return _measure(item, parse_times.tidy(text), parse_times.tidy(unit), marks)
        case "duration":
            return parse_times.minutes(text, parse_times.tidy(unit), marks)
        case "date":
            return parse_times.date(text, orders).isoformat()
        case "datetime":
            return parse_times.date_time(text, orders).isoformat(" ").removesuffix(":00")
        case "time":
            return parse_times.time(text).isoformat().removesuffix(":00")
    if len(text) > MAX_TEXT or re.search("[\0\ud800-\udfff]", text):
        raise ValueError(
            Translatable(
                "is not plain text of up to %(most)s characters. Shorten it, or type it again.",
                most=Numeral(f"{MAX_TEXT:,}"),
            )
        )
    return text.replace("\r\n", "\n")


def _ticked_codes(item: Item, answer: object, spelling: ParsingHints) -> list[str]:
    """Return the codes of a checkbox's ticked choices, in the form's order."""
    if isinstance(answer, list):
        parts = [str(part) for part in answer]
    elif _matching_codes(item, str(answer)):  # One label, which may itself hold a comma.
        parts = [str(answer)]
    else:
        parts = re.split(r"[;,|]", str(answer))
    ticked = {_choice(item, part, spelling) for part in parts if part.strip()}
    return [code for code in item.choices if code in ticked]


def _matching_codes(item: Item, text: str) -> list[str]:
    """Return the codes that an answer can mean: by code if any fits, else by label, else by loose wording."""
    if text in item.choices:
        return [text]
    tidied = parse_times.tidy(text)
    number = re.fullmatch(r"\+?(-?)0*(\d+)([.,]0{1,2})?", tidied.replace("−", "-"))
    plain = number[1] + number[2] if number else ""  # As a spreadsheet may have changed it: 01, +1, 1.0.
    if by_code := [code for code in item.choices if code.casefold() in (plain, tidied)]:
        return by_code
    if by_label := [code for code, label in item.choices.items() if parse_times.tidy(label) == tidied]:
        return by_label
    has_letters = re.search(r"[^\W\d]", text)
    if not has_letters:
        return []
    return [code for code, label in item.choices.items() if _loose(text) in (_loose(label), _loose(code))]


def _loose(text: str) -> str:
    """Drop case, spaces and punctuation, but keep the signs that tell "<30" from ">30", and A+ from A-."""
    signs = re.findall(r"[<>≤≥=+]|(?<![^\W\d])-(?=\d)|-(?!\s*\w)|(?<=\d)[.,/](?=\d)", text.replace("−", "-"))
    return key(text) + "".join(signs).replace(",", ".")


def _choice(item: Item, text: str, spelling: ParsingHints) -> str:
    """Return the code of the one choice that `text` means."""
    other_codes = {**item.other_codes, **spelling.codes.get(item.name, {})}
    text = other_codes.get(re.sub(r"[.,]0+$", "", parse_times.tidy(text)), text.strip())
    codes = _matching_codes(item, text)
    if len(codes) == 1:
        return codes[0]
    listed = [
        code if key(code) == key(label) else f"{code} ({label})" for code, label in item.choices.items()
    ]
    more = " …" if len(listed) > _CHOICES_LISTED else ""
    choices = ", ".join(listed[:_CHOICES_LISTED]) + more
    raise ValueError(Translatable("is not one of the choices. Use %(choices)s.", choices=choices))


def _number(text: str, marks: set[str]) -> float:
    try:
        number = parse_numbers.number(text, marks)
    except ValueError:
        if parse_numbers.AMBIGUOUS.fullmatch(text):
            raise ValueError(
                Translatable("could be thousands or a decimal. Leave out the mark, or add a 0 at the end.")
            ) from None
        number = math.nan
    if math.isnan(number) or abs(number) >= 1e15:
        raise ValueError(Translatable("is not a number. Write it in digits, or leave it empty."))
    return number


def _measure(item: Item, text: str, unit: str, marks: set[str]) -> float:
    """Convert a measure to the item's first unit. A unit in `text`, as in "5 ft 6", overrides `unit`."""
    feet = re.fullmatch(
        r"""(\d) ?(?:ft\.?|feet|foot|['’′]) ?(?:(\d\d?(?:[.,]\d)?) ?(?:in\.?|inch(?:es)?|"|”|′′|'')?)?""",
        text,
    )
    if feet and "in" in item.units:
        text, unit = str(int(feet[1]) * 12 + float((feet[2] or "0").replace(",", "."))), "in"
    elif metres := re.fullmatch(r"([12]) ?m ?(\d\d)(?: ?cm)?", text):  # 1m72, as in France.
        text, unit = metres[1] + metres[2], "cm"
    elif found := re.fullmatch(rf"(.*?) ?({'|'.join(map(re.escape, item.units))})s?\.?", text):
        text, unit = found.groups()
    number = _number(text, marks)
    if unit not in item.units:
        raise ValueError(Translatable("needs its unit. Choose %(units)s.", units=either(item.units)))
    return round(number * item.units[unit], 2)


def _check_value(item: Item, checked: Checked) -> None:
    """Check one item against its branching, its being required, and its limits."""
    name, value = item.name, checked.values.get(item.name)
    if not branching.holds(item.shown_if, checked.values):
        if value is not None:
            checked.doubts[name] = Translatable(
                "This is answered, although an earlier answer says to skip it. Check both."
            )
    elif value is None:
        if item.required:
            checked.errors[name] = Translatable("This question needs an answer.")
    elif isinstance(value, int | float):
        given = Numeral(value_in_words(item, value))
        if _is_outside(value, item.low, item.high):
            possible = _range_in_words(item, item.low, item.high)
            checked.errors[name] = Translatable(
                "%(value)s is not possible: it must be %(range)s.", value=given, range=possible
            )
        elif _is_outside(value, item.usual_low, item.usual_high):
            usual = _range_in_words(item, item.usual_low, item.usual_high)
            checked.doubts[name] = Translatable(
                "%(value)s is unusual: most are %(range)s. Check it.", value=given, range=usual
            )


def _is_outside(value: float, low: float | None, high: float | None) -> bool:
    return (low is not None and value < low) or (high is not None and value > high)


def _range_in_words(item: Item, low: float | None, high: float | None) -> str:
    least, most = (Numeral("" if each is None else value_in_words(item, each)) for each in (low, high))
    if least and most:
        return Translatable("at least %(low)s and at most %(high)s", low=least, high=most)
    if least:
        return Translatable("at least %(low)s", low=least)
    return Translatable("at most %(high)s", high=most)
