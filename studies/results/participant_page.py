"""One participant: where they stand, their days side by side, their devices and their history."""

from django.http import HttpResponse
from django.shortcuts import redirect

from studies.access.admin_site import StaffRequest


def show(request: StaffRequest, pk: int) -> HttpResponse:
    return redirect("admin:cohort_participant_changelist")
