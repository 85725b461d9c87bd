"""The routes of studies, sites, colleagues, accounts and the audit trail."""

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from studies.access import views
from studies.access.api.audit import Audit
from studies.access.api.people import Memberships, Users
from studies.access.api.studies import Sites, Studies
from studies.access.navigation import Link, Section

pages = [
    path("access/auditevent/csv/", views.history_csv, name="history_csv"),
    path("invitations/<int:pk>/revoke/", views.revoke_invitation, name="revoke_invitation"),
    path("access/membership/<int:pk>/reset/", views.reset_colleague, name="reset_colleague"),
    path("access/study/<int:pk>/lock/", views.lock, name="lock_study"),
]

menu = [
    Link(
        Section.STUDY,
        10,
        "Settings",
        "access_study_changelist",
        None,
        keywords="study lock usable day",
        also_at=("set-up/",),
    ),
    Link(Section.STUDY, 30, "Sites", "access_site_changelist", "manage", keywords="time zone"),
    Link(Section.STUDY, 40, "Colleagues", "access_membership_changelist", "manage", keywords="invite roles"),
    Link(
        Section.STUDY,
        50,
        "History",
        "access_auditevent_changelist",
        keywords="audit trail who downloaded",
        needs_site=False,
    ),
]

router = SimpleRouter()
router.register("users", Users)
router.register("studies", Studies)
router.register("sites", Sites)
router.register("memberships", Memberships)
router.register("audit", Audit)

urlpatterns = [
    path("", include("studies.access.accounts.urls")),
]
