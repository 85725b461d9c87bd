"""A query stays, and says what happened, when its day, response or participant changes."""

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from studies.access.models import AuditEvent
from studies.access.services import records
from studies.cohort.services import lifecycle
from studies.jobs.services.queue import work
from studies.queries.models import Query, QueryMessage
from studies.queries.services._threads import add, raise_query
from studies.questionnaires.services import responses
from studies.recordings.models import Day, Recording
from studies.recordings.services.annotate import corrections
from studies.recordings.services.ingest import site_moves
from studies.results.services.days import move_day
from studies.results.services.erasure.erasing import erase
from tests.studies.helpers.answering import NO_PAIN, PAIN, answer
from tests.studies.helpers.cast import correct, enrol, enrolled, march
from tests.studies.helpers.pages import browser, text


@pytest.fixture
def told(api, monitor):
    """What the API says of a query. The query's page must make the same remark."""

    def ask(query):
        shown = api(monitor).get(f"/api/v1/queries/{query.pk}/").data
        assert shown["remark"] in text(browser(monitor).get(query.get_absolute_url()))
        return shown

    return ask


def test_a_query_follows_its_day_through_a_rebuild_two_moves_and_its_removal(
    day, api, told, coordinator, monitor, nurse, north
):
    api(monitor).post("/api/v1/queries/", {"day": day.pk, "text": "Why so short?"})
    query = Query.objects.get()
    assert (told(query)["day"], told(query)["remark"]) == (day.pk, "")

    corrections.correct(coordinator, day, 5, 15, "stand", "Seen on the ward.")
    work()
    assert "worked out again" in told(query)["remark"]

    move_day(coordinator, Day.objects.get(), nurse, march(10))
    work()
    assert "moved to 10 Mar 2025" in told(query)["remark"]

    move_day(coordinator, Day.objects.get(), enrol(coordinator, north, "N02"), march(10))
    work()
    now, moved = told(query), Day.objects.get()
    assert "It is now N02's day of 10 Mar 2025." in now["remark"]
    assert (now["day"], now["participant"], now["about"]) == (moved.pk, nurse.pk, "N01's day of 9 Mar 2025")
    its_page = reverse("admin:recordings_day_change", args=[moved.pk])
    assert "Why so short?" in text(browser(monitor).get(its_page))

    for recording in Recording.objects.all():
        correct(coordinator, recording, set_aside=True)
    assert (told(query)["day"], told(query)["state"]) == (None, "open")
    assert "no longer exists" in told(query)["remark"]
    assert add(coordinator, query, None, "It was a test card.").state == "answered"


def test_a_day_that_goes_to_another_site_leaves_its_query_and_names_nobody(
    day, api, told, lead, monitor, other_coordinator, south
):
    query = raise_query(monitor, day, "Whose is this?")
    site_moves.move_to_site(lead, list(Recording.objects.all()), south, enrol(lead, south, "S01"))
    with pytest.raises(ValidationError, match="just been moved"):
        raise_query(monitor, day, "Where did it go?")
    work()
    assert told(query)["remark"] == "This day's recordings have been moved to another site."
    assert api(other_coordinator).get("/api/v1/queries/", {"day": Day.objects.get().pk}).data["count"] == 0


@pytest.mark.parametrize("guess", [{"date": "2025-03-09"}, {"kind": "day"}])
def test_a_script_that_names_a_day_without_its_id_is_told_so(api, monitor, nurse, guess):
    sent = {"participant": nurse.pk, "text": "Why so short?"}
    refused = api(monitor).post("/api/v1/queries/", sent | guess)
    assert (refused.status_code, "id of its day" in refused.text) == (400, True)
    assert api(monitor).post("/api/v1/queries/", sent | {"kind": "participant"}).status_code == 201


def test_a_query_says_that_its_response_was_corrected_or_voided(told, coordinator, monitor, nurse):
    response = answer(coordinator, nurse, "fadi", NO_PAIN, march(9))
    client = browser(monitor)
    client.post(reverse("admin:query_response", args=[response.pk]), {"text": "No pain at all?"})
    query = Query.objects.get(response=response)
    its_page = reverse("admin:questionnaires_response_change", args=[response.pk])
    assert "No pain at all?" in text(client.get(its_page)) and told(query)["remark"] == ""
    responses.correct(coordinator, response, PAIN, reason="Misread.")
    assert "has been corrected" in told(query)["remark"]
    assert told(raise_query(monitor, response, "And now?"))["remark"] == ""
    responses.void(coordinator, response, "Someone else's.")
    assert "is voided" in told(query)["remark"]


def test_a_transfer_cannot_take_a_query_out_of_its_monitors_sight(
    api, told, lead, coordinator, other_coordinator, monitor, north, south
):
    person = enrolled(lead, north, "N03")
    query = raise_query(monitor, person, "Is the consent form signed?")
    lifecycle.transfer(lead, person, date=march(5), site=south)
    assert told(query)["remark"] == "N03 has been transferred to another site. The query stays at North."
    assert "Open the participant" not in text(browser(monitor).get(query.get_absolute_url()))
    for user, count in ((monitor, 1), (other_coordinator, 0)):
        assert api(user).get("/api/v1/queries/", {"participant": person.pk}).data["count"] == count
    assert add(coordinator, Query.objects.get(), None, "Yes.").state == "answered"


def test_a_participant_with_a_query_cannot_be_deleted(coordinator, monitor, north):
    person = enrol(coordinator, north, "N09")
    raise_query(monitor, person, "Who is this?")
    with pytest.raises(ValidationError, match="N09 cannot be deleted, because it has queries"):
        records.delete(coordinator, person)


def test_erasure_takes_their_queries_and_their_code_from_other_queries(day, lead, coordinator, nurse, north):
    erased = enrol(lead, north, "QQ7001")
    raise_query(lead, day, "Theirs: a day that was filed under someone else.")
    move_day(lead, day, erased, day.date)
    work()
    for subject in (erased, answer(lead, erased, "fadi", PAIN, march(9))):
        add(coordinator, raise_query(lead, subject, "Theirs: why?"), None, "Theirs: because.")
    kept = raise_query(lead, nurse, "Did they swap insoles with qq7001?")
    add(coordinator, kept, None, "Yes, with QQ7001.")

    erase(lead, erased, "QQ7001")
    assert list(Query.objects.all()) == [kept]
    texts = list(QueryMessage.objects.values_list("text", flat=True))
    assert texts == ["Did they swap insoles with [erased]?", "Yes, with [erased]."]
    trail = str(list(AuditEvent.objects.values())).lower()
    assert "qq7001" not in trail and "theirs:" not in trail and "yes, with [erased]." in trail
