"""The form with which a lead rewords or translates an instrument, by typing or from a table."""

import zlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from django import forms
from django.core.exceptions import ValidationError
from django.http import QueryDict

from analysis.errors import InputError
from analysis.files.tables import quoted
from analysis.forms import _wording_table, wording
from analysis.forms.builtin.credits import CREDITS
from analysis.forms.form import choices_from_labels
from analysis.forms.redcap import MAX_CHOICES
from studies.cohort.forms.fields import Lines
from studies.cohort.services import _languages
from studies.questionnaires.models import Instrument, Version
from studies.questionnaires.services import instruments
from studies.questionnaires.services._translations import Translation, has_words, own_phrases

PARTS = {
    "title": "Title",
    "intro": "Introduction",
    "section": "Heading",
    "label": "Question",
    "help": "Help",
    "choice": "Choice",
}
NUMBERS_DIFFER = "Its numbers differ from the original's. Check it."
OUTDATED = "The original was reworded after this was translated. Check it."
MISSING = "Not translated."


class Pair(NamedTuple):
    """A row of the page: the original words, and the field for the new ones."""

    part: str
    about: str
    original: str
    field: forms.BoundField
    warning: str = ""
    is_changed: bool = False


class WordingForm(forms.Form):
    """A field for each phrase of an instrument in one language, and for each of the study's own lists.

    In a translation, an empty field is a phrase that is not translated.
    """

    def __init__(self, data: QueryDict | None, instrument: Instrument, language: str) -> None:
        super().__init__(data, label_suffix="")
        self.language, self.original = language, instruments.original_form(instrument)
        main = instrument.current().form
        self.translation = Translation(instrument, language) if language != main.language else None
        self.beside = wording.words_of(main if self.translation else self.original)
        self.stored = self.translation.words if self.translation else wording.words_of(main)
        self.lists = {} if self.translation else wording.lists_of(self.original)
        self.phrases = [
            each
            for each in wording.phrases(self.original)
            if not (each.part == "choice" and each.item in self.lists)
        ]
        attrs = {"lang": language, "dir": "auto"}
        for phrase in self.phrases:
            text, original = self.stored.get(phrase.key, ""), self.beside[phrase.key]
            is_long = phrase.part == "intro" or max(len(text), len(original)) > 50 or "\n" in text + original
            self.fields[phrase.key] = forms.CharField(
                initial=text,
                required=not self.translation and phrase.part not in ("intro", "help"),
                max_length=max(len(text), 2 * len(original), 200 if phrase.part == "title" else 5000),
                widget=forms.Textarea(attrs | {"rows": 3}) if is_long else forms.TextInput(attrs),
            )
        for name, labels in self.lists.items():
            self.fields[name] = Lines(8, initial=labels, max_length=50_000)
        credit = CREDITS.get(instrument.key)
        if credit and credit.scores_only:
            self.fields["licensed"] = forms.BooleanField(
                label="This study has a licence to use this wording",
                error_messages={"required": f"Get a licence from {credit.by} first, then tick this."},
            )
        made_of = [*self.fields, *self.beside.values()]
        self.made_from = f"{instrument.original.number} {zlib.crc32(ascii(made_of).encode())}"

    def clean(self) -> None:
        if self.data.get("made_from") != self.made_from:
            self.add_error(
                None, "Its questions or choices changed while you had it open. Check, and save again."
            )
        for name in self.lists:
            labels = self.cleaned_data.get(name, [])
            codes = choices_from_labels(*labels)
            if len(labels) > MAX_CHOICES or max(map(len, labels), default=0) > 200:
                self.add_error(name, f"Give at most {MAX_CHOICES} lines, of up to 200 characters each.")
            elif "" in codes or len(codes) < len(labels):
                self.add_error(name, "Each line needs letters or digits that differ from every other line's.")

    @property
    def answer(self) -> dict[str, Any]:
        given = self.cleaned_data
        return {
            "words": {each.key: given[each.key].replace("\r\n", "\n") for each in self.phrases},
            "lists": {name: given[name] for name in self.lists},
        }

    @property
    def pairs(self) -> Iterator[Pair]:
        outdated = set(self.translation.outdated) if self.translation else set()
        for phrase in self.phrases:
            field, original = self[phrase.key], self.beside[phrase.key]
            text = (field.value() or "").replace("\r\n", "\n")
            is_changed = text != self.stored.get(phrase.key, "")
            warning = OUTDATED if phrase.key in outdated and not is_changed else self._warning(original, text)
            yield Pair(phrase.part, _about(phrase).replace("_", " "), original, field, warning, is_changed)
            if phrase.part == "help" and phrase.item in self.lists:
                advice = "One a line. Past answers keep their code, and a line with new words gets a new one."
                yield Pair("list", "The study's own list", advice, self[phrase.item])

    @property
    def missing(self) -> list[Pair]:
        return [each for each in self.pairs if each.warning == MISSING]

    def table(self) -> bytes:
        """Return a workbook with a row for each phrase, and the words that it has so far."""
        rows = (
            _wording_table.Row(each.key, _about(each), self.beside[each.key], self.stored.get(each.key, ""))
            for each in self.phrases
            if self.beside[each.key] or self.stored.get(each.key)
        )
        return _wording_table.write(rows, _languages.name_of(self.language))

    def fill_from_table(self, data: bytes) -> None:
        """Show a table's words in the fields, unsaved, or raise `ValidationError` with all its faults."""
        try:
            table = _wording_table.read(data, {each.key: self.beside[each.key] for each in self.phrases})
        except InputError as problem:
            raise ValidationError(str(problem)) from None
        named = _languages.code_of(table.language) if table.language else None
        if named and not _languages.closest(named, [self.language]):
            raise ValidationError(
                f"The table's header says {quoted(table.language)}, and this page is for "
                f"{_languages.name_of(self.language)}. Choose the other language, or correct the header."
            )
        for key, text in table.words.items():
            try:
                self.fields[key].clean(text)
            except ValidationError as refusal:
                table.errors.append((table.lines[key], refusal.messages[0]))
        trial = wording.reworded(self.original, self.beside | self.stored | table.words, self.language)
        faults = wording.rewording_errors(self.original, trial)
        table.errors += [(table.lines[key], fault) for key, fault in faults.items() if key in table.lines]
        if table.errors:
            raise ValidationError([f"Row {line}: {problem}" for line, problem in sorted(table.errors)])
        self._fill(table.words)

    def fill_from_version(self, version: Version | None) -> None:
        """Show an earlier version's words in the fields, unsaved. With None, show none of the study's own."""
        if self.translation:
            own = {key: each.text for key, each in own_phrases(version).items()} if version else {}
            self._fill(dict.fromkeys(self.beside, "") | self.translation.shipped | own)
        elif version:
            self._fill(wording.words_of(version.form) | wording.lists_of(version.form))

    def _fill(self, values: Mapping[str, object]) -> None:
        """Change what the fields show, after the guard against lost updates has noted what is stored."""
        for name in values.keys() & self.fields.keys():
            self[name].initial = values[name]  # type: ignore[misc]

    def _warning(self, original: str, text: str) -> str:
        if not self.translation or not self.translation.needs_every_phrase:
            return ""
        if not text:
            return MISSING if has_words(original) else ""
        # A row that has slipped, or a range that a spreadsheet took for a date.
        return NUMBERS_DIFFER if _digits(original) and _digits(text) not in ([], _digits(original)) else ""


def _digits(text: str) -> list[int]:
    return sorted(int(each) for each in text if each.isdecimal())


def _about(phrase: wording.Phrase) -> str:
    about = PARTS[phrase.part]
    if phrase.part == "label":
        about += f" {phrase.item}"
    elif phrase.part == "choice":
        about += f" {phrase.code}"
        if phrase.shared_by > 1:
            about += f", in {phrase.shared_by} questions"
    return about
