"""Every page of the admin site, found from its URLs so that a new one cannot be forgotten."""

import datetime as dt
from html import unescape

from django.contrib import admin
from django.core.files.base import ContentFile
from django.test import Client
from django.urls import reverse

from analysis.simulate import zipped
from studies.access import services
from studies.cohort.models import Device
from studies.jobs.models import Job
from studies.recordings.models import Day, RawFile, Recording, Upload
from studies.recordings.services import uploads
from tests.platform.cast import assign, card, enrol, send

# The pages beside the models' own, each with the model whose id it takes.
PAGES = {
    "index": None,
    "upload": None,
    "days_csv": None,
    "results": Upload,
    "discard": Upload,
    "answer": Recording,
    "result": Recording,
    "download": RawFile,
    "retry": Job,
    "day_signals": Day,
    "day_correct": Day,
}
POST_ONLY = ("discard", "answer", "retry")


def browser(user):
    client = Client()
    client.force_login(user)
    return client


def text(response):
    return unescape(response.getvalue().decode(errors="replace"))


def fill(user, site, word, number=6):
    """Give a site one of everything, with `word` in each name."""
    device = services.save(user, Device(site=site, kind="insole", serial=f"{word}{number}"))
    assign(user, enrol(user, site, f"{word}{number}"), number, left_insole=device)
    known = card(number=number, seed=number, minutes=6)
    unknown = card(dt.datetime(2025, 3, 11, 9), number=number + 50, seed=number + 50, minutes=6)
    send(
        user,
        "card.zip",
        zipped({f"{word}/{name}": data for name, data in (known.files | unknown.files).items()}),
    )
    unfinished = uploads.begin(user, f"{word}.zip", 10, site=site)
    uploads.append(user, unfinished, 0, ContentFile(b"half"))
    Job.objects.create(site=site, name=word, subject_id=number, title=word, state="failed", reason=word)


def list_urls():
    own = [reverse(f"admin:{name}") for name, model in PAGES.items() if model is None]
    return own + [_url(model, view) for model in admin.site._registry for view in ("changelist", "add")]


def row_urls(rows_of):
    """(method, URL) for every page of every row that `rows_of(model)` gives."""
    for model in admin.site._registry:
        for row in rows_of(model):
            yield from (("get", _url(model, view, row.pk)) for view in ("change", "history", "delete"))
    for name, model in PAGES.items():
        for row in rows_of(model) if model else ():
            if name == "results":
                yield "get", reverse("admin:results", query={"id": row.pk})
            else:
                yield "post" if name in POST_ONLY else "get", reverse(f"admin:{name}", args=[row.pk])


def _url(model, view, *args):
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{view}", args=args)
