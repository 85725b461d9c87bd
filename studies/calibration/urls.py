"""The routes of guided calibrations and their protocol."""

from django.urls import path

from studies.access.navigation import Link, Section, has_any
from studies.calibration.models import Calibration
from studies.calibration.views import review, runs

pages = [
    path("cohort/participant/<int:pk>/calibrate/", runs.calibrate, name="calibrate"),
    path("cohort/participant/calibration/<int:pk>/", review.show, name="calibration"),
    path("cohort/participant/calibration/<int:pk>/cues/", runs.cues, name="calibration_cues"),
    path("cohort/participant/<int:pk>/shoes/", runs.shoes, name="change_shoes"),
    path("calibration-protocol/", runs.protocol, name="calibration_protocol"),
]

menu = [
    Link(Section.ACCURACY, 30, "Calibration", "calibration_protocol", "manage", is_used=has_any(Calibration)),
]
