"""Which logger numbers a site has used. A legacy card names no month, so a reused one brings questions."""

import datetime as dt

from django.apps import apps
from django.db.models import Max, Value
from django.db.models.functions import Coalesce

from studies.cohort.models import Assignment

HIGHEST_SUGGESTED = 99  # An old logger cuts its file names short, so a short number is safest.
LATELY = dt.timedelta(days=90)


def last_days(site_id: int) -> dict[int, dt.date]:
    """The last day on which each number was out at the site. It is `date.max` while no end is known."""
    rows = Assignment.objects.filter(site=site_id).order_by().values_list("number")
    return dict(rows.annotate(last=Max(Coalesce("until_date", Value(dt.date.max)))))


def unused(site_id: int, today: dt.date) -> int:
    """The lowest number that the site has never used, or else the one that has been back longest."""
    last = last_days(site_id)
    # An erased person's hand-outs are gone, but their files may still be on the cards.
    erased = apps.get_model("recordings", "ErasedWear").objects.filter(site=site_id)
    used = {*last, *erased.values_list("number", flat=True)}
    never = next(number for number in range(1, len(used) + 2) if number not in used)
    back = [number for number in last if last[number] <= today]
    return min(back, key=lambda each: (last[each], each)) if back and never > HIGHEST_SUGGESTED else never


def in_words(last: dt.date, today: dt.date) -> str:
    """Finish a sentence about a number that was last out on that day."""
    return "is still out" if last > today else f"was last out on {last.day} {last:%B %Y}"
