"""How days and recordings are written on every page."""

from collections.abc import Iterable

from django import template
from django.utils.html import format_html

from analysis.core.text import spoken
from analysis.reporting.day import charts, clock
from studies.access.templatetags.onfeet import badge, state
from studies.recordings.models import Day, InboxItem, Recording
from studies.recordings.services.match import candidates

register = template.Library()
register.simple_tag(charts.legend, name="legend")


@register.simple_tag
def verdict_of(day: Day) -> str:
    """The badge of a day's verdict or of the normal step that it is at, and another if it is out of date."""
    verdict = badge("", day.get_pending_display()) if day.pending else state(day, "verdict")
    return format_html("{} {}", verdict, badge("warning", "Out of date")) if day.out_of_date else verdict


@register.filter
def small_timeline(day: Day) -> str:
    unsure = day.unsure
    chart = charts.small_timeline(day.activity, unsure)
    return format_html("{}<small>Not checked for doubt</small>" if unsure is None else "{}", chart)


@register.filter
def timeline(day: Day) -> str:
    return charts.timeline(day.activity, day.one_foot, day.origin, day.work, day.unsure)


@register.filter
def period(day: Day) -> str:
    """What its figures cover: the diary's shifts, or else the whole wear."""
    return " and ".join(clock.period(day.origin, *span) for span in day.work) or worn(day)


@register.filter
def worn(day: Day) -> str:
    return clock.period(day.origin, 0, len(day.activity))


@register.filter
def outline(recording: Recording) -> str:
    """What is known of it, in a line."""
    time = recording.time or recording.file_time
    date = recording.date or recording.file_date
    day = recording.stamp_day and f"day {recording.stamp_day} of the month"
    facts = [
        recording.participant,
        recording.number is not None and f"Logger number {recording.number}",
        f"{date.day} {date:%b %Y}" if date else day,
        time is not None and f"from {time:%H:%M}",
        spoken(recording.duration_s),
        recording.site,
    ]
    return " · ".join(str(fact) for fact in facts if fact)


@register.filter
def in_pairs(items: Iterable[InboxItem]) -> list[list[InboxItem]]:
    """Put a left and a right foot with the same question together: one answer settles both."""
    groups: list[list[InboxItem]] = []
    for item in items:
        partner = next((group for group in groups if len(group) == 1 and _is_pair(item, group[0])), None)
        if partner:
            partner.append(item)
        else:
            groups.append([item])
    return groups


def _is_pair(a: Recording, b: Recording) -> bool:
    same = ("site_id", "participant_id", "date", "number", "reason", "choices")
    if a.foot == b.foot or any(getattr(a, name) != getattr(b, name) for name in same):
        return False
    if a.stamp and b.stamp:
        apart = abs(a.stamp.after_midnight - b.stamp.after_midnight)
        return a.stamp.day == b.stamp.day and apart < min(a.duration, b.duration)
    return candidates.are_one_trial(a, b)
