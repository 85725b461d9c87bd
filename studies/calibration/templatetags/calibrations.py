"""Tags that show calibrations on a participant's page, and beside an upload's results."""

from collections.abc import Iterable
from typing import Any

from django import template
from django.db.models import Q, QuerySet

from studies.calibration.models import Calibration
from studies.calibration.services import validity
from studies.cohort.models import Participant, today
from studies.recordings.models import Recording, ShoeChange, Upload

register = template.Library()


@register.simple_tag(takes_context=True)
def calibration_status(context: template.Context, person: Participant) -> dict[str, Any]:
    """What "calibration/doubt.html" and "calibration/of_participant.html" show, as `calibration`."""
    user = context["request"].user
    latest = validity.latest(user, person)
    return {
        "today": today(person.site),
        "latest": latest,
        "days_without": validity.days_without(user, person, latest.date) if latest else None,
        "runs": Calibration.objects.restrict(user).filter(participant=person).select_related("site"),
        "shoe_changes": ShoeChange.objects.restrict(user).filter(participant=person).order_by("-date"),
    }


@register.simple_tag(takes_context=True)
def calibrations_to_confirm(
    context: template.Context, uploads: Iterable[Upload], recording: Recording | None
) -> QuerySet[Calibration]:
    """The unconfirmed calibrations of whoever wore this recording, or those in these uploads.

    Those that are not lined up yet are included, since that job may be a moment behind.
    """
    which = Q(pk=recording.pk) if recording else Q(outcomes__upload__in=uploads)
    wearers = Recording.objects.filter(which).values("participant")
    theirs = Calibration.objects.restrict(context["request"].user).filter(participant__in=wearers)
    return (
        theirs.exclude(state=Calibration.State.DONE)
        .exclude(started_at=None)
        .select_related("participant", "site")
    )
