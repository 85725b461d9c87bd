import csv
import datetime as dt
import re

import pytest
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from studies.access import audit
from studies.access.models import AuditEvent
from studies.access.services import history, records
from studies.cohort.models import Device
from tests.studies.helpers.cast import assign, enrol
from tests.studies.helpers.pages import browser, text

PAGE, CSV = "admin:access_auditevent_changelist", "admin:history_csv"


def rows(response):
    return list(csv.DictReader(response.getvalue().decode("utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM access_auditevent",
        "UPDATE access_auditevent SET label = 'N02'",
        "UPDATE access_auditevent SET label = '', changes = '{}', reason = '', erased = TRUE, user_id = NULL",
    ],
)
def test_the_database_itself_refuses_to_change_the_trail(sql, nurse):
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        connection.cursor().execute(sql)


@pytest.mark.django_db(transaction=True)
def test_it_still_refuses_after_migrating(nurse):
    call_command("migrate", verbosity=0)
    with pytest.raises(IntegrityError, match="append-only"):
        connection.cursor().execute("DELETE FROM access_auditevent")


def test_linked_rows_are_named_even_when_they_have_been_deleted(lead, north):
    old, new = (records.save(lead, Device(site=north, kind="insole", serial=name)) for name in "AB")
    assignment = assign(lead, enrol(lead, north, "N01"), 6, left_insole=old)
    assignment.left_insole = new
    records.save(lead, assignment)
    assert [each.model for each in history.events_of(lead, old)] == ["assignment", "assignment", "device"]
    records.delete(lead, old)
    assert "left insole: Insole A → Insole B" in text(browser(lead).get(reverse(PAGE)))


def test_page_and_api_filter_alike(api, lead, coordinator, study, north, south, nurse):
    enrol(lead, south, "S01")
    audit.record_account(coordinator, "log_in", coordinator)
    total = AuditEvent.objects.count()
    today = dt.datetime.now(north.zone).date()
    client = browser(lead)
    for query, expected in [
        ({"site": south.pk}, 1),
        ({"participant": nurse.pk}, 2),
        ({"user": coordinator.pk, "kind": "change"}, 2),
        ({"user": coordinator.pk, "kind": "account", "study": study.pk}, 1),
        ({"site": north.pk, "from": today, "until": today}, 2),
        ({"site": north.pk, "from": dt.date.min, "until": dt.date.max}, 2),
        ({"until": today - dt.timedelta(days=2)}, 0),
    ]:
        for_api = {f"date_{key}" if key in ("from", "until") else key: value for key, value in query.items()}
        assert client.get(reverse(PAGE), query).context["cl"].result_count == expected < total
        assert api(lead).get("/api/v1/audit/", for_api).data["count"] == expected


def test_the_download_is_what_is_filtered_and_safe_in_a_spreadsheet(api, lead, south, nurse):
    records.save(lead, enrol(lead, south, "S01"), action="withdraw", reason="=1+1")
    table = rows(browser(lead).get(reverse(CSV), {"site": south.pk}))
    assert [(row["what"], row["reason"]) for row in table] == [
        ("Withdraw: S01", "'=1+1"),
        ("Added participant S01", ""),
    ]
    assert rows(api(lead).get("/api/v1/audit/csv/", {"site": south.pk}))[1:] == table


def test_another_site_shows_in_no_row_filter_or_download(api, other_coordinator, south, nurse):
    enrol(other_coordinator, south, "S01")
    enrol(other_coordinator, south, "S02")
    client = browser(other_coordinator)
    for response in (
        client.get(reverse(PAGE)),
        client.get(reverse(CSV)),
        api(other_coordinator).get("/api/v1/audit/csv/"),
    ):
        shown = text(response)
        assert "S01" in shown and not any(
            word in shown for word in ("N01", "North", ">coordinator<", ",coordinator,")
        )


def test_the_pages_queries_do_not_grow_with_its_events(lead, north, nurse):
    client, counts = browser(lead), []
    for numbers in ([1], range(10, 20)):
        for number in numbers:
            enrol(lead, north, f"M{number}", number)
        client.get(reverse(PAGE))
        with CaptureQueriesContext(connection) as queries:
            client.get(reverse(PAGE))
        counts.append(len(queries))
    assert counts[0] == counts[1]


@pytest.mark.parametrize("query", ["user=1e30", f"participant={10**30}"])
def test_an_impossible_id_is_refused(api, lead, query):
    assert api(lead).get(f"/api/v1/audit/?{query}").status_code == 400


def test_a_menu_that_would_be_too_long_holds_only_the_choice_that_a_link_made(
    lead, north, nurse, monkeypatch
):
    other = enrol(lead, north, "N02")

    def offered(**query):
        menu = browser(lead).get(reverse(PAGE), query).text.partition('id="filter-participant"')[2]
        return re.findall(r">(\w+)</option>", menu.partition("</select>")[0])

    assert offered() == ["All", "N01", "N02"]
    monkeypatch.setattr("studies.access.admin_filters.LONGEST_MENU", 1)
    assert (offered(), offered(participant=other.pk)) == ([], ["All", "N02"])
