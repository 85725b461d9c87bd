"""Tags that show bench checks on a device's page, and before devices are handed out or swapped."""

from typing import Any

from django import template

from studies.bench import services
from studies.bench.models import BenchCheck, SensorCalibration
from studies.cohort.forms.devices import DevicesForm
from studies.cohort.models import Device

register = template.Library()

SHOWN = 10


@register.inclusion_tag("bench/warnings.html", takes_context=True)
def warnings_of(context: template.Context, insole: Device) -> dict[str, Any]:
    user = context["request"].user
    return {
        "fading": services.fading_now(user).filter(insole=insole),
        "check": BenchCheck.objects.restrict(user).filter(insole=insole).first(),
    }


@register.inclusion_tag("bench/of_insole.html", takes_context=True)
def bench_checks_of(context: template.Context, insole: Device, may_edit: bool) -> dict[str, Any]:
    user = context["request"].user
    return {
        "insole": insole,
        "may_edit": may_edit,
        "checks": BenchCheck.objects.restrict(user).filter(insole=insole).select_related("user")[:SHOWN],
        "calibrations": SensorCalibration.objects.restrict(user).filter(insole=insole),
    }


@register.inclusion_tag("bench/before_hand_out.html", takes_context=True)
def bench_checks_before(context: template.Context, form: DevicesForm) -> dict[str, Any]:
    """Show the bench checks of the insoles that a form offers, those that failed first."""
    insoles = services.with_checks(Device.objects.filter(pk__in=form.offered_insoles))
    insoles = insoles.order_by("-failed", "-checked", "serial")
    request = context["request"]
    fading = set(services.fading_now(request.user).values_list("insole", flat=True))
    fading.update(each.device_id for each in services.past_wear_to_settle(request.user) if each.fading)
    return {"insoles": insoles, "fading": fading, "here": request.get_full_path()}
