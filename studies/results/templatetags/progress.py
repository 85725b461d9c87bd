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
