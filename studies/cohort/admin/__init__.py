"""The admin lists of participants, assignments and devices."""

from studies.cohort.admin import _devices, lists

__all__ = ["_devices", "lists"]
