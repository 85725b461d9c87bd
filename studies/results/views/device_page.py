"""One device: its state, who had it when, and its sensors' health on each day that it was worn."""

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from studies.access.admin_site import StaffRequest, page
from studies.access.models import Site
from studies.bench.models import PastWear
from studies.cohort.models import Device
from studies.results.services.insoles import days_worn

DAYS_PER_PAGE = 30
PDI_SENSORS = 7  # Another maker's insole gets a column for each further sensor that has failed.


def show(request: StaffRequest, pk: int) -> HttpResponse:
    user = request.user
    device = get_object_or_404(Device.objects.restrict(user).select_related("site__study"), pk=pk)
    held = device.assignments.restrict(user).select_related("participant", "site")
    out = next((each for each in held if each.is_open), None)
    worn = days_worn(user, device, held)
    last_worn = next(iter(worn), None)
    has_failed = out and last_worn and last_worn.faults and last_worn.day.date >= out.from_date
    wear = Paginator(worn, DAYS_PER_PAGE).get_page(request.GET.get("page"))
    sensors = max([PDI_SENSORS, *(n for each in wear for fault in each.faults for n in fault.sensors)])
    return page(
        request,
        "results/device.html",
        str(device),
        device=device,
        state=Device.State(device.state),
        may_edit=Site.objects.restrict(user, "change").contains(device.site),
        is_here=Device.objects.on_hand(user).contains(device),
        is_in_inventory=Device.objects.in_inventory(user).contains(device),
        was_lent=device.borrowers.exists(),
        assignments=held,
        out=out,
        last_worn=last_worn,
        should_swap=has_failed or device.condition != Device.State.READY,
        past_wear=PastWear.objects.restrict(user).filter(device=device),
        wear=wear,
        sensors=range(1, sensors + 1),
        health=[(each, each.sensors(sensors)) for each in wear],
    )
