"""Keep what an erased person's rows said of their devices, without a date or anything that leads to them."""

import datetime as dt
from collections import Counter

from studies.access.models import User
from studies.access.services import records
from studies.bench import services as bench
from studies.bench.models import PastWear
from studies.cohort.models import Assignment, Device
from studies.results.services import insoles
from studies.results.services.erasure.plan import Plan

State = Device.State


def past_wear(user: User, plan: Plan) -> list[PastWear]:
    """Sum up, unsaved, their wear of each device that they had."""
    theirs = Assignment.objects.filter(participant__in=plan.people)
    held = list(theirs.select_related("site", *Assignment.DEVICE_FIELDS))
    devices = sorted({device for each in held for device in each.devices.values()}, key=str)
    if not devices:
        return []
    failures = insoles.failing(user)
    failed = {
        getattr(each, f"{foot}_insole")
        for each in held
        if each.pk in failures
        for foot in failures[each.pk].feet
    }
    out = {device for each in held if each.is_open for device in each.devices.values()}
    fading = {each.insole: each.shares for each in bench.fading_now(user).filter(participant__in=plan.people)}
    found = []
    for device in devices:
        own = theirs.holding(device)
        days = insoles.days_worn(user, device, own)
        worn = sum((each.day.wear[1] - each.day.wear[0] for each in days if each.day.wear), dt.timedelta())
        faults = Counter(fault for each in days for fault in each.kinds)
        earlier = device.assignments.filter(until_date__lte=days[0].day.date if days else dt.date.min)
        check = device.benchchecks.first()
        worn_since = check and (device in out or own.filter(bench.worn_since(check.date)).exists())
        found.append(
            PastWear(
                device=device,
                days=len(days),
                hours=round(worn / dt.timedelta(hours=1)),
                faults=[[*fault, count] for fault, count in sorted(faults.items())],
                failed=device in failed,
                fading=fading.get(device, []),
                not_back=device in out,
                since_check=check if worn_since else None,
                cleared=list(earlier.exclude(pk__in=own).values_list("pk", flat=True)),
            )
        )
    return found


def new_condition(wear: PastWear) -> str:
    """Return the condition that keeps a device from being handed out as ready, or "" if it needs none.

    One that somebody else now has keeps its condition, and the home page warns of it.
    """
    if wear.device.condition != State.READY or not (wear.not_back or wear.device.state == State.READY):
        return ""
    return State.FAULTY if wear.failed else State.MISSING if wear.not_back else ""


def keep(user: User, worn: list[PastWear]) -> None:
    """Store what `past_wear` found. Call it before their assignments are deleted."""
    for wear in worn:
        if condition := new_condition(wear):
            wear.device.condition = condition
            records.save(user, wear.device, reason=f"Its wearer was erased. {wear.warning}")
        wear.save()  # Afterwards, since a change of condition settles the warnings that are stored.
