"""One participant: where they stand, and their visits, days, devices and history."""

from django.core.paginator import Paginator
from django.http import Http404, HttpResponse

from studies.access.admin_site import StaffRequest, page
from studies.access.models import Site
from studies.cohort.models import Assignment, Consent, Participant, Screening
from studies.cohort.views.next_steps import next_steps
from studies.recordings.models import Day
from studies.results.services._standing import standings
from studies.results.views import clock_axis, questionnaires

DAYS_PER_PAGE = 21


def show(request: StaffRequest, pk: int) -> HttpResponse:
    user = request.user
    people = Participant.objects.restrict(user).filter(pk=pk).select_related("site", "study", "group")
    standing = next(iter(standings(people, user, every_visit=True)), None)
    if standing is None:
        raise Http404
    person = standing.person
    theirs = (
        Day.objects.restrict(user).filter(participant=person).select_related("site", "participant", "visit")
    )
    days = Paginator(theirs.order_by("date", "start", "pk"), DAYS_PER_PAGE).get_page(request.GET.get("page"))
    axis = clock_axis.lay_out(days)
    assignments = Assignment.objects.restrict(user).filter(participant=person)
    may_edit = Site.objects.restrict(user, "change").contains(person.site)
    steps = next_steps(person, standing.awaited_step) if may_edit else []
    stray = theirs.exclude(visit__days_wanted__gt=0).filter(visit_chosen=False)
    buttons = 0 if standing.is_between_visits else 2
    return page(
        request,
        "results/participant.html",
        str(person),
        person=person,
        subject=person,
        may_edit=may_edit,
        may_revoke=Site.objects.restrict(user.despite_lock, "change").contains(person.site),
        may_erase=Site.objects.restrict(user, "manage").contains(person.site),
        standing=standing,
        may_miss=any(each.can_be_missed for each in standing.visits),
        main_steps=steps[:buttons],
        other_steps=steps[buttons:],
        days_off=theirs.filter(day_off=True).count(),
        stray_days=stray.count() if standing.by_visit else 0,
        days=days,
        timelines=list(zip(days, axis.places, strict=True)),
        ticks=axis.ticks,
        assignments=assignments.select_related("site", "visit", *Assignment.DEVICE_FIELDS),
        asked=questionnaires.of_participant(request, person),
        screening=Screening.objects.restrict(user).filter(participant=person).first(),
        consents=Consent.objects.restrict(user).filter(participant=person),
    )
