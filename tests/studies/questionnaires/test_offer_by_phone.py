"""Which shifts and visits a phone offers, and under which its answers are stored."""

import datetime as dt
from unittest import mock

import pytest

from analysis.forms import redcap
from studies.access.models import AuditEvent
from studies.cohort.models import Assignment, Visit
from studies.cohort.services import lifecycle
from studies.questionnaires.models import Instrument, Missed, Response
from studies.questionnaires.services import _visit_forms, instruments, links, responses
from studies.recordings.models import Day, ShiftReport
from tests.analysis.forms.test_redcap import dictionary
from tests.studies.helpers.answering import column, times
from tests.studies.helpers.cast import assign, card, enrolled, march, send_card
from tests.studies.helpers.figures import shift
from tests.studies.helpers.filling import NO_PAIN, Fields, Phone
from tests.studies.helpers.pages import text
from tests.studies.helpers.visiting import visit

pytestmark = pytest.mark.one_database
PAIN = NO_PAIN | {"q-fadi_23": "mild"}


@pytest.fixture
def clock(north):
    """Sets the day of March and the hour at their site. It begins at 08:00 on Monday the 10th."""
    with mock.patch("django.utils.timezone.now") as now:

        def set_to(day, hour=8):
            now.return_value = dt.datetime.combine(march(day), dt.time(hour), north.zone).astimezone(dt.UTC)

        set_to(10)
        yield set_to


@pytest.fixture
def worker(coordinator, north, clock):
    Instrument.objects.filter(key="profile").update(schedule="")
    return enrolled(coordinator, north, "N01", on=march(1))


@pytest.fixture
def phone(coordinator, worker):
    return Phone(links.issue(coordinator, worker, days=60)[1])


@pytest.fixture
def devices(coordinator, worker):
    return assign(coordinator, worker, 6, (march(8), None))


@pytest.fixture
def form(study):
    return lambda key: study.instruments.get(key=key)


@pytest.fixture
def own_forms(lead, study):
    read = redcap.read(dictionary(*({"name": f"{key}_text", "form": key} for key in ("mood", "sleep"))))
    return [each.instrument for each in instruments.import_forms(lead, study, read, ["mood", "sleep"])]


def hours(start, end):
    return {"q-shift_start": start, "q-shift_end": end}


def offered(page):
    """What each button is about, with the form that it opens."""
    slots = (each.rpartition(":") for each in Fields(page).slots)
    return [(about.removeprefix("2025-03-"), Instrument.objects.get(pk=pk).key) for about, _, pk in slots]


def stored():
    return list(Response.objects.order_by("pk").values_list("version__instrument__key", "date__day"))


def test_a_night_shifts_forms_go_in_one_flow_under_the_day_on_which_it_began(phone, devices, form):
    assert offered(phone.list()) == [("10", "diary"), ("09", "diary"), ("08", "diary")]
    typed = hours("19:00", "07:00") | {"q-outside_work": "Fencing"}
    thanks = phone.send(phone.open(form("diary"), march(9)), typed)
    assert offered(thanks) == [("09", "fadi")]
    last = phone.send(phone.go_on(thanks), NO_PAIN)
    assert stored() == [("diary", 9), ("fadi", 9)]
    assert all("has been sent for your shift that began on Sunday 9 March." in p.text for p in (thanks, last))
    assert offered(last) == [("10", "diary"), ("08", "diary"), ("09/2", "diary")]
    assert "primary" not in last.text
    assert "Fencing" not in thanks.text + last.text


def test_a_refusal_and_the_thanks_are_in_their_language_and_the_history_is_not(phone, devices, form, clock):
    phone.list(language="fr")
    clock(10, 9)
    page = phone.send(phone.open(form("diary"), march(10)), hours("07:00", "19:00"))
    assert "doubt" in page.text
    assert not any(words in page.text for words in ("not over yet", "Is this right", "Monday", "hours<"))
    assert "lundi 10 mars" in phone.send(page, confirm=True).text
    assert "not over yet" in AuditEvent.objects.get(model="response").changes["confirmed although"][1]


def test_a_screen_reader_is_told_which_phrases_are_not_translated(phone, devices, form, clock, lead):
    instruments.reword(lead, form("fadi"), "fr", {"fadi_1:label": "Debout"})
    phone.list(language="fr")
    clock(10, 20)
    page = phone.open(form("fadi"), march(10)).text
    assert "<span>Debout" in page and '<span lang="en">No difficulty' in page
    assert '<label class="clear" lang="fr">' in page


def test_a_fadi_sent_the_next_morning_keeps_its_shifts_date(phone, devices, form, clock):
    clock(9, 20)
    phone.send(phone.open(form("diary"), march(9)), hours("07:00", "19:00"))
    clock(10, 12)
    assert ("09", "fadi") in offered(phone.list())
    phone.send(phone.open(form("fadi"), march(9)), NO_PAIN)
    assert stored() == [("diary", 9), ("fadi", 9)]


@pytest.mark.parametrize(
    ("start", "end", "objection"),
    [("19:00", "07:00", "has not begun yet"), ("07:00", "19:00", "not over yet")],
)
def test_yesterdays_shift_under_today_is_stopped_and_can_be_moved(
    phone, devices, form, start, end, objection
):
    other_tab = phone.open(form("diary"), march(9))
    page = phone.send(phone.open(form("diary"), march(10)), hours(start, end))
    assert objection in page.text
    phone.send(phone.list(**Fields(page).sent | {"slot": f"{march(9)}:{form('diary').pk}"}))
    assert "already been answered for 9 March 2025" in phone.send(other_tab, hours(start, "23:00")).text
    assert Response.objects.values_list("date", "values").get() == (march(9), times(start, end))


@pytest.mark.parametrize(
    ("first", "last", "days"),
    [
        (1, None, ["10", "09", "08", "07", "06", "05", "04", "03"]),
        (9, 14, ["10", "09"]),
        (9, 10, ["10", "09"]),
        (7, 9, ["09"]),
        (7, 8, []),
        (11, None, []),
    ],
)
def test_shifts_are_offered_while_devices_are_out_and_the_last_for_a_day_more(
    phone, devices, first, last, days
):
    Assignment.objects.update(from_date=march(first), until_date=last and march(last))
    assert offered(phone.list()) == [(day, "diary") for day in days]


def test_a_recorded_shift_stays_until_it_is_answered_or_missed_and_a_day_off_is_not_offered(
    phone, worker, devices, form, clock
):
    shift(worker, march(8), hours=1), shift(worker, march(9), hours=1)
    Day.objects.filter(date=march(9)).update(day_off=True)
    assert offered(phone.list()) == [("10", "diary"), ("08", "diary")]
    Assignment.objects.update(until_date=march(10))
    clock(13)
    Missed.objects.create(participant=worker, instrument=form("diary"), date=march(8))
    assert offered(phone.list()) == [("08", "fadi")]
    assert offered(phone.send(phone.open(form("fadi"), march(8)), NO_PAIN)) == []


@pytest.mark.parametrize(("second", "pain"), [(PAIN, [0, 1]), (NO_PAIN, [0, 0])])
def test_two_shifts_on_one_date_each_get_their_own_answers(coordinator, phone, devices, form, second, pain):
    thanks = phone.send(phone.open(form("diary"), march(9)), hours("18:00", "22:00"))
    phone.send(phone.go_on(thanks), second)
    page = phone.send(phone.open(form("diary"), f"{march(9)}/2"), {"q-worst_pain": "3"})
    assert "Give this shift's times" in text(page) and "Another shift of that day" in text(page)
    thanks = phone.send(page, hours("05:00", "08:00"))
    assert offered(thanks) == [("09/1", "fadi")]
    assert "has been sent" in phone.send(phone.go_on(thanks), NO_PAIN).text

    starts = (dt.datetime(2025, 3, 9, 6), dt.datetime(2025, 3, 9, 19))
    send_card(coordinator, *(card(start, seed=start.hour, minutes=5) for start in starts))
    assert (column("fadi_pain"), column("worst_pain")) == (pain, [3, None])
    assert not ShiftReport.objects.exclude(question="").exists()


def test_a_shift_from_before_a_transfer_is_finished_at_the_site_that_they_left(
    lead, north, south, worker, phone, devices, form
):
    phone.send(phone.open(form("diary"), march(8)), hours("07:00", "15:00"))
    lifecycle.transfer(lead, worker, site=south, date=march(9), returned_on=march(9))
    assert offered(phone.list())[-1] == ("08", "fadi")
    assert "Saturday 8 March" in phone.send(phone.open(form("fadi"), march(8)), NO_PAIN).text
    assert north.responses.count() == 2


def test_the_inbox_asks_when_the_shift_that_they_chose_is_corrected_away(lead, phone, devices, form):
    phone.send(phone.open(form("diary"), march(9)), hours("05:00", "08:00"))
    thanks = phone.send(phone.open(form("diary"), f"{march(9)}/2"), hours("18:00", "20:00"))
    phone.send(phone.go_on(thanks), PAIN)
    later = Response.objects.get(values__shift_start="18:00")
    responses.correct(lead, later, times("21:00", "23:30"), reason="Misread")
    report = ShiftReport.objects.get(form="fadi")
    assert "has changed" in report.question
    assert len(report.choices) == 2


def test_a_visits_forms_go_in_one_flow_while_its_window_is_open(lead, study, phone, own_forms, clock):
    month = visit(lead, study, "Month 1", 12, early_days=2, late_days=2)
    _visit_forms.set_forms(lead, [month], own_forms)
    assert offered(phone.list()) == []
    clock(11)
    assert "Please answer by Saturday 15 March." in phone.list().text
    thanks = phone.send(phone.go_on(phone.list()), {"q-mood_text": "Fine"})
    assert "has been sent for “Month 1”, on Tuesday 11 March." in thanks.text
    assert offered(thanks) == [(f"visit-{month.pk}", "sleep")]
    assert Response.objects.values_list("visit", "visit_chosen").get() == (month.pk, False)
    clock(16)
    assert offered(phone.list()) == []


def test_what_was_begun_counts_for_its_visit_after_the_next_has_opened(lead, study, phone, own_forms, clock):
    first, second = (visit(lead, study, f"Day {day}", day, late_days=1) for day in (8, 10))
    _visit_forms.set_forms(lead, [first, second], own_forms[:1])
    page = phone.open(own_forms[0], first)
    draft = Fields(page).sent | {"q-mood_text": ["Tired"]}
    clock(11)
    both = [(f"visit-{each.pk}", "mood") for each in (first, second)]
    assert offered(phone.list()) == both[1:]
    assert offered(phone.list(begun=draft["ticket"])) == both
    thanks = phone.send(phone.list(**draft), {"begun": draft["ticket"]})
    assert offered(thanks) == both[1:]
    phone.send(phone.go_on(thanks), {"q-mood_text": "Rested"})
    assert [each.responses.get().values["mood_text"] for each in (first, second)] == ["Tired", "Rested"]


def test_a_form_that_was_begun_outlives_its_visit_but_not_a_week(lead, study, phone, own_forms, clock):
    month = visit(lead, study, "Month 1", 9, late_days=0)
    _visit_forms.set_forms(lead, [month], own_forms)
    mood, sleep = (phone.open(each, month) for each in own_forms)
    Visit.objects.all().delete()
    assert "has been sent" in phone.send(mood, {"q-mood_text": "Fine"}).text
    clock(18)
    assert "no longer asked for" in phone.send(sleep, {"q-sleep_text": "Badly"}).text
    assert stored() == [("mood", 10)]


def test_a_repeatable_form_is_always_offered_and_stored_each_time_it_is_filled_in(phone, own_forms):
    Instrument.objects.filter(key="mood").update(repeatable=True)
    page = phone.list()
    for _ in range(2):
        form = phone.go_on(page)
        phone.send(form, {"q-mood_text": "A blister"})
        page = phone.send(form, {"q-mood_text": "A blister"})
    assert stored() == [("mood", 10)] * 2


def test_a_visits_fadi_is_about_no_shift_though_one_falls_on_its_date(lead, study, worker, phone, form):
    Instrument.objects.update(schedule="")
    month = visit(lead, study, "Month 1", 8)
    _visit_forms.set_forms(lead, [month], [form("fadi")])
    shift(worker, march(10), hours=1)
    phone.send(phone.open(form("fadi"), month), PAIN)
    sent = month.responses.get()
    responses.correct(lead, sent, sent.values | {"fadi_23": "severe"}, reason="They rang.")
    assert (sent.scores["fadi_pain"], column("fadi_pain"), ShiftReport.objects.count()) == (1, [None], 0)


def test_a_diary_asks_for_its_shift_however_it_is_scheduled(lead, study, phone, form):
    Instrument.objects.update(schedule="")
    month = visit(lead, study, "Month 1", 8)
    _visit_forms.set_forms(lead, [month], [form("diary")])
    assert offered(phone.list()) == [("10", "diary"), ("09", "diary")]
    assert offered(phone.send(phone.open(form("diary"), march(9)), hours("19:00", "07:00"))) == []
    assert month.responses.get().date == march(9)
