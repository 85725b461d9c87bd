"""A study's instruments: the built-in ones, their schedule, and each new version."""

from collections.abc import Iterable, Mapping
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
from studies.questionnaires.services import _response_visits, _set_days, _translations, _visit_forms
from studies.questionnaires.services._translations import Own, Translation
from studies.questionnaires.services._versions import add_version, original_form

Schedule = Instrument.Schedule
DEFAULT_SCHEDULE = {"profile": Schedule.ENROLMENT, "diary": Schedule.EACH_SHIFT, "fadi": Schedule.EACH_SHIFT}


def for_study(study: Study) -> QuerySet[Instrument]:
    """Return a study's instruments, with their versions fetched."""
    return study.instruments.prefetch_related("versions")


@transaction.atomic
def add_built_in(study_id: int) -> None:
    """Give a study the built-in instruments that it lacks, and OnFeet's translations of them.

    They are part of every study, so this is nobody's change and is not audited. A locked study's forms get
    no new version until it is unlocked.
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
    if Study.objects.filter(pk=study_id, locked=False).exists():
        _translations.add_shipped(study_id)


@transaction.atomic
def save_schedule(user: User, instrument: Instrument, visits: Iterable[Visit] | None = None) -> Instrument:
    """Check and save the schedule that has been set on `instrument`, and the visits at which it is due."""
    records.require(user, "design", instrument)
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


@transaction.atomic
def reword(
    user: User,
    instrument: Instrument,
    language: str,
    words: wording.Words,
    lists: Mapping[str, list[str]] | None = None,
) -> Version | None:
    """Add a version with new words in one language. Return it, or None if nothing changed.

    A phrase that `words` lacks stays as it is. In a translation, an empty one is left to OnFeet's translation
    or else to the first language. `lists` replace the study's own choices, in every language.
    """
    records.require(user, "design", instrument)
    records.lock_and_reload(instrument)
    audit.require_unlocked(instrument.study_id)
    if language == instrument.current().language:
        version = _reword_first_language(user, instrument, words, lists or {})
    else:
        if lists:
            _reword_first_language(user, instrument, {}, lists)
        translation = Translation(instrument, language)
        own = translation.with_words(words)
        _check_wording(translation.original, translation.form(own))
        version = translation.save(user, own)
    _translations.add_shipped(instrument.study_id)  # One that was removed may fit again.
    instrument.refresh_from_db()
    return version


def _reword_first_language(
    user: User, instrument: Instrument, words: wording.Words, lists: Mapping[str, list[str]]
) -> Version | None:
    """Add the version, and one for each translation whose words or lists must follow it."""
    old, original = instrument.current().form, wording.with_lists(original_form(instrument), lists)
    form = wording.reworded(original, wording.words_of(old) | dict(words), old.language)
    form = wording.with_lists(form, wording.lists_of(original))
    _check_wording(original, form)
    version = add_version(user, instrument, form, reworded=True)
    if version:
        for translation in _translations.of(instrument):
            translation.save(user, translation.own)
    return version


def _check_wording(original: Form, form: Form) -> None:
    if faults := wording.rewording_errors(original, form):
        raise ValidationError(faults)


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
    records.require(user, "design", study)
    records.lock_row(study)
    audit.require_unlocked(study.pk)
    held = {each.key: each for each in study.instruments.select_for_update(no_key=True)}
    added, keys = [], set(keys)
    for form in dictionary.forms:
        instrument = held.get(form.key)
        if form.key not in keys or import_outcome(instrument, form, dictionary) == "same":
            continue
        remarks = dictionary.remarks(dictionary.names[form.key])
        if instrument:
            added.append(_import_again(user, instrument, form, remarks))
        else:
            instrument = records.save(user, Instrument(study=study, key=form.key, title=form.title))
            added.append(add_version(user, instrument, form, remarks=remarks))
    return [version for version in added if version]


def _import_again(user: User, instrument: Instrument, form: Form, remarks: dict[str, Any]) -> Version | None:
    """Add a new original. It keeps the study's words in each language wherever REDCap's are the same."""
    old, new = wording.words_of(instrument.original.form), wording.words_of(form)
    unchanged = {key for key in new if old.get(key) == new[key]}
    source = wording.words_of(instrument.current().form)
    translated = {}
    for translation in _translations.of(instrument):
        words = wording.words_of(translation.shown.form)
        # Another question may now be the first with a shared scale, so every question's choices are kept.
        own = {key: Own(words[key], source[key]) for key in unchanged if words[key] != source[key]}
        translated[translation.language] = own | {k: v for k, v in translation.own.items() if k in unchanged}

    version = add_version(user, instrument, form, remarks=remarks)
    reworded = wording.reworded(form, {key: source[key] for key in unchanged}, form.language)
    add_version(user, instrument, reworded, reworded=True)
    for language, own in translated.items():
        Translation(instrument, language).save(user, own)
    return version
