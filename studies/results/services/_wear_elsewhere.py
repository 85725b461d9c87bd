"""What a site may know of a lent device's wear at other sites: sums, with no participant and no date."""

from collections import Counter
from typing import NamedTuple

from studies.access.models import User
from studies.bench.models import fault_in_words
from studies.cohort.models import Assignment, Device
from studies.recordings.models import Day
from studies.results.services.insoles import _failing_among, wear_among


class WearElsewhere(NamedTuple):
    days: int
    days_by_fault: list[tuple[str, int]]
    last_fault: str  # What failed on its last day of wear, if that was elsewhere and it counts as failing.


def wear_elsewhere(user: User, device: Device) -> WearElsewhere | None:
    """Sum up the days with this device that `user` cannot see. None if there are none."""
    if not device.borrowers.exists():
        return None
    # Not restricted, since only the sums leave this function.
    worn = wear_among(device, device.assignments, Assignment.objects.all(), Day.objects.all())
    own = Day.objects.restrict(user).filter(pk__in=[each.day.pk for each in worn])
    seen = set(own.values_list("pk", flat=True))
    hidden = [each for each in worn if each.day.pk not in seen]
    if not hidden:
        return None
    faults = Counter(fault for each in hidden for fault in each.kinds)
    last = worn[0]
    failed_there = last.day.pk not in seen and _failing_among(user, [device.pk])
    return WearElsewhere(
        len(hidden),
        [(fault_in_words(*fault), days) for fault, days in sorted(faults.items())],
        last.summary if failed_there else "",
    )
