from studies.access.admin_site import Link, site
from studies.questionnaires.editing import dictionary, pages

site.add_link(Link(59, "Questionnaires", "instruments", "Questionnaires", needs=None))

site.add_page("instruments/", pages.overview, "instruments")
site.add_page("instruments/<int:pk>/", pages.show, "instrument")
site.add_page("instruments/<int:pk>/schedule/", pages.schedule, "schedule_instrument")
site.add_page("instruments/<int:pk>/words/", pages.reword, "reword_instrument")
site.add_page("instruments/import/<int:pk>/", dictionary.import_dictionary, "import_dictionary")
site.add_page("cohort/participant/<int:pk>/missed/", pages.missed, "missed")
