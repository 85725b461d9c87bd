"""Which visit a response counts for, and what becomes of each form that a visit expects."""

import datetime as dt
import random
from collections import Counter

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from studies.access.audit import StudyLocked
from studies.access.models import Study
from studies.access.services import history, records
from studies.cohort.models import Assignment, MissedVisit, Participant, Visit, today, visit_holding
from studies.questionnaires.models import Missed, Response
from studies.questionnaires.services import _visit_forms, due, instruments, responses
from studies.questionnaires.services._form_windows import form_windows, windows_answered_on
from studies.recordings.models import Day
from studies.recordings.services.derive import _day_visits
from tests.studies.helpers.answering import NO_PAIN, answer
from tests.studies.helpers.figures import opened, person, shift
from tests.studies.helpers.pages import browser, text
from tests.studies.helpers.visiting import visit

ENROLLED_DAYS_AGO = 88


def sitting(hours=40):
    return {"work_hours": hours, "work_days": 5, "sit_percent": 100}


@pytest.fixture
def day(north):
    """The date of a day of the nurse's study. Today is day 88."""
    return lambda number: today(north) + dt.timedelta(number - ENROLLED_DAYS_AGO)


@pytest.fixture
def nurse(north, day):
    return person(north, "N01", enrolment_date=day(0))


@pytest.fixture
def months(lead, study):
    """OSPAQ is due on days 30, 60, 90 and 120, from 3 days early to 7 late."""
    visits = [visit(lead, study, f"Month {n}", 30 * n, early_days=3, late_days=7) for n in range(1, 5)]
    _visit_forms.set_forms(lead, visits, study.instruments.filter(key="ospaq"))
    return visits


def statuses(who):
    found = due.expected(Participant.objects.filter(pk=who.pk), visits_only=True)
    return [each.status for each in found]


def visit_of(response):
    return Response.objects.get(pk=response.pk).visit


def test_only_a_form_whose_window_is_open_can_be_answered_by_the_participant(nurse, months, day):
    assert statuses(nurse) == ["overdue", "overdue", "due", "upcoming"]
    _, first, _, third = due.outstanding(Participant.objects.all())
    assert (first.visit, first.is_open, first.date, first.closes) == (months[0], False, day(30), day(37))
    assert (third.is_open, third.overdue, third.date) == (True, False, None)
    assert (third.opens, third.since, third.closes) == (day(87), day(90), day(97))


def test_an_answer_counts_for_the_nearest_window_unless_it_is_far_too_early_or_late(lead, nurse, months):
    windows = form_windows([months[0], months[3]])
    expected = {15: [], 16: [30], 37: [30], 67: [30], 68: [], 102: [], 103: [120], 157: [120], 158: []}
    assert {n: [each.visit.day for each in windows_answered_on(windows, n)] for n in expected} == expected
    for number, month, remark in ((47, 0, "but is late"), (48, 1, "but is early"), (5, None, "for none")):
        response = answer(lead, nurse, "ospaq", sitting(), nurse.enrolment_date + dt.timedelta(number))
        assert response.visit == (None if month is None else months[month])
        assert remark in text(opened(lead, "questionnaires_response_change", response.pk))


def test_an_answer_from_before_enrolment_is_the_baseline_s_until_one_comes_in_its_window(
    lead, study, nurse, day
):
    baseline = visit(lead, study, "Baseline", 0)
    _visit_forms.set_forms(lead, [baseline], study.instruments.filter(key="ospaq"))
    at_consent = answer(lead, nurse, "ospaq", sitting(), day(-40))
    assert statuses(nurse) == ["answered"]
    on_time = answer(lead, nurse, "ospaq", sitting(30), day(1))
    assert (visit_of(at_consent), visit_of(on_time)) == (None, baseline)


@pytest.mark.parametrize("order", [(31, 57), (57, 31), (59, 57)])
def test_an_answer_shortly_before_a_set_day_counts_for_it_once_the_one_before_has_its_own(
    lead, study, nurse, day, order
):
    ospaq = study.instruments.get(key="ospaq")
    ospaq.schedule, ospaq.days = ospaq.Schedule.SET_DAYS, [30, 60]
    instruments.save_schedule(lead, ospaq)
    given = {number: answer(lead, nurse, "ospaq", sitting(), day(number)) for number in order}
    assert [visit_of(given[number]).day for number in sorted(order)] == [30, 60]


def test_a_form_s_windows_never_overlap_and_share_days_as_two_visits_do():
    chance, start = random.Random(16), dt.date(2025, 1, 1)
    for _ in range(300):
        days = chance.sample(range(40), chance.randint(2, 4))
        visits = [
            Visit(pk=n, day=n, early_days=chance.randrange(25), late_days=chance.randrange(25)) for n in days
        ]
        windows = form_windows(visits)
        assert all(each.first_day <= each.visit.day <= each.last_day for each in windows)
        for number in range(-25, 65):
            holding = [each.visit for each in windows if each.first_day <= number <= each.last_day]
            assert len(holding) <= 1
            nearest = visit_holding(visits, start, start + dt.timedelta(number))
            if len(visits) == 2 and min(days) <= number <= max(days):
                assert holding == ([nearest] if nearest else [])


def test_a_second_answer_for_a_visit_is_kept_with_a_warning_but_never_counts_twice(
    api, lead, nurse, months, day
):
    first = answer(lead, nurse, "ospaq", sitting(), day(33))
    body = {"participant": nurse.pk, "instrument": "ospaq", "date": day(31), "answers": sitting(30)}
    named = api(lead).post("/api/v1/responses/", body | {"visit": months[0].pk}, format="json")
    assert (named.status_code, named.data["existing"]) == (400, first.pk)
    second = api(lead).post("/api/v1/responses/", body, format="json")
    assert (second.status_code, second.data["visit"], visit_of(first)) == (201, None, months[0])
    assert "already answered for Month 1" in second.data["warnings"][0]
    responses.void(lead, first, "The wrong person's.")
    [counted] = api(lead).get("/api/v1/responses/", {"visit": months[0].pk}).data["results"]
    assert counted["id"] == second.data["id"]


def test_a_corrected_date_moves_an_answer_but_displaces_no_other(lead, nurse, months, day):
    older, newer = (answer(lead, nurse, "ospaq", sitting(n), day(n)) for n in (30, 60))
    responses.correct(lead, older, sitting(30), reason="Misread.", date=day(61), confirmed=True)
    assert (visit_of(older), visit_of(newer)) == (None, months[1])
    responses.correct(lead, older, sitting(30), reason="Misread again.", date=day(88), confirmed=True)
    assert visit_of(older) == months[2]


def test_a_phone_s_answer_sent_twice_for_a_visit_is_stored_once(nurse, months):
    first, again = (answer(None, nurse, "ospaq", sitting(), visit=months[2]) for _ in range(2))
    assert (first, first.visit, first.visit_chosen) == (again, months[2], False)
    with pytest.raises(responses.Refused):
        answer(None, nurse, "ospaq", sitting(30), visit=months[2])


def test_a_derived_visit_follows_the_enrolment_date_and_the_protocol_and_a_chosen_one_stays(
    lead, nurse, months, day
):
    derived = answer(lead, nurse, "ospaq", sitting(), day(60))
    chosen = answer(lead, nurse, "ospaq", sitting(30), day(50), visit=months[3])
    nurse.enrolment_date = day(30)
    records.save(lead, nurse)
    assert (visit_of(derived), visit_of(chosen)) == (months[0], months[3])
    months[0].day = 55
    records.save(lead, months[0])
    assert (visit_of(derived), visit_of(chosen)) == (None, months[3])


def test_a_coordinator_corrects_a_visit_and_goes_back_to_automatic(api, coordinator, nurse, months, day):
    response = answer(coordinator, nurse, "ospaq", sitting(), day(10))
    url, client = reverse("admin:correct_response", args=[response.pk]), browser(coordinator)
    shown = client.get(url).context
    typed = shown["sheet"].typed.dict() | {"as_shown": shown["as_shown"], "reason": "It came early."}
    asked = client.post(url, typed | {"visit": months[1].pk})
    assert "outside their window for Month 2" in text(asked) and visit_of(response) is None

    def correct(visit):
        body = {"visit": visit, "reason": "Checked.", "confirmed": True}
        return api(coordinator).post(f"/api/v1/responses/{response.pk}/correct/", body, format="json").data

    assert correct(months[1].pk)["visit"] == months[1].pk
    [entry, *_] = history.entries(coordinator, history.events_of(coordinator, response))
    assert "visit: Month 2" in entry.changes
    assert "Someone changed this response" in text(client.post(url, typed))
    assert [correct(each)["visit_chosen"] for each in (None, "automatic")] == [True, False]
    assert "visit" in correct("soon")
    shown = client.get(url).context
    client.post(url, typed | {"as_shown": shown["as_shown"], "visit": "none"})
    assert Response.objects.get().visit_chosen


def test_a_shift_s_form_has_its_hand_out_s_visit_and_then_its_day_s(lead, study, nurse, day):
    baseline, later = (visit(lead, study, f"Day {n}", n, days_wanted=2) for n in (0, 180))
    diary = answer(lead, nurse, "diary", {"worst_pain": 3}, day(5))
    assert diary.visit == baseline
    hand_out = records.save(lead, Assignment(participant=nurse, number=6, from_date=day(4), visit=later))
    assert visit_of(diary) == later
    records.delete(lead, hand_out)
    assert visit_of(diary) == baseline
    Day.objects.filter(pk=shift(nurse, day(5), hours=1).pk).update(visit=later)
    _day_visits.days_placed.send(Day, user=lead, study_id=study.pk, participant_ids={nurse.pk})
    assert visit_of(diary) == later


def test_no_form_is_due_for_a_day_off_even_if_it_has_a_diary(lead, nurse, day):
    (
        answer(lead, nurse, "profile", {"age": 30}, day(0)),
        answer(lead, nurse, "diary", {"worst_pain": 1}, day(5)),
    )
    shift(nurse, day(5), hours=1), shift(nurse, day(6), hours=1)
    assert len(due.outstanding(Participant.objects.all())) == 3
    Day.objects.update(day_off=True)
    assert due.outstanding(Participant.objects.all()) == []


def test_a_missed_visit_settles_its_forms_and_leaving_ends_the_rest(lead, nurse, months, day):
    MissedVisit.objects.create(participant=nurse, visit=months[1], reason_code="ill", reason="Flu.")
    missed = list(due.expected(Participant.objects.all(), visits_only=True))[1]
    assert (missed.status, missed.reason_code, missed.reason) == ("missed", "ill", "Flu.")
    Participant.objects.update(status="completed", completion_date=day(88))
    assert statuses(nurse) == ["overdue", "missed", "not_expected", "not_expected"]
    Participant.objects.update(status="withdrawn", completion_date=None, withdrawal_date=day(37))
    assert statuses(nurse)[0] == "not_expected"
    Participant.objects.update(withdrawal_date=day(38))
    answer(lead, nurse, "ospaq", sitting(), day(38), visit=months[1])
    assert statuses(nurse) == ["missed", "answered", "not_expected", "not_expected"]


def test_expected_forms_add_up_and_agree_with_what_is_outstanding(lead, study, north, south, months, day):
    chance = random.Random(16)
    overlapping = visit(lead, study, "Wear", 58, early_days=10, late_days=20, days_wanted=2)
    _visit_forms.set_forms(lead, [overlapping], study.instruments.filter(key__in=["ospaq", "profile"]))
    given = {"ospaq": sitting(), "profile": {"age": 30}, "diary": {"worst_pain": 1}, "fadi": NO_PAIN}
    shifts = set()
    for number in range(8):
        who = person(chance.choice([north, south]), f"P{number}", enrolment_date=day(chance.randint(-40, 70)))
        for date in chance.sample([day(n) for n in range(78, 88)], 3):
            recorded = shift(who, date, hours=1)
            recorded.day_off = chance.random() < 0.3
            recorded.save()
            shifts |= set() if recorded.day_off else {(who.pk, date)}
            for key in chance.sample(["diary", "fadi"], chance.randint(0, 2)):
                answer(lead, who, key, given[key], date)
        for key in chance.choices(["ospaq", "ospaq", "profile"], k=3):
            response = answer(lead, who, key, given[key], day(chance.randint(0, 87)))
            if chance.random() < 0.2:
                responses.void(lead, response, "A mistake.")
        theirs = Participant.objects.filter(pk=who.pk)
        due.mark_missed(lead, who, [e for e in due.outstanding(theirs) if chance.random() < 0.3], "", "ill")
        MissedVisit.objects.create(participant=who, visit=chance.choice(months), reason_code="away")
        ends = [{}, {}, {"status": "completed", "completion_date": day(60)}]
        theirs.update(**[*ends, {"status": "withdrawn", "withdrawal_date": day(85)}][number % 4])

    expected = list(due.expected(Participant.objects.all()))
    assert len({each.key for each in expected}) == len(expected) == 8 * (1 + 4 + 2) + 2 * len(shifts)
    assert set(Counter(each.status for each in expected)) == set(due.FormStatus)
    still_open = [each.as_due() for each in expected if each.status in ("due", "overdue")]
    assert due.outstanding(Participant.objects.all()) == still_open
    at_visits = Response.objects.filter(withdrawn=False, version__instrument__key="ospaq").exclude(visit=None)
    counted = [each.response_id for each in expected if each.instrument.key == "ospaq" and each.response_id]
    assert sorted(counted) == sorted(each.pk for each in at_visits)


def test_an_old_program_s_set_days_become_shared_visits_and_read_back(api, lead, study, nurse, day):
    for key, days in (("ospaq", [30, 0]), ("fpi", [30, 90])):
        instrument = study.instruments.get(key=key)
        instrument.schedule, instrument.days = instrument.Schedule.SET_DAYS, days
        instruments.save_schedule(lead, instrument)
    assert list(study.visits.values_list("name", "late_days")) == [
        ("Day 0", 29),
        ("Day 30", 365),
        ("Day 90", 365),
    ]
    [shown] = api(lead).get("/api/v1/instruments/", {"key": "fpi"}).data["results"]
    assert (shown["schedule"], shown["days"], shown["grace_days"]) == ("set_days", [30, 90], 2)
    due.mark_missed(lead, nurse, [due.Due(nurse.pk, instrument, None, True, day(30))], "On leave.")
    assert (Missed.objects.get().visit.name, Missed.objects.get().reason_code) == ("Day 30", "other")
    instrument.schedule = ""
    assert instruments.save_schedule(lead, instrument).days == []
    instrument.schedule = "set_days"
    with pytest.raises(ValidationError, match="at least one day"):
        instruments.save_schedule(lead, instrument)


def test_a_visit_s_forms_are_audited_and_heed_the_lock(lead, study, months):
    ospaq = study.instruments.get(key="ospaq")
    _visit_forms.set_forms(lead, months[1:], [])
    [entry, *_] = history.entries(lead, history.events_of(lead, ospaq))
    assert entry.changes == ["visits: Month 1, Month 2, Month 3, Month 4 → Month 1"]
    Study.objects.update(locked=True)
    with pytest.raises(StudyLocked):
        _visit_forms.set_forms(lead, months, [ospaq])
