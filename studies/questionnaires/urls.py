"""The routes of the questionnaires: staff pages, the participant's phone page and the API."""

from django.urls import path
from rest_framework.routers import SimpleRouter

from studies.access.navigation import Link, Section
from studies.questionnaires.api._due import ExpectedForms, MissedForms
from studies.questionnaires.api.instruments import Instruments
from studies.questionnaires.api.links import Links
from studies.questionnaires.api.responses import Responses
from studies.questionnaires.views import (
    _alerts,
    _due,
    dictionary_import,
    entry,
    instruments,
    links,
    participant_sheet,
    phone,
    responses,
    wording,
)

pages = [
    path("instruments/", instruments.overview, name="instruments"),
    path("instruments/<int:pk>/", instruments.show, name="instrument"),
    path("instruments/<int:pk>/schedule/", instruments.schedule, name="schedule_instrument"),
    path("instruments/<int:pk>/words/", wording.reword, name="reword_instrument"),
    path("instruments/import/<int:pk>/", dictionary_import.import_dictionary, name="import_dictionary"),
    path("cohort/participant/<int:pk>/missed/", instruments.missed, name="missed"),
    path("cohort/participant/<int:pk>/missed/undo/", instruments.undo_missed, name="undo_missed"),
    path("instruments/<int:pk>/alerts/add/", _alerts.add_rule, name="add_alert_rule"),
    path("instruments/<int:pk>/alerts/remove/", _alerts.remove_rule, name="remove_alert_rule"),
    path("questionnaires/response/<int:pk>/deal-with/", _alerts.deal_with, name="deal_with_alert"),
    path("due/", _due.show, name="due"),
    path("due/csv/", _due.download, name="due_csv"),
    path("participants/<int:pk>/link/", links.participant_link, name="participant_link"),
    path("links/", links.many_links, name="links"),
    path("cohort/participant/links/", links.MakeLinks.view, name="make_links"),
    path("links/table/", links.mail_merge_table, name="links_table"),
    path("participants/<int:pk>/enter/<int:instrument_id>/", entry.enter_response, name="enter_response"),
    path("questionnaires/sheet/", participant_sheet.participant_sheet, name="participant_sheet"),
    path("questionnaires/version/<int:pk>/print/", entry.print_form, name="print_form"),
    path("questionnaires/response/<int:pk>/correct/", responses.correct_response, name="correct_response"),
    path("questionnaires/response/<int:pk>/void/", responses.void_response, name="void_response"),
]

menu = [
    Link(Section.QUESTIONNAIRES, 10, "Due", "due"),
    Link(Section.QUESTIONNAIRES, 20, "Responses", "questionnaires_response_changelist", keywords="answers"),
    Link(
        Section.QUESTIONNAIRES,
        50,
        "Forms",
        "instruments",
        for_analysts=True,
        keywords="questionnaires print",
        also_at=("questionnaires/sheet/", "questionnaires/version/"),
        needs_site=False,
    ),
]

router = SimpleRouter()
router.register("due", ExpectedForms, "due")
router.register("missed-forms", MissedForms)
router.register("instruments", Instruments)
router.register("links", Links)
router.register("responses", Responses)

urlpatterns = [
    path("answer/", phone.phone, name="phone"),
]
