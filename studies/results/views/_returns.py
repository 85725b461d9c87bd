"""Returns: choose or scan a kit, drop its cards, see the verdicts, mark faults, and go on to the next."""

import datetime as dt
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html
from django.views.decorators.http import require_POST

from analysis import limits
from studies.access.admin_site import StaffRequest, may, page, showing_refusal
from studies.cohort.forms.fields import StepForm
from studies.cohort.models import Assignment, Device, today
from studies.cohort.services import _undo_return, devices
from studies.cohort.views import step
from studies.cohort.views.lifecycle import url_after_step
from studies.recordings.models import Outcome, Upload
from studies.results.services import _returns

MOST_LISTED = 100
MOST_EARLIER = 5
SHORTEST_MONTH = dt.timedelta(days=28)


class ReturnForm(StepForm):
    """The last day, and a box for each device that can be marked faulty."""

    def __init__(self, data: QueryDict | None, kit: _returns.Kit) -> None:
        hand_out, faults = kit.hand_out, kit.faults
        super().__init__(data, hand_out.site)
        self.fields["date"].label = "Last day of wear"
        self.fields["date"].help_text = "A night shift counts for the day on which it began."
        places = kit.devices_here
        if hand_out.is_open:
            self.initial["faulty"] = list(faults)
        else:
            self.initial["date"] = hand_out.until_date
            places = {place: each for place, each in places.items() if each.state == Device.State.READY}
        self.fields["faulty"] = forms.MultipleChoiceField(
            label="Is anything faulty?",
            choices=[(place, _name(place, device)) for place, device in places.items()],
            required=False,
            widget=forms.CheckboxSelectMultiple,
            help_text="What is not ticked is ready to go out again.",
        )


def choose(request: StaffRequest) -> HttpResponse:
    """List the kits that are out, or go straight to the only one that has what was typed."""
    if not may(request, "change"):
        raise PermissionDenied
    typed = request.GET.get("kit", "").replace("\0", "").strip()
    hand_outs = _returns.hand_outs(request.user)
    if typed:
        hand_outs = hand_outs.filter(_returns.named_by(typed))
    out = list(hand_outs.open().order_by("from_date", "pk")[: MOST_LISTED + 1])  # type: ignore[attr-defined]
    if typed and len(out) == 1:
        return redirect("admin:take_back", out[0].pk)
    if typed:
        back = list(hand_outs.exclude(pk__in=[each.pk for each in out])[:MOST_EARLIER])
    else:
        back = _returns.recently_returned(request.user)
    returned = _returns.kits(request.user, back)
    return page(
        request,
        "results/returns.html",
        "Returns",
        typed=typed,
        out=out[:MOST_LISTED],
        has_more=len(out) > MOST_LISTED,
        returned=returned,
        is_working=any(each.is_working for each in returned),
    )


def kit(request: StaffRequest, pk: int) -> HttpResponse:
    hand_out = step.find(request, Assignment, pk)
    who, is_out = hand_out.participant, hand_out.is_open
    [found] = _returns.kits(request.user, [hand_out])

    def act(**answer: Any) -> HttpResponse:
        # The button says which was meant, since a colleague may have taken the kit back meanwhile.
        if "correct" not in request.POST:
            _returns.take_back(request.user, hand_out, **answer)
        elif is_out:
            raise ValidationError("This kit's return was undone meanwhile. Press Done if it is back.")
        else:
            _returns.correct(request.user, hand_out, **answer)
        messages.success(request, _what_was_done(found, answer["faulty"]))
        return redirect(_url_after(request, hand_out))

    sent = Upload.objects.restrict(request.user).filter(assignment__in=found.parts)
    return step.show(
        request,
        f"Kit of {who}, number {hand_out.number}",
        ReturnForm(step.posted(request), found),
        act,
        back=reverse("admin:returns"),
        template="results/return_kit.html",
        kit=found,
        hand_out=hand_out,
        is_out=is_out,
        faults={place: (_name(place, getattr(hand_out, place)), why) for place, why in found.faults.items()},
        next_part=None if found.parts[-1] == hand_out else found.parts[-1],
        is_long=(hand_out.until_date or today(hand_out.site)) - found.parts[0].from_date >= SHORTEST_MONTH,
        may_undo=_undo_return.last_return(hand_out),
        upload_ids=list(sent.values_list("pk", flat=True)),
        unfinished=sent.filter(job=None),
        unread=Outcome.objects.restrict(request.user).filter(upload__in=sent, status=Outcome.Status.FAILED),
        limits=limits,
    )


@require_POST
def undo(request: StaffRequest, pk: int) -> HttpResponse:
    hand_out = step.find(request, Assignment, pk)
    with showing_refusal(request):
        _undo_return.undo_return(request.user, hand_out)
        messages.success(request, f"Number {hand_out.number} is out with {hand_out.participant} again.")
        if shared := devices.number_warning(hand_out):
            messages.warning(request, shared)
    return redirect("admin:take_back", pk)


def _name(place: str, device: Device | None) -> str:
    return f"{place.replace('_', ' ').capitalize()} {device.serial if device else ''}".strip()


def _what_was_done(found: _returns.Kit, faulty: list[str]) -> str:
    hand_out = found.hand_out
    sentences = [f"Number {hand_out.number} is back from {hand_out.participant}."]
    sentences += [f"{_name(place, getattr(hand_out, place))} is marked faulty." for place in faulty]
    if found.is_working:
        sentences.append("Its cards are still being read, and their verdicts will show under Returns.")
    elif not (found.days or found.questions):
        sentences.append("It has no days yet. You can add its cards later.")
    url = reverse("admin:take_back", args=[hand_out.pk])
    return format_html('{} <a href="{}">Change or undo</a>', " ".join(sentences), url)


def _url_after(request: StaffRequest, hand_out: Assignment) -> str:
    """The next kit, unless the return was all that stood before the wearer's erasure."""
    who = hand_out.participant
    if who.site_id == hand_out.site_id and who.erasure_requested:
        return url_after_step(request, who)
    return reverse("admin:returns")
