"""Batch actions, from the tick boxes of a list to what it says afterwards."""

import re

import pytest
from django.urls import reverse

from studies.access.models import AuditEvent, Study
from studies.access.services import records
from studies.cohort.models import Assignment, Device, Participant
from studies.cohort.services import devices, lifecycle
from studies.cohort.views._batches import TakeBack
from studies.results.models import Review
from tests.studies.helpers.cast import assign, enrol, march, stock, work
from tests.studies.helpers.filling import Fields
from tests.studies.helpers.pages import browser, text

HAND_OUTS = "/admin/cohort/assignment/"


def choose(user, name, rows=(), **query):
    """Open a batch's page. Gives it, and a function that confirms it as it was shown."""
    client, url = browser(user), reverse(f"admin:{name}", query={"row": [each.pk for each in rows], **query})
    page = client.get(url, follow=True)
    return text(page), lambda **typed: text(client.post(url, Fields(page).sent | typed, follow=True))


def kit(user, site, number, since=1, **worn):
    return assign(user, enrol(user, site, f"{site.name[0]}{number}"), number, (march(since), None), **worn)


def still_out():
    return sorted(Assignment.objects.open().values_list("number", flat=True))


def test_kits_are_taken_back_once_and_each_that_is_skipped_says_why(coordinator, north):
    kits = [kit(coordinator, north, 1), kit(coordinator, north, 2, since=20), kit(coordinator, north, 3)]
    _, confirm = choose(coordinator, "take_back_kits", kits)
    devices.take_back(coordinator, kits[2], date=march(4))
    answer = confirm(date="2025-03-10")
    assert "Taken back (1 of 3): N1 from 1 Mar 2025." in answer
    assert "Skipped N2 from 20 Mar 2025. That is before the devices went out" in answer
    assert "Skipped N3 from 1 Mar 2025. Those devices came back" in answer
    assert "Nothing was changed" in confirm(date="2025-03-10")
    assert still_out() == [2]
    assert AuditEvent.objects.filter(action="take_back", participant_id=kits[0].participant_id).count() == 1


def test_a_kit_that_raises_a_doubt_is_left_for_its_own_page(coordinator, north):
    worn = kit(coordinator, north, 6)
    lifecycle.withdraw(coordinator, worn.participant, date=march(2), reason="Moved")
    assert "do it by itself" in choose(coordinator, "take_back_kits", [worn])[1](date="2025-03-09")
    assert still_out() == [6]


def test_all_that_match_are_those_that_were_shown(lead, north, south):
    kit(lead, north, 1), kit(lead, south, 2)
    _, confirm = choose(lead, "take_back_kits", all=1, list=f"site={north.pk}&p=2")
    kit(lead, north, 3)
    confirm()
    assert still_out() == [2, 3]


def test_too_many_none_or_a_bad_filter_are_refused(monkeypatch, lead, north):
    monkeypatch.setattr(TakeBack, "most", 1)
    kit(lead, north, 1), kit(lead, north, 2)
    assert "at most 1 rows" in choose(lead, "take_back_kits", all=1)[0]
    assert "Tick at least one" in choose(lead, "take_back_kits", row="x")[0]
    assert "could not be used" in choose(lead, "take_back_kits", all=1, list="site=x")[0]


@pytest.mark.parametrize(
    "name", ["take_back_kits", "kit_cards", "make_links", "participant_sheet", "feedback"]
)
def test_another_sites_rows_are_neither_shown_nor_changed(lead, coordinator, south, name):
    theirs = kit(lead, south, 2)
    shown, confirm = choose(coordinator, name, [theirs if "kit" in name else theirs.participant])
    assert "Tick at least one" in shown
    assert "S2" not in confirm(row=theirs.pk, days=9, newest_seen=0)
    assert still_out() == [2]


def test_buttons_are_offered_by_role_and_not_in_a_locked_study(coordinator, member, north):
    _, confirm = choose(coordinator, "take_back_kits", [kit(coordinator, north, 1)])

    def buttons(user):
        return re.findall(r'formaction="[^"]+">([^<]+)', text(browser(user).get(HAND_OUTS)))

    assert buttons(coordinator) == ["Take back", "Print kit cards"]
    assert buttons(member("monitor", "monitor", north)) == []
    Study.objects.update(locked=True)
    assert buttons(coordinator) == []
    assert "Skipped N1 from 1 Mar 2025. This study is locked" in confirm()
    assert still_out() == [1]


def test_a_day_is_marked_only_for_the_reasons_that_were_shown(lead, study, day):
    def require_hours(hours):
        study.min_wear_h = hours
        records.save_study(lead, study)
        work()
        day.refresh_from_db()

    require_hours(8)
    shown, confirm = choose(lead, "mark_days", all=1, list="looked_at=no")
    assert day.reasons[0]["text"] in shown
    require_hours(9)
    assert "reasons have changed" in confirm()
    assert not Review.objects.exists()
    _, confirm = choose(lead, "mark_days", [day])
    assert "Marked as looked at (1 of 1): N01, Sun 9 Mar 2025." in confirm()
    assert "already looked" in confirm()
    assert Review.objects.get().digest == day.reasons_digest


def test_a_device_that_was_shown_as_skipped_stays_as_it_is(coordinator, north):
    spare, worn = stock(coordinator, north, "insole", "A", "B")
    out = kit(coordinator, north, 1, left_insole=worn)
    _, confirm = choose(coordinator, "change_devices", [spare, worn])
    devices.take_back(coordinator, out, date=march(2))
    assert "Skipped Insole B" in confirm(condition="retired")
    assert list(Device.objects.values_list("condition", flat=True)) == ["retired", "ready"]


def test_printed_sheets_are_each_persons_own(coordinator, north, day):
    french = enrol(coordinator, north, "N02", language="fr")
    sheets = choose(coordinator, "participant_sheet", all=1)[0]
    assert re.findall(r'instructions" lang="(\w\w)(?s:.*?)<strong>(\w+)', sheets) == [
        ("en", "N01"),
        ("fr", "N02"),
    ]
    feedback = choose(coordinator, "feedback", Participant.objects.all())[0]
    assert "Skipped N02. They have no usable workday." in feedback
    assert AuditEvent.objects.filter(action="download").count() == 1
    assign(coordinator, french, 7, (march(1), None))
    cards = choose(coordinator, "kit_cards", all=1)[0]
    assert re.findall(r"Logger number (\d+)", cards) == ["7"]
    assert "Skipped N01 from 1 Mar 2025." in cards
