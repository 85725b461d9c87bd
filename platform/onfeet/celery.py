"""The Celery app. A deployed worker is `celery -A onfeet.celery worker`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "onfeet.settings")

app = Celery("onfeet")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.set_default()  # For the web server's threads too.
