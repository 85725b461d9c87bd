"""Renew the catalogues in platform/onfeet/locale: collect the marked strings, and compile the translations.

    .venv/bin/python scripts/translations.py

It needs GNU gettext. Run it, translate what it lists, and run it again. Users get the compiled files.
"""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path

import django
import polib
from django.conf import settings
from django.core.management import call_command
from django.core.management.commands import makemessages

ROOT = Path(__file__).parent.parent


class MakeMessages(makemessages.Command):
    xgettext_options = [*makemessages.Command.xgettext_options, "--keyword=Translatable"]


def collect(locale: Path) -> None:
    """Bring the .po file of each shipped language in this folder up to date with the source."""
    from analysis.forms import wording
    from studies.questionnaires.services._translations import SHIPPED_FORMS, has_words

    # OnFeet's own forms build their phrases in loops, where xgettext cannot see them.
    phrases = [
        f"pgettext({key!r}, {each.text!r})\n"
        for key, form in SHIPPED_FORMS.items()
        for each in wording.phrases(form)
        if has_words(each.text)
    ]
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for folder in ("analysis", "studies"):  # A copy, because makemessages writes beside each template.
            shutil.copytree(ROOT / folder, folder, ignore=shutil.ignore_patterns("__pycache__", "static"))
        Path("forms.py").write_text("".join(phrases), encoding="utf-8")
        shutil.copytree(locale, "locale")
        languages = [code for code, _ in settings.LANGUAGES if code != "en"]
        call_command(
            MakeMessages(), locale=languages, no_obsolete=True, add_location="file", no_wrap=True, verbosity=0
        )
        shutil.copytree("locale", locale, dirs_exist_ok=True)


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "onfeet.settings")
    django.setup()
    [locale] = settings.LOCALE_PATHS
    collect(locale)
    with contextlib.chdir(locale.parent):
        call_command("compilemessages", verbosity=0)
    for path in sorted(locale.rglob("*.po")):
        for entry in polib.pofile(path):
            if not entry.translated():
                print(f"{path.parent.parent.name}: {entry.msgid}")


if __name__ == "__main__":
    main()
