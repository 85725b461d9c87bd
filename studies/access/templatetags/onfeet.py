"""Tags and filters that write badges, numbers and times alike on every page."""

from datetime import UTC, datetime

from django import template
from django.db.models import Model
from django.forms import BaseForm
from django.utils.html import format_html

from analysis.limits import size_text
from analysis.reporting.day import clock
from studies.access.models import Site, Study

register = template.Library()
register.filter("duration", clock.duration)
register.filter("size", size_text)


@register.simple_tag
def badge(kind: str, text: str) -> str:
    return format_html('<span class="badge {}">{}</span>', kind, text)


@register.simple_tag
def simulated(study: Study) -> str:
    return badge("simulated", "Simulated") if study.simulated else ""


@register.simple_tag
def state(row: Model, field: str) -> str:
    """A badge for a field with choices, coloured by its value."""
    return badge(getattr(row, field), getattr(row, f"get_{field}_display")())


@register.simple_tag
def field_errors(form: BaseForm) -> list[dict[str, str]]:
    """Each field's errors, with the id of the input to link to. A group's is that of its first choice."""
    return [
        {
            "label": str(field.label),
            "text": " ".join(map(str, field.errors)),
            "target": "" if field.is_hidden else field.id_for_label or f"{field.auto_id}_0",
        }
        for field in form
        if field.errors
    ]


@register.filter
def percent(share: float) -> str:
    return f"{share:.1%}"


@register.filter
def signed(change: float) -> str:
    return f"{change:+z.1f}".replace("-", "\N{MINUS SIGN}")


@register.filter
def local_time(moment: datetime, site: Site | None) -> str:
    """Write a moment in the site's time zone, or in UTC if there is no site."""
    local = moment.astimezone(site.zone if site else UTC)
    return f"{local.day} {local:%b %Y, %H:%M %Z}"
