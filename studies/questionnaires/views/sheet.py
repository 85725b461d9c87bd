"""Any form as a page shows it: on a phone, to staff, as a preview or on paper."""

import hashlib
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import Any, Literal, TypeVar

from django.http import QueryDict
from django.utils.translation import gettext, gettext_lazy

from analysis.forms.builtin import fadi, ospaq
from analysis.forms.form import Condition, Findings, Form, Item
from studies.access.admin_site import REFUSALS, refusal_messages
from studies.questionnaires.services.responses import Refused
from studies.questionnaires.views import inputs
from studies.questionnaires.views._screens import screen_numbers

T = TypeVar("T")
Mode = Literal["phone", "staff", "print"]

SIGNS = {
    "=": gettext_lazy("question %(number)s is %(answer)s"),
    "<>": gettext_lazy("question %(number)s is not %(answer)s"),
    "has": gettext_lazy("question %(number)s includes %(answer)s"),
    "lacks": gettext_lazy("question %(number)s does not include %(answer)s"),
    "<": gettext_lazy("question %(number)s is under %(answer)s"),
    "<=": gettext_lazy("question %(number)s is at most %(answer)s"),
    ">": gettext_lazy("question %(number)s is over %(answer)s"),
    ">=": gettext_lazy("question %(number)s is at least %(answer)s"),
}
PICKERS = {"date": "date", "time": "time", "datetime": "datetime-local"}
WRITTEN_AS = {
    "date": gettext_lazy("YYYY-MM-DD"),
    "time": gettext_lazy("HH:MM, 24-hour"),
    "datetime": gettext_lazy("YYYY-MM-DD HH:MM"),
}
SHARES = [f"{name}_percent" for name in ospaq.SHARES]


@dataclass
class Sheet:
    """A form on a page, with what was typed into it and what was found wrong with that."""

    form: Form
    mode: Mode = "phone"
    typed: QueryDict = field(default_factory=QueryDict)
    findings: Findings = field(default_factory=Findings)
    refusals: list[str] = field(default_factory=list)  # Not of the answers: a locked study, say.
    in_english: set[str] = field(default_factory=set)  # The phrases that a translation lacks.

    def send(self, service: Callable[..., T]) -> T | None:
        """Call `service(answers, confirmed=…)` and return its result, or None if the sheet now says why not.

        The answers first go unconfirmed, to learn the doubts. They go again, confirmed, only if the user has
        ticked every one of those.
        """
        answers = inputs.answers_in(self.form, self.typed)
        for confirmed in (False, True):
            try:
                return service(answers, confirmed=confirmed)
            except Refused as refusal:
                self.findings = refusal.findings
            except REFUSALS as refusal:
                self.refusals = refusal_messages(refusal)
                break
            if self.findings.errors or not all(doubt["confirmed"] for doubt in self.doubts.values()):
                break
        return None

    @property
    def doubts(self) -> dict[str, dict[str, Any]]:
        """Each doubt by its item's name, with the mark that confirms it and whether that was ticked.

        A mark is a hash of the doubt and of the answer that raised it, so it confirms no other.
        """
        answers, doubts = inputs.answers_in(self.form, self.typed), {}
        for name, text in self.findings.doubts.items():
            about = answers.get(name, answers)
            mark = hashlib.sha256(repr((name, text, about)).encode()).hexdigest()[:16]
            doubts[name] = {"text": text, "mark": mark, "confirmed": mark in self.typed.getlist("confirmed")}
        return doubts

    @property
    def overall(self) -> dict[str, Any]:
        """The errors and doubts that belong to no one question."""
        questions = self.form.questions
        return {
            "errors": [text for name, text in self.findings.errors.items() if name not in questions],
            "doubts": [doubt for name, doubt in self.doubts.items() if name not in questions],
        }

    @cached_property
    def screens(self) -> list[int]:
        """The screen of each item, on a phone."""
        return screen_numbers(self.form)

    @property
    def last_screen(self) -> int:
        """The screen on which the form is sent. In a long form it only lists what was skipped."""
        with_questions = max(self.screens, default=1)
        return with_questions + 1 if with_questions > 1 else 1

    @property
    def rows(self) -> list[dict[str, Any]]:
        """What the template needs to show each item."""
        places, doubts = {name: place for place, name in enumerate(self.form.questions, 1)}, self.doubts
        return [
            self._row(item)
            | {
                "place": places.get(item.name),
                "only_if": _in_words(item.shown_if, self.form, places),
                "error": self.findings.errors.get(item.name),
                "doubt": doubts.get(item.name),
                "screen": self.screens[index],
                "section_screens": self._screens_of_section(index) if item.section else [],
            }
            for index, item in enumerate(self.form.items)
        ]

    def _screens_of_section(self, first: int) -> list[int]:
        """A section's heading is repeated on each of its screens, since it may be half of the question."""
        items = self.form.items
        end = next((index for index in range(first + 1, len(items)) if items[index].section), len(items))
        return sorted(set(self.screens[first:end]))

    def _row(self, item: Item) -> dict[str, Any]:
        name, on_phone = inputs.name_of(item), self.mode == "phone"
        ticked = self.typed.getlist(name)
        numbers = {} if on_phone else choice_numbers(self.form, item)
        is_share = self.form.key == "ospaq" and item.name in SHARES
        return {
            "item": item,
            "name": name,
            "value": self.typed.get(name, ""),
            **{part: self.typed.get(f"{name}-{part}", "") for part in ("unit", "h", "min", "ft", "in")},
            "choices": [
                {"code": code, "label": label, "ticked": code in ticked, "number": numbers.get(code, "")}
                for code, label in item.choices.items()
            ],
            "is_scale": _is_scale(item),
            "picker": PICKERS.get(item.kind, "text") if on_phone else "text",
            "written_as": "" if on_phone else WRITTEN_AS.get(item.kind, ""),
            "keypad": _keypad(item),
            "condition": json.dumps(item.shown_if) if item.shown_if else "",
            "is_share": is_share,
            "is_last_share": is_share and item.name == SHARES[-1],
        }


def choice_numbers(form: Form, item: Item) -> dict[str, str]:
    """Return, by code, the number that staff type for each choice, and that is printed beside it.

    A choice that already has a number keeps it. The rest are numbered from 1, or from 9 if any other has its
    own.
    """
    if _is_scale(item):
        return {code: label.replace("−", "-").lstrip("+") for code, label in item.choices.items()}
    is_pain = form.key == "fadi" and item.name in fadi.PAIN_ITEMS
    other_codes = fadi.PAIN_CODINGS["4_is_no_pain"] if is_pain else item.other_codes
    known = other_codes | {code: code for code in item.choices}
    own = {code: text for text, code in known.items() if re.fullmatch(r"-?[0-9]+", text)}
    free = (str(n) for n in count(9 if own else 1) if str(n) not in known)
    return {code: own.get(code) or next(free) for code in item.choices}


def _is_scale(item: Item) -> bool:
    """Whether the choices' labels are all different numbers, as in 0 to 10."""
    labels = list(item.choices.values())
    return len(set(labels)) == len(labels) and all(re.fullmatch(r"[-−+]?[0-9]{1,3}", each) for each in labels)


def _keypad(item: Item) -> str:
    """Choose the input's `inputmode`. A number pad may have no minus sign, so it needs a limit from 0 up."""
    lowest = item.usual_low if item.low is None else item.low
    if lowest is None or lowest < 0:
        return "text"
    return {"integer": "numeric", "slider": "numeric", "number": "decimal"}.get(item.kind, "text")


def _in_words(condition: Condition, form: Form, places: dict[str, int]) -> str:
    """Put an item's branching into words, for paper and for a browser without JavaScript."""
    match condition:
        case ["and" | "or" as word, *parts]:
            said = [(_in_words(part, form, places), part[0] in ("and", "or")) for part in parts]
            joint = gettext("and") if word == "and" else gettext("or")
            return f" {joint} ".join(f"({text})" if joined else text for text, joined in said)
        case [sign, name, literal]:
            label = form.questions[name].choices.get(literal, literal)
            answer = gettext("“%(answer)s”") % {"answer": label} if label else gettext("blank")
            return SIGNS[sign] % {"number": places[name], "answer": answer}
    return ""
