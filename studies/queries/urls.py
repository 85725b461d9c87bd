"""The routes of queries: their list, their threads, and the API."""

from django.urls import path
from rest_framework.routers import SimpleRouter

from studies.access.navigation import Link, Section
from studies.cohort.models import Participant
from studies.queries.api import Queries
from studies.queries.services._rights import count_waiting
from studies.queries.views import _list, _thread
from studies.questionnaires.models import Response
from studies.recordings.models import Day

pages = [
    path("queries/", _list.show, name="queries"),
    path("queries/csv/", _list.download, name="queries_csv"),
    path("queries/<int:pk>/", _thread.show, name="query"),
    path(
        "queries/participant/<int:pk>/", _thread.raise_query, {"model": Participant}, name="query_participant"
    ),
    path("queries/day/<int:pk>/", _thread.raise_query, {"model": Day}, name="query_day"),
    path("queries/response/<int:pk>/", _thread.raise_query, {"model": Response}, name="query_response"),
]

menu = [Link(Section.QUERIES, 10, "Queries", "queries", count=count_waiting, keywords="questions monitoring")]

router = SimpleRouter()
router.register("queries", Queries)
