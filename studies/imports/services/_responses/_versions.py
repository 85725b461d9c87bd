"""Put a row's answers in the terms of the version under which a response is stored."""

from analysis.forms.form import CHOICE_KINDS, Findings, Item, Values
from studies.imports.services._reports import in_words
from studies.questionnaires.models import Version
from studies.questionnaires.services._refusals import Refused


class OlderVersion:
    """An earlier design of a form. It may lack a question, or give it another kind or other codes."""

    def __init__(self, now: Version, then: Version) -> None:
        self.number = then.number
        self._now, self._then = now.english_form.questions, then.english_form.questions
        self._codes = {
            name: _old_codes(item, self._then[name])
            for name, item in self._now.items()
            if name in self._then and item.kind in CHOICE_KINDS and self._then[name].kind in CHOICE_KINDS
        }

    def code(self, name: str, code: str) -> str:
        return self._codes.get(name, {}).get(code, code)

    def translate(self, values: Values, stored: Values) -> Values:
        """Give each choice its old code, and spell a number as it is `stored`, if one of the two is text."""
        translated = dict(values)
        for name, value in values.items():
            if name in self._codes and isinstance(value, list):
                codes = [self.code(name, each) for each in value]
                in_order = dict.fromkeys([*self._then[name].choices, *codes])
                translated[name] = [each for each in in_order if each in codes]
            elif name in self._codes:
                translated[name] = self.code(name, value)
            elif _is_same_number(value, stored.get(name)):
                translated[name] = stored[name]
        return translated

    def require_same_meaning(self, values: Values, names: list[str]) -> None:
        """Refuse those of the named answers that this version has no way to hold."""
        translated = self.translate(values, {})
        errors = {
            name: f"The stored response is to version {self.number} of this form, which does not ask this in "
            "the same way. Correct it on its own page, or void it and then take this row."
            for name in names
            if name in values and not self._means_the_same(name, values[name], translated[name])
        }
        if errors:
            raise Refused(Findings(errors))

    def _means_the_same(self, name: str, value: object, translated: object) -> bool:
        now, then = self._now[name], self._then.get(name)
        return bool(then and then.kind == now.kind and in_words(then, translated) == in_words(now, value))


OlderVersions = dict[int, OlderVersion]  # By version id.


def older_versions(now: Version) -> OlderVersions:
    """Leave out those that only word or translate `now` otherwise, since they have its items and codes."""
    others = (each for each in now.instrument.versions.all() if _original(each) != _original(now))
    return {each.pk: OlderVersion(now, each) for each in others}


def _original(version: Version) -> int:
    versions = version.instrument.versions.all()
    return max((e.number for e in versions if not e.reworded and e.number <= version.number), default=0)


def _old_codes(now: Item, then: Item) -> dict[str, str]:
    """Follow each choice by its label. One with a new label keeps its code, unless that was another's."""
    by_label = {label: code for code, label in then.choices.items()}
    moved = {
        code: by_label[label]
        for code, label in now.choices.items()
        if label in by_label and then.choices.get(code) != label
    }
    reused = (code for code in moved.values() if now.choices.get(code) != then.choices[code])
    return {code: f"new {code}" for code in reused} | moved  # No code has a space in it.


def _is_same_number(one: object, other: object) -> bool:
    try:
        return isinstance(one, str) != isinstance(other, str) and float(str(one)) == float(str(other))
    except ValueError:
        return False
