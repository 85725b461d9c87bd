"""Imports that run as jobs, and a user at their pages."""

from html.parser import HTMLParser

from django.core.files.uploadedfile import SimpleUploadedFile

from studies.imports import tasks
from studies.imports.models import Import
from studies.imports.services import runs
from studies.imports.services._background import _requests
from studies.jobs.models import Job
from studies.jobs.services.queue import work
from tests.studies.helpers.pages import browser, text


def previewed(user, study, kind, table):
    """It runs no other job."""
    row = _requests.begin_on_page(runs.KINDS[kind](user, study), table.encode())
    tasks.run_import(row.job)
    Job.objects.filter(pk=row.job_id).update(state="done")
    return Import.objects.get(pk=row.pk)


def upload(table):
    return SimpleUploadedFile("Jane Doe's ward.csv", table.encode())


class Fields(HTMLParser):
    """What a browser would post of a page's form of choices, if nothing were touched."""

    def __init__(self, html):
        super().__init__()
        self.posted, self.select = {}, ""
        self.feed(html.partition('id="choices"')[2].partition("</form>")[0])

    def handle_starttag(self, tag, attributes):
        has = dict(attributes)
        if tag == "select":
            self.select = has["name"]
            self.posted[self.select] = [""]
        elif tag == "option" and "selected" in has:
            self.posted[self.select] = [has["value"]]
        elif tag == "input" and ("checked" in has or has.get("type") not in ("radio", "checkbox")):
            self.posted.setdefault(has["name"], []).append(has.get("value", "on"))


class Importer:
    """Each step lets the worker finish, and returns the text of the page that follows."""

    def __init__(self, user, kind, table):
        self.client = browser(user)
        self.url = self.client.post(f"/admin/import/{kind}/", {"file": upload(table)})["Location"]
        self.look()

    def look(self, query=""):
        work()
        page = self.client.get(self.url + query)
        self.fields, self.text = Fields(page.text).posted, text(page)
        return self.text

    def post(self, choices=None):
        self.client.post(self.url, self.fields | (choices or {}))

    def preview(self, choices=None):
        self.post(choices)
        return self.look()

    def press_import(self, **choices):
        return self.preview({"import": ""} | choices)

    def choose(self, table):
        self.client.post(self.url + "file/", {"file": upload(table)})
        return self.look()
