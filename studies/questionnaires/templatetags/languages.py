"""Filters for what a participant reads. Each follows the active language."""

from django import template

from analysis.forms.builtin._credit_line import credit_line
from analysis.forms.form import Form
from studies.cohort.services import _languages

register = template.Library()
register.filter(_languages.page_language)
register.filter(_languages.translated)
register.filter(_languages.day_in_words)
register.filter(_languages.date_in_words)


@register.filter
def credit(form: Form) -> str:
    return _languages.translated(credit_line(form))
