"""Links for many people at once: QR cards, the mail-merge table and the API."""

import csv
import datetime as dt
import io
import re

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from studies.access.models import AuditEvent, Study
from studies.cohort.models import Participant, Visit
from studies.cohort.services import lifecycle
from studies.questionnaires.models import Link
from studies.questionnaires.services import _link_batches, links
from tests.studies.helpers.cast import enrol, march
from tests.studies.helpers.filling import Fields
from tests.studies.helpers.pages import browser, text

PAGE, API = "/admin/links/", "/api/v1/links/"


@pytest.fixture
def people(lead, north, south):
    """At North, two who can have a link, one who has not consented and one who has left. One is at South."""
    consented = {"consent_date": march(1)}
    found = {code: enrol(lead, north, code, **consented) for code in ("N1", "=N2", "N4")}
    found |= {"N3": enrol(lead, north, "N3"), "S1": enrol(lead, south, "S1", **consented)}
    Participant.objects.filter(code="=N2").update(language="fr")
    lifecycle.withdraw(lead, found["N4"], date=march(2), reason="Moved")
    return found


def make(client, url=PAGE, **typed):
    """The page that comes back, and a function that sends the same form again."""
    page = client.get(url, follow=True)
    url, sent = page.redirect_chain[-1][0], Fields(page).sent | typed
    return client.post(url, sent), lambda: client.post(url, sent)


def secrets_on(page):
    return Fields(page).sent.get("secrets", [""])[0].split()


def owners(secrets):
    return [link.participant.code for link in map(links.find, secrets) if link]


def test_a_site_gets_its_cards_in_each_language_and_is_told_who_got_none(coordinator, people):
    page, _ = make(browser(coordinator))
    assert owners(secrets_on(page)) == ["=N2", "N1"]
    assert re.findall(r'class="link-card" lang="(\w\w)', page.text) == ["fr", "en"]
    assert re.findall(r"<h2>(\w+) questionnaires", page.text) == ["Vos", "Your"]
    assert "N3 has not consented" in page.text and "N4 has withdrawn" in page.text
    assert "no-store" in page["Cache-Control"]


def test_a_lead_can_narrow_to_a_site_or_to_those_ticked(lead, south, people):
    client = browser(lead)
    assert owners(secrets_on(make(client, f"{PAGE}?site={south.pk}")[0])) == ["S1"]
    assert "Tick at least one" in client.get(make(client, row=[], skipped="")[0].url).text
    assert owners(secrets_on(make(client, row=people["N1"].pk)[0])) == ["N1"]


def test_another_sites_people_cannot_be_ticked_or_listed(coordinator, south, people):
    client = browser(coordinator)
    make(client, row=people["S1"].pk)
    with pytest.raises(PermissionDenied):
        _link_batches.issue(coordinator, Participant.objects.all())
    assert not Link.objects.exists()
    assert "S1" not in text(client.get(PAGE, {"site": south.pk}, follow=True))


def test_a_working_link_is_replaced_only_by_choice_and_never_by_a_reload(coordinator, people):
    _, kept = links.issue(coordinator, people["N1"], days=9)
    expired, _ = links.issue(coordinator, people["=N2"], days=9)
    Link.objects.filter(pk=expired.pk).update(expires_at=timezone.now())
    client = browser(coordinator)
    page, _ = make(client)
    assert owners([kept, *secrets_on(page)]) == ["N1", "=N2"]
    assert "N1 has a link that works" in page.text

    page, reload = make(client, replace="on")
    again = reload()
    assert "No link was made" in again.text and not secrets_on(again) and "replace" not in Fields(again).sent
    assert owners([kept, *secrets_on(page)]) == ["=N2", "N1"]


def test_the_mail_merge_table_is_safe_in_a_spreadsheet_and_recorded(
    api, coordinator, other_coordinator, people
):
    secrets = secrets_on(make(browser(coordinator))[0])
    url, body = reverse("admin:links_table"), {"secrets": " ".join(secrets)}
    assert browser(other_coordinator).post(url, body).status_code == 302
    table = browser(coordinator).post(url, body).content.decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(table)))
    assert [(row["participant"], row["language"]) for row in rows] == [("'=N2", "French"), ("N1", "English")]
    assert [row["link"].partition("#")[2] for row in rows] == secrets
    found = api(coordinator).get("/api/v1/audit/", {"action": "download", "participant": people["N1"].pk})
    assert found.data["count"] == 1
    assert secrets[0] not in str(list(AuditEvent.objects.values()))


def test_a_link_lasts_past_the_last_visit_unless_told_otherwise(coordinator, study, people):
    Visit.objects.create(study=study, name="Year 5", day=1826, late_days=30)
    page, _ = make(browser(coordinator))
    assert links.find(secrets_on(page)[0]).expires_at > timezone.now() + dt.timedelta(days=1856)


def test_more_people_take_no_more_queries_and_each_link_is_in_its_owners_history(lead, people):
    def queries(*codes):
        with CaptureQueriesContext(connection) as made:
            _link_batches.issue(lead, Participant.objects.filter(code__in=codes), days=9, replace=True)
        return len(made)

    queries(*people)
    assert queries("N1") == queries(*people)
    theirs = AuditEvent.objects.filter(model="link", participant_id=people["S1"].pk, site=people["S1"].site)
    made = ("create", "Link of S1", {"days": [None, 9]})
    assert list(theirs.values_list("action", "label", "changes")) == [
        made,
        ("revoke", "Link of S1", {}),
        made,
    ]


def test_too_many_at_once_are_refused_before_any_is_made(monkeypatch, coordinator, people):
    monkeypatch.setattr(_link_batches, "MOST_AT_ONCE", 3)
    assert "at most 3 rows at once" in text(browser(coordinator).get(PAGE, follow=True))
    with pytest.raises(ValidationError, match="at most 3 links at once"):
        _link_batches.issue(coordinator, Participant.objects.restrict(coordinator))
    assert not Link.objects.exists()


def test_the_api_gives_a_secret_once_and_revokes_only_the_link_named(api, coordinator, people):
    client, body = api(coordinator), {"participant": people["N1"].pk}
    first = client.post(API, body).data
    assert "has a link that works" in client.post(API, body).data["participant"][0]
    second = client.post(API, body | {"replace": True}).data
    secret = second["url"].partition("#")[2]
    assert secret not in client.get(API).text
    client.post(f"{API}{first['id']}/revoke/")
    assert owners([secret]) == ["N1"]
    Study.objects.update(locked=True)
    assert client.post(API, {"participant": people["=N2"].pk}).status_code == 403
    assert client.post(f"{API}{second['id']}/revoke/").data["revoked"]
    assert not owners([secret])


def test_the_api_makes_several_and_says_who_got_none(api, coordinator, north, people):
    def several(**body):
        return api(coordinator).post(f"{API}several/", body, format="json")

    assert (
        several().status_code == several(participants=[people["N1"].pk, people["S1"].pk]).status_code == 400
    )
    assert [each["code"] for each in several(participants=[people["N1"].pk]).data["links"]] == ["N1"]
    made = several(site=north.pk).data
    assert owners(each["url"].partition("#")[2] for each in made["links"]) == ["=N2"]
    assert [each["reason"][:2] for each in made["left_out"]] == ["N1", "N3", "N4"]
