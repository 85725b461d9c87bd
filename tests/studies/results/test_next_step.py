"""The top of a participant's page: their path, and the one next step in each state."""

import datetime as dt
import re

import pytest
from django.urls import reverse

from studies.cohort.models import Consent, Protocol, today
from studies.questionnaires.models import Instrument
from studies.recordings.models import Day
from tests.studies.helpers.figures import lend, opened, person, shift
from tests.studies.helpers.pages import text
from tests.studies.helpers.visiting import visit


@pytest.fixture(autouse=True)
def no_forms(study):
    Instrument.objects.update(schedule=Instrument.Schedule.NONE)


def ago(site, days):
    return today(site) - dt.timedelta(days)


def enrolled(site, days_ago=3, status="enrolled", **fields):
    return person(
        site, "N02", status, consent_date=ago(site, days_ago), enrolment_date=ago(site, days_ago), **fields
    )


def top(user, who):
    """What the page says first, and the words of each main button on the whole page."""
    page = opened(user, "participant", who.pk)
    return page.context["needs"][0].title, re.findall(r'class="[^"]*primary"[^>]*>([^<]*)<', text(page))


def path(user, who):
    return [(each.name, each.state) for each in opened(user, "participant", who.pk).context["stages"]]


@pytest.mark.parametrize(
    ("status", "title", "buttons"),
    [
        ("added", "They have not been screened", ["Screen"]),
        ("screened", "They are eligible", ["Record consent"]),
        ("consented", "They have consented", ["Enrol"]),
        ("ineligible", "They are not eligible", []),
        ("completed", "They have completed the study", []),
        ("withdrawn", "They have withdrawn", []),
    ],
)
def test_each_status_has_its_step_and_a_monitor_gets_the_words_alone(
    coordinator, member, north, status, title, buttons
):
    who = person(north, "N02", status)
    assert top(coordinator, who) == (title, buttons)
    assert top(member("monitor", "monitor", north), who) == (title, [])


def test_the_step_follows_a_kit_out_and_back_to_completion(coordinator, study, north):
    Protocol.objects.update_or_create(study=study, defaults={"days_per_participant": 2})
    who = enrolled(north)
    assert top(coordinator, who)[0] == "They need a kit"
    kit = lend(who, ago(north, 3))
    assert top(coordinator, who) == ("They have a kit", ["Return the kit"])
    shift(who, ago(north, 2), "check", hours=1, dead=("left", 2))
    assert top(coordinator, who)[0] == "Their kit has a fault"
    shift(who, ago(north, 1), hours=1)
    assert top(coordinator, who) == ("Their kit is due back", ["Return the kit"])
    kit.until_date = today(north)
    kit.save()
    assert top(coordinator, who) == ("They are ready to complete", ["Complete"])
    assert path(coordinator, who)[-2:] == [("Wear", "done"), ("Completion", "current")]
    Day.objects.filter(verdict="ok").delete()
    assert top(coordinator, who)[0] == "They need a kit again"
    Day.objects.all().delete()
    assert top(coordinator, who) == ("No day has come from their last kit", ["Upload their cards"])


def test_a_kit_whose_cards_are_overdue_is_due_back(coordinator, north):
    who = enrolled(north, 60)
    lend(who, ago(north, 60))
    assert top(coordinator, who) == ("Their kit is due back", ["Return the kit"])


def test_a_form_comes_before_a_kit_that_is_still_being_worn(coordinator, north):
    Instrument.objects.filter(key="profile").update(schedule=Instrument.Schedule.ENROLMENT)
    who = enrolled(north, 0)
    lend(who, today(north))
    assert top(coordinator, who)[1] == ["Enter the answers"]
    assert "They have a kit" in text(opened(coordinator, "participant", who.pk))


def test_a_new_version_of_the_consent_form_comes_before_a_kit(coordinator, study, north):
    who = enrolled(north)
    Consent.objects.create(participant=who, date=who.consent_date, version="0")
    assert top(coordinator, who) == ("The consent form has changed", ["Renew consent"])


@pytest.mark.parametrize(
    ("study_day", "kit_from", "title"),
    [
        (10, None, "Nothing is due now"),
        (10, 10, "They have a kit"),  # Handed out early.
        (85, None, "They need a kit"),
        (102, 99, "Their kit is due back"),
        (102, 102, "They have a kit"),  # Handed out late, to make up for it.
        (102, None, "3 months has closed with 0 of 2 usable days"),
    ],
)
def test_the_step_follows_a_visits_window(lead, study, north, study_day, kit_from, title):
    later = visit(lead, study, "3 months", 90, late_days=10, days_wanted=2)
    who = enrolled(north, study_day)
    if kit_from:
        lend(who, ago(north, study_day - kit_from), visit=later)
    assert top(lead, who)[0] == title


def test_erasure_waits_for_the_kit_and_is_the_leads_to_do(lead, coordinator, north):
    who = enrolled(north, status="withdrawn", withdrawal_date=today(north), erasure_requested=True)
    kit = lend(who, ago(north, 3))
    assert top(lead, who) == ("Their kit is due back", ["Return the kit"])
    kit.delete()
    assert top(lead, who) == ("They asked for their data to be erased", ["Erase their data"])
    assert top(coordinator, who) == ("They asked for their data to be erased", [])
    assert path(lead, who) == [
        ("Screening", "skipped"),
        ("Consent", "done"),
        ("Enrolment", "done"),
        ("Wear", "skipped"),
        ("Withdrawn", "stopped"),
    ]


def test_the_page_lists_the_downloads_that_held_their_data_and_no_others(lead, coordinator, north):
    wearer, other = enrolled(north), person(north, "N03")
    shift(wearer, hours=1)
    text(opened(lead, "days_csv"))
    [download] = opened(coordinator, "participant", wearer.pk).context["downloads"]
    assert download.user == lead
    assert "Nobody has downloaded" in text(opened(coordinator, "participant", other.pk))


def test_home_offers_each_role_only_what_it_can_do_and_true_totals(coordinator, member, north, south):
    shift(enrolled(north), hours=1), shift(person(south, "S01"), hours=1)
    shift(person(north, "N03", "completed"), verdict="unusable", hours=1)
    enrol, export = reverse("admin:cohort_participant_add"), reverse("admin:order_export")
    downloads = reverse("admin:access_auditevent_changelist", query={"kind": "download"})
    users = (coordinator, member("monitor", "monitor", north), member("analyst", "analyst", north))
    pages = [opened(user, "index") for user in users]
    assert [[url in text(page) for url in (enrol, downloads, export)] for page in pages] == [
        [True, True, True],
        [False, True, True],
        [False, False, True],
    ]
    totals = [[count for each in page.context["totals"] for _, count in each.figures] for page in pages]
    assert totals == [[], [2, 1, 2, 1], [2, 1, 2, 1]]
    assert "Upload a card" not in text(opened(users[-1], "recordings_day_changelist"))
