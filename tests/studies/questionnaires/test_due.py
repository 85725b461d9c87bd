"""What the schedule asks for, and where staff see it."""

import datetime as dt

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from studies.access.models import AuditEvent, Site
from studies.cohort.models import Participant, today
from studies.questionnaires.models import Missed
from studies.questionnaires.services import due, instruments, responses
from tests.studies.helpers.figures import lines, opened, person, shift
from tests.studies.helpers.pages import browser, text

ANSWERS = {
    "profile": {"age": 30},
    "diary": {"worst_pain": 3},
    "fadi": {f"fadi_{n}": "none" for n in range(1, 27)},
    "ospaq": {"work_hours": 40, "work_days": 5, "sit_percent": 100},
}


@pytest.fixture
def ago(north):
    return lambda days: today(north) - dt.timedelta(days)


@pytest.fixture
def worker(north):
    return person(north, "N01", "consented")


def answer(user, who, key, date):
    version = who.study.instruments.get(key=key).current()
    return responses.submit(user, who, version, ANSWERS[key], source="staff", date=date)[0]


def schedule(lead, study, key, **fields):
    instrument = study.instruments.get(key=key)
    vars(instrument).update(fields)
    instruments.save_schedule(lead, instrument)


def owed(user=None):
    found = due.outstanding(Participant.objects.restrict(user) if user else Participant.objects.all(), user)
    return [(each.instrument.key, each.since, each.overdue) for each in found]


def offered(who):
    return [(each.instrument.key, each.date) for each in due.for_participant(who)]


def test_a_recorded_day_wants_its_diary_and_fadi_which_are_overdue_after_the_grace(worker, ago):
    shift(worker, ago(3), hours=1), shift(worker, ago(2), hours=1)
    assert owed() == [
        ("diary", ago(3), True),
        ("fadi", ago(3), True),
        ("diary", ago(2), False),
        ("fadi", ago(2), False),
    ]


def test_a_diary_wants_its_fadi_before_any_card_and_a_voided_answer_is_due_again(lead, worker, ago):
    answer(lead, worker, "diary", ago(1))
    assert owed() == [("fadi", ago(1), False)]
    response = answer(lead, worker, "fadi", ago(1))
    assert owed() == []
    responses.void(lead, response, "Someone else's.")
    assert owed() == [("fadi", ago(1), False)]


@pytest.mark.parametrize("fadi_days_ago", [4, 5])
def test_a_shift_from_midnight_is_asked_about_once_though_its_loggers_began_the_day_before(
    lead, worker, ago, fadi_days_ago
):
    answer(lead, worker, "diary", ago(4))
    day = shift(worker, ago(4), at=(0, 0), hours=1)
    day.date, day.wear_start = ago(5), day.start - dt.timedelta(minutes=10)
    day.save()
    assert owed() == [("fadi", ago(5), True)]
    answer(lead, worker, "fadi", ago(fadi_days_ago))
    assert owed() == []


def test_the_grace_runs_out_by_each_site_s_own_date(study, north, monkeypatch):
    tokyo = Site.objects.create(study=study, name="East", time_zone="Asia/Tokyo")
    monkeypatch.setattr(timezone, "now", lambda: dt.datetime(2025, 3, 12, 20, tzinfo=dt.UTC))
    for site in (north, tokyo):
        person(site, site.name, enrolment_date=dt.date(2025, 3, 10))
    assert [overdue for *_, overdue in owed()] == [False, True]


def test_a_set_day_is_answered_from_then_until_the_next(lead, study, north, ago):
    schedule(lead, study, "ospaq", schedule="set_days", days=[30, 0, 10, 20])
    enrolled = person(north, "N01", enrolment_date=ago(21))
    answer(lead, enrolled, "profile", ago(1)), answer(lead, enrolled, "ospaq", ago(12))
    assert owed() == [("ospaq", ago(11), True), ("ospaq", ago(1), False)]
    assert offered(enrolled) == [("diary", None), ("fadi", None), ("ospaq", None)]
    answer(lead, enrolled, "ospaq", ago(0))
    assert owed() == [("ospaq", ago(11), True)]


def test_nothing_falls_due_after_completion_and_nothing_at_all_after_withdrawal(lead, study, north, ago):
    schedule(lead, study, "profile", schedule="set_days", days=[1, 10])
    person(north, "N01", "completed", enrolment_date=ago(20), completion_date=ago(15))
    left = person(north, "N02", "withdrawn", enrolment_date=ago(20))
    shift(left, ago(18), hours=1)
    assert (owed(), offered(left)) == ([("profile", ago(19), True)], [])


def test_a_phone_always_offers_the_shift_just_worked_and_only_recent_ones_besides(lead, study, worker, ago):
    assert offered(worker) == [("diary", None), ("fadi", None)]
    schedule(lead, study, "fadi", by_phone=False)
    schedule(lead, study, "eq5d", schedule="each_shift")
    shift(worker, ago(8), hours=1), shift(worker, ago(7), hours=1)
    assert offered(worker) == [("diary", None), ("diary", ago(7))]


def test_the_home_page_leads_to_entry_and_keeps_to_the_user_s_sites(
    coordinator, study, north, south, worker, ago
):
    shift(person(north, "A01"), ago(0), hours=1), shift(person(south, "S01"), ago(5), hours=1)
    shift(worker, ago(5), hours=1)
    late, timely = lines(coordinator, "questionnaires_due")
    assert (late.text, timely.text) == ("N01", "A01")
    assert late.note.startswith("Overdue: End of day for ") and late.note.endswith(", and 1 more")
    assert timely.note.startswith("Due: ")
    assert f'value="{ago(5)}"' in text(browser(coordinator).get(late.remedy_url))


def test_an_answer_that_will_never_come_leaves_the_home_page_with_its_reason(coordinator, north, ago):
    worker = person(north, "N01", enrolment_date=ago(9))
    shift(worker, ago(5), hours=1)
    url = reverse("admin:missed", args=[worker.pk])
    chosen = list(browser(coordinator).get(url).context["form"].owed)
    browser(coordinator).post(url, {"chosen": chosen, "reason": ""})
    assert len(owed()) == 3
    for _ in range(2):
        browser(coordinator).post(url, {"chosen": chosen, "reason": "Lost the papers."})
    assert (lines(coordinator, "questionnaires_due"), Missed.objects.count()) == ([], 3)
    assert AuditEvent.objects.filter(model="missed", participant_id=worker.pk).count() == 3
    assert "Lost the papers." in text(opened(coordinator, "participant", worker.pk))


def test_the_participant_page_has_scores_and_what_is_due(lead, worker, ago):
    shift(worker, ago(5), hours=1), answer(lead, worker, "fadi", ago(5))
    page = text(opened(lead, "participant", worker.pk))
    assert "Total 100%, activity 100%, pain 100%" in page
    assert "Overdue</span> End of day for" in page


def test_the_grid_marks_each_day_and_says_what_is_owed_for_no_day(lead, north, ago):
    worker = person(north, "N01", enrolment_date=ago(9))
    for days in (6, 5, 1):
        shift(worker, ago(days), hours=1)
    answer(lead, worker, "diary", ago(6)), answer(lead, worker, "fadi", ago(6))
    [row] = opened(lead, "dashboard").context["grid"]
    assert [day.get("owed", {}).get("state") for day in row["days"]] == [None, "overdue", "due"]
    assert row["owed"]["text"].startswith("Overdue: About you from")


def test_more_people_days_and_instruments_take_no_more_queries(lead, study, north, south, worker, ago):
    def queries():
        with CaptureQueriesContext(connection) as asked:
            found = due.outstanding(Participant.objects.restrict(lead), lead)
        return len(asked), len(found)

    shift(worker, ago(1), hours=1)
    schedule(lead, study, "fpi", schedule="set_days", days=[0])
    few, _ = queries()
    schedule(lead, study, "ospaq", schedule="each_shift")
    schedule(lead, study, "fpi", schedule="set_days", days=[0, 2])
    for n in range(3):
        shift(person(south, f"S{n}", enrolment_date=ago(5)), ago(n + 1), hours=1)
    assert queries() == (few, 3 + 3 * 6)
