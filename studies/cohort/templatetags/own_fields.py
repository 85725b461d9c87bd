"""What a participant's page shows of their language, the study's own fields and its consent options."""

from django import template

from studies.cohort.models import Consent, ConsentOption, FieldValue, Participant, ParticipantField
from studies.cohort.services import _languages

register = template.Library()
register.filter("language_name_of", _languages.name_of)


@register.filter
def values_by_field(participant: Participant) -> list[tuple[ParticipantField, list[FieldValue]]]:
    """Each field with their values of it, the newest first. A retired one is left out if they have none."""
    fields = list(participant.study.participant_fields.all())
    newest_first = list(participant.field_values.select_related("choice").reverse()) if fields else []
    found = [(field, [each for each in newest_first if each.field_id == field.pk]) for field in fields]
    return [(field, values) for field, values in found if values or not field.retired]


@register.filter
def answer_to(consent: Consent, option: ConsentOption) -> str:
    return {True: "yes", False: "no", None: "not asked"}[consent.options.get(option.name)]
