"""What the home page's sections and lines are made of."""

import datetime as dt
from collections.abc import Callable
from typing import Any, NamedTuple

from django.db.models import Count, Expression, Model, QuerySet, Window
from django.template.defaultfilters import date as format_date
from django.urls import reverse


class Line(NamedTuple):
    """One row of a section, in words."""

    text: str
    note: str
    url: str  # Where anyone who sees the line can read more.
    remedy: str = ""  # A button, for those who may change the site's data.
    remedy_url: str = ""


class Section(NamedTuple):
    """One section of the home page. It is shown only while it has rows."""

    title: str
    advice: str
    rows: QuerySet[Any] | list[Any]  # Each has a `site_id`, and those of a queryset a `site`.
    line: Callable[[Any], Line]
    total: Expression | Window = Window(Count("pk"))  # So one query gives both the first lines and the count.
    list_url: str = ""  # The page that lists them all, if they have their own.


def _url(name: str, row: Model) -> str:
    return reverse(f"admin:{name}", args=[row.pk])


def _day(date: dt.date | None) -> str:
    return format_date(date, "D j M Y")
