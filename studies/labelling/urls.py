"""The routes of the label editor, blind labelling, imports of labels and their API."""

from django.urls import path
from rest_framework.routers import SimpleRouter

from studies.access.navigation import Link, Section, has_any
from studies.labelling.api import Labels
from studies.labelling.views import blind, editor, imports, overview
from studies.recordings.models import Label

pages = [
    path("labels/session/<int:pk>/import/", imports.import_labels, name="import_labels"),
    path("labels/", overview.show, name="labels"),
    path("labels/session/<int:pk>/", editor.show, name="label_session"),
    path("labels/session/<int:pk>/signals/", editor.signals, name="label_signals"),
    path("labels/session/<int:pk>/save/", editor.save, name="save_labels"),
    path("labels/session/<int:pk>/offset/", editor.offset, name="label_offset"),
    path("labels/study/<int:pk>/blind/", blind.take, name="take_blind"),
    path("labels/blind/<int:pk>/", blind.show, name="label_blind"),
    path("labels/blind/<int:pk>/save/", blind.save, name="save_blind"),
    path("labels/blind/<int:pk>/skip/", blind.skip, name="skip_blind"),
]

menu = [
    Link(Section.ACCURACY, 10, "Labels", "labels", keywords="accuracy video", is_used=has_any(Label)),
]

router = SimpleRouter()
router.register("labels", Labels)
