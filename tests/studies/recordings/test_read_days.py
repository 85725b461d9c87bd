import csv
import datetime as dt
import io

import numpy as np
import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from analysis import columns, readers
from analysis.simulate import MissingBlocks
from onfeet.urls import api as router
from studies.access.models import AuditEvent
from studies.access.services import records
from studies.cohort.models import Device
from studies.recordings.services.annotate import envelope
from tests.studies.helpers.cast import THE_9TH, card, enrol, foot, send_card


def test_the_csv_and_the_api_have_the_same_columns_and_values(api, coordinator, day):
    client = api(coordinator)
    client.patch(f"/api/v1/participants/{day.participant_id}/", {"code": "=1+1"})
    send_card(coordinator, card(THE_9TH + dt.timedelta(days=1), seed=1))
    response = client.get("/api/v1/days/csv/?date=2025-03-09", headers={"Accept": "text/csv"})
    [row] = csv.DictReader(io.StringIO(response.getvalue().decode("utf-8-sig")))
    shown = client.get(f"/api/v1/days/{day.pk}/").json()
    assert list(row) == [column.name for column in columns.DAYS]
    assert (row.pop("participant"), shown["participant"]) == ("'=1+1", day.participant_id)
    assert (row.pop("site"), shown["site"]) == ("North", day.site_id)
    assert row == {name: "" if shown[name] is None else str(shown[name]) for name in row}
    assert AuditEvent.objects.filter(action="download", user=coordinator).exists()


def test_the_csv_holds_no_other_sites_days(api, other_coordinator, day):
    assert len(api(other_coordinator).get("/api/v1/days/csv/").getvalue().splitlines()) == 1


def test_hours_and_bouts_add_up_to_the_day(api, coordinator, nurse):
    [day] = send_card(coordinator, card(THE_9TH.replace(minute=55))).days
    hours, bouts = (
        api(coordinator).get(f"/api/v1/days/{day.pk}/{part}/").data for part in ("hours", "bouts")
    )
    assert [hour["start"] for hour in hours] == ["2025-03-09T07:55:00-07:00", "2025-03-09T08:00:00-07:00"]
    assert sum(hour["walk_min"] for hour in hours) == pytest.approx(day.walk_min, abs=0.01)
    walked_s = sum(bout["end_s"] - bout["start_s"] for bout in bouts if bout["activity"] == "walk")
    assert walked_s / 60 == pytest.approx(day.walk_min, abs=0.01)


def test_thinned_signals_keep_every_extreme(day):
    [signals] = readers.read(*foot(card(), "L"))
    left, _ = envelope.of_day(day, 0, 1000, points=50)
    assert left.thinned
    assert len(left.time_s) <= 50
    assert [channel.high.max() for channel in left.channels[:7]] == signals.force.max(axis=1).tolist()
    assert [channel.low.min() for channel in left.channels[7:]] == signals.acc_m_s2.min(axis=1).tolist()


def test_zooming_reaches_single_samples_on_the_days_clock(day):
    [signals] = readers.read(*foot(card(), "R"))
    _, right = envelope.of_day(day, 0, 10)
    assert right.time_s[0] == pytest.approx(card().truth.offset_s, abs=0.1)
    assert np.array_equal(right.channels[6].low, signals.force[6, : len(right.time_s)])
    assert right.time_s[-1] == pytest.approx(10, abs=0.03)


def test_missing_samples_break_the_line(api, coordinator, nurse):
    [day] = send_card(coordinator, card(faults=(MissingBlocks("left", 100),))).days
    client, url = api(coordinator), f"/api/v1/days/{day.pk}/signals/"
    for window in ("", "?start_s=100&end_s=135"):
        assert [each["channels"][0]["low"].count(None) for each in client.get(url + window).json()] == [1, 0]
    assert [each["foot"] for each in client.get(f"{url}?start_s=115&end_s=116").json()] == ["right"]
    for window in ("start_s=5&end_s=5", "end_s=nan", "points=0"):
        assert client.get(f"{url}?{window}").status_code == 400


@pytest.mark.one_database
def test_no_lists_query_count_grows_with_its_rows(api, lead, member, north, south, day, monkeypatch):
    monkeypatch.setattr("studies.access.services.tokens.NOTE_USE_EVERY", dt.timedelta(days=1))
    client = api(lead)

    def counts():
        found = {}
        for route in [*(route for route, _, _ in router.registry), "days/csv"]:
            with CaptureQueriesContext(connection) as queries:
                assert client.get(f"/api/v1/{route}/").getvalue()
            found[route] = len(queries)
        return found

    records.save(lead, Device(site=north, kind="logger", serial="1"))
    counts()  # The first use of a token is noted.
    before = counts()
    for number in (2, 3):
        member(f"user{number}", "monitor", north, south)
        enrol(lead, north, f"N{number}", number)
        records.save(lead, Device(site=south, kind="logger", serial=str(number)))
        send_card(lead, card(number=number, seed=number), site=north)
    assert counts() == before


@pytest.mark.one_database
def test_the_schema_is_valid_and_explains_each_column(client, db, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", file=tmp_path / "schema.yml")
    schema = client.get("/api/schema/?format=json").json()
    answers = schema["components"]["schemas"]
    assert all(answers["Day"]["properties"][column.name]["description"] for column in columns.DAYS)
    assert "warnings" in answers["Assignment"]["properties"].keys() - answers["Assignment"]["required"]
    assert (
        "OnFeet-Warnings" in schema["paths"]["/api/v1/sites/{id}/"]["delete"]["responses"]["204"]["headers"]
    )


def test_the_api_docs_need_no_inline_script_or_other_host(client, db):
    response = client.get("/api/docs/")
    assert response["Content-Security-Policy"].startswith("default-src 'self';")
    assert response.text.count("<script") == response.text.count('<script src="/') > 0
