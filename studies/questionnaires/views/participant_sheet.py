"""The page of instructions that a participant takes home with their insoles."""

from django.conf import settings
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.views.decorators.http import require_safe

from studies.access.admin_site import StaffRequest, page
from studies.access.batches import Selection
from studies.cohort.models import Participant


@require_safe
def participant_sheet(request: StaffRequest) -> HttpResponse:
    """Show a blank sheet, or one for each who was chosen, with their code and in their language."""
    selection = Selection(request, Participant)
    try:
        people = selection.rows() if selection.is_given else []
    except ValidationError as refusal:
        return selection.refuse(refusal)
    sheets = [(each.code, each.language) for each in people] or [("", request.GET.get("language", ""))]
    return page(
        request,
        "questionnaires/participant_sheet.html",
        "Participant's sheet",
        sheets=sheets,
        back=selection.list_url if people else "",
        languages=settings.LANGUAGES,
    )
