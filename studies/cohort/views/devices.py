"""The pages on which devices are added, go out and are swapped."""

from functools import partial
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.urls import reverse

from studies.access.admin_site import StaffRequest, may
from studies.cohort.forms import devices as forms
from studies.cohort.models import Assignment, Device, Participant
from studies.cohort.services import _numbers, devices
from studies.cohort.views import step

ANY_SIZE = "any"  # Sizes are stored in capitals, so this is never one.


def add_several(request: StaffRequest) -> HttpResponse:
    if not may(request, "change"):
        raise PermissionDenied
    inventory = reverse("admin:cohort_device_changelist")

    def act(**answer: Any) -> HttpResponse:
        added = devices.add_several(request.user, **answer)
        return step.done(request, f"Added, and ready: {', '.join(each.serial for each in added)}.", inventory)

    form = forms.SeveralForm(step.posted(request), request.user)
    lede = "Add as many as you like, all of the same kind, size and foot."
    return step.show(request, "Add several devices", form, act, back=inventory, lede=lede, button="Add")


def hand_out(request: StaffRequest, pk: int) -> HttpResponse:
    who = step.find(request, Participant, pk)
    stock = devices.ready_by_size(
        Device.objects.restrict(request.user).filter(site=who.site).exclude(size="")
    )
    size = request.GET.get("size", _last_size(who, stock) if stock else ANY_SIZE)

    def act(**answer: Any) -> HttpResponse:
        number = devices.hand_out(request.user, who, **answer).number
        advice = (
            "Save their settings onto each card, from the Kits tab below, and upload the cards as they come."
        )
        last = form.last_days.get(number)
        if last and answer["date"] - _numbers.LATELY <= last <= answer["date"]:
            lately = _numbers.in_words(last, answer["date"])
            advice += f" That number {lately}, so upload them under Returns, which knows whose they are."
        return step.done(request, f"{who} has number {number}. {advice}", step.page_of(who))

    form = forms.HandOutForm(step.posted(request), who, request.user, "" if size == ANY_SIZE else size)
    if "visit" in request.GET:  # Home says which visit is due.
        form.initial["visit"] = request.GET["visit"]
    return step.show(
        request,
        f"Hand out devices to {who}",
        form,
        act,
        back=step.page_of(who),
        check=partial(devices.require_can_take_devices, who),
        template="cohort/hand_out.html",
        lede="Their cards will then be matched to them. Only devices that are ready are offered.",
        button="Hand out",
        stock=stock,
        size=size,
    )


def swap(request: StaffRequest, pk: int) -> HttpResponse:
    assignment = step.find(request, Assignment, pk)
    who, any_size = assignment.participant, request.GET.get("size") == ANY_SIZE

    def act(**answer: Any) -> HttpResponse:
        devices.swap(request.user, assignment, **answer)
        advice = "After a new card or number, or a bench check, save their settings onto the card again."
        return step.done(request, f"The swap for {who} was recorded. {advice}", _back(assignment))

    return step.show(
        request,
        f"Swap devices of {who}",
        forms.SwapForm(step.posted(request), assignment, request.user, any_size),
        act,
        back=_back(assignment),
        check=partial(devices.require_can_swap, assignment),
        template="cohort/swap.html",
        lede="Choose only what changes. Cards from before, on and after this date all go on matching.",
        button="Swap",
        any_size=any_size,
    )


def _last_size(participant: Participant, stock: list[dict[str, Any]]) -> str:
    """The size of the insoles that they last had, if some of that size are ready."""
    last = participant.assignments.filter(site=participant.site_id).first()
    sizes = {device.size for device in last.devices.values()} if last else set()
    return next((row["size"] for row in stock if row["size"] in sizes), "")


def _back(assignment: Assignment) -> str:
    """A site cannot open the page of someone who has left it."""
    if assignment.participant.site_id == assignment.site_id:
        return step.page_of(assignment.participant)
    return reverse("admin:cohort_assignment_changelist")
