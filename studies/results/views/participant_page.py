"""One participant: where they stand, their days side by side, their devices and their history."""

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from studies.access.admin_site import StaffRequest, page
from studies.access.models import Site
from studies.cohort.models import Assignment, Consent, Participant, Screening
from studies.cohort.views.next_steps import next_steps
from studies.recordings.models import Day
from studies.results.services.progress import with_progress
from studies.results.views import clock_axis, questionnaires

DAYS_PER_PAGE = 21


def show(request: StaffRequest, pk: int) -> HttpResponse:
    user = request.user
    people = with_progress(Participant.objects.restrict(user), user).select_related("site", "study", "group")
    person = get_object_or_404(people, pk=pk)
    theirs = Day.objects.restrict(user).filter(participant=person).select_related("site", "participant")
    days = Paginator(theirs.order_by("date", "start", "pk"), DAYS_PER_PAGE).get_page(request.GET.get("page"))
    axis = clock_axis.lay_out(days)
    assignments = Assignment.objects.restrict(user).filter(participant=person)
    may_edit = Site.objects.restrict(user, "change").contains(person.site)
    return page(
        request,
        "results/participant.html",
        str(person),
        person=person,
        may_edit=may_edit,
        may_revoke=Site.objects.restrict(user.despite_lock, "change").contains(person.site),
        may_erase=Site.objects.restrict(user, "manage").contains(person.site),
        steps=next_steps(person) if may_edit else [],
        days=days,
        timelines=list(zip(days, axis.places, strict=True)),
        ticks=axis.ticks,
        assignments=assignments.select_related("site", *Assignment.DEVICE_FIELDS),
        asked=questionnaires.of_participant(request, person),
        screening=Screening.objects.restrict(user).filter(participant=person).first(),
        consents=Consent.objects.restrict(user).filter(participant=person),
    )
