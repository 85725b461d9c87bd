import datetime as dt
import re

import pytest
from django.apps import apps
from django.db import models
from django.urls import reverse

from analysis import workday
from analysis.simulate import zipped
from studies.access import audit
from studies.access.models import AuditEvent, Site, Study
from studies.access.services import records
from studies.cohort.models import Participant
from studies.cohort.services import participants
from studies.exports.models import Export
from studies.jobs.services.queue import work
from studies.questionnaires.models import Instrument, Missed, Response
from studies.questionnaires.services import responses
from studies.recordings.models import Day
from studies.recordings.services import queue
from studies.recordings.services.annotate import corrections
from studies.results.models import unreviewed
from studies.results.services import days
from studies.results.services.erasure import text_fields
from tests.studies.helpers.answering import answer
from tests.studies.helpers.cast import card, enrol, march, send, stock
from tests.studies.helpers.pages import browser, text

HISTORY = "admin:access_auditevent_changelist"


def rename(user, person, code):
    person.code = code
    participants.save(user, person)


def miss(user, person, *reasons):
    form = Instrument.objects.get(study=person.study, key="diary")
    for reason in reasons:
        date = march(1) + dt.timedelta(days=person.missed.count())
        records.save(user, Missed(participant=person, instrument=form, date=date, reason=reason))


def reasons(person):
    return list(person.missed.order_by("pk").values_list("reason", flat=True))


def unlock(lead, study, reason):
    for study.locked in (True, False):
        records.save_study(lead, study, reason)


def erase(lead, person, **more):
    url = reverse("admin:erase_participant", args=[person.pk])
    assert browser(lead).post(url, {"code": person.code, **more}).status_code == 302
    work()


def trail():
    return repr(list(AuditEvent.objects.values_list("label", "changes", "reason")))


def ticks(page, *wanted):
    """What the page's form sends when just these texts are ticked."""
    listed = {each.text: each.key for each, _ in page.context["doubts"]}
    return {"listed": " ".join(listed.values()), "ticked": [listed[each] for each in wanted]}


def test_every_text_field_is_searched_or_has_a_reason_not_to_be():
    holding_text = {
        f"{model._meta.label}.{field.name}"
        for model in apps.get_models()
        if model.__module__.startswith("studies.") and not model._meta.proxy
        for field in model._meta.fields
        if isinstance(field, models.CharField | models.TextField | models.JSONField) and not field.choices
    }
    listed = [f"{label}.{name}" for label, (_, names) in text_fields.searched().items() for name in names]
    for table in text_fields.NOT_SEARCHED.values():
        listed += [f"{label}.{name}" for label, names in table.items() for name in names.split()]
    assert holding_text - set(listed) == set(), "Add each to a table in erasure/text_fields.py."
    assert sorted(listed) == sorted(holding_text)


def test_their_codes_leave_others_texts_and_all_else_stays_readable(lead, member, study, north, south):
    records.delete(lead, enrol(lead, south, "Q7"))  # First added at the wrong site.
    person, other = enrol(lead, north, "Q7"), enrol(lead, south, "P1-B")
    rename(lead, person, "P1")
    elsewhere = Site.objects.create(study=Study.objects.create(name="Other"), name="East", time_zone="UTC")
    member("lead2", "lead", study=elsewhere.study)
    namesake = Participant.objects.create(site=elsewhere, code="P1", withdrawal_reason="P1 moved")
    [insole] = stock(lead, north, "insole", "P1", size="Q7")
    said = {
        "Swapped with p1, not P10 or XP1": "Swapped with [erased], not P10 or XP1",
        "P1-B had form-Q7_2.pdf": "P1-B had form-[erased]_2.pdf",
        "给P1的, once P001": "给[erased]的, once [erased]",
    }
    miss(lead, other, *said)
    diary = answer(lead, other, "diary", {"worst_pain": 2, "relief": "P1's balm"}, march(9))
    responses.void(lead, diary, "It was P1's form")
    unlock(lead, study, "To erase P1 as asked")

    erase(lead, person)

    assert reasons(other) == list(said.values())
    diary = Response.objects.get()
    assert (diary.void_reason, diary.values["relief"]) == ("It was [erased]'s form", "[erased]'s balm")
    shown = text(browser(lead).get(reverse(HISTORY)))
    for kept in (
        *said.values(),
        "Reason: To erase [erased] as asked",
        "[erased]'s balm",
        "It was [erased]'s",
    ):
        assert kept in shown
    assert "Added insole P1" in shown and "size: Q7" in shown
    assert re.findall(r".{0,6}\bQ7\b", shown) == ["size: Q7"]
    assert [each.label for each in AuditEvent.objects.all() if "Q7" in repr(vars(each))] == ["Insole P1"]
    assert set(AuditEvent.objects.filter(erased=True).values_list("participant_id", flat=True)) == {person.pk}
    for row in (namesake, insole):
        row.refresh_from_db()
    assert (namesake.withdrawal_reason, insole.serial) == ("P1 moved", "P1")


@pytest.mark.parametrize(
    ("code", "theirs", "ordinary"),
    [("12", "Mixed up with 12", "Off for 12 days"), ("Summer", "Sent by Summer", "On summer leave")],
)
def test_a_code_that_is_a_word_or_a_number_is_struck_where_the_lead_says(code, theirs, ordinary, lead, north):
    person, other = enrol(lead, north, code), enrol(lead, north, "N02", 12)
    miss(lead, other, theirs, ordinary, "Since 2025-03-12 at 12:30, for 1.12 h")
    page = browser(lead).get(reverse("admin:erase_participant", args=[person.pk]))
    assert theirs in text(page) and ordinary in text(page) and "12:30" not in text(page)
    erase(lead, person, **ticks(page, theirs))
    assert reasons(other)[:2] == [theirs.replace(code, "[erased]"), ordinary]
    assert theirs not in trail() and ordinary in trail() and "N02: number 12 from" in trail()


def test_a_serial_is_struck_only_on_request_and_stays_unique(api, lead, north):
    for code in ("N01", "N02"):
        person = enrol(lead, north, code)
        stock(lead, north, "insole", f"{code} left")
        url = f"/api/v1/participants/{person.pk}/erase/"
        [asked] = api(lead).get(url).data["mentions"]
        assert (asked["text"], asked["likely"]) == (f"{code} left", False)
        sent = {"code": code, "mentions": {asked["key"]: True}}
        assert api(lead).post(url, sent, format="json").status_code == 204
        assert code not in trail()
    assert sorted(each.serial[:13] for each in north.devices.all()) == ["[erased] left"] * 2


def test_striking_redoes_no_day_and_lapses_no_review(lead, north, nurse, monkeypatch):
    person = enrol(lead, north, "QQ7")
    send(lead, "QQ7 and N01.zip", zipped(card().files), site=north)
    corrections.overrule(lead, Day.objects.get(), "check", "QQ7 wore it too.")
    work()
    day = Day.objects.get()
    days.review_day(lead, day, day.reasons_digest)
    assert "QQ7 wore" in day.row["reasons"] and "QQ7 and" in day.row["files"]
    monkeypatch.setattr(workday, "METHOD", workday.METHOD + 1)
    rebuilds = AuditEvent.objects.filter(action="rebuild").count()

    erase(lead, person)
    queue.rebuild(lead, nurse)
    work()

    assert AuditEvent.objects.filter(action="rebuild").count() == rebuilds
    assert repr(Day.objects.get().row) == repr(day.row).replace("QQ7", "[erased]")
    assert "QQ7" not in repr([*Day.objects.values(), *nurse.sessions.values()])
    assert not unreviewed(Day.objects.all()).exists()


def test_the_events_of_an_export_that_held_them_stay(api, lead, study, north):
    person, other = enrol(lead, north, "N01"), enrol(lead, north, "N02")
    made = api(lead).post("/api/v1/exports/", {"study": study.pk, "format": "csv"}).data
    work()
    api(lead).get(api(lead).get(f"/api/v1/exports/{made['id']}/").data["download"]).getvalue()
    erase(lead, person)
    events = AuditEvent.objects.filter(model="export").order_by("pk")
    assert [(each.action, each.label) for each in events] == [
        (action, f"Export {made['id']}") for action in ("export", "download", "delete")
    ]
    shown = text(browser(lead).get(reverse(HISTORY), {"participant": other.pk, "kind": "download"}))
    assert f"Export {made['id']}" in shown


def test_the_history_says_when_an_erasure_struck_text_that_is_older_than_the_code(lead, study, north):
    unlock(lead, study, "To redo table T2")
    dummy = enrol(lead, north, "T2")
    unlock(lead, study, "To erase T2")
    erase(lead, dummy)
    shown = text(browser(lead).get(reverse(HISTORY), {"kind": "erase"}))
    assert "events changed: 4" in shown and "of these older than the code: 2" in shown


def test_a_former_code_is_not_struck_from_an_older_label(api, lead, study, north):
    audit.record(lead, "release", Export(pk=1, study=study, release="Paper1"))
    before = list(AuditEvent.objects.values())
    records.delete(lead, enrol(lead, north, "Paper1"))
    deleted = AuditEvent.objects.get(action="delete")
    assert api(lead).post(f"/api/v1/audit/{deleted.pk}/strike/").status_code == 204
    assert list(AuditEvent.objects.filter(pk__lte=before[0]["id"]).values()) == before


def test_a_lead_strikes_a_name_from_the_history_page(lead, coordinator, study, north):
    unlock(lead, study, "Rose by a tenth")  # Older than the code, so it cannot be about them.
    other, mistake = enrol(lead, north, "N02"), enrol(coordinator, north, "Rose")
    miss(lead, other, "Sent by Rose", "Pain rose", "Rose by a tenth")
    records.delete(coordinator, mistake)
    client, codes = browser(lead), reverse("admin:former_codes")
    assert codes in client.get(reverse(HISTORY)).text
    assert codes not in browser(coordinator).get(reverse(HISTORY)).text
    [former] = client.get(codes).context["codes"]
    url = reverse("admin:strike_code", args=[former.event.pk])
    page = client.get(url)
    assert [each.text for each, _ in page.context["doubts"]] == ["Pain rose", "Sent by Rose"]

    client.post(url, ticks(page, "Sent by Rose"))

    shown = text(client.get(reverse(HISTORY)))
    assert "Added participant [erased]" in shown and "Deleted participant [erased]" in shown
    assert "Removed a former code" in shown and trail().count("Rose") == shown.count("Rose by a tenth") == 3
    assert reasons(other) == ["Sent by [erased]", "Pain rose", "Rose by a tenth"]
    assert AuditEvent.objects.get(action="strike").user == lead
    assert client.get(codes).context["codes"] == []
    assert "was not corrected or deleted" in text(client.post(url, follow=True))


def test_the_api_strikes_a_corrected_code_and_nothing_else(api, lead, coordinator, outsider, study, north):
    person = enrol(lead, north, "Zoë O'Neil", 6)
    miss(lead, person, "zoë_o'neil was ill", "x" * 60_000 + " ZOË O'NEIL")
    rename(lead, person, "N01")
    corrected = AuditEvent.objects.get(action="change", model="participant")
    url = f"/api/v1/audit/{corrected.pk}/strike/"
    assert [api(user).post(url).status_code for user in (coordinator, outsider)] == [403, 404]
    for other in AuditEvent.objects.filter(study=study).exclude(pk=corrected.pk):
        assert api(lead).post(f"/api/v1/audit/{other.pk}/strike/").status_code == 400
    namesake = enrol(lead, north, "zoë o'neil")
    assert "still has this code" in str(api(lead).post(url).data)
    records.delete(lead, namesake)
    Study.objects.update(locked=True)
    assert api(lead).post(url).status_code == 403
    Study.objects.update(locked=False)

    assert api(lead).post(url).status_code == 204

    assert "neil" not in (trail() + repr(reasons(person))).lower()
    assert "[erased]: number 6 from" in trail() and reasons(person)[0] == "[erased] was ill"
    corrected.refresh_from_db()
    assert (corrected.label, corrected.changes) == ("N01", {"code": ["[erased]", "N01"]})
