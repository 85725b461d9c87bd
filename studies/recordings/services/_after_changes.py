"""What has to be queued when participants or assignments change, one at a time or in an import."""

from django.db.models import Q

from studies.access.models import Site, User
from studies.cohort.models import Participant
from studies.jobs.models import Job
from studies.recordings.models import Recording
from studies.recordings.services import queue


def match_those_waiting(user: User, site: Site) -> None:
    """Queue the matching of a site's recordings, if any lacks a participant."""
    if site.recordings.filter(participant=None, set_aside=False).exists():
        queue.match(user, site)


def rebuild_wearers(user: User, which: Q) -> None:
    """Queue a rebuild for the wearers of these recordings, each at the site that holds them."""
    touched = Recording.objects.filter(which)
    for site in Site.objects.filter(pk__in=touched.values("site")):
        for participant in Participant.objects.filter(pk__in=touched.filter(site=site).values("participant")):
            queue.rebuild(user, participant.as_at(site), Job.Priority.BACKGROUND)
