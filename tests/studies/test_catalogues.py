"""The shipped translations are whole and up to date. `scripts/translations.py` renews them."""

import re
import shutil

import polib
import pytest
from django.conf import settings

from scripts import translations

[LOCALE] = settings.LOCALE_PATHS
LANGUAGES = [code for code, _ in settings.LANGUAGES if code != "en"]


def catalogue(language, locale=LOCALE):
    return polib.pofile(locale / language / "LC_MESSAGES" / "django.po")


def contents(entries):
    return {(each.msgctxt, each.msgid): each.msgstr_plural or each.msgstr for each in entries}


def placeholders(text):
    return sorted(re.findall(r"%\(\w+\)\w|%.|\{\w*\}|<[^>]*>", text))


@pytest.mark.one_database
@pytest.mark.skipif(not shutil.which("xgettext"), reason="It needs GNU gettext.")
def test_the_catalogues_hold_exactly_the_strings_that_are_marked(tmp_path):
    fresh = shutil.copytree(LOCALE, tmp_path / "locale")
    translations.collect(fresh)
    for language in LANGUAGES:
        assert contents(catalogue(language)).keys() == contents(catalogue(language, fresh)).keys()


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_string_is_translated_with_its_placeholders_and_tags(language):
    entries = catalogue(language)
    assert len(entries) > 100
    assert [each.msgid for each in entries if not each.translated()] == []
    for each in entries:
        for form, text in (each.msgstr_plural or {0: each.msgstr}).items():
            assert placeholders(text) == placeholders(each.msgid_plural if form else each.msgid), each.msgid
            assert '"' not in re.sub("<[^>]*>", "", text), "A template may put it in an attribute, unescaped."


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_compiled_catalogue_says_the_same(language):
    compiled = polib.mofile(LOCALE / language / "LC_MESSAGES" / "django.mo")
    assert contents(compiled) == contents(catalogue(language))
