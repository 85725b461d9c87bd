from studies.access.admin_site import Link, site
from studies.questionnaires.filling import entry, link_page, response_pages

site.add_link(Link(60, "Responses", "questionnaires_response_changelist", "Questionnaires"))

site.add_page("participants/<int:pk>/link/", link_page.participant_link, "participant_link")
site.add_page("participants/<int:pk>/enter/<int:instrument_id>/", entry.enter_response, "enter_response")
site.add_page("questionnaires/version/<int:pk>/print/", entry.print_form, "print_form")
site.add_page(
    "questionnaires/response/<int:pk>/correct/", response_pages.correct_response, "correct_response"
)
site.add_page("questionnaires/response/<int:pk>/void/", response_pages.void_response, "void_response")
