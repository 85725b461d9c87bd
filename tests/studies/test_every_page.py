"""What holds on every page, a new one included. Those checks that need a browser are in tests/browser."""

import math
import re
from html import unescape
from urllib.parse import urljoin, urlsplit

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import resolve, reverse

from studies.access.models import Membership, Site, Study
from studies.access.services import records
from studies.cohort.models import Device, Participant
from studies.exports.services import orders
from studies.questionnaires.services import links
from tests.studies.helpers.cast import march
from tests.studies.helpers.every_page import furnish, pages, undone
from tests.studies.helpers.exporting import built
from tests.studies.helpers.figures import lend, shift
from tests.studies.helpers.pages import browser
from tests.studies.helpers.route_rules import RULES

MARKUP = "<i x='\">"
TYPED_IN = re.compile(r'<(?:textarea|input type="(?:text|email|search|password)")[^>]* name="(\w+)"')
NOT_LISTS = (
    "erase_participant",  # It traces all that one person has.
    "participant_feedback",  # It records a download once they have a usable day.
)
POST_FORM = re.compile(r'<form([^>]* method="post"[^>]*)>(.*?)</form>', re.S)
# The forms that a locked study accepts, besides those of one's own account. Each must still be offered.
DESPITE_LOCK = {
    "lock_study",
    "order_export",
    "report",
    "keep_export",
    "discard_export",
    "access_membership_change",
    "access_membership_delete",
    "reset_colleague",
    "revoke_invitation",
    "revoke in participant_link",
}


def escapes(page, url):
    assert page.status_code < 500, url
    assert "<i x" not in page.getvalue().decode().lower(), url
    return "&lt;i x" in page.text.lower()


@pytest.mark.one_database
def test_markup_stays_text_whether_it_is_stored_searched_for_or_refused(lead, north, study):
    study.name = north.name = lead.username = MARKUP
    for row in (study, north, lead):
        row.save()
    furnish(lead, north, MARKUP)
    shown = echoed = 0
    for new_client, logged_in in ((lambda: browser(lead), True), (Client, False)):
        for url, page in list(pages(new_client(), logged_in)):
            shown += escapes(page, url)
            if typed := dict.fromkeys(TYPED_IN.findall(page.text.split("<main")[-1]), MARKUP):
                client = new_client()
                answer = undone(client.get if "q" in typed else client.post, url, typed, follow=True)
                escapes(answer, url)
                echoed += bool(re.search(r'(value="|<textarea[^>]*>\s*)&lt;i x', answer.text))
    assert shown > 60
    assert echoed > 20


@pytest.mark.one_database
def test_no_page_asks_the_database_more_as_its_rows_grow(lead, north, member, study, monkeypatch):
    def queries(url):
        with CaptureQueriesContext(connection) as asked:
            client.get(url)
        return len(asked)

    # Or whichever page was asked for as the minute ran out would have a write more.
    monkeypatch.setattr("studies.access.accounts.middleware.NOTE_ACTIVITY_EVERY_S", math.inf)
    client = browser(lead)
    furnish(lead, north, "few")
    member("first", "monitor", north)
    before = {
        url: queries(url)
        for url, _ in list(pages(client))
        if resolve(url.split("?")[0]).url_name not in NOT_LISTS
    }

    furnish(lead, north, "more", number=7)
    member("second", "monitor", records.save(lead, Site(study=study, name="East", time_zone="UTC")))
    wearer, insole = Participant.objects.get(code="few6"), Device.objects.get(serial="few6")
    for day in range(21, 25):
        lend(wearer, march(day), march(day), left_insole=insole), shift(wearer, march(day), hours=1)
    after = {url: queries(url) for url in before}
    assert len(before) > 60
    assert {url: (before[url], after[url]) for url in before if after[url] > before[url]} == {}


def route_of(url, link=""):
    return resolve(urlsplit(urljoin(url, unescape(link))).path)


def offers(url, page):
    """The name of the route of each form with a button, or of an upload's drop zone."""
    for attributes, inside in POST_FORM.findall(page.text):
        target = route_of(url, "".join(re.findall(r' action="([^"]*)"', attributes)))
        is_own_account = target.url_name == "logout" or not target.namespace
        if "<button" in inside and not is_own_account:
            yield f"revoke in {target.url_name}" if 'name="revoke"' in inside else target.url_name
    if re.search(r'type="file"(?! accept="video)', page.text):  # A video is only played, and never sent.
        yield route_of(url).url_name


def is_closed(page):
    return 'id="locked-out"' in page.text


def offenders(shown, closed):
    """Each page with a form that a lock refuses, or a link to one of the `closed` routes, and that route."""
    for url, page in shown.items():
        linked = (route_of(url, each).url_name for each in re.findall(r'href="(/admin/[^"]*)"', page.text))
        for name in (set(offers(url, page)) - DESPITE_LOCK) | (set(linked) & closed):
            yield url, name


@pytest.mark.one_database
def test_a_locked_study_offers_no_form_that_it_would_refuse(lead, coordinator, north, study):
    export = built(lead, study, tables=["days"])
    furnish(lead, north, "word")
    link, _ = links.issue(lead, Participant.objects.get(code="word6e"), days=9)
    Study.objects.update(locked=True)
    client = browser(lead)
    shown = dict(pages(client))
    colleague = f"/admin/access/membership/{coordinator.memberships.get().pk}"
    export_page = f"/admin/exports/export/{export.pk}/change/"
    link_page = reverse("admin:participant_link", args=[link.participant_id])
    for url in (f"{colleague}/change/", f"{colleague}/reset/", export_page, link_page):
        shown[url] = client.get(url)
    closed = {route_of(url).url_name for url, page in shown.items() if is_closed(page)} - {"participant_link"}
    assert not "\n".join(f"{url} offers {name}" for url, name in offenders(shown, closed))

    assert {name for url, page in shown.items() for name in offers(url, page)} == DESPITE_LOCK
    everything = " ".join(page.text for page in shown.values())
    for readable in ("Erasure requests", "Protocol of Nurses", "Calibration protocol", "Cutting template"):
        assert re.search(rf"<h[123]>{readable}", everything)
    for link in (r"classifiers/\d+/download", r"rawfile/\d+/download", r"membership/\d+/reset"):
        assert re.search(rf'href="[^"]*{link}/"', everything)
    narrowing = shown[f"{colleague}/change/"].text
    assert re.findall(r'<option value="(\w+)"', narrowing) == ["coordinator", "analyst", "monitor"]
    assert "North" in narrowing and "South" not in narrowing
    orders.keep_as_release(lead, export, "Paper")
    assert not list(offers(export_page, client.get(export_page)))

    # With an open study too, the forms for adding are back, but nothing is offered for the locked one.
    other = Study.objects.create(name="Porters")
    Membership.objects.create(study=other, user=lead, role="lead")
    Site.objects.create(study=other, name="East", time_zone="UTC")
    of_a_row = {name.removeprefix("admin:") for name, rule in RULES.items() if rule.row}
    again = [url for url in shown if not (is_closed(shown[url]) and route_of(url).url_name in of_a_row)]
    shown = {url: client.get(url) for url in again if url.startswith("/admin/")}
    of_a_row -= {"set_up", "import_dictionary"}  # These are offered for the open study.
    found = list(offenders(shown, closed & of_a_row))
    assert {"upload", "cohort_participant_add"} <= {name for _, name in found}
    its_rows = re.compile(r">(North|word6\w?)\b[^<]*</option>")
    assert [(url, name) for url, name in found if name in of_a_row or its_rows.search(shown[url].text)] == []
