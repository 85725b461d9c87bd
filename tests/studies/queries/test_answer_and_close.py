"""Who may raise, answer, close and reopen a query, and on whose home page it waits."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from django.urls import reverse

from studies.access.models import AuditEvent, Study, User
from studies.access.services import history, records
from studies.queries.models import Query, QueryMessage
from studies.queries.services._rights import count_waiting
from studies.queries.services._threads import add, raise_query
from tests.studies.helpers.pages import browser, text

Step = QueryMessage.Step


def waiting(*users):
    return [str(user) for user in users if count_waiting(user)]


def leave(lead, user):
    records.delete(lead, user.memberships.get())


def test_a_query_goes_to_the_site_and_back_and_the_history_has_every_step(
    api, post, lead, coordinator, other_coordinator, monitor, nurse
):
    everyone = (lead, coordinator, other_coordinator, monitor)
    made = api(monitor).post("/api/v1/queries/", {"participant": nurse.pk, "text": "Signed?"})
    assert (made.status_code, made.data["state"], made.data["text"]) == (201, "open", "Signed?")
    query = Query.objects.get()
    assert waiting(*everyone) == ["lead", "coordinator"]
    home = text(browser(coordinator).get("/admin/"))
    assert "monitor asks about N01" in home
    assert re.search(r'Queries <span class="count"[^>]*>1\b', home)

    assert post(coordinator, query, "comment", "Looking.").data["state"] == "open"
    assert post(monitor, query, "reply", "Thanks.").data["state"] == "open"
    assert post(coordinator, query, "reply", "Yes, on page 2.").data["state"] == "answered"
    assert waiting(*everyone) == ["monitor"]
    assert "Yes, on page 2." in text(browser(monitor).get("/admin/"))

    assert post(monitor, query, "close").data["state"] == "closed"
    assert waiting(*everyone) == []
    assert "Reopen it" in text(post(coordinator, query, "reply", "One more thing."))
    assert "Say why" in text(post(monitor, query, "reopen"))
    thread = post(monitor, query, "reopen", "It has no date.").data["messages"]
    assert [each["step"] for each in thread] == ["raise", "comment", "comment", "answer", "close", "reopen"]

    events = history.events_of(coordinator, nurse).filter(model="query").reverse()
    assert [(str(each.user), each.action) for each in events] == [(m["user"], m["step"]) for m in thread]
    assert events[3].changes == {"state": ["open", "answered"], "message": [None, "Yes, on page 2."]}
    assert "It has no date." in text(browser(coordinator).get("/admin/access/auditevent/"))


def test_nobody_who_is_asked_can_close_a_monitors_query(post, query, member, lead, coordinator, north):
    staff = (lead, coordinator, member("manager", "data_manager"))
    assert {post(user, query, "close", "Fine.").status_code for user in staff} == {403}
    post(coordinator, query, "reply", "Yes.")
    assert post(coordinator, query, "reopen", "Let me look again.").data["asked_by"] == "monitor"
    refusal = post(coordinator, query, "close", "Fine.")
    assert "Only monitor or another monitor of North" in text(refusal)

    colleague = member("second", "monitor", north)
    assert "Say why you are closing it" in text(post(colleague, query, "close"))
    assert post(colleague, query, "close", "I saw the form.").data["state"] == "closed"


def test_a_monitor_who_reopens_a_query_takes_it_over(post, lead, coordinator, monitor, nurse):
    query = raise_query(coordinator, nurse, "May they stay?")
    post(lead, query, "reply", "Yes.")
    assert post(monitor, query, "reopen", "Not by the protocol.").data["asked_by"] == "monitor"
    assert post(coordinator, query, "close").status_code == 403
    assert waiting(coordinator, monitor) == ["coordinator"]


def test_a_lead_closes_the_staffs_queries_unless_they_were_asked(post, lead, coordinator, monitor, nurse):
    to_anyone, to_lead = (
        raise_query(coordinator, nurse, "Why?"),
        raise_query(coordinator, nurse, "How?", lead),
    )
    assert post(monitor, to_anyone, "close", "Done.").status_code == 403
    assert post(lead, to_anyone, "close", "Done.").status_code == 200
    assert post(lead, to_lead, "close", "Done.").status_code == 403


def test_an_addressed_query_waits_for_that_person_until_they_leave(
    member, lead, coordinator, other_coordinator, monitor, nurse, north
):
    asked = member("asked", "coordinator", north)
    for nobody_here in (other_coordinator, member("analyst", "analyst", north), monitor):
        with pytest.raises(ValidationError, match="works at North"):
            raise_query(monitor, nurse, "Why?", nobody_here)
    query = raise_query(monitor, nurse, "Why?", asked)
    assert waiting(lead, coordinator, asked) == ["asked"]
    leave(lead, asked)
    assert waiting(lead, coordinator, asked) == ["lead", "coordinator"]
    assert "asked no longer works here" in text(browser(coordinator).get(query.get_absolute_url()))


def test_a_monitor_answers_only_what_is_addressed_to_them(post, coordinator, monitor, nurse):
    to_staff, to_them = (
        raise_query(coordinator, nurse, "Why?"),
        raise_query(coordinator, nurse, "How?", monitor),
    )
    assert [post(monitor, each, "reply", "So.").data["state"] for each in (to_staff, to_them)] == [
        "open",
        "answered",
    ]


def test_a_monitors_query_passes_to_another_monitor_and_only_then_to_a_lead(
    post, query, member, lead, coordinator, monitor, north
):
    successor = member("second", "monitor", north)
    post(coordinator, query, "reply", "Yes.")
    leave(lead, monitor)
    assert waiting(lead, coordinator, monitor, successor) == ["second"]
    assert post(lead, query, "close", "Seen.").status_code == 403
    User.objects.filter(pk=successor.pk).update(is_active=False)
    assert waiting(lead, coordinator) == ["lead"]
    assert post(lead, query, "close", "We have no monitor now.").data["state"] == "closed"


def test_only_those_who_see_the_participant_see_or_raise_a_query(
    api, post, query, member, other_coordinator, outsider, nurse, north
):
    analyst = member("analyst", "analyst", north)
    for user in (analyst, other_coordinator, outsider):
        assert api(user).get("/api/v1/queries/").data["count"] == 0
        assert post(user, query, "reply", "Hello").status_code == 404
        assert api(user).post("/api/v1/queries/", {"participant": nurse.pk, "text": "?"}).status_code in (
            400,
            403,
        )
        for url in ("/admin/", "/admin/queries/?q=consent", "/admin/queries/csv/"):
            assert "N01" not in text(browser(user).get(url))
    assert "Your role does not include this" in text(browser(analyst).get("/admin/queries/"))
    assert QueryMessage.objects.count() == 1


def test_messages_are_never_edited_or_deleted(api, query, lead):
    url, message = f"/api/v1/queries/{query.pk}/", query.messages.get()
    assert {send(url).status_code for send in (api(lead).patch, api(lead).put, api(lead).delete)} == {405}
    for change in (message.save, message.delete):
        with pytest.raises(TypeError, match="never"):
            change()


def test_what_is_sent_twice_is_stored_once(post, query, coordinator, monitor, nurse):
    assert raise_query(monitor, nurse, " Is the consent form signed?\r\n") == query
    client, seen = browser(coordinator), query.messages.get().pk
    for _ in range(2):
        sent = client.post(query.get_absolute_url(), {"step": "answer", "text": "Yes.", "seen": seen})
        assert sent.status_code == 302
        assert post(coordinator, query, "reply", "Yes.").status_code == 200
    assert [post(monitor, query, "close").status_code for _ in range(2)] == [200, 200]
    assert query.messages.count() == AuditEvent.objects.filter(model="query").count() == 3


def test_a_reply_that_was_overtaken_is_shown_again_under_the_new_message(query, lead, coordinator):
    mine = {"step": "answer", "text": "No, it is missing.", "seen": query.messages.get().pk}
    add(lead, query, Step.ANSWER, "Yes, I have it.")
    client = browser(coordinator)
    again = text(client.post(query.get_absolute_url(), mine))
    assert "Nothing was sent" in again and "Yes, I have it." in again
    assert "No, it is missing.</textarea>" in again
    mine |= {"step": "comment", "seen": re.search(r'name="seen" value="(\d+)"', again)[1]}
    client.post(query.get_absolute_url(), mine)
    assert query.messages.last().text == "No, it is missing."


@pytest.mark.postgresql
@pytest.mark.django_db(transaction=True)
def test_of_two_replies_at_once_one_answers_and_the_other_comments(query, lead, coordinator):
    def reply(user):
        try:
            add(user, Query.objects.get(), None, f"Yes, says {user}.")
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(reply, (lead, coordinator)))
    assert [each.step for each in query.messages.all()] == ["raise", "answer", "comment"]


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({"participant": None}, "Give one of participant, day and response."),
        ({"text": " "}, "may not be blank"),
        ({"text": "x" * 2001}, "Shorten this to 2,000 characters. It has 2,001."),
        ({"addressed_to": "nobody"}, "username of a colleague who works at North"),
    ],
)
def test_a_bad_query_is_refused_with_the_fix(api, monitor, nurse, given, advice):
    body = {"participant": nurse.pk, "text": "Why?"} | given
    refusal = api(monitor).post("/api/v1/queries/", body, format="json")
    assert (refusal.status_code, Query.objects.count()) == (400, 0)
    assert advice in text(refusal)


def test_the_lock_page_counts_queries_and_a_locked_study_takes_no_message(
    api, post, query, study, lead, coordinator, monitor, nurse
):
    add(coordinator, raise_query(lead, nurse, "Which ward?"), Step.ANSWER, "Surgery.")
    warning = text(browser(lead).get(reverse("admin:lock_study", args=[study.pk])))
    assert "1 query is still open." in warning and "1 query is answered but not closed." in warning

    Study.objects.update(locked=True)
    raised = api(monitor).post("/api/v1/queries/", {"participant": nurse.pk, "text": "And?"})
    for refusal in (raised, post(coordinator, query, "reply", "Yes."), post(monitor, query, "close")):
        assert refusal.status_code == 403 and "locked" in text(refusal)
    assert (QueryMessage.objects.count(), waiting(lead, coordinator)) == (3, [])
    client = browser(monitor)
    assert "<textarea" not in text(client.get(query.get_absolute_url()))
    assert "Raise a query" not in text(client.get(reverse("admin:participant", args=[nurse.pk])))
    late = {"step": "comment", "text": "Too late.", "seen": query.messages.get().pk}
    refused = text(client.post(query.get_absolute_url(), late))
    assert "This study is locked" in refused and "Too late.</textarea>" in refused
