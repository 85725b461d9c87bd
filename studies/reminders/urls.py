"""The routes of e-mails: staff pages, the participant's page to stop them, and the API."""

from django.urls import path
from rest_framework.routers import SimpleRouter

from studies.access.navigation import Link, Section
from studies.reminders.api import Contacts, Messages
from studies.reminders.views import addresses, overview, stop

pages = [
    path("emails/", overview.show, name="emails"),
    path("emails/<int:pk>/settings/", overview.edit_settings, name="email_settings"),
    path("emails/<int:pk>/retry/", overview.try_again, name="retry_emails"),
    path("emails/<int:pk>/addresses/", addresses.paste, name="paste_addresses"),
    path("participants/<int:pk>/email/", addresses.edit, name="participant_email"),
]

menu = [
    Link(Section.QUESTIONNAIRES, 40, "E-mails", "emails", "change", keywords="reminders"),
]

router = SimpleRouter()
router.register("contacts", Contacts)
router.register("messages", Messages)

urlpatterns = [path("stop/<slug:secret>/", stop.stop_emails, name="stop_emails")]
