import pytest
from django.contrib import admin
from django.test import Client
from django.urls import reverse

from studies.access.admin_base import ScopedAdmin
from studies.access.models import AuditEvent
from studies.cohort.models import Assignment, Device, Participant
from tests.platform.pages import PAGES, browser, fill, list_urls, row_urls, text


@pytest.fixture
def filled(lead, coordinator, other_coordinator, north, south):
    fill(coordinator, north, "northern")
    fill(other_coordinator, south, "southern")


def test_these_tests_know_every_page():
    assert {page.name for page in admin.site._pages} == set(PAGES)
    assert all(isinstance(each, ScopedAdmin) for each in admin.site._registry.values())


def test_no_page_shows_a_coordinator_anything_of_another_site(filled, coordinator, lead, south):
    client = browser(coordinator)
    own_rows = row_urls(lambda model: model.objects.restrict(coordinator)[:2])
    queries = ("", "?q=hern", f"?site={south.pk}", f"?participant={south.participants.get().pk}")
    urls = [url for _, url in own_rows] + [url + query for url in list_urls() for query in queries]
    seen = "".join(text(client.get(url, follow=True)) for url in urls).lower()
    assert "southern6" in text(browser(lead).get(reverse("admin:index")))
    assert "northern6" in seen
    assert "south" not in seen


def test_another_sites_rows_are_not_found_on_any_page(filled, coordinator, south):
    def southern(model):
        rows = model.objects.exclude(pk__in=model.objects.restrict(coordinator))
        return rows.filter(site=south)[:3] if hasattr(model, "site") else rows

    client, urls = browser(coordinator), list(row_urls(southern))
    assert len(urls) > 50
    assert {url for method, url in urls if getattr(client, method)(url).status_code != 404} == set()


def test_an_outsider_finds_nothing_and_a_stranger_is_sent_to_log_in(filled, lead, outsider):
    client = browser(outsider)
    for method, url in row_urls(lambda model: model.objects.restrict(lead)[:2]):
        assert getattr(client, method)(url).status_code == 404, url
        assert client.post(url).status_code == 404, url
        assert getattr(Client(), method)(url).url.startswith(reverse("admin:login")), url
    for url in list_urls():
        assert "thern" not in text(client.get(url)), url
        assert Client().get(url).url.startswith(reverse("admin:login")), url


def test_a_monitor_looks_but_changes_nothing(filled, member, north):
    monitor = member("monitor", "monitor", north)
    client, changes = browser(monitor), AuditEvent.objects.exclude(action="download")
    before = changes.count()
    answers = {"choice": "Not study data: set aside", "set_aside": "on", "code": "X", "date": "2025-01-01"}
    for _, url in row_urls(lambda model: model.objects.restrict(monitor)[:4]):
        assert client.post(url, answers).status_code < 500
    assert changes.count() == before
    assert client.get(reverse("admin:upload")).status_code == 403
    assert "northern6" in text(client.get(reverse("admin:recordings_day_changelist")))


def test_a_form_refuses_the_ids_of_another_site(filled, coordinator, south):
    client, theirs = browser(coordinator), south.participants.get()
    forms = {
        Participant: {"site": south.pk, "code": "X"},
        Device: {"site": south.pk, "kind": "logger", "serial": "X"},
        Assignment: {"participant": theirs.pk, "number": 1, "from_date": "2025-01-01"},
    }
    for model, answers in forms.items():
        page = client.post(reverse(f"admin:cohort_{model._meta.model_name}_add"), answers)
        assert "Select a valid choice" in text(page)
        assert model.objects.count() == 2


def test_the_inbox_counts_only_the_users_own_sites(filled, coordinator, lead):
    for user, count in ((coordinator, 2), (lead, 4)):
        assert f'<span class="count">{count}</span>' in text(browser(user).get(reverse("admin:index")))
