"""The forms with which staff schedule and reword an instrument, and mark answers as missed."""

import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from django import forms
from django.conf.global_settings import LANGUAGES as DJANGO_LANGUAGES
from django.http import QueryDict

from analysis.forms import wording
from analysis.forms.builtin.credits import CREDITS
from analysis.forms.form import choices_from_labels
from analysis.forms.redcap import MAX_CHOICES
from studies.cohort.forms.fields import Lines
from studies.cohort.models import MissedReason, Visit
from studies.questionnaires.models import Instrument
from studies.questionnaires.services import instruments
from studies.questionnaires.services.due import Due

LANGUAGES = dict(DJANGO_LANGUAGES) | {
    "am": "Amharic",
    "gu": "Gujarati",
    "ht": "Haitian Creole",
    "so": "Somali",
    "tl": "Tagalog",
}
PARTS = {
    "title": "Title",
    "intro": "Introduction",
    "section": "Heading",
    "label": "Question",
    "help": "Help",
    "choice": "Choice",
}


class ScheduleForm(forms.ModelForm):
    schedule = forms.ChoiceField(
        label="When it is due",
        choices=[
            (Instrument.Schedule.NONE, "Only at the visits that are ticked, if any"),
            (Instrument.Schedule.ENROLMENT, "At enrolment, and at any visits that are ticked"),
            (Instrument.Schedule.EACH_SHIFT, "After each shift"),
        ],
        required=False,
        widget=forms.RadioSelect,
    )
    visits = forms.ModelMultipleChoiceField(
        Visit.objects.none(), label="At these visits", required=False, widget=forms.CheckboxSelectMultiple
    )

    class Meta:
        model = Instrument
        fields = ["schedule", "visits", "grace_days", "repeatable", "by_phone"]
        labels = {
            "repeatable": "It can be filled in any number of times",
            "by_phone": "Participants answer it on their phones",
        }
        help_texts = {
            "grace_days": "With 2, what falls due on Monday is overdue from Thursday, in the site's time. "
            "A visit's form is overdue at the latest when the visit's window closes.",
            "repeatable": "As for adverse events. The phone then offers it at any time.",
            "by_phone": "Staff can always enter it from paper, scheduled or not.",
        }

    def __init__(self, data: QueryDict | None, instrument: Instrument) -> None:
        super().__init__(data, instance=instrument, label_suffix="")
        if instrument.schedule == Instrument.Schedule.SET_DAYS:
            self.initial["schedule"] = Instrument.Schedule.NONE
        visits = self.fields["visits"]
        assert isinstance(visits, forms.ModelMultipleChoiceField)
        visits.queryset = instrument.study.visits.all()
        if not visits.queryset:
            visits.help_text = "This study has no visits yet. Add them under Visits."
        if all(each.form.staff_only for each in instrument.latest):
            self.fields["by_phone"].help_text = instruments.why_not_by_phone(instrument.current().form)

    @property
    def answer(self) -> dict[str, Any]:
        return {"instrument": self.instance, "visits": self.cleaned_data["visits"]}


class Pair(NamedTuple):
    """A row of the page: the original words, and the field for the new ones."""

    part: str
    about: str
    original: str
    field: forms.BoundField


class WordingForm(forms.Form):
    """A field for each phrase of an instrument in one language, and for each of the study's own lists."""

    def __init__(self, data: QueryDict | None, instrument: Instrument, language: str) -> None:
        super().__init__(data, label_suffix="")
        source, main = instruments.original_form(instrument), instrument.current().form
        self.is_translation = language != main.language
        self.beside = wording.words_of(main if self.is_translation else source)
        self.lists = {} if self.is_translation else wording.lists_of(source)
        self.phrases = [
            each
            for each in wording.phrases(source)
            if not (each.part == "choice" and each.item in self.lists)
        ]
        words = wording.words_of(instrument.current(language).form)
        attrs = {"lang": language, "dir": "auto"}
        for phrase in self.phrases:
            text = words[phrase.key]
            is_long = phrase.part == "intro" or len(text) > 50 or "\n" in text
            self.fields[phrase.key] = forms.CharField(
                initial=text,
                required=phrase.part not in ("intro", "help"),
                max_length=max(len(text), 200 if phrase.part == "title" else 5000),
                widget=forms.Textarea(attrs | {"rows": 3}) if is_long else forms.TextInput(attrs),
            )
        for name, labels in self.lists.items():
            self.fields[name] = Lines(8, initial=labels, max_length=50_000)
        credit = CREDITS.get(instrument.key)
        if credit and credit.scores_only:
            self.fields["licensed"] = forms.BooleanField(
                label="This study has a licence to use this wording",
                error_messages={"required": f"Get a licence from {credit.by} first, then tick this."},
            )
        self.made_from = f"{instrument.original.number} {zlib.crc32(str(list(self.fields)).encode())}"

    def clean(self) -> None:
        if self.data.get("made_from") != self.made_from:
            self.add_error(
                None, "Its questions or choices changed while you had it open. Check, and save again."
            )
        for name in self.lists:
            labels = self.cleaned_data.get(name, [])
            codes = choices_from_labels(*labels)
            if len(labels) > MAX_CHOICES or max(map(len, labels), default=0) > 200:
                self.add_error(name, f"Give at most {MAX_CHOICES} lines, of up to 200 characters each.")
            elif "" in codes or len(codes) < len(labels):
                self.add_error(name, "Each line needs letters or digits that differ from every other line's.")

    @property
    def answer(self) -> dict[str, Any]:
        given = self.cleaned_data
        return {
            "words": {each.key: given[each.key].replace("\r\n", "\n") for each in self.phrases},
            "lists": {name: given[name] for name in self.lists},
        }

    @property
    def pairs(self) -> Iterator[Pair]:
        for phrase in self.phrases:
            about = PARTS[phrase.part]
            if phrase.part == "label":
                about += f" {phrase.item}"
            elif phrase.part == "choice":
                about += f" {phrase.code}"
                if phrase.shared_by > 1:
                    about += f", in {phrase.shared_by} questions"
            yield Pair(phrase.part, about, self.beside[phrase.key], self[phrase.key])
            if phrase.part == "help" and phrase.item in self.lists:
                advice = "One a line. Past answers keep their code, and a line with new words gets a new one."
                yield Pair("list", "The study's own list", advice, self[phrase.item])


class MissedForm(forms.Form):
    chosen = forms.MultipleChoiceField(
        label="Which were missed?",
        widget=forms.CheckboxSelectMultiple,
        error_messages={
            "required": "Tick at least one.",
            "invalid_choice": "One of those is no longer due. Check the rest, and save again.",
        },
    )
    reason_code = forms.ChoiceField(
        label="Why?", choices=MissedReason, widget=forms.RadioSelect, required=False
    )
    reason = forms.CharField(
        label="Details", required=False, max_length=2000, help_text="Needed for “Another reason”. No names."
    )

    def __init__(self, data: QueryDict | None, owed: list[Due]) -> None:
        super().__init__(data, label_suffix="")
        self.owed = {each.key: each for each in owed}
        field = self.fields["chosen"]
        assert isinstance(field, forms.MultipleChoiceField)
        field.choices = [(key, str(each)) for key, each in self.owed.items()]

    @property
    def answer(self) -> dict[str, Any]:
        given = self.cleaned_data
        chosen = [self.owed[key] for key in given["chosen"]]
        return given | {"chosen": chosen, "reason_code": given["reason_code"] or MissedReason.OTHER}
