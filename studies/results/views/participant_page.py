"""One participant: where they stand and what comes next, then their days, answers, kits and history."""

from django.core.paginator import Paginator
from django.http import Http404, HttpResponse

from studies.access.admin_site import StaffRequest, page
from studies.access.models import Site
from studies.access.services import history
from studies.cohort.models import Assignment, Consent, Participant, Screening
from studies.cohort.views.next_steps import next_steps
from studies.recordings.models import Day
from studies.results.services._standing import standings
from studies.results.views import _path, clock_axis, questionnaires
from studies.results.views._next_step import Needs

DAYS_PER_PAGE = 21
DOWNLOADS_SHOWN = 5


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
    stray = theirs.exclude(visit__days_wanted__gt=0).filter(visit_chosen=False)
    held = Assignment.objects.restrict(user).filter(participant=person)
    assignments = list(held.select_related("site", "visit", *Assignment.DEVICE_FIELDS))
    may_edit = Site.objects.restrict(user, "change").contains(person.site)
    may_erase = Site.objects.restrict(user, "manage").contains(person.site)
    asked = questionnaires.of_participant(request, person)
    needs = Needs(user, standing, assignments, [each for each, _ in asked["owed"]], may_erase).in_order()
    offered = {each.step.url.partition("?")[0] for each in needs if each.step}
    steps = next_steps(person, standing.awaited_step) if may_edit else []
    screening = Screening.objects.restrict(user).filter(participant=person).first()
    downloads = history.events_of(user, person).filter(action="download").select_related("user", "site")
    return page(
        request,
        "results/participant.html",
        str(person),
        person=person,
        subject=person,
        may_edit=may_edit,
        may_revoke=Site.objects.restrict(user.despite_lock, "change").contains(person.site),
        may_erase=may_erase,
        standing=standing,
        stages=_path.stages(standing, screening),
        needs=needs,
        other_steps=[each for each in steps if each.url not in offered],
        may_miss=any(each.can_be_missed for each in standing.visits),
        days_off=theirs.filter(day_off=True).count(),
        stray_days=stray.count() if standing.by_visit else 0,
        days=days,
        timelines=list(zip(days, axis.places, strict=True)),
        ticks=axis.ticks,
        assignments=assignments,
        asked=asked,
        screening=screening,
        consents=Consent.objects.restrict(user).filter(participant=person),
        downloads=list(downloads[:DOWNLOADS_SHOWN]),
    )
