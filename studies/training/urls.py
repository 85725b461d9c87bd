"""The routes of the classifiers' pages and API."""

from django.urls import path
from rest_framework.routers import SimpleRouter

from studies.access.navigation import Link, Section, has_any
from studies.recordings.models import Classifier
from studies.training import views
from studies.training.api import Classifiers

pages = [
    path("classifiers/", views.overview, name="classifiers"),
    path("classifiers/<int:pk>/", views.classifier, name="classifier"),
    path("classifiers/<int:pk>/download/", views.download, name="download_classifier"),
    path("classifiers/study/<int:pk>/train/", views.train, name="train"),
    path("classifiers/study/<int:pk>/upload/", views.upload, name="upload_classifier"),
    path("classifiers/study/<int:pk>/preview/", views.order_preview, name="order_preview"),
    path("classifiers/study/<int:pk>/take-back/", views.take_back, name="take_back_switch"),
    path("classifiers/training/<int:pk>/", views.training, name="training"),
    path("classifiers/training/<int:pk>/report/", views.report, name="validation_report"),
    path("classifiers/preview/<int:pk>/", views.preview, name="preview_switch"),
]

menu = [
    Link(
        Section.ACCURACY,
        20,
        "Classifiers",
        "classifiers",
        keywords="accuracy train reprocess",
        is_used=has_any(Classifier),
        needs_site=False,
        for_analysts=True,
    ),
]

router = SimpleRouter()
router.register("classifiers", Classifiers)
