"""Find a person's codes in text, without taking a longer code, a date or a decimal for one."""

import hashlib
import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from studies.access.models import AuditEvent, Study
from studies.access.receivers import STRUCK_MARK
from studies.cohort.models import code_key

# A letter or a digit. Chinese and Japanese have no spaces, so their letters do not continue a code.
_IN_WORD = r"[^\W_\u2e80-\U0010ffff]"
_RUNS = re.compile(r"[^\W\d_]+|\d+|[\W_]+")


class Doubt(NamedTuple):
    """A text in which the code may mean the person, or something else."""

    text: str
    likely: bool

    @property
    def key(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()[:16]


def codes_in_history(study: Study) -> list[tuple[int, str]]:
    """List every code that anyone in the study has or had, with the participant's id."""
    events = AuditEvent.objects.filter(study=study, model="participant", erased=False).order_by()
    had = {
        *study.participants.values_list("pk", "code"),
        *events.values_list("object_id", "label").distinct(),
    }
    for pk, changes in events.filter(changes__has_key="code").values_list("object_id", "changes"):
        had.update((pk, code) for code in changes["code"])
    return sorted((pk, code) for pk, code in had if code and code != STRUCK_MARK)


def whole_words(choices: Iterable[str], flags: int = 0) -> re.Pattern[str]:
    """Compile a pattern for the first of these patterns that fits, but not inside a longer word."""
    return re.compile(f"(?<!{_IN_WORD})(?:{'|'.join(choices) or '(?!)'})(?!{_IN_WORD})", flags)


class Codes:
    """One person's codes.

    A code with both a letter and a digit is sure to mean them, in any case. Any other may be an ordinary word
    or number, and so may a spelling with other zeros or separators.
    """

    def __init__(self, study: Study, codes: Collection[str]) -> None:
        self.codes = sorted(codes, key=len, reverse=True)
        self.keys = set(map(code_key, codes))
        spellings = list(map(_spellings, self.codes))
        ours = whole_words(spellings, re.IGNORECASE)
        others = {code for _, code in codes_in_history(study) if code_key(code) not in self.keys}
        longer = sorted(filter(ours.search, {*others, STRUCK_MARK}), key=len, reverse=True)
        kept = f"(?P<kept>{'|'.join(map(re.escape, longer)) or '(?!)'})"  # Such as P1-B, when P1 is struck.
        distinctive = [re.escape(code) for code in self.codes if _is_distinctive(code)]
        self._sure = whole_words([kept, *distinctive], re.IGNORECASE)
        self._possible = whole_words([kept, *spellings], re.IGNORECASE)

    def strike_sure(self, text: str) -> str:
        return self._sure.sub(lambda found: found["kept"] or STRUCK_MARK, text)

    def strike_possible(self, text: str, unless_after: tuple[str, ...] = ()) -> str:
        def mark(found: re.Match[str]) -> str:
            return found[0] if found["kept"] or text.endswith(unless_after, 0, found.start()) else STRUCK_MARK

        return self._possible.sub(mark, text)

    def possible_in(self, text: str) -> list[str]:
        """List what may be one of the codes in this text, as it is written there."""
        return [found[0] for found in self._possible.finditer(text) if not found["kept"]]

    def is_likely(self, written: str) -> bool:
        """Whether this is likelier the person than a word: it is long, or is written just as their code."""
        is_exact = written in self.codes and len(written) >= 3 and not written.isdigit()
        return is_exact or len(written) >= 6 or _is_distinctive(written)

    @property
    def sieve(self) -> str:
        """A pattern for either database that lets through all that may hold a code, even as escaped JSON."""
        rough = []
        for code in self.codes:
            runs = re.findall(r"[A-Za-z]+|[0-9]+|[^A-Za-z0-9]+", code)
            parts = (_any_zeros(run) if run.isascii() and run.isalnum() else ".*" for run in runs)
            rough.append("".join(parts).removeprefix(".*").removesuffix(".*") or ".")
        return "|".join(rough)


def _is_distinctive(code: str) -> bool:
    return any(map(str.isalpha, code)) and any(map(str.isdigit, code))


def _any_zeros(run: str) -> str:
    return f"0*{run.lstrip('0') or '0'}" if run.isdigit() else run


def _spellings(code: str) -> str:
    """Write a pattern for a code with any leading zeros, and with any separators or none for its own."""
    runs = _RUNS.findall(re.sub(r"^[\W_]+|[\W_]+$", "", code))
    loose = "".join(_any_zeros(run) if run.isalnum() else r"[\W_]{0,3}" for run in runs)
    pattern = f"(?:{re.escape(code)}|{loose or '(?!)'})"
    if any(map(str.isalpha, code)):
        return pattern
    return rf"(?<!\d[-.,:/]){pattern}(?![-.,:/]\d)"  # Not a part of a date, a time or a decimal.
