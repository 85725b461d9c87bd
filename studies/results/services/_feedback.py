"""What a participant is told of their own days.

It reads only what was measured. To show what they reported beside it would bias their next diary.
"""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from studies.access.models import User
from studies.access.services import downloads
from studies.cohort.models import Participant, Visit
from studies.recordings.models import Day
from studies.results.services.progress import USABLE_WORKDAY

MOST_PEOPLE = 200
MOST_DAYS_LISTED = 14  # More would not fit on one sheet.
_READ = ("participant", "site", "date", "sit_min", "stand_min", "walk_min", "steps", "out_of_date")


@dataclass
class Feedback:
    """One participant's usable workdays, in order. There is at least one."""

    participant: Participant
    visit: Visit | None
    days: list[dict[str, Any]]

    @property
    def mean_min(self) -> dict[str, int]:
        """An average workday in whole minutes. `on_feet` is the sum of the two parts as they are shown."""
        means = {
            name: round(fmean(day[f"{name}_min"] for day in self.days)) for name in ("sit", "stand", "walk")
        }
        return means | {"on_feet": means["stand"] + means["walk"]}

    @property
    def mean_steps(self) -> int | None:
        """The mean of the days on which steps could be counted."""
        counted = [day["steps"] for day in self.days if day["steps"] is not None]
        return round(fmean(counted)) if counted else None

    @property
    def lacks_steps(self) -> bool:
        return any(day["steps"] is None for day in self.days)

    @property
    def listed_days(self) -> list[dict[str, Any]]:
        return self.days if 1 < len(self.days) <= MOST_DAYS_LISTED else []

    @property
    def is_out_of_date(self) -> bool:
        return any(day["out_of_date"] for day in self.days)


def usable_workdays(user: User, visit: Visit | None) -> QuerySet[Day]:
    """The days that feedback on a visit is made of. Without one, they are those that belong to no visit."""
    return Day.objects.restrict(user).filter(USABLE_WORKDAY, visit=visit)


def take(user: User, people: QuerySet[Participant], visit: Visit | None) -> list[Feedback]:
    """Return the feedback of those of `people` who have a usable workday, and record it as a download."""
    days = usable_workdays(user, visit)
    people = people.filter(pk__in=days.values("participant")).select_related("study")
    if (count := people.count()) > MOST_PEOPLE:
        raise ValidationError(
            f"That is {count} people, and at most {MOST_PEOPLE} can be printed at once. "
            "Choose one site, or give a date."
        )
    theirs = defaultdict(list)
    for day in days.filter(participant__in=people).order_by("date", "start", "pk").values(*_READ):
        theirs[day["participant"]].append(dict(day))
    held = [downloads.Held(day["site"], pk, day["date"]) for pk, some in theirs.items() for day in some]
    downloads.record_table(user, "feedback", held)
    return [Feedback(person, visit, theirs[person.pk]) for person in people if person.pk in theirs]
