import datetime as dt
import hashlib
from importlib import import_module
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from django.apps import apps
from django.db import connection
from django.db.models import TextField
from django.db.models.functions import MD5, Cast
from django.urls import reverse

from studies.access.models import AuditEvent
from studies.access.services import records
from studies.cohort.models import Device, Protocol, insole_worn, today
from studies.cohort.services import devices
from studies.jobs.services.queue import work
from studies.recordings.models import Day, Recording
from studies.results.models import Review, review_key, unreviewed
from tests.studies.helpers.cast import card, correct, enrol, send_card
from tests.studies.helpers.figures import MONDAY, after, lend, lines, opened, person, shift
from tests.studies.helpers.pages import browser, text


def texts(user, kind):
    return [line.text for line in lines(user, kind)]


def insole(site, serial):
    return Device.objects.create(site=site, kind="insole", serial=serial)


def look_at(user, day, digest=None):
    digest = digest or opened(user, "recordings_day_change", day.pk).context["digest"]
    return browser(user).post(reverse("admin:day_review", args=[day.pk]), {"digest": digest}, follow=True)


def require_hours(lead, study, hours):
    study.min_wear_h = hours
    records.save_study(lead, study)
    work()


def test_a_day_that_was_looked_at_stays_away_until_its_reasons_change(lead, coordinator, study, day):
    require_hours(lead, study, 8)
    assert texts(coordinator, "days_to_check") == ["N01, Sun 9 Mar 2025: short recording"]
    seen = opened(coordinator, "recordings_day_change", day.pk).context["digest"]
    look_at(coordinator, day), look_at(coordinator, day)
    assert (texts(lead, "days_to_check"), Review.objects.count()) == ([], 1)
    assert AuditEvent.objects.get(model="review").participant_id == day.participant_id

    study.sit_short_s = 30  # The day is worked out again, with the same reasons.
    require_hours(lead, study, 8)
    assert texts(lead, "days_to_check") == []
    require_hours(lead, study, 9)
    assert "reasons have changed" in text(look_at(coordinator, day, seen))
    assert len(texts(lead, "days_to_check")) == 1


def test_a_review_from_an_older_release_still_holds_unless_it_had_lapsed(lead, north):
    nurse = person(north, "N01")
    kept, lapsed = (shift(nurse, after(days), "unusable") for days in (0, 1))
    old = Day.objects.values_list(MD5(Cast("reasons", TextField())), flat=True).get(pk=kept.pk)
    for day, digest in ((kept, old), (lapsed, "0" * 32)):
        Review.objects.create(**review_key(day), site=north, digest=digest, user=lead)
    Day.objects.update(lost_to="", reasons_digest="")
    editor = SimpleNamespace(connection=connection)
    import_module("studies.recordings.migrations.0004_what_pages_ask_of_days").derive(apps, editor)
    import_module("studies.results.migrations.0002_reviews_on_any_database").follow_days(apps, editor)
    assert list(unreviewed(Day.objects.all())) == [lapsed]
    assert set(Day.objects.values_list("lost_to", "reasons_digest")) == {("gap", kept.reasons_digest)}


def test_the_digest_of_reasons_does_not_depend_on_the_order_in_which_a_database_keeps_keys(north):
    day = shift(person(north, "N01"), after(0), "check")
    digest, day.reasons = day.reasons_digest, [dict(reversed(day.reasons[0].items()))]
    day.save()
    assert day.reasons_digest == digest
    written = b'[{"code": "gap", "text": "A gap.", "verdict": "check"}]'
    assert digest == hashlib.sha256(written).hexdigest()[:32]


def test_a_monitor_sees_what_is_waiting_and_is_offered_no_remedy(member, north, coordinator, day):
    monitor, out = member("monitor", "monitor", north), lend(person(north, "N02", "completed"))
    remedy = reverse("admin:take_back", args=[out.pk])
    assert remedy in text(opened(coordinator, "index"))
    assert texts(monitor, "devices_to_collect") == ["N02"]
    assert remedy not in text(opened(monitor, "index"))
    assert look_at(monitor, day).status_code == 403


def test_an_analyst_and_another_site_are_told_of_nobody(member, north, other_coordinator):
    shift(person(north, "N02"), verdict="check")
    for user in (member("analyst", "analyst", north), other_coordinator):
        assert "N02" not in text(opened(user, "index"))


def test_only_a_lead_learns_that_two_sites_hold_one_recording(
    lead, coordinator, other_coordinator, member, north, south, day
):
    enrol(other_coordinator, south, "S01", 6)
    send_card(other_coordinator, card())
    assert [line.note for line in lines(lead, "held_twice")] == ["Also at North"] * 2
    assert lines(coordinator, "held_twice") == lines(other_coordinator, "held_twice") == []
    for copy in Recording.objects.filter(site=south):
        correct(lead, copy, set_aside=True)
    assert lines(lead, "held_twice") == []


def test_an_unmatched_file_links_to_its_question(coordinator, nurse):
    send_card(coordinator, card(number=9))
    [first] = lines(coordinator, "questions")
    assert "Nobody at North had number 9" in text(browser(coordinator).get(first.url))


def test_a_card_is_overdue_by_its_own_sites_date(lead, study, north, south):
    Protocol.objects.create(study=study, card_due_days=2)
    for site in (north, south):
        lend(person(site, site.name))
    # The 13th has begun in Berlin, and not in Vancouver.
    with patch("django.utils.timezone.now", return_value=dt.datetime(2025, 3, 13, 2, tzinfo=dt.UTC)):
        assert texts(lead, "overdue_cards") == ["South"]


def test_a_card_stays_overdue_through_a_swap_and_until_a_day_comes(coordinator, north):
    wearer, now = person(north, "N02"), today(north)
    lend(wearer, now - dt.timedelta(days=8), now), lend(wearer, now)
    assert texts(coordinator, "overdue_cards") == ["N02"]
    shift(wearer, now - dt.timedelta(days=7))
    assert texts(coordinator, "overdue_cards") == []


def test_short_of_days_means_that_more_wear_must_be_arranged(coordinator, study, north):
    Protocol.objects.create(study=study, days_per_participant=2)
    for code, last, verdicts in (
        ("midweek", None, ["ok"]),
        ("lost one", None, ["ok", "unusable"]),
        ("returned", after(3), ["check"]),
        ("enough", after(3), ["ok", "check"]),
    ):
        lend(wearer := person(north, code), last=last)
        for number, verdict in enumerate(verdicts):
            shift(wearer, after(number), verdict)
    person(north, "not begun")
    assert texts(coordinator, "short_of_days") == ["lost one", "returned"]
    assert texts(coordinator, "ready_to_complete") == ["enough"]


def test_an_insole_fails_until_it_has_a_sound_day(coordinator, north):
    wearer = person(north, "N02")
    out = lend(wearer, left_insole=insole(north, "L"), right_insole=insole(north, "R"))
    shift(wearer, dead=("right", 2))
    [line] = lines(coordinator, "failing_insoles")
    assert (line.text, line.remedy_url) == ("Insole R", reverse("admin:swap", args=[out.pk]))
    shift(wearer, after(1))
    assert lines(coordinator, "failing_insoles") == []


def test_a_failing_insole_that_came_back_is_listed_until_it_is_marked_and_not_after_its_repair(
    coordinator, north
):
    wearer, device = person(north, "N02"), insole(north, "L")
    lend(wearer, last=after(2), left_insole=device)
    shift(wearer, dead=("left", 2))
    assert [line.remedy for line in lines(coordinator, "failing_insoles")] == ["Mark as faulty"]
    for device.condition in ("faulty", "ready"):
        records.save(coordinator, device)
        assert lines(coordinator, "failing_insoles") == []


def test_a_sound_day_on_the_next_wearer_clears_an_insole(coordinator, north):
    first, second, device = person(north, "N02"), person(north, "N03"), insole(north, "L")
    lend(first, last=after(2), left_insole=device), lend(second, after(3), left_insole=device)
    shift(first, dead=("left", 2))
    assert texts(coordinator, "failing_insoles") == ["Insole L"]
    shift(second, after(3))
    assert texts(coordinator, "failing_insoles") == []


@pytest.mark.parametrize("before_shift", [False, True])
def test_a_fault_on_the_day_of_a_swap_is_put_down_to_the_insole_that_was_worn(
    coordinator, north, before_shift
):
    wearer = person(north, "N02")
    old = lend(wearer, MONDAY, after(2), left_insole=insole(north, "old"))
    new = lend(wearer, after(2), left_insole=insole(north, "new"), swapped_before_shift=before_shift)
    shift(wearer, after(2), dead=("left", 2))
    assert texts(coordinator, "failing_insoles") == [str(insole_worn([old, new], after(2), "left"))]


def test_only_a_lead_is_asked_to_erase(lead, coordinator, north):
    leaver = person(north, "N02", "withdrawn", erasure_requested=True)
    [line] = lines(lead, "erasure_requests")
    assert line.remedy_url == reverse("admin:erase_participant", args=[leaver.pk])
    assert lines(coordinator, "erasure_requests") == []


def test_a_long_list_shows_its_count_and_leads_to_the_rest(coordinator, north):
    wearer = person(north, "N02")
    for number in range(7):
        shift(wearer, after(number), "check", hours=1)
    assert len(lines(coordinator, "days_to_check")) == 5
    assert "Show all 7" in text(opened(coordinator, "index"))
    [section] = opened(coordinator, "index", only="days_to_check").context["sections"]
    assert len(section["lines"]) == 7


def test_a_failing_insole_that_went_out_again_leads_to_its_present_wearer(coordinator, north):
    first, second, device = person(north, "N02"), person(north, "N03"), insole(north, "L")
    lend(first, last=after(2), left_insole=device)
    out = lend(second, after(3), left_insole=device)
    shift(first, dead=("left", 2))
    [line] = lines(coordinator, "failing_insoles")
    assert line.remedy_url == reverse("admin:swap", args=[out.pk])


def test_an_insole_that_is_in_no_inventory_can_be_swapped(coordinator, north):
    wearer = person(north, "N02")
    out = lend(wearer)
    shift(wearer, dead=("left", 2))
    devices.swap(coordinator, out, date=after(1))
    assert lines(coordinator, "failing_insoles") == []


def test_a_new_hand_out_restarts_the_wait_for_a_card(coordinator, north):
    wearer, now = person(north, "N02"), today(north)
    lend(wearer, now - dt.timedelta(12), now - dt.timedelta(6))
    lend(wearer, now)
    assert lines(coordinator, "overdue_cards") == []


def test_days_without_consent_are_listed(coordinator, north):
    for code, consent_date in (("N02", None), ("N03", MONDAY)):
        shift(person(north, code, "added", consent_date=consent_date))
    assert texts(coordinator, "without_consent") == ["N02"]
