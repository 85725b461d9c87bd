"""The page of instructions that a participant takes home with their insoles."""

from django.conf import settings
from django.http import HttpResponse
from django.views.decorators.http import require_safe

from studies.access.admin_site import StaffRequest, page


@require_safe
def participant_sheet(request: StaffRequest) -> HttpResponse:
    return page(
        request,
        "questionnaires/participant_sheet.html",
        "Participant's sheet",
        language=request.GET.get("language", ""),
        languages=settings.LANGUAGES,
    )
