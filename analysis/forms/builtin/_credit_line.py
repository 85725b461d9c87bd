"""The line under a form that says whose it is."""

from analysis.core._translatable import Translatable
from analysis.forms.builtin import fadi, ospaq
from analysis.forms.form import Form

_IN_OUR_WORDS = {
    "fadi": (fadi.FORM, Translatable("Martin, Burdett and Irrgang, 1999")),
    "ospaq": (ospaq.FORM, Translatable("Chau and others, 2012")),
}


def credit_line(form: Form) -> str:
    """Credit a form's authors, and say whose words these are if OnFeet ships it in words of its own.

    It follows from the words and not from the stored credit, so it is true of old and reworded versions too.
    """
    if form.key not in _IN_OUR_WORDS:
        return form.credit
    ours, authors = _IN_OUR_WORDS[form.key]
    if _questions(form) == _questions(ours):
        return Translatable("After %(authors)s. The wording is OnFeet's, not theirs.", authors=authors)
    return Translatable("After %(authors)s. The study chose the wording.", authors=authors)


def _questions(form: Form) -> list[tuple[str, dict[str, str]]]:
    return [(item.label, item.choices) for item in form.items]
