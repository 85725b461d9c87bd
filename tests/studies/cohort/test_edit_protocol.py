import re

import pytest
from django.urls import reverse

from studies.cohort.models import Protocol, Target
from tests.studies.helpers.cast import enrolled
from tests.studies.helpers.pages import browser, text

TYPED = {"days_per_participant": 3, "card_due_days": 7, "consent_version": "2b", "bmi_under": "32,5"}


@pytest.fixture
def url(study):
    return reverse("admin:cohort_protocol", args=[study.pk])


def test_a_lead_changes_drops_and_adds_rules_with_groups_and_targets(lead, study, north, url):
    more = {"exclusion": "Pregnant?\r\n\r\n On leave? ", "new_groups": "Pain\nNone", f"target_{north.pk}": 20}
    emptied = dict.fromkeys(["min_age", "max_age", "min_shift_h", "inclusion"], "")
    browser(lead).post(url, TYPED | more | emptied)
    assert Protocol.of(study).rules == (None, None, 32.5, None, [], ["Pregnant?", "On leave?"])
    assert [group.name for group in study.groups.all()] == ["None", "Pain"]
    assert list(Target.objects.values_list("site", "participants")) == [(north.pk, 20)]


def test_a_group_with_participants_stays_and_nothing_else_is_saved(lead, study, north, url):
    group = study.groups.create(name="Pain")
    enrolled(lead, north, "N02", group=group)
    assert "Pain cannot be deleted" in text(browser(lead).post(url, TYPED | {f"group_{group.pk}": ""}))
    assert Protocol.of(study).consent_version == "1"


def test_two_leads_do_not_overwrite_each_other(api, lead, study, url):
    shown = re.search(r'name="as_shown" value="(.*?)"', text(browser(lead).get(url)))[1]
    api(lead).patch(f"/api/v1/protocols/{study.pk}/", {"card_due_days": 3}, format="json")
    assert "Nothing was saved" in text(browser(lead).post(url, TYPED | {"as_shown": shown}))
    assert Protocol.of(study).card_due_days == 3


def test_the_study_reads_its_protocol_and_only_its_lead_changes_it(api, lead, coordinator, outsider, study):
    url = f"/api/v1/protocols/{study.pk}/"
    [defaults] = api(coordinator).get("/api/v1/protocols/").data["results"]
    assert (defaults["id"], defaults["min_age"]) == (study.pk, 19)
    statuses = [
        api(user).patch(url, {"min_age": 21}, format="json").status_code
        for user in (coordinator, outsider, lead)
    ]
    assert statuses == [403, 404, 200]
    assert api(lead).patch(url, {"max_age": 20}, format="json").status_code == 400
    assert api(lead).patch(url, {"max_age": 50}, format="json", HTTP_IF_MATCH='"stale"').status_code == 412
    assert (Protocol.of(study).min_age, Protocol.of(study).max_age) == (21, 60)


def test_a_target_takes_dates_that_are_in_order_and_have_a_number(api, lead, north, url):
    name = f"target_{north.pk}"

    def post(number, first, last):
        typed = {name: number, f"{name}_from_date": first, f"{name}_by_date": last}
        return browser(lead).post(url, TYPED | typed)

    assert "Say how many people" in text(post("", "", "2026-06-30"))
    assert "not before recruiting begins" in text(post(20, "2026-07-01", "2026-06-30"))
    assert "Check the year" in text(post(20, "", "0026-06-30"))
    post(20, "2026-01-01", "2026-06-30")
    assert 'value="2026-06-30"' in text(browser(lead).get(url))
    address = f"/api/v1/targets/{Target.objects.get().pk}/"
    assert api(lead).patch(address, {"by_date": "2025-12-31"}, format="json").status_code == 400
    post(30, "", "2026-06-30")
    found = api(lead).get(address).data
    assert (found["participants"], found["from_date"], found["by_date"]) == (30, None, "2026-06-30")
