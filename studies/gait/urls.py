"""The routes of gait, trials and comparisons."""

from django.urls import path
from rest_framework.routers import SimpleRouter

from studies.access.navigation import Link, Section
from studies.gait import views
from studies.gait.api import DayGaits, Gaits
from studies.gait.models import has_trials

pages = [
    path("gait/gait/compare/", views.compare, name="compare_gait"),
    path("gait/gait/<int:pk>/figure/", views.figure, name="gait_figure"),
    path("gait/gait/<int:pk>/strides/", views.strides_csv, name="gait_strides"),
    path("gait/gait/<int:pk>/details/", views.describe, name="gait_details"),
    path("recordings/day/<int:pk>/trial/", views.mark_as_trials, name="day_as_trial"),
]

menu = [
    Link(
        Section.DAYS, 20, "Gait", "gait_gait_changelist", is_used=has_trials, keywords="strides trials walk"
    ),
]

router = SimpleRouter()
router.register("gait", Gaits)

urlpatterns = [
    path("api/v1/days/<int:pk>/gait/", DayGaits.as_view({"get": "hours"}), name="day-gait"),
]
