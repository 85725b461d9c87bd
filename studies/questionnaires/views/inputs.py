"""Convert between a page's inputs and the answers that `check` reads. Nothing is checked here."""

import re
from typing import Any

from django.http import QueryDict

from analysis.core._translatable import Translatable
from analysis.forms._unclear import Unclear
from analysis.forms.answers import UNIT_SUFFIX
from analysis.forms.form import Form, Item, Values

PARTS = ("", "-unit", "-h", "-min", "-ft", "-in")  # What may follow the name of an item's input.


def name_of(item: Item) -> str:
    """Return the name of an item's input. It has a prefix, since a study may call a question `date`."""
    return f"q-{item.name}"


def answers_in(form: Form, typed: QueryDict) -> dict[str, Any]:
    """Collect the answers from a posted page, joining inputs that make one answer, like hours and minutes."""
    given: dict[str, Any] = {}
    for item in form.questions.values():
        name = name_of(item)
        text, unit, hours, minutes, feet, inches = (typed.get(name + part, "").strip() for part in PARTS)
        if item.kind == "checkbox":
            given[item.name] = [code for code in typed.getlist(name) if code]
        elif item.kind == "duration":
            given[item.name] = _duration(hours, minutes)
        elif item.kind == "measure":
            given[item.name] = _measure(text, feet, inches)
            given[item.name + UNIT_SUFFIX] = unit
        else:
            given[item.name] = text
    return given


def typed_from(form: Form, values: Values) -> QueryDict:
    """Fill a page's inputs so that they give these stored values again."""
    typed = QueryDict(mutable=True)
    for item in form.questions.values():
        name, value = name_of(item), values.get(item.name)
        if value is None:
            continue
        if item.kind == "checkbox":
            typed.setlist(name, value)
        elif item.kind == "duration":
            hours, minutes = divmod(value, 60) if value == int(value) else (0, value)
            typed[f"{name}-h"], typed[f"{name}-min"] = _text(hours), _text(minutes)
        else:
            typed[name] = _text(value)
            if item.units:
                typed[f"{name}-unit"] = next(iter(item.units))
    return typed


def _measure(text: str, feet: str, inches: str) -> str:
    in_feet = " ".join(f"{amount} {unit}" for amount, unit in ((feet, "ft"), (inches, "in")) if amount)
    if text and in_feet:
        return Unclear(f"{text}, {in_feet}", Translatable("is two answers. Keep only one of them."))
    return text or in_feet


def _duration(hours: str, minutes: str) -> str:
    if re.fullmatch(r"\d*[.,](?!00)[0-5]\d ?(h\D*)?", hours, re.IGNORECASE):  # 7,30 may be seven and a half.
        return Unclear(
            hours,
            Translatable("could be hours and minutes, or a decimal. Put the minutes in their own box."),
        )
    if minutes and hours in ("", "0"):
        return f"{minutes} min"
    if minutes:
        return f"{hours} h {minutes} min"
    has_its_unit = re.search(r"[:a-zA-Z]", hours)  # 7:30 or 7h30.
    return f"{hours} h" if hours and not has_its_unit else hours


def _text(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    text = str(value).removesuffix(".0")
    return f"{text}0" if text[-4:-3] == "." else text  # 1.250 could be thousands, and 1.2500 cannot.
