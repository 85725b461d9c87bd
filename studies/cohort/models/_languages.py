"""The languages that a participant or a form can have, and the ways in which people write them."""

import unicodedata
from functools import cache

from django.conf.global_settings import LANGUAGES as DJANGO_LANGUAGES
from django.conf.locale import LANG_INFO
from django.core.exceptions import ValidationError

LANGUAGES = dict(DJANGO_LANGUAGES) | {
    "am": "Amharic",
    "gu": "Gujarati",
    "ht": "Haitian Creole",
    "so": "Somali",
    "tl": "Tagalog",
}
_ALSO_CALLED = {"anglais": "en", "ingles": "en", "frances": "fr", "espagnol": "es", "castellano": "es"}


def language_code(text: str) -> str:
    """Give the key in `LANGUAGES` for a code or a name, such as FR, fr-CA, French or Français."""
    plain = _plain(text)
    if not plain:
        return ""
    language, _, region = plain.partition("-")
    is_tag = language in LANGUAGES and region.isalnum() and len(region) <= 3
    if code := _spellings().get(plain) or (language if is_tag else None):
        return code
    raise ValidationError(
        f"“{text[:40]}” is not a language that OnFeet knows. Give one, such as fr or French."
    )


@cache
def _spellings() -> dict[str, str]:
    own_names = {_plain(LANG_INFO.get(code, {}).get("name_local", code)): code for code in LANGUAGES}
    names = {_plain(name): code for code, name in LANGUAGES.items()}
    return _ALSO_CALLED | own_names | names | {code: code for code in LANGUAGES}


def _plain(text: str) -> str:
    """Drop letter case, accents, invisible marks and spare spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("_", "-"))
    return " ".join("".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf")).split())
