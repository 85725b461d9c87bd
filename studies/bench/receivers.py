"""Look for fading sensors when a participant's sessions change, and settle a device's warnings."""

from typing import Any

from django.dispatch import receiver

from studies.access.audit import Changes
from studies.access.services.records import changed
from studies.bench import services
from studies.cohort.models import Device, Participant
from studies.recordings.services.derive.rebuild import rebuilt


@receiver(rebuilt)
def sessions_changed(participant: Participant, **_: Any) -> None:
    services.find_fading(participant)


@receiver(changed, sender=Device)
def device_changed(instance: Device, changes: Changes, **_: Any) -> None:
    if "condition" in changes and instance.pk:
        services.settle_past_wear(instance, *changes["condition"])
