"""Parse one answer to one question."""

import datetime as dt
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from analysis.core._translatable import Numeral, Translatable, either
from analysis.files import parse_numbers, parse_times
from analysis.files.tables import key
from analysis.forms._unclear import Unclear
from analysis.forms.form import Item

MAX_TEXT = 5000
_CHOICES_LISTED = 12  # In an error message.


@dataclass(frozen=True)
class ParsingHints:
    """What a table's other cells, or its sender, say about how to read this row."""

    date_orders: Mapping[str, tuple[parse_times.Order, ...]] = field(default_factory=dict)  # By item name.
    decimal_marks: set[str] = field(default_factory=set)
    # By item name: other codes for its choices.
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    # By item name: its codes for a missing value.
    blanks: Mapping[str, Collection[str]] = field(default_factory=dict)
    zone: dt.tzinfo | None = None  # In which to date a time stamp that states another.


def parse(item: Item, answer: object, unit: str, spelling: ParsingHints) -> str | float | list[str]:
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
            return parse_times.date(text, orders, spelling.zone).isoformat()
        case "datetime":
            return parse_times.date_time(text, orders, spelling.zone).isoformat(" ").removesuffix(":00")
        case "time":
            return parse_times.time(text, spelling.zone).isoformat().removesuffix(":00")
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
    elif matching_codes(item, str(answer)):  # One label, which may itself hold a comma.
        parts = [str(answer)]
    else:
        parts = re.split(r"[;,|]", str(answer))
    ticked = {_choice(item, part, spelling) for part in parts if part.strip()}
    return [code for code in item.choices if code in ticked]


def matching_codes(item: Item, text: str) -> list[str]:
    """Return the codes that an answer can mean: by code if any fits, else by label, else by loose wording."""
    if text in item.choices:
        return [text]
    if not item.choices:
        return []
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
    return [code for code, label in item.choices.items() if loose(text) in (loose(label), loose(code))]


def loose(text: str) -> str:
    """Drop case, spaces and punctuation, but keep the signs that tell "<30" from ">30", and A+ from A-."""
    signs = re.findall(r"[<>≤≥=+]|(?<![^\W\d])-(?=\d)|-(?!\s*\w)|(?<=\d)[.,/](?=\d)", text.replace("−", "-"))
    return key(text) + "".join(signs).replace(",", ".")


def _choice(item: Item, text: str, spelling: ParsingHints) -> str:
    """Return the code of the one choice that `text` means."""
    other_codes = {**item.other_codes, **spelling.codes.get(item.name, {})}
    text = other_codes.get(re.sub(r"[.,]0+$", "", parse_times.tidy(text)), text.strip())
    codes = matching_codes(item, text)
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
