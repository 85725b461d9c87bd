"""How days and recordings are written on every page."""

from collections.abc import Iterable
from typing import Any

from django import template
from django.db.models import prefetch_related_objects
from django.utils.formats import date_format
from django.utils.html import format_html
from django.utils.text import capfirst

from analysis.core.text import spoken
from analysis.reporting.day import charts, clock
from studies.access.templatetags.onfeet import badge, state
from studies.recordings.models import Day, Recording, Upload
from studies.recordings.services.match import _card_answers, _questions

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
    number = recording.number is not None and f"Logger number {recording.number}"
    return _in_a_line(recording.participant, number, *_when(recording), recording.site)


@register.filter
def part_outline(feet: list[Recording]) -> str:
    """When a shift's feet, or a file by itself, were recorded."""
    which = "both feet" if len(feet) > 1 else feet[0].foot and f"{feet[0].foot} foot"
    return capfirst(_in_a_line(*_when(feet[0]), which))


@register.filter
def whose(recording: Recording) -> str:
    """Its wearer, or else what its file says of them."""
    number = recording.number is not None and f"Logger number {recording.number}"
    return str(recording.participant or recording.code or number or "Wearer not known")


@register.filter
def heading(recording: Recording) -> str:
    """What to call it in a title."""
    date = recording.date or recording.file_date
    foot = f"{recording.foot} foot" if recording.foot else "recording"
    return ", ".join(filter(None, [whose(recording), foot, date_format(date, "j F Y") if date else ""]))


@register.filter
def file_names(rows: Iterable[Recording | Upload]) -> str:
    """Their files' names, without the folders."""
    return " and ".join(sorted({each.name.rpartition("/")[2] for each in rows}))


@register.filter
def gathered(items: Iterable[Recording]) -> list[_questions.Asked]:
    return _questions.gather(items)


@register.filter
def in_pairs(items: Iterable[Recording]) -> list[list[Recording]]:
    """Put a left and a right foot with the same question together: one answer settles both."""
    return _questions.in_pairs(items)


@register.inclusion_tag("recordings/ruled_out.html", takes_context=True)
def ruled_out(context: template.Context, recordings: Iterable[Recording]) -> dict[str, Any]:
    """Say what was ruled out for those that are matched, once for a shift, and let it be chosen."""
    matched = [each for each in recordings if each.placed and each.ruled_out]
    prefetch_related_objects(matched, "participant", "site")
    answers = _card_answers.ruled_out_for(matched)
    shifts = [feet[0] for feet in _questions.in_pairs(each for each in matched if answers[each])]
    shifts.sort(key=lambda each: (each.date, each.time))
    matches = [(each, answers[each]) for each in shifts]
    return {"matches": matches, "request": context["request"], "csrf_token": context.get("csrf_token")}


def _when(recording: Recording) -> list[object]:
    time = recording.time or recording.file_time
    date = recording.date or recording.file_date
    day = recording.stamp_day and f"day {recording.stamp_day} of the month"
    return [
        f"{date.day} {date:%b %Y}" if date else day,
        time is not None and f"from {time:%H:%M}",
        spoken(recording.duration_s),
    ]


def _in_a_line(*facts: object) -> str:
    return " · ".join(str(fact) for fact in facts if fact)


@register.filter
def file_name(path: object) -> str:
    """A file's name without its folders. Of several paths with "; " between them, each one's."""
    return " and ".join(each.rpartition("/")[2] for each in str(path).split("; "))


@register.filter
def folder_of(path: object) -> str:
    """Where a file was in its upload, such as "In card.zip › Monday", for beneath its name."""
    folder = str(path).rpartition("/")[0]
    return f"In {folder.replace('/', ' › ')}" if folder else ""
