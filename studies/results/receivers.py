"""Let the review of a day lapse when its recordings are moved."""

from typing import Any

from django.dispatch import receiver

from studies.access.models import User
from studies.access.services import records
from studies.recordings.models import Day, Recording
from studies.recordings.services.match.joins import recordings_moved
from studies.results.models import Review, review_key


@receiver(recordings_moved)
def forget_reviews(user: User, recordings: list[Recording], **_: Any) -> None:
    """A review names a participant and a time, so it would pass to the card that takes their place."""
    for day in Day.objects.filter(sessions__recordings__in=recordings).distinct():
        for review in Review.objects.restrict(user, "change").filter(**review_key(day)):
            records.delete(user, review)
