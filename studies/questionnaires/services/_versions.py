"""Add a version to an instrument."""

from typing import Any

from analysis.forms import wording
from analysis.forms.form import Form
from studies.access import audit
from studies.access.models import User
from studies.questionnaires.models import Instrument, Version


def original_form(instrument: Instrument) -> Form:
    """Return the form as it was shipped or imported, with the study's own lists of choices in it."""
    return wording.with_lists(instrument.original.form, wording.lists_of(instrument.current().form))


def add_version(user: User, instrument: Instrument, form: Form, **about: Any) -> Version | None:
    """Add and audit a version, unless it is a rewording that changes nothing. Hold the instrument's lock."""
    versions = list(Version.objects.filter(instrument=instrument))
    old = next((v for v in reversed(versions) if v.language == form.language and not v.retired), None)
    is_same = old and (old.form, old.translated_from) == (form, about.get("translated_from", {}))
    if about.get("reworded") and is_same:
        return None
    version = instrument.versions.create(
        number=len(versions) + 1, language=form.language, definition=form.to_json(), **about
    )
    changes: audit.Changes = {"version": [None, version.number], "language": [None, form.language]}
    if version.reworded and old:
        changes |= audit.difference(wording.words_of(old.form), wording.words_of(form))
    audit.record(user, "reword" if version.reworded else "import", instrument, changes)
    instrument.refresh_from_db()
    instrument.title = instrument.current().form.title
    instrument.save(update_fields=["title"])
    return version
