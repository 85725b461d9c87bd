"""Importing responses: one form from its template, or several from a REDCap export."""

import datetime as dt
from dataclasses import replace
from functools import cached_property, partial

from django.db.models import Model

from analysis.forms.answers import as_answers
from analysis.forms.form import Form, Item, Values
from studies.imports.services._dates import DATE
from studies.imports.services._form_parts import FormPart, form_parts
from studies.imports.services._forms_held import forms_in
from studies.imports.services.base import CODE, Doubts, Kind, Part, RecordDiffers
from studies.imports.services.reading import Reading
from studies.imports.services.sheet import Sheet
from studies.questionnaires.models import Response, Version
from studies.questionnaires.services import instruments, responses


class Responses(Kind):
    name = "responses"
    lede = "Filled-in questionnaires, from a template or from a REDCap export."
    list_url_name = "questionnaires_response_changelist"

    @cached_property
    def versions(self) -> dict[str, Version]:
        return {instrument.key: instrument.current() for instrument in instruments.for_study(self.study)}

    def items(self) -> list[Item]:
        return [CODE, DATE]

    def forms(self) -> list[Form]:
        return [self.form, *(version.form for version in self.versions.values())]

    def templates(self) -> dict[str, Form]:
        return {
            key: replace(version.form, items=(*self.items(), *version.form.items))
            for key, version in self.versions.items()
        }

    def parts(self, sheet: Sheet) -> list[Part]:
        forms = {key: version.form for key, version in self.versions.items()}
        held = [
            (self.versions[key], Reading(sheet, forms[key], columns))
            for key, columns in forms_in(sheet, forms, self.form)
        ]
        return form_parts(self, sheet, held)

    def store(self, part: Part, values: list[Values], doubts: Doubts) -> tuple[Model, bool]:
        assert isinstance(part, FormPart)
        about, answers = values
        submit = partial(
            responses.submit,
            self.user,
            self.participant(about),
            part.version,
            as_answers(part.version.form, answers),
            source=Response.Source.IMPORT,
            date=dt.date.fromisoformat(about["date"]),
        )
        try:
            return submit()
        except responses.Refused as refusal:
            if refusal.existing:
                stored = refusal.existing.values
                differing = [name for name in stored | answers if stored.get(name) != answers.get(name)]
                raise RecordDiffers(refusal.existing, stored, differing) from None
            if refusal.findings.errors:
                raise
            doubts.update(refusal.findings.doubts)
        return submit(confirmed=True)  # The whole import is rolled back unless the user confirms.
