"""Finding, counting and downloading queries."""

import csv
import datetime as dt
import re

from studies.access.models import AuditEvent
from studies.queries.models import Query, QueryMessage
from studies.queries.services._threads import add, raise_query
from studies.recordings.services.derive import _day_marks
from tests.studies.helpers.answering import PAIN, answer
from tests.studies.helpers.cast import enrol, march
from tests.studies.helpers.pages import browser, text
from tests.studies.helpers.visiting import visit

Step = QueryMessage.Step


def test_the_page_and_the_api_filter_alike(day, api, lead, coordinator, monitor, nurse, study, south):
    baseline = visit(lead, study, "Baseline", 0, days_wanted=1)
    response = answer(lead, nurse, "fadi", PAIN, march(9))
    _day_marks.change(lead, day, visit=baseline)
    on_day, on_response = raise_query(monitor, day, "Short?"), raise_query(monitor, response, "Sore?")
    at_south = raise_query(lead, enrol(lead, south, "S01"), "Who?")
    add(coordinator, on_day, Step.ANSWER, "They went home ill.")
    add(monitor, on_response, Step.CLOSE)

    for filters, wanted in [
        ("", [at_south, on_day, on_response]),
        ("state=unclosed", [at_south, on_day]),
        ("state=closed", [on_response]),
        ("q=HOME+ill", [on_day]),
        ("q=s01", [at_south]),
        ("mine=raised", [at_south]),
        ("mine=waiting", []),
        ("kind=response", [on_response]),
        (f"site={south.pk}&study={study.pk}", [at_south]),
        (f"participant={nurse.pk}", [on_day, on_response]),
        (f"day={day.pk}", [on_day]),
        (f"response={response.pk}", [on_response]),
        (f"visit={baseline.pk}&kind=day", [on_day]),
    ]:
        ids = [each.pk for each in wanted]
        listed = re.findall(r">Query (\d+) about", text(browser(lead).get(f"/admin/queries/?{filters}")))
        assert list(map(int, listed)) == ids, filters
        found = api(lead).get(f"/api/v1/queries/?{filters}").data["results"]
        assert sorted(each["id"] for each in found) == sorted(ids), filters
    raise_query(monitor, nurse, "Newer, and open.")
    first = text(browser(monitor).get("/admin/queries/")).partition("Newer, and open.")[0]
    assert "Short?" in first and "Waiting for you</strong>" in first
    assert "could not be used" in text(browser(lead).get("/admin/queries/csv/?state=lost"))


def test_a_querys_state_on_a_date_goes_by_its_sites_clock(query, coordinator, monitor):
    add(coordinator, query, Step.ANSWER, "Yes.")
    add(monitor, query, Step.CLOSE)
    add(monitor, query, Step.REOPEN, "It has no date.")
    for date, message in zip((3, 5, 5, 7), query.messages.all(), strict=True):
        late_evening = dt.datetime(2025, 3, date, 23, 30, tzinfo=query.site.zone)  # The next day in UTC.
        QueryMessage.objects.filter(pk=message.pk).update(at=late_evening)
    states = [[each.state_then for each in Query.objects.as_of(march(date))] for date in range(2, 8)]
    assert states == [[], ["open"], ["open"], ["closed"], ["closed"], ["open"]]


def test_the_download_has_whole_threads_no_formula_and_is_recorded(coordinator, monitor, nurse):
    add(coordinator, raise_query(monitor, nurse, "=1+1, or\nnot?"), Step.ANSWER, "It is 2.")
    raise_query(monitor, nurse, "Left out.")
    sent = browser(monitor).get("/admin/queries/csv/?state=answered").getvalue().decode("utf-8-sig")
    [row] = csv.DictReader(sent.splitlines(keepends=True))
    assert (row["participant"], row["state"], row["text"]) == ("N01", "answered", "'=1+1, or\nnot?")
    assert re.fullmatch(r"Answered by coordinator, [\d :-]+\. It is 2\.", row["replies"])
    event = AuditEvent.objects.get(action="download")
    assert (event.user, event.changes["table"][1]) == (monitor, "list of queries")
