from django.urls import path
from rest_framework.routers import SimpleRouter

from studies.access.navigation import Link, Section
from studies.results.api._visits import Visits
from studies.results.api.erasure import Erase, Strike
from studies.results.api.progress import Progress
from studies.results.views import (
    _day_visit,
    _returns,
    _search,
    _visits,
    dashboard,
    day_page,
    device_page,
    erasure,
    feedback,
    home,
    missed_visits,
    participant_page,
    set_up,
)
from studies.results.views._batches import MarkDays

pages = [
    path("", home.show, name="index"),
    path("search/", _search.show, name="search"),
    path("set-up/", set_up.show, name="set_up"),
    path("dashboard/", dashboard.show, name="dashboard"),
    path("dashboard/csv/", dashboard.download, name="dashboard_csv"),
    path("returns/", _returns.choose, name="returns"),
    path("returns/<int:pk>/", _returns.kit, name="take_back"),
    path("returns/<int:pk>/undo/", _returns.undo, name="undo_return"),
    path("cohort/assignment/<int:pk>/take-back/", _returns.kit, name="old_take_back"),
    path("protocols/<int:pk>/visits/", _visits.plan, name="visits"),
    path("protocols/<int:pk>/visits/add/", _visits.add, name="add_visit"),
    path("protocols/<int:pk>/visits/add-series/", _visits.add_series, name="add_visit_series"),
    path("protocols/visits/<int:pk>/", _visits.change, name="change_visit"),
    path("protocols/visits/<int:pk>/delete/", _visits.delete, name="delete_visit"),
    path("protocols/visits/<int:pk>/series/", _visits.change_series, name="change_visit_series"),
    path("protocols/visits/<int:pk>/series/delete/", _visits.delete_series, name="delete_visit_series"),
    path("cohort/participant/<int:pk>/overview/", participant_page.show, name="participant"),
    path("cohort/participant/<int:pk>/missed-visits/", missed_visits.mark, name="miss_visit"),
    path("cohort/participant/<int:pk>/feedback/", feedback.of_one, name="participant_feedback"),
    path("dashboard/feedback/", feedback.of_many, name="feedback"),
    path("cohort/device/<int:pk>/overview/", device_page.show, name="device"),
    path("participants/<int:pk>/erase/", erasure.participant, name="erase_participant"),
    path("recordings/recording/<int:pk>/erase/", erasure.recording, name="erase_recording"),
    path("access/auditevent/former-codes/", erasure.list_former_codes, name="former_codes"),
    path("access/auditevent/<int:pk>/strike/", erasure.strike, name="strike_code"),
    path("recordings/day/mark/", MarkDays.view, name="mark_days"),
    path("recordings/day/csv/", day_page.days_csv, name="days_csv"),
    path("recordings/day/<int:pk>/signals/", day_page.signals, name="day_signals"),
    path("recordings/day/<int:pk>/correct/", day_page.correct, name="day_correct"),
    path("recordings/day/<int:pk>/visit/", _day_visit.correct, name="day_visit"),
    path("recordings/day/<int:pk>/amend/", day_page.amend, name="day_amend"),
    path("recordings/day/<int:pk>/review/", day_page.review, name="day_review"),
]

menu = [
    Link(Section.HOME, 10, "Home", "index", None),
    Link(Section.RESULTS, 10, "Dashboard", "dashboard", keywords="recruitment progress retention committee"),
    Link(Section.KITS, 10, "Returns", "returns", "change", keywords="take back return a kit scan cards"),
    Link(Section.DAYS, 10, "Days", "recordings_day_changelist", keywords="shifts"),
]

router = SimpleRouter()
router.register("progress", Progress, "progress")
router.register("visits", Visits)

urlpatterns = [
    path("api/v1/participants/<int:pk>/erase/", Erase.as_view(), name="participant-erase"),
    path("api/v1/audit/<int:pk>/strike/", Strike.as_view(), name="auditevent-strike"),
]
