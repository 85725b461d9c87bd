"""Finds participants, devices, files and queries by a few typed characters, within a user's reach."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from pathlib import PurePosixPath
from typing import Any

from django.db.models import Case, Q, QuerySet, When
from django.urls import reverse
from django.utils.formats import date_format
from django.utils.text import Truncator, capfirst

from analysis.core._codes import code_key
from studies.access.models import User
from studies.cohort.models import Device, Participant
from studies.queries.models import Query, QueryMessage
from studies.recordings.models import Outcome, Upload

_QUERY_NUMBER = re.compile(r"(?:query|q|#)? ?([0-9]{1,9})", re.IGNORECASE)


class Match(IntEnum):
    """How well a name fits what was typed. The best is least."""

    EXACT = 0
    START = 1
    PART = 2

    @classmethod
    def of(cls, name: str, typed: str) -> "Match":
        return cls.EXACT if name == typed else cls.START if name.startswith(typed) else cls.PART


@dataclass(frozen=True)
class Found:
    name: str
    about: str
    url: str
    match: Match


def _best_first(exact: Q, start: Q) -> Case:
    return Case(
        When(exact, then=Match.EXACT.value), When(start, then=Match.START.value), default=Match.PART.value
    )


def participants(user: User, typed: str, most: int) -> Iterator[Found]:
    key = code_key(typed)
    rows: QuerySet[Any] = (
        Participant.objects.restrict(user)
        .filter(Q(key__contains=key) | Q(code__icontains=typed))  # As a key, P00 would not begin P007.
        .annotate(match=_best_first(Q(key=key), Q(key__startswith=key) | Q(code__istartswith=typed)))
        .select_related("site")
    )
    for each in rows.order_by("match", "code", "pk")[:most]:
        about = f"Participant at {each.site}, {each.get_status_display().lower()}"
        yield Found(each.code, about, reverse("admin:participant", args=[each.pk]), Match(each.match))


def devices(user: User, typed: str, most: int) -> Iterator[Found]:
    """Serials follow the rule for codes too. Their keys are not stored, so they are compared here."""
    typed = re.sub(r"^(?:logger|insole) ", "", typed, flags=re.IGNORECASE)
    key, lower, ranked = code_key(typed), typed.casefold(), []
    for pk, serial in Device.objects.restrict(user).order_by().values_list("pk", "serial"):
        if key in (own := code_key(serial)) or lower in serial.casefold():
            ranked.append((min(Match.of(own, key), Match.of(serial.casefold(), lower)), serial, pk))
    best = sorted(ranked)[:most]
    found = Device.objects.restrict(user).filter(pk__in=[pk for *_, pk in best])
    # A site that has given a device back is not told where it is now.
    rows, sites = found.in_bulk(), dict(found.in_inventory(user).values_list("pk", "site__name"))
    for match, _, pk in best:
        if each := rows.get(pk):
            about = f"Device at {sites.get(pk, 'another site')}"
            yield Found(str(each), about, reverse("admin:device", args=[pk]), match)


def files(user: User, typed: str, most: int) -> Iterator[Found]:
    """Each file inside an upload, whatever became of it, and each upload that is not itself such a file."""
    best_first = _best_first(
        Q(name__iexact=typed) | Q(name__iendswith=f"/{typed}"),
        Q(name__istartswith=typed) | Q(name__icontains=f"/{typed}"),
    )
    inside = Outcome.objects.restrict(user).filter(name__icontains=typed).annotate(match=best_first)
    whole = Upload.objects.restrict(user).filter(name__icontains=typed).annotate(match=best_first)
    named = [
        *inside.order_by("match", "-pk").values_list("match", "name", "upload")[:most],
        *whole.order_by("match", "-pk").values_list("match", "name", "pk")[:most],
    ]
    best = sorted(dict.fromkeys(named), key=lambda each: each[0])[:most]
    uploads = Upload.objects.restrict(user).select_related("site").in_bulk([pk for *_, pk in best])
    for match, name, pk in best:
        if upload := uploads.get(pk):
            path = PurePosixPath(name)
            folder = f" in {' › '.join(path.parent.parts)}" if path.parent.name else ""
            about = f"File{folder}, sent to {upload.site} on {date_format(upload.local_date, 'j M Y')}"
            yield Found(path.name, about, reverse("admin:results", query={"id": pk}), Match(match))


def queries(user: User, typed: str, most: int) -> Iterator[Found]:
    """By number, by their participant's code, or by words in their thread."""
    number = _QUERY_NUMBER.fullmatch(typed)
    numbered = Q(pk=int(number[1]) if number else 0)
    theirs = Q(participant__key=code_key(typed))
    saying = Q(pk__in=QueryMessage.objects.filter(text__icontains=typed).values("query"))
    rows: QuerySet[Any] = Query.objects.restrict(user).filter(numbered | theirs | saying).with_text()
    for each in rows.annotate(match=_best_first(numbered, theirs)).order_by("match", "-pk")[:most]:
        about = f"{each.get_state_display()}: {Truncator(each.text).chars(80)}"
        yield Found(capfirst(str(each)), about, each.get_absolute_url(), Match(each.match))
