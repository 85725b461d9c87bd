"""The routes of background work."""

from django.urls import path
from rest_framework.routers import SimpleRouter

from studies.access.navigation import Link, Section
from studies.jobs import views
from studies.jobs.api import Jobs

pages = [
    path("jobs/job/<int:pk>/retry/", views.retry, name="retry"),
]

menu = [
    Link(Section.ADD_DATA, 60, "Background work", "jobs_job_changelist", keywords="jobs"),
]

router = SimpleRouter()
router.register("jobs", Jobs)
