"""Sentences that are English to a program, and that a page can also show in a participant's language."""

from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any, Self


class Translatable(str):
    """An ordinary English string that remembers the template and the values from which it was made.

    Write the template out in the call, so that `scripts/translations.py` finds it:
    `Translatable("It lasted %(length)s.", length=length)`. A value may itself be translatable.
    """

    template: str
    values: dict[str, Any]

    def __new__(cls, template: str, /, **values: Any) -> Self:
        text = super().__new__(cls, template % values)
        text.template, text.values = template, values
        return text

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), self.values


class Numeral(str):
    """A text of numbers and unit symbols, such as "72.5 kg", written as in English."""


def in_sequence(*sentences: str) -> str:
    """Join sentences with spaces, leaving out empty ones. Each stays translatable."""
    parts = {f"part{number}": each for number, each in enumerate(sentences) if each}
    template = " ".join(f"%({name})s" for name in parts)
    return Translatable(template, **parts) if parts else ""


def either(options: Iterable[str]) -> str:
    """Join options with a translatable "or"."""
    return reduce(lambda one, other: Translatable("%(one)s or %(other)s", one=one, other=other), options)


def translate(text: str, gettext: Callable[[str], str], localise: Callable[[Any], Any]) -> str:
    """Word a translatable text again, with its template from `gettext` and its values from `localise`."""
    if not isinstance(text, Translatable):
        return localise(text)
    values = {name: translate(value, gettext, localise) for name, value in text.values.items()}
    return gettext(text.template) % values
