"""What follows from a change in an earlier app."""

from typing import Any

from django.dispatch import receiver

from studies.access.models import User
from studies.access.services import changed
from studies.questionnaires.services import responses
from studies.recordings.models import ShiftReport


@receiver(changed, sender=ShiftReport)
def shift_found(user: User | None, instance: ShiftReport, **_: Any) -> None:
    responses.follow(user, instance)
