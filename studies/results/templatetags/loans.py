"""Tags that show a device's loan, and what happened to it wherever it was worn."""

from typing import Any

from django import template

from studies.access.admin_site import may_change
from studies.cohort.models import Device
from studies.cohort.services import _loans
from studies.results.services import insoles
from studies.results.services._wear_elsewhere import wear_elsewhere

register = template.Library()


@register.simple_tag(takes_context=True)
def failed_among(context: template.Context, offered: set[int]) -> list[Device]:
    """Those of these insoles that failed on their last day of wear."""
    user = context["request"].user
    return list(Device.objects.restrict(user).filter(pk__in=insoles._failing_among(user, offered)))


@register.inclusion_tag("results/loan.html", takes_context=True)
def loan_of(
    context: template.Context, device: Device, *, is_here: bool, is_in_inventory: bool
) -> dict[str, Any]:
    request = context["request"]
    user, study = request.user, device.site.study
    is_free = not device.lent_by and device.state in (Device.State.READY, Device.State.FAULTY)
    could_lend = is_free and may_change(request, device) and study.sites.count() > 1
    return {
        "device": device,
        "is_here": is_here,
        "is_in_inventory": is_in_inventory,
        "could_lend": could_lend,
        "may_lend": could_lend and study.pk in _loans.studies_to_lend_in(user),
        "may_end": Device.objects.to_give_back(user).contains(device),
        "elsewhere": wear_elsewhere(user, device),
    }
