"""The pages of a participant's steps. Each leads on to the next."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from studies.access.admin_site import StaffRequest
from studies.access.models import Study
from studies.cohort.forms import lifecycle as forms
from studies.cohort.forms.fields import StepForm
from studies.cohort.models import Participant, today
from studies.cohort.services import lifecycle, steps, transfers
from studies.cohort.views import step
from studies.cohort.views.next_steps import Step, next_step

Status = Participant.Status


def screen(request: StaffRequest, pk: int) -> HttpResponse:
    who = step.find(request, Participant, pk)
    form = forms.ScreenForm(step.posted(request), who)
    lede = "OnFeet judges the answers by the study's rules. If they are met, consent comes next."
    return _show(request, who, lifecycle.screen, form, f"Screen {who}", lede, "Record the screening")


def waive(request: StaffRequest, pk: int) -> HttpResponse:
    who = step.find(request, Participant, pk)
    form = forms.WaiveForm(step.posted(request))
    lede = "You can stop here. To go on to consent, they need a waiver with a reason."
    failures = who.screenings.values_list("failures", flat=True).first()
    title = f"{who} is ineligible" if who.status == Status.INELIGIBLE else f"Waiver for {who}"
    return _show(
        request,
        who,
        lifecycle.waive,
        form,
        title,
        lede,
        "Record a waiver",
        warnings=failures,
        leave="Leave them ineligible",
    )


def consent(request: StaffRequest, pk: int) -> HttpResponse:
    who = step.find(request, Participant, pk)
    form = forms.ConsentForm(step.posted(request), who)
    lede = (
        "Their earlier consents are kept, and this one holds."
        if who.consent_date
        else "Enrolment comes next."
    )
    return _show(request, who, lifecycle.consent, form, f"Consent of {who}", lede, "Record the consent")


def enrol(request: StaffRequest, pk: int) -> HttpResponse:
    who = step.find(request, Participant, pk)
    form = forms.EnrolForm(step.posted(request), who)
    lede = "From now they count towards their site's target. Handing out devices comes next."
    return _show(request, who, lifecycle.enrol, form, f"Enrol {who}", lede, "Enrol")


def complete(request: StaffRequest, pk: int) -> HttpResponse:
    who = step.find(request, Participant, pk)
    form = StepForm(step.posted(request), who.site)
    lede = "Their cards can still be uploaded afterwards. If they have devices, taking them back comes next."
    enrolled, now = who.enrolment_date, today(who.site)
    ahead = [each.name for each in who.study.visits.all() if enrolled and each.window(enrolled).planned > now]
    effects = [
        f"These visits are still ahead of them: {', '.join(ahead)}. Nothing more will be asked at them."
    ]
    title, button = f"Completion of {who}", "Record the completion"
    return _show(
        request, who, lifecycle.complete, form, title, lede, button, effects=effects if ahead else []
    )


def withdraw(request: StaffRequest, pk: int) -> HttpResponse:
    who = step.find(request, Participant, pk)
    is_lead = Study.objects.restrict(request.user, "manage").contains(who.study)
    form = forms.WithdrawForm(step.posted(request), who, is_lead)
    lede = "Anything recorded after this date is flagged. If they have devices, taking them back comes next."
    return _show(request, who, lifecycle.withdraw, form, f"Withdraw {who}", lede, "Record the withdrawal")


def ask_erasure(request: StaffRequest, pk: int) -> HttpResponse:
    who = step.find(request, Participant, pk)
    form = forms.AskErasureForm(step.posted(request))
    lede = "The request goes to the study's lead, who does the erasing."
    return _show(
        request, who, lifecycle.ask_erasure, form, f"{who} asks for erasure", lede, "Record the request"
    )


def transfer(request: StaffRequest, pk: int) -> HttpResponse:
    who = step.find(request, Participant, pk)
    form = forms.TransferForm(step.posted(request), who, request.user)

    def check() -> None:
        steps.check_order(who, "transfer")
        if not form.others.exists():
            raise ValidationError("A transfer takes someone who works at both sites, such as the lead.")

    lede = f"Their uploads and days stay at {who.site}. The new site hands out its own devices."
    return _show(request, who, lifecycle.transfer, form, f"Transfer {who}", lede, "Transfer", check=check)


def undo(request: StaffRequest, pk: int) -> HttpResponse:
    who = step.find(request, Participant, pk)
    latest, earlier = steps.undoable(who), steps.undoable_but_for_transfers(who)
    possible = earlier if request.GET.get("before") == "transfer" else latest
    form = forms.UndoForm(step.posted(request), who, possible)
    effects = []

    def check() -> None:
        if not possible:
            raise ValidationError(f"{who} has no step to undo.")
        if possible == ["transfer"]:
            reopened, transfer = transfers.to_reopen(request.user, who), who.transfers.all()[0]
            effects.append(f"{who} goes back to {transfer.from_site}, which they left on {transfer.date}.")
            effects.extend(
                f"The devices of number {each.number} are out with them again." for each in reopened
            )
        elif possible != latest:
            effects.append(f"The transfer stands, and {who} stays at {who.site}.")

    def act(**answer: Any) -> HttpResponse:
        lifecycle.undo(request.user, who, **answer)
        message = f"That was undone. {who} is now: {who.get_status_display().lower()}, at {who.site}."
        return step.done(request, message, step.page_of(who))

    lede = "The history keeps both the step and its undoing. You can then record the step again, rightly."
    before = Step("Keep the transfer, and undo a step from before it", "?before=transfer")
    return step.show(
        request,
        f"Undo a step of {who}",
        form,
        act,
        back=step.page_of(who),
        check=check,
        lede=lede,
        button="Undo",
        effects=effects,
        aside=None if set(earlier) <= set(possible) else before,
    )


DONE = {
    "screen": "The screening of {} was recorded.",
    "waive": "The waiver for {} was recorded.",
    "consent": "The consent of {} was recorded.",
    "enrol": "{} is enrolled.",
    "complete": "{} has completed the study.",
    "withdraw": "{} has withdrawn.",
    "ask_erasure": "The request of {} was recorded.",
    "transfer": "{} was transferred.",
}


def _show(
    request: StaffRequest,
    who: Participant,
    service: Callable[..., object],
    form: StepForm,
    title: str,
    lede: str,
    button: str,
    **more: Any,
) -> HttpResponse:
    """Show the page of the step that `service` takes, and lead on to the next once it is taken."""
    name = service.__name__

    def act(**answer: Any) -> HttpResponse:
        renewed = name == "consent" and who.status == Status.ENROLLED
        service(request.user, who, **answer)
        url = step.page_of(who) if renewed or name == "transfer" else url_after_step(request, who)
        return step.done(request, DONE[name].format(who), url)

    more.setdefault("check", partial(steps.check_order, who, name))
    return step.show(request, title, form, act, back=step.page_of(who), lede=lede, button=button, **more)


def url_after_step(request: HttpRequest, who: Participant) -> str:
    """The URL to go to after a step: the next step, an erasure that this lead can do, or their page."""
    if who.status == Status.INELIGIBLE and not who.erasure_requested:
        return reverse("admin:waive", args=[who.pk])
    if following := next_step(who, list(who.assignments.filter(site=who.site_id).open())):
        return following.url
    if who.erasure_requested and Study.objects.restrict(request.user, "manage").contains(who.study):
        return reverse("admin:erase_participant", args=[who.pk])
    return step.page_of(who)
