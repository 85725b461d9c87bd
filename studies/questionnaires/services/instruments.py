"""A study's instruments: the built-in ones, their schedule, and each new version."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from analysis.forms import redcap, wording
from analysis.forms.builtin import INSTRUMENTS
from analysis.forms.form import Form
from studies.access import audit
from studies.access.models import Study, User
from studies.access.services import records
from studies.cohort.models import Visit
from studies.questionnaires.models import Instrument, Version
from studies.questionnaires.services import _response_visits, _set_days, _visit_forms

Schedule = Instrument.Schedule
DEFAULT_SCHEDULE = {"profile": Schedule.ENROLMENT, "diary": Schedule.EACH_SHIFT, "fadi": Schedule.EACH_SHIFT}


def for_study(study: Study) -> QuerySet[Instrument]:
    """Return a study's instruments, with their versions fetched."""
    return study.instruments.prefetch_related("versions")


@transaction.atomic
def add_built_in(study_id: int) -> None:
    """Give a study the built-in instruments that it lacks.

    They are part of every study, locked or not, so this is nobody's change and is not audited.
    """
    held = set(Instrument.objects.filter(study=study_id).values_list("key", flat=True))
    forms = [builtin.FORM for key, builtin in INSTRUMENTS.items() if key not in held]
    added = Instrument.objects.bulk_create(
        Instrument(
            study_id=study_id,
            key=form.key,
            title=form.title,
            schedule=DEFAULT_SCHEDULE.get(form.key, Schedule.NONE),
            by_phone=not form.staff_only,
        )
        for form in forms
    )
    Version.objects.bulk_create(
        Version(instrument=instrument, number=1, language=form.language, definition=form.to_json())
        for instrument, form in zip(added, forms, strict=True)
    )


@transaction.atomic
def save_schedule(user: User, instrument: Instrument, visits: Iterable[Visit] | None = None) -> Instrument:
    """Check and save the schedule that has been set on `instrument`, and the visits at which it is due."""
    records.require(user, "manage", instrument)
    records.lock_row(instrument.study)
    if instrument.by_phone and all(each.form.staff_only for each in instrument.latest):
        raise ValidationError({"by_phone": why_not_by_phone(instrument.current().form)})
    visits = _set_days.visits_meant(user, instrument) if visits is None else visits
    _visit_forms.save_with_visits(user, instrument, list(visits))
    _response_visits.follow_study(instrument.study_id)
    return instrument


def why_not_by_phone(form: Form) -> str:
    if wording.missing_licensed_wording(form):
        return "It can go to phones once all of its licensed wording has been entered."
    return "Only staff fill in this form."


def original_form(instrument: Instrument) -> Form:
    """Return the form as it was shipped or imported, with the study's own lists of choices in it."""
    return wording.with_lists(instrument.original.form, wording.lists_of(instrument.current().form))


@transaction.atomic
def reword(
    user: User,
    instrument: Instrument,
    language: str,
    words: wording.Words,
    lists: Mapping[str, list[str]] | None = None,
) -> Version | None:
    """Add a version with new words in one language. Return it, or None if nothing changed.

    A phrase that `words` lacks stays as it is. `lists` replace the study's own choices, in every language.
    """
    records.require(user, "manage", instrument)
    records.lock_and_reload(instrument)
    before = _in_each_language(instrument)
    old = instrument.current(language).form
    original = wording.with_lists(original_form(instrument), lists or {})
    form = wording.reworded(original, wording.words_of(old) | dict(words), language)
    if language == original.language:
        form = wording.with_lists(form, wording.lists_of(original))
    if faults := wording.rewording_errors(original, form):
        raise ValidationError(faults)
    if form == replace(old, language=language):
        return None
    version = _add_version(user, instrument, form, reworded=True)
    for other, theirs in before.items():  # A list has the same codes in every language.
        if other != language and lists:
            _add_version(user, instrument, wording.reworded(original, theirs, other), reworded=True)
    return version


def import_outcome(instrument: Instrument | None, form: Form, dictionary: redcap.Dictionary) -> str:
    """Say how a dictionary's form compares with the study's instrument: `new`, `changed` or `same`."""
    if instrument is None:
        return "new"
    held, remarks = instrument.original, dictionary.remarks(dictionary.names[form.key])
    return "same" if (held.form, held.remarks) == (form, remarks) else "changed"


@transaction.atomic
def import_forms(
    user: User, study: Study, dictionary: redcap.Dictionary, keys: Iterable[str]
) -> list[Version]:
    """Import the dictionary's forms that have these keys, and return a version for each new or changed one.

    A changed form keeps the study's wording and translations wherever REDCap's words are the same.
    """
    records.require(user, "manage", study)
    records.lock_row(study)
    audit.require_unlocked(study.pk)
    held = {each.key: each for each in study.instruments.select_for_update(no_key=True)}
    added, keys = [], set(keys)
    for form in dictionary.forms:
        instrument = held.get(form.key)
        if form.key not in keys or import_outcome(instrument, form, dictionary) == "same":
            continue
        carried = _carried_over(instrument, form) if instrument else []
        instrument = instrument or records.save(user, Instrument(study=study, key=form.key, title=form.title))
        added.append(
            _add_version(user, instrument, form, remarks=dictionary.remarks(dictionary.names[form.key]))
        )
        for theirs in carried:
            _add_version(user, instrument, theirs, reworded=True)
    return [version for version in added if version]


def _carried_over(instrument: Instrument, form: Form) -> list[Form]:
    """Word a newly imported form in each of the study's languages, wherever REDCap's words are unchanged."""
    old, new = wording.words_of(instrument.original.form), wording.words_of(form)
    return [
        wording.reworded(form, {key: words[key] for key in words if old.get(key) == new.get(key)}, language)
        for language, words in _in_each_language(instrument).items()
    ]


def _in_each_language(instrument: Instrument) -> dict[str, dict[str, str]]:
    return {each.language: wording.words_of(each.form) for each in instrument.latest}


def _add_version(user: User, instrument: Instrument, form: Form, **about: Any) -> Version | None:
    """Add and audit a version, unless it is a rewording that changes nothing. Hold the instrument's lock."""
    versions = list(Version.objects.filter(instrument=instrument))
    old = next((each.form for each in reversed(versions) if each.language == form.language), None)
    if about.get("reworded") and form == old:
        return None
    version = instrument.versions.create(
        number=len(versions) + 1, language=form.language, definition=form.to_json(), **about
    )
    changes: audit.Changes = {"version": [None, version.number], "language": [None, form.language]}
    if version.reworded and old:
        changes |= audit.difference(wording.words_of(old), wording.words_of(form))
    audit.record(user, "reword" if version.reworded else "import", instrument, changes)
    instrument.refresh_from_db()
    instrument.title = instrument.current().form.title
    instrument.save(update_fields=["title"])
    return version
