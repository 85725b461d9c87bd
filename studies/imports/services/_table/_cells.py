"""Other spellings of a question's choices, and whether a cell could answer a question at all."""

import re
from collections.abc import Collection, Iterator

from django.conf import settings
from django.utils import translation

from analysis.files import parse_times
from analysis.files.tables import key, unaccented
from analysis.forms import _missing_codes, answers
from analysis.forms._parsing import loose, matching_codes
from analysis.forms.builtin import INSTRUMENTS, fadi
from analysis.forms.form import CHOICE_KINDS, Form, Item
from studies.imports.services.headers import units

_GROUP_NAME_LENGTH = 18  # REDCap cuts the unique name of a data access group here.
# Besides these, M is male or mujer, which only the rest of its column can tell.
_OTHER_WORDS = {
    "woman": "w feminin femenino",
    "man": "h masculin masculino varon",
    "left": "g gauche izq izquierdo izquierda",
    "right": "d droit droite der derecho derecha",
    "logger": "enregistreur registrador",
    "insole": "semelle plantilla",
    "yes": "oui si",
    "no": "non",
}


def translations(form: Form, text: str) -> Iterator[str]:
    """Yield a built-in form's words in each of the languages that OnFeet ships."""
    for language, _ in settings.LANGUAGES if form.key in INSTRUMENTS else ():
        with translation.override(language):
            translated = translation.pgettext(form.key, text)
        yield translated


def other_spellings(
    form: Form, item: Item, cells: Collection[str], rivals: Collection[str] = ()
) -> dict[str, str]:
    """Return the code of each cell that is no choice as it stands, but can mean only one.

    It may lack accents, be in French or Spanish, or be REDCap's name for a data access group. `rivals` are
    names that are not on offer, such as other sites', and which a cell could mean too.
    """
    unknown = [cell for cell in cells if not matching_codes(item, cell) and key(cell)]
    if not unknown:
        return {}
    meanings: dict[str, set[str]] = {}
    for code, label in ({name: name for name in rivals} | item.choices).items():
        names = [label, *translations(form, label), *_OTHER_WORDS.get(key(label), "").split()]
        for spelling in (*map(_plain, names), *_as_group_names(label)):
            meanings.setdefault(spelling, set()).add(code)
    found = {}
    for cell in unknown:
        codes = meanings.get(_plain(cell), set()) | meanings.get(cell, set())
        if len(codes) == 1 and codes <= item.choices.keys():
            found[parse_times.tidy(cell)] = min(codes)
    return found | item.other_codes


def _plain(text: str) -> str:
    return loose(unaccented(text))


def _as_group_names(label: str) -> Iterator[str]:
    """Yield a name as REDCap makes it unique, with its accented letters replaced and with them dropped."""
    for letters in (unaccented(label), label):
        for spaced in (letters, letters.replace("-", " ")):
            name = re.sub("_+", "_", re.sub("[^a-z0-9_]", "", spaced.lower().replace(" ", "_"))).strip("_")
            if re.search("[a-z]", name):  # "<30" is not 30.
                yield name[:_GROUP_NAME_LENGTH].rstrip("_")


def is_gender_m(form: Form, item: Item, cell: str) -> bool:
    return (form.key, item.name, key(cell)) == ("profile", "gender", "m")


def is_own_number(form: Form, item: Item, cell: str) -> bool:
    """Whether a cell is a digit that stands for one of some choices that have no numbers of their own."""
    if not re.fullmatch("[0-9]", cell) or (form.key == fadi.FORM.key and item.name in fadi.PAIN_ITEMS):
        return False
    is_numbered = any(map(str.isdigit, (*item.choices, *item.other_codes)))
    return item.kind != "checkbox" and not is_numbered and not matching_codes(item, cell)


def could_answer(form: Form, item: Item, cell: str, unit: str) -> bool | None:
    """Whether a cell answers the question in any order, coding or unit. None if it may be no answer."""
    if answers.is_blank(item, cell) or _missing_codes.is_certain(cell):
        return None
    if item.kind in ("date", "datetime"):
        return bool(parse_times.date_readings(cell))
    if is_gender_m(form, item, cell) or (item.name == "gender" and is_own_number(form, item, cell)):
        return True
    codes = other_spellings(form, item, [cell]) if item.kind in CHOICE_KINDS else {}
    if form.key == fadi.FORM.key and item.name in fadi.PAIN_ITEMS:
        codes |= fadi.PAIN_CODINGS["1_is_no_pain"] | fadi.PAIN_CODINGS["0_is_no_pain"]
    checker = answers.Checker(form, answers.ParsingHints(decimal_marks={"."}, codes={item.name: codes}))
    possible = [unit] if unit in units(item) else units(item) or [""]
    return any(not checker.read(item, cell, each).error for each in possible)
