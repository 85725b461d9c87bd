"""The pages on which a lead edits a study's protocol. A data manager reads it, and adds its own fields."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from studies.access.admin_site import StaffRequest, go_back, page
from studies.access.models import Study
from studies.access.services import edit_conflicts, records
from studies.cohort.forms.protocol import ProtocolForm
from studies.cohort.models import Protocol
from studies.cohort.services import protocol as service
from studies.cohort.views import step


def choose(request: StaffRequest) -> HttpResponse:
    """List the studies that the user may set up, or go straight to the protocol of the only one."""
    studies = list(Study.objects.restrict(request.user.despite_lock, "design"))
    if not studies:
        raise PermissionDenied
    if len(studies) == 1:
        return redirect("admin:cohort_protocol", studies[0].pk)
    return page(request, "cohort/protocols.html", "Protocols", studies=studies)


@transaction.atomic
def edit(request: StaffRequest, pk: int) -> HttpResponse:
    study = step.find(request, Study, pk, "view")
    records.require(request.user.despite_lock, "design", study)  # It can be read while it is locked.
    if request.method == "POST":
        records.require(request.user, "manage", study)
    records.lock_row(study)
    protocol = Protocol.of(study)
    form = ProtocolForm(step.posted(request), protocol)
    edit_conflicts.guard(form, request.user, [protocol] if protocol.pk else [])

    def act(**answer: Any) -> HttpResponse:
        service.save(request.user, protocol, **answer)
        url = go_back(request).url if "next" in request.GET else request.path
        return step.done(request, "The protocol was saved.", url)

    return step.show(
        request,
        f"Protocol of {study}",
        form,
        act,
        back=reverse("admin:index"),
        template="cohort/protocol.html",
        study=study,
        read_only=study.locked and request.user.is_browsing,
        leads=Study.objects.restrict(request.user.despite_lock, "manage").contains(study),
    )
