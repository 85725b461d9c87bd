"""The inventory, and devices going out and coming back.

Each write locks the site first, so of two coordinators who reach for one device the second is refused.
"""

import datetime as dt
from collections import Counter
from collections.abc import Collection
from typing import Any

from django.apps import apps
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Count, OuterRef, Q, Subquery

from studies.access.models import Site, User
from studies.access.services import records
from studies.access.services.contradictions import Contradiction, question
from studies.cohort.models import Assignment, Device, Participant, Visit, assignment_worn, today
from studies.cohort.models.devices import DeviceQuerySet
from studies.cohort.services import _contradiction_texts as texts
from studies.cohort.services import _hand_out_visits, _numbers, _periods, _rules, _swaps, steps

MOST_AT_ONCE = 200
Status = Participant.Status
_IS_READY = Q(state=Device.State.READY)  # For devices that come from `with_state`.


@transaction.atomic
def save(user: User, device: Device, *, reason: str = "") -> Device:
    """Add or change a device. One that is out cannot be marked faulty or retired."""
    records.lock_row(device.site)
    device.size = _rules.tidy_size(device.size)
    stored = Device.objects.filter(pk=device.pk).first()
    if stored and stored.kind != device.kind and stored.assignments.exists():
        raise ValidationError({"kind": "It has been worn as what it is. Add a new device instead."})
    if stored and stored.site_id != device.site_id and stored.borrowers.exists():
        raise ValidationError("It has just moved to another site. Open its page again.")
    if stored and stored.lent_by and (stored.kind, stored.serial) != (device.kind, device.serial):
        raise ValidationError(
            {"serial": f"It is on loan, and {stored.lent_by} knows it as {stored}. Keep that."}
        )
    _rules.check_condition(device, is_out=bool(stored and stored.state == Device.State.OUT))
    held_or_lent = Device.objects.filter(Q(site=device.site) | Q(lent_by=device.site))
    namesakes = held_or_lent.filter(kind=device.kind, serial__iexact=device.serial)
    if namesakes.exclude(pk=device.pk).exists():
        raise ValidationError({"serial": f"{device.site} already has the {device.kind} {device.serial}."})
    device.__dict__.pop("state", None)  # Work it out afresh.
    return records.save(user, device, reason=reason)


@transaction.atomic
def add_several(user: User, *, serials: list[str], **alike: Any) -> list[Device]:
    """Add devices that differ only in their serials: all of them, or none."""
    if not 1 <= len(serials) <= MOST_AT_ONCE:
        raise ValidationError({"serials": f"Give from 1 to {MOST_AT_ONCE} serials at a time."})
    if twice := [serial for serial, times in Counter(map(str.upper, serials)).items() if times > 1]:
        raise ValidationError({"serials": f"Give each once. These are repeated: {', '.join(twice)}"})
    return [save(user, Device(serial=serial, **alike)) for serial in serials]


@transaction.atomic
def assign(user: User, assignment: Assignment, action: str = "", *, move_swap: bool = False) -> Assignment:
    """Add or correct an assignment. Past ones can be entered for people who were never enrolled here.

    With `move_swap`, a corrected date or visit changes on the other side of a swap too.
    """
    if assignment.site_id is None:
        assignment.site = assignment.participant.site
    records.lock_row(assignment.site)
    assignment.participant.refresh_from_db()
    with _periods.questioning(user, assignment.participant) as found:
        if not move_swap:
            found += _swaps.left_behind(assignment)
        for each in [assignment, *(_swaps.moved_along(assignment) if move_swap else [])]:
            _rules.check_wearer(each)
            require_ready(each)
            records.save(user, each, action)
    return assignment


@transaction.atomic
def delete_assignment(user: User, assignment: Assignment) -> None:
    """Delete an assignment. Its days stay with the participant, so that is questioned."""
    records.require(user, "change", assignment)
    records.lock_row(assignment.site)
    here = {"participant": assignment.participant, "site": assignment.site}
    theirs = list(Assignment.objects.filter(**here))
    dates = apps.get_model("recordings.Day").objects.filter(**here).values_list("date", flat=True)
    if days := sum(assignment_worn(theirs, date) == assignment for date in dates):
        text = texts.assignment_has_days(participant=assignment.participant.code, days=days)
        question(user, Contradiction(assignment, text))
    records.delete(user, assignment)


@transaction.atomic
def hand_out(
    user: User,
    participant: Participant,
    *,
    date: dt.date,
    number: int,
    share_number: bool = False,
    visit: Visit | None = None,
    **devices: Device | None,
) -> Assignment:
    """Give an enrolled participant a logger number, and any `devices` by place, such as `left_insole`.

    All its days belong to `visit`. Without one, each goes by its own date.
    """
    records.lock_row(participant.site)
    records.require(user, "change", participant)
    participant.refresh_from_db()
    require_can_take_devices(participant)
    after = steps.dates(participant) | {"their consent": participant.consent_date}
    if last := participant.assignments.filter(site=participant.site_id).first():
        after["their last day with other devices"] = last.until_date
    steps.check_date(date, participant.site, after)
    new = Assignment(participant=participant, site=participant.site, number=number, from_date=date, **devices)
    new.visit = visit
    if not share_number:
        _check_number(new)
    assign(user, new, "hand_out")
    question(user, *_hand_out_visits.doubts(new))
    return new


@transaction.atomic
def swap(
    user: User,
    assignment: Assignment,
    *,
    date: dt.date,
    number: int | None = None,
    before_shift: bool = False,
    faulty: bool = False,
    share_number: bool = False,
    **devices: Device | None,
) -> Assignment:
    """Replace some devices and keep the rest. Returns the assignment that goes on from `date`."""
    _begin(user, assignment, date)
    require_can_swap(assignment)
    worn = assignment.devices
    kept = worn | {field: device for field, device in devices.items() if device}
    new = Assignment(
        participant=assignment.participant,
        site=assignment.site,
        number=assignment.number if number is None else number,
        from_date=date,
        until_date=assignment.until_date,
        swapped_before_shift=before_shift,
        visit=assignment.visit,
        **kept,
    )
    # If an insole is not on record, it can be swapped for another that is not, with no change to show.
    insoles_recorded = assignment.left_insole_id and assignment.right_insole_id
    if insoles_recorded and (kept, new.number) == (worn, assignment.number):
        raise ValidationError("Choose at least one new device, or a new logger number.")
    if new.number != assignment.number and not share_number:
        _check_number(new)
    removed = [device for device in worn.values() if device not in kept.values()]
    _end(user, assignment, date, "swap", removed if faulty else [])
    return assign(user, new, "swap")


@transaction.atomic
def take_back(user: User, assignment: Assignment, *, date: dt.date, faulty: Collection[str] = ()) -> None:
    """End an assignment. `faulty` names the places, such as `left_insole`, whose devices are faulty."""
    _begin(user, assignment, date)
    if empty := set(faulty) - assignment.devices.keys():
        raise ValidationError({"faulty": f"This hand-out has no {' or '.join(sorted(empty))}."})
    with _periods.questioning(user, assignment.participant):
        _end(user, assignment, date, "take_back", [assignment.devices[field] for field in set(faulty)])


def ready(user: User, site: Site, field: str, size: str = "") -> DeviceQuerySet:
    """The devices that can go out in one place of an assignment, such as `left_insole`.

    Each has the `last_number` that it went out under, which a logger goes on writing until it is reset.
    """
    foot, kind = field.split("_")
    fitting = Device.objects.restrict(user, "change").filter(site=site, kind=kind, foot__in=("", foot))
    last = Assignment.objects.holding(OuterRef("pk")).values("number")[:1]
    fitting = fitting.annotate(last_number=Subquery(last))
    return fitting.with_state().filter(Q(size__in=("", size)) if size else Q(), _IS_READY)


def ready_by_size(devices: DeviceQuerySet) -> list[dict[str, Any]]:
    """Count those of these devices that are ready, by foot, for each site, kind and size."""
    feet = {foot or "either": Count("pk", filter=Q(foot=foot)) for foot in ("left", "right", "")}
    rows = devices.with_state().filter(_IS_READY).values("site", "site__name", "kind", "size")
    return sorted(
        rows.annotate(**feet).order_by(),
        key=lambda row: (row["site__name"], row["site"], row["kind"], Device.size_order(row["size"])),
    )


def suggest_number(participant: Participant) -> int:
    """Suggest a logger number that their site has never used, or else the one that has been back longest."""
    return _numbers.unused(participant.site_id, today(participant.site))


def number_warning(new: Assignment) -> str:
    """Warn that someone else has this number too, or return "" if nobody has.

    Two people can share a number, but their cards then cannot be told apart.
    """
    same = Assignment.objects.filter(site=new.site_id, number=new.number).exclude(participant=new.participant)
    if other := same.exclude(until_date__lte=new.from_date).first():
        return (
            f"Number {new.number} is also with {other.participant}, from {other.from_date}, "
            "so OnFeet has to ask whose each card is."
        )
    return ""


def require_can_take_devices(participant: Participant) -> None:
    """Refuse a hand-out to someone who is not enrolled, or who still has devices."""
    steps.check_order(participant, "hand_out")
    if participant.assignments.filter(site=participant.site_id).open().exists():
        raise ValidationError(f"{participant} has devices out. Swap them or take them back.")


def require_still_out(assignment: Assignment) -> None:
    """Refuse unless the assignment's devices are still out."""
    if not assignment.is_open:
        raise ValidationError(f"Those devices came back or were swapped on {assignment.until_date}.")


def require_can_swap(assignment: Assignment) -> None:
    """Refuse unless the devices are still out, with someone who is still at the site."""
    require_still_out(assignment)
    if assignment.wearer_left_on:
        who = assignment.participant
        raise ValidationError(f"{who} has left {assignment.site}, so these devices can only be taken back.")


def require_ready(assignment: Assignment) -> None:
    """Refuse an open assignment that holds a faulty or retired device."""
    for device in assignment.devices.values():
        device.refresh_from_db()
    _rules.check_ready(assignment)


def _begin(user: User, assignment: Assignment, date: dt.date) -> None:
    records.require(user, "change", assignment)
    records.lock_row(assignment.site)
    assignment.refresh_from_db()
    require_still_out(assignment)
    steps.check_date(date, assignment.site, {"the devices went out": assignment.from_date})


def _end(user: User, assignment: Assignment, date: dt.date, action: str, faulty: list[Device]) -> None:
    assignment.until_date = date
    records.save(user, assignment, action)
    for device in faulty:
        device.condition = Device.State.FAULTY
        save(user, device, reason=_rules.MARKED_AT_RETURN if action == "take_back" else "")


def _check_number(new: Assignment) -> None:
    if warning := number_warning(new):
        advice = "Choose another number, or confirm that they share it."
        raise ValidationError({"number": ValidationError(f"{warning} {advice}", code="number_out")})
