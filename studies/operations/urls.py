from django.urls import path

from studies.access.navigation import Link, Section
from studies.operations import views

pages = [
    path("status/", views.show, name="status"),
]

menu = [
    Link(Section.STUDY, 60, "Server status", "status", "manage", keywords="backup disk"),
]

urlpatterns = [
    path("metrics", views.metrics),
]
