"""Repeatable forms, and the answers that raise a line on Home."""

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from studies.access.audit import StudyLocked
from studies.access.models import Study
from studies.questionnaires.models import Alert, AlertRule, Response
from studies.questionnaires.services import _alerts, instruments, responses
from studies.results.services.erasure import erasing
from tests.studies.helpers.answering import NO_PAIN, PAIN, answer
from tests.studies.helpers.figures import MONDAY, after, lines, opened, person
from tests.studies.helpers.pages import browser, text


@pytest.fixture
def nurse(north):
    return person(north, "N01")


@pytest.fixture
def severe_pain(lead, study):
    rule = AlertRule(instrument=study.instruments.get(key="diary"), item="worst_pain", at_least=7)
    _alerts.add_rule(lead, rule)
    return rule


def test_a_repeatable_form_takes_many_answers_on_one_date_but_no_retry(lead, study, nurse):
    for key in ("profile", "fadi"):
        instrument = study.instruments.get(key=key)
        instrument.repeatable, instrument.schedule = True, ""
        if key == "profile":
            instruments.save_schedule(lead, instrument)
    with pytest.raises(ValidationError, match="cannot repeat"):
        instruments.save_schedule(lead, instrument)
    for age in (30, 31, 31):
        answer(lead, nurse, "profile", {"age": age}, MONDAY)
    assert Response.objects.count() == 2
    for nonce in "aab":
        answer(None, nurse, "profile", {"age": 30}, nonce=nonce)
    assert Response.objects.count() == 4


def test_a_high_number_is_on_its_site_s_home_until_it_is_dealt_with(
    coordinator, other_coordinator, nurse, severe_pain
):
    answer(coordinator, nurse, "diary", {"worst_pain": 6}, MONDAY)
    response = answer(coordinator, nurse, "diary", {"worst_pain": 7}, after(1))
    [line] = lines(coordinator, "alerts")
    assert line.note.endswith(" 7") and lines(other_coordinator, "alerts") == []
    client, url = browser(coordinator), reverse("admin:deal_with_alert", args=[response.pk])
    seen_at_7 = client.get(line.url).context["as_shown"]
    responses.correct(coordinator, response, {"worst_pain": 8}, reason="Misread.")
    client.post(url, {"as_shown": seen_at_7})
    assert len(lines(coordinator, "alerts")) == 1
    client.post(url, {"as_shown": client.get(line.url).context["as_shown"], "note": "Rang them."})
    assert lines(coordinator, "alerts") == [] and "Rang them." in text(client.get(line.url))


def test_an_alert_follows_corrections_and_voiding(api, lead, nurse, severe_pain):
    response = answer(lead, nurse, "diary", {"worst_pain": 7}, MONDAY)

    def open_after(**answers):
        responses.correct(lead, response, answers, reason="Misread.", confirmed=True)
        return api(lead).get("/api/v1/responses/", {"open_alert": True}).data["count"]

    dealt = api(lead).post(f"/api/v1/responses/{response.pk}/deal-with/", {}, format="json")
    assert dealt.data["alerts"] == [{"item": "worst_pain", "dealt_with": True}]
    assert open_after(worst_pain=7, sit="2 h") == 0
    assert [open_after(worst_pain=pain) for pain in (9, 2, 8)] == [1, 0, 1]
    responses.void(lead, response, "Someone else's.")
    assert not Alert.objects.exists()


def test_a_lead_adds_a_choice_which_finds_earlier_answers_and_removes_it(lead, study, nurse):
    answer(lead, nurse, "fadi", PAIN, MONDAY), answer(lead, nurse, "fadi", NO_PAIN, after(1))
    fadi, client = study.instruments.get(key="fadi"), browser(lead)
    url = reverse("admin:add_alert_rule", args=[fadi.pk])
    assert "Leave this empty" in text(client.post(url, {"trigger": "fadi_23=mild", "at_least": 3}))
    assert "1 earlier response." in text(client.post(url, {"trigger": "fadi_23=mild"}, follow=True))
    assert "already raises" in text(client.post(url, {"trigger": "fadi_23=mild"}))
    assert "is “Mild”" in text(opened(lead, "instrument", fadi.pk)) and len(lines(lead, "alerts")) == 1
    client.post(reverse("admin:remove_alert_rule", args=[fadi.pk]), {"rule": AlertRule.objects.get().pk})
    assert lines(lead, "alerts") == []


def test_alerts_heed_the_lock_and_are_erased_with_their_participant(lead, nurse, severe_pain):
    response = answer(lead, nurse, "diary", {"worst_pain": 7}, MONDAY)
    Study.objects.update(locked=True)
    with pytest.raises(StudyLocked):
        _alerts.set_dealt_with(lead, response, True)
    Study.objects.update(locked=False)
    erasing.erase(lead, nurse, nurse.code)
    assert (Alert.objects.count(), AlertRule.objects.count()) == (0, 1)
