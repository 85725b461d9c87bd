"""Tags and filters that word a participant's progress alike on every page."""

from django import template

from studies.access.templatetags.onfeet import badge
from studies.results.services._standing import usable_in_words
from studies.results.services._visit_progress import VisitStatus

TONES = {
    VisitStatus.OPEN: "open",
    VisitStatus.COMPLETE: "ok",
    VisitStatus.INCOMPLETE: "check",
    VisitStatus.OVERDUE: "error",
    VisitStatus.MISSED: "check",
}

register = template.Library()
register.filter("usable_of", usable_in_words)


@register.simple_tag
def visit_status(status: VisitStatus) -> str:
    return badge(TONES.get(status, ""), status.label)


@register.filter("percent_of")
def _percent_of(part: int, whole: int | None) -> str:
    """Word a share. A share of nothing is a dash, and only all or none is rounded to 100% or 0%."""
    if not whole:
        return "\N{EN DASH}"
    percent = (200 * part + whole) // (2 * whole)
    return f"{min(max(percent, 1), 99) if 0 < part < whole else percent}%"
