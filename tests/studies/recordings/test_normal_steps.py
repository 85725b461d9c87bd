import datetime as dt
from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection
from django.db.models import F
from django.urls import reverse

from studies.jobs.services.queue import work
from studies.recordings.models import Day, InboxItem, Recording, Upload
from studies.recordings.services import queue
from studies.recordings.services.derive import _pending
from studies.recordings.views.uploads import count_inbox
from tests.studies.helpers.cast import card, click, foot, send, send_card
from tests.studies.helpers.pages import browser

filling = import_module("studies.recordings.migrations.0020_fill_batches_and_pending_days")


def pages_of(user, day):
    urls = [
        reverse("admin:results", query={"id": Upload.objects.first().pk}),
        reverse("admin:recordings_day_changelist"),
        reverse("admin:recordings_day_change", args=[day.pk]),
        reverse("admin:participant", args=[day.participant_id]),
        reverse("admin:index"),
        reverse("admin:dashboard"),
    ]
    return [browser(user).get(url).content.decode() for url in urls]


def looks_lost(page):
    if "Usable and lost days" in page:  # The dashboard always has a row for unusable days.
        return "Why they were lost" in page
    return ">Unusable</span>" in page or "record another day" in page


def after_upgrade():
    Day.objects.update(pending="")
    Recording.objects.update(batch=None)
    for step in (filling.fill_batches, filling.fill_pending):
        step(apps, SimpleNamespace(connection=connection))
    return Day.objects.get().pending


def test_a_first_foot_waits_calmly_until_it_is_said_to_be_alone(coordinator, nurse):
    [day] = send(coordinator, *foot(card(), "L")).days
    assert (day.verdict, day.row["verdict"], count_inbox(coordinator)) == ("unusable", "unusable", 0)
    for page in pages_of(coordinator, day):
        assert "Waiting for the other foot" in page
        assert not looks_lost(page)
    assert after_upgrade() == "foot"
    click(coordinator, InboxItem.objects.get(), "Use this foot alone")
    assert all(map(looks_lost, pages_of(coordinator, day)))


@pytest.mark.parametrize("feet", ["L", "LR"])
def test_a_day_that_stays_at_its_step_is_shown_as_lost_after_two_weeks(coordinator, study, nurse, feet):
    type(study).objects.update(min_wear_h=4)
    for letter in feet:
        send(coordinator, *foot(card(), letter))
    for days_later, is_lost in ((13, False), (1, True)):
        Upload.objects.update(created_at=F("created_at") - dt.timedelta(days=days_later))
        _pending.end_long_waits()
        assert set(map(looks_lost, pages_of(coordinator, Day.objects.get()))) == {is_lost}
    queue.rebuild(coordinator, nurse)
    work()
    assert Day.objects.get().pending == ""


def test_a_foot_does_not_wait_for_a_card_that_came_without_it(coordinator, nurse):
    for day, feet in ((8, "LR"), (9, "L"), (10, "LR"), (11, "L")):
        for letter in feet:
            send(coordinator, *foot(card(dt.datetime(2025, 3, day, 7), seed=day, minutes=3), letter))
    assert [day.date.day for day in Day.objects.filter(pending="foot")] == [11]


@pytest.mark.one_database
def test_a_recording_too_short_for_a_shift_is_no_failure_and_can_be_a_calibration(coordinator, study, nurse):
    type(study).objects.update(min_wear_h=4)
    [day] = send_card(coordinator, card()).days
    assert day.verdict == "unusable"
    for page in pages_of(coordinator, day):
        assert "Short recording" in page
        assert not looks_lost(page)
    assert after_upgrade() == "purpose"
    assert len(set(Recording.objects.values_list("batch"))) == 1
    browser(coordinator).post(reverse("admin:day_as_trial", args=[day.pk]), {"purpose": "calibration"})
    work()
    assert (Day.objects.count(), {each.purpose for each in Recording.objects.all()}) == (0, {"calibration"})
