"""The routes of the import pages and of the API's import."""

from django.urls import path

from studies.access.navigation import Link, Section
from studies.imports import views
from studies.imports.api import Imports, OneImport
from studies.imports.services.runs import KINDS
from studies.imports.views import _one

pages = [
    path("import/", views.choose, name="import"),
    *(path(f"import/{kind}/", views.import_page, {"name": kind}, name=f"import_{kind}") for kind in KINDS),
    path("import/<int:pk>/", _one.show, name="one_import"),
    path("import/<int:pk>/file/", _one.replace_file, name="replace_import_file"),
    path("import/<int:pk>/discard/", _one.discard, name="discard_import"),
    path("import/<int:pk>/problems/", _one.problems, name="import_problems"),
]

menu = [
    Link(Section.ADD_DATA, 20, "Import a spreadsheet", "import", "change", keywords="Excel CSV REDCap"),
]

urlpatterns = [
    path("api/v1/imports/", Imports.as_view(), name="imports"),
    path("api/v1/imports/<int:pk>/", OneImport.as_view(), name="import-detail"),
]
