"""A form's translations, and keeping them in step with its wording.

Each phrase of a translation is the study's own if it gave one. Otherwise it is OnFeet's, as long as the study
has not reworded that phrase. Otherwise it is left in the study's words, in the form's first language.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from django.utils.translation import pgettext

from analysis.forms import wording
from analysis.forms.builtin import diary, profile
from analysis.forms.form import Form
from studies.access import audit
from studies.access.models import User
from studies.cohort.services._languages import ENGLISH, SHIPPED, closest, name_of, speaking
from studies.questionnaires.models import Instrument, Version
from studies.questionnaires.services._versions import add_version, original_form

# Others' instruments are not here: only a validated translation of one is that instrument.
SHIPPED_FORMS = {form.key: form for form in (profile.FORM, diary.FORM)}


class Own(NamedTuple):
    """A phrase that the study translated itself."""

    text: str
    source: str  # The words of which it is a translation.


def has_words(text: str) -> bool:
    """Whether a phrase needs translating. A bare number does not."""
    return any(map(str.isalpha, text))


def _as_worded_now(text: str) -> str:
    """A study from 0.2.0 keeps a longer introduction to the diary, which is not a rewording of its own."""
    return text.removeprefix("About the shift that you have just worked. ")


def own_phrases(version: Version) -> dict[str, Own]:
    words = wording.words_of(version.form)
    return {key: Own(words[key], source) for key, source in version.translated_from.items()}


@dataclass
class Translation:
    """An instrument in a language other than its first, as it is now. It may have no such version yet."""

    instrument: Instrument
    language: str

    @cached_property
    def original(self) -> Form:
        return original_form(self.instrument)

    @cached_property
    def source(self) -> dict[str, str]:
        """Each phrase as the study words it in the first language."""
        words = wording.words_of(self.instrument.current().form)
        return {each.key: words[each.key] for each in wording.phrases(self.original)}

    @cached_property
    def shown(self) -> Version:
        """The version that someone with this language gets."""
        return self.instrument.current(self.language)

    @cached_property
    def own(self) -> dict[str, Own]:
        return own_phrases(self.shown)

    @cached_property
    def shipped(self) -> dict[str, str]:
        """OnFeet's translation of each phrase that the study has not reworded."""
        ours = SHIPPED_FORMS.get(self.instrument.key)
        if ours is None or closest(self.language, SHIPPED) in (None, ENGLISH):
            return {}
        with speaking(self.language):
            return {
                key: pgettext(ours.key, text)
                for key, text in wording.words_of(ours).items()
                if has_words(text) and text.casefold() == _as_worded_now(self.source.get(key, "")).casefold()
            }

    @cached_property
    def words(self) -> dict[str, str]:
        """The phrases that are shown translated."""
        words = wording.words_of(self.shown.form)
        # A translation that a study made before OnFeet shipped one may have left phrases in English.
        ours = {
            key for key, text in self.shipped.items() if words[key] == text or words[key] != self.source[key]
        }
        return {key: words[key] for key in self.source if key in ours or key in self.own}

    @cached_property
    def needs_every_phrase(self) -> bool:
        """False for a variant of the first language, such as Australian English."""
        return not closest(self.language, [self.original.language])

    @property
    def missing(self) -> list[str]:
        """The keys of the phrases that are shown untranslated."""
        if not self.needs_every_phrase:
            return []
        return [key for key, text in self.source.items() if has_words(text) and key not in self.words]

    @property
    def outdated(self) -> list[str]:
        """The keys of the study's own translations of phrases that it has reworded since."""
        return [key for key, own in self.own.items() if own.source != self.source[key]]

    def with_words(self, words: Mapping[str, str]) -> dict[str, Own]:
        """Return the study's own phrases after entering these words. An empty one takes its own away."""
        own = self.own | {
            key: Own(text, self.source[key]) for key, text in words.items() if key in self.source
        }
        return {key: each for key, each in own.items() if each.text not in ("", self.shipped.get(key))}

    def form(self, own: Mapping[str, Own]) -> Form:
        words = self.source | self.shipped | {key: each.text for key, each in own.items()}
        return wording.reworded(self.original, words, self.language)

    def save(self, user: User, own: Mapping[str, Own]) -> Version | None:
        """Add a version with these phrases of the study's own, if it differs. Hold the instrument's lock.

        With nothing translated at all, the instrument no longer has this language.
        """
        own = {key: each for key, each in own.items() if key in self.source}
        if not own and not (self.language in SHIPPED and self.shipped):
            if self.instrument.versions.filter(language=self.language, retired=False).update(retired=True):
                audit.record(user, "change", self.instrument, {"translation": [name_of(self.language), None]})
                self.instrument.refresh_from_db()
            return None
        form = self.form(own)
        if own == self.own and form == replace(self.shown.form, language=self.language):
            return None
        sources = {key: each.source for key, each in own.items()}
        return add_version(user, self.instrument, form, reworded=True, translated_from=sources)


def of(instrument: Instrument) -> list[Translation]:
    """Return the translations that an instrument has."""
    first = instrument.current().language
    return [Translation(instrument, each.language) for each in instrument.latest if each.language != first]


def left_in_english(version: Version) -> set[str]:
    """Return the phrases that a translation has no words for, so that a page can mark their language."""
    if version.language == ENGLISH:
        return set()
    translation = Translation(version.instrument, version.language)
    return {translation.source[key] for key in translation.missing}


def add_shipped(study_id: int) -> None:
    """Give a study OnFeet's translations of its own forms, in each language in which it has none.

    It locks nothing. One can be missing only after an upgrade or a rewording, whose locks are already held.
    """
    ours = Instrument.objects.filter(study=study_id, key__in=SHIPPED_FORMS)
    added = []
    for instrument in ours.prefetch_related("versions"):
        number, held = len(instrument.versions.all()), [each.language for each in instrument.latest]
        for language in SHIPPED:
            if not closest(language, held) and (translation := Translation(instrument, language)).shipped:
                number += 1
                definition = translation.form({}).to_json()
                added.append(
                    Version(
                        instrument=instrument,
                        number=number,
                        language=language,
                        definition=definition,
                        reworded=True,
                    )
                )
    Version.objects.bulk_create(added)
