"""The pages on which staff enter one participant's address, or many."""

from contextlib import suppress
from typing import Any

from django.http import HttpResponse
from django.urls import reverse
from django.views.decorators.debug import sensitive_post_parameters

from studies.access.admin_site import StaffRequest
from studies.access.models import Study
from studies.access.services import edit_conflicts, encryption
from studies.cohort.models import Participant
from studies.cohort.views import step
from studies.questionnaires.services import links
from studies.reminders.forms import AddressForm, PasteForm
from studies.reminders.models import Contact
from studies.reminders.services import _addresses, _pasted, _smtp


@sensitive_post_parameters()
def edit(request: StaffRequest, pk: int) -> HttpResponse:
    """Add, change or remove an address, or record that they want no more e-mails."""
    user, person = request.user, step.find(request, Participant, pk)
    contact = Contact.objects.restrict(user).filter(participant=person).first()
    back = f"{step.page_of(person)}#emails"
    if "remove" in request.POST:
        _addresses.remove(user, person)
        return step.done(request, f"{person}'s address was removed, and the links sent to it ended.", back)
    if "stop" in request.POST and contact:
        _addresses.stop(user, contact)
        return step.done(request, f"{person} will get no more e-mails. Their address was deleted.", back)

    address = ""
    with suppress(encryption.Unreadable):  # Their page says why.
        address = _addresses.read(user, contact) if contact else ""
    form = AddressForm(step.posted(request), address, has_stopped=bool(contact and contact.stopped_at))
    edit_conflicts.guard(form, user, [contact] if contact else [])

    def save(email: str, **answer: Any) -> HttpResponse:
        _addresses.save(user, person, email, **answer)
        return step.done(request, f"{person}'s address was saved.", back)

    return step.show(
        request,
        f"{person}'s e-mail address",
        form,
        save,
        back=back,
        check=(lambda: None) if contact else lambda: links.require_possible(person),
        template="reminders/form.html",
        lede="It is stored encrypted, and is used only for invitations to their questionnaires.",
        contact=contact,
        missing=_smtp.missing_setting(),
    )


@sensitive_post_parameters()
def paste(request: StaffRequest, pk: int) -> HttpResponse:
    study = step.find(request, Study, pk)
    back = reverse("admin:emails", query={"study": study.pk})

    def save(lines: str, **answer: Any) -> HttpResponse:
        outcomes = _pasted.save_all(request.user, study, lines, **answer)
        counts = (f"{each}: {outcomes[each]:,}." for each in _pasted.Outcome if outcomes[each])
        return step.done(request, " ".join(counts), back)

    return step.show(
        request,
        "Enter many e-mail addresses",
        PasteForm(step.posted(request)),
        save,
        back=back,
        template="reminders/form.html",
        lede=f"For participants of {study}. What you paste is not kept, and addresses are stored encrypted.",
        missing=_smtp.missing_setting(),
    )
