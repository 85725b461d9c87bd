"""The page that moves a card to the site where it belongs."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect

from analysis.reporting.wording import counted
from studies.access.admin_site import REFUSALS, StaffRequest, page, show_refusal_in
from studies.access.services.records import require
from studies.recordings.forms import SiteMoveForm
from studies.recordings.models import Recording
from studies.recordings.services.ingest import site_moves
from studies.recordings.services.match import joins


def move(request: StaffRequest, pk: int) -> HttpResponse:
    recording = get_object_or_404(Recording.objects.restrict(request.user), pk=pk)
    require(request.user, "change", recording)
    form, occupied = SiteMoveForm(request.POST or None, request.user, recording), None
    if form.is_valid():
        try:
            if_occupied = request.POST.get("if_occupied", "ask")
            moved = site_moves.move_to_site(request.user, **form.cleaned_data, if_occupied=if_occupied)
        except joins.Occupied as warning:
            occupied = warning
        except REFUSALS as refusal:
            show_refusal_in(form, refusal)
        else:
            site = form.cleaned_data["site"]
            messages.success(request, f"Moved to {site}: {counted(len(moved), 'recording')}.")
            return redirect("admin:result", (moved.get(pk) or next(iter(moved.values()))).pk)
    context = {"form": form, "recording": recording, "occupied": occupied}
    return page(request, "recordings/move_site.html", "Move to another site", **context)
