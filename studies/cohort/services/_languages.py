"""The languages that participants can have, and showing a page or a message in one of them.

No request activates a language, so everything is English outside `speaking`.
"""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any

from django.conf import global_settings, settings
from django.conf.locale import LANG_INFO
from django.core.exceptions import ValidationError
from django.utils import translation
from django.utils.formats import date_format, get_format

from analysis.core._translatable import Numeral, translate
from analysis.files.tables import quoted
from studies.access.models import Study

ENGLISH = "en"  # As a form's language. A participant's English is "".
SHIPPED = [code for code, _ in settings.LANGUAGES]
# Every language in which a study can have a form, with its English name.
NAMES = dict(global_settings.LANGUAGES) | {
    "am": "Amharic",
    "fr-ca": "Canadian French",
    "gu": "Gujarati",
    "ht": "Haitian Creole",
    "so": "Somali",
    "tl": "Tagalog",
}
_OTHER_SPELLINGS = {
    ENGLISH: ("eng", "anglais", "ingles"),
    "fr": ("fra", "fre", "frances"),
    "es": ("spa", "esp", "espagnol", "castellano"),
}


def name_of(language: str) -> str:
    """Return a language's English name."""
    return NAMES.get(language or ENGLISH, language)


def choices(study: Study | int) -> list[tuple[str, str]]:
    """List what a participant's language can be: English as "", the shipped ones, and any that has a form."""
    # By the relation's name, because the questionnaires app comes after this one.
    of_forms = Study.objects.filter(pk=getattr(study, "pk", study)).values_list(
        "instruments__versions__language", flat=True
    )
    others = {*SHIPPED, *of_forms.order_by().distinct()} - {ENGLISH, None}
    return [("", "English"), *((code, name_of(code)) for code in sorted(others, key=name_of))]


def parse(typed: str, offered: Iterable[tuple[str, str]]) -> str:
    """Return the one of a study's `choices` that is meant by "FR", "French", "Français" or "fr-CA"."""
    names = {code or ENGLISH: name for code, name in offered}
    meant = code_of(typed)
    found = closest(meant, names) if meant else None
    if found is None:
        raise ValidationError(
            f"{quoted(typed)} is not one of this study's languages. Use {', '.join(names.values())}, "
            "or first translate one of its forms into that language."
        )
    return "" if found == ENGLISH else found


def code_of(typed: str) -> str | None:
    """Return the code of the language that is named, or None. Nothing at all is English."""
    text = _plain(typed)
    for code, name in NAMES.items():
        own_name = str(LANG_INFO.get(code, {}).get("name_local", name))
        if text in (code, _plain(name), _plain(own_name), *_OTHER_SPELLINGS.get(code, ())):
            return code
    if with_region := re.fullmatch(r"([a-z]{2})-([a-z]{2}|\d{3})|([^(]+) \([^()]+\)", text):
        return with_region[1] or code_of(with_region[3])  # fr-BE, or French (Belgium).
    return None if text else ENGLISH


def closest(language: str, available: Iterable[str]) -> str | None:
    """Return the language itself if it is available, else its plain form (fr for fr-ca), else a variant."""
    language = language or ENGLISH
    plain = language.partition("-")[0]
    related = sorted(each for each in available if each.partition("-")[0] == plain)
    return language if language in related else next(iter(related), None)


def page_language(language: str) -> str:
    """Return the language of a participant's pages: theirs, or English if OnFeet has no catalogue for it."""
    shipped = closest(language, SHIPPED) or ENGLISH
    return settings.LANGUAGE_CODE if shipped == ENGLISH else shipped


def speaking(language: str) -> AbstractContextManager[None]:
    """Activate the language of a participant's pages."""
    return translation.override(page_language(language))


def translated(text: str) -> str:
    """Put a `Translatable`, such as an error about an answer, into the active language."""
    return translate(text, translation.gettext, _localise)


def day_in_words(day: dt.date) -> str:
    """Name a day in the active language: "Monday 5 October", "lunes 5 de octubre"."""
    # Translators: a weekday and date, in the letters of Django's date filter.
    return date_format(day, translation.pgettext("date format", "l j F"))


def date_in_words(day: dt.date) -> str:
    """Write a date in the active language: "5 October 2026", "5 de octubre de 2026"."""
    # Translators: a date, in the letters of Django's date filter.
    return date_format(day, translation.pgettext("date format", "j F Y"))


def _localise(value: Any) -> Any:
    if isinstance(value, dt.date):
        return date_in_words(value)
    if isinstance(value, Numeral | float):
        marks = {".": get_format("DECIMAL_SEPARATOR"), ",": get_format("THOUSAND_SEPARATOR")}
        return str(value).translate(str.maketrans(marks))
    return value


def _plain(text: str) -> str:
    """Drop case, accents, hidden marks and spare spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("_", "-"))
    return " ".join("".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf")).split())
