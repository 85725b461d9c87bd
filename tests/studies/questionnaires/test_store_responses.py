import datetime as dt

import pytest
from django.core.exceptions import PermissionDenied

from studies.access.audit import StudyLocked
from studies.access.models import Study
from studies.access.services import history
from studies.cohort.models import today
from studies.cohort.services import lifecycle
from studies.questionnaires.models import Link, Response
from studies.questionnaires.services import responses
from studies.questionnaires.services.responses import Refused
from studies.recordings.models import ShiftReport
from studies.recordings.services.derive import shift_reports
from tests.studies.helpers.answering import NO_PAIN, PAIN, answer, by_phone, times
from tests.studies.helpers.cast import enrolled, march

DIARY = times("07:00", "19:00", sit="2 h", worst_pain=4)
URL = "/api/v1/responses/"


@pytest.fixture
def diary(coordinator, nurse):
    return answer(coordinator, nurse, "diary", DIARY, march(10))


@pytest.fixture
def post(api, coordinator, nurse):
    def send(url=URL, **body):
        new = {"participant": nurse.pk, "instrument": "diary", "date": "2025-03-10"} if url == URL else {}
        return api(coordinator).post(url, new | body, format="json")

    return send


def test_sending_twice_stores_once(coordinator, nurse, diary):
    assert answer(coordinator, nurse, "diary", DIARY | {"sit": "120 min"}, march(10)) == diary
    sent = by_phone(nurse, "fadi", PAIN, "2025-03-12 23:59", nonce="a")
    assert by_phone(nurse, "fadi", PAIN, "2025-03-13 00:01") == sent
    assert by_phone(nurse, "fadi", PAIN, "2025-03-14 09:00", nonce="a") == sent
    assert Response.objects.count() == 2


@pytest.mark.parametrize(
    ("second", "date"),
    [(DIARY | {"worst_pain": 5}, 10), ({"worst_pain": 5}, 10), (times("22:00", "08:00"), 9)],
)
def test_a_different_answer_for_the_same_shift_is_refused(coordinator, nurse, diary, second, date):
    with pytest.raises(Refused, match="already been answered for 2025-03-10") as refusal:
        answer(coordinator, nurse, "diary", second, march(date))
    assert refusal.value.existing == Response.objects.get() == diary


def test_a_correction_cannot_move_a_response_onto_another(coordinator, nurse, diary):
    other = answer(coordinator, nurse, "diary", DIARY, march(11))
    with pytest.raises(Refused, match="already"):
        responses.correct(coordinator, other, DIARY, reason="Wrong day", date=march(10))
    assert other.date == ShiftReport.objects.get(response=other).date == march(11)


def test_a_correction_needs_a_reason_and_the_history_keeps_the_old_answer(coordinator, diary):
    with pytest.raises(Refused, match="Say why"):
        responses.correct(coordinator, diary, DIARY | {"worst_pain": 6}, reason=" ")
    responses.correct(coordinator, diary, DIARY | {"worst_pain": 6}, reason="Misread")
    entry = history.entries(coordinator, history.events_of(coordinator, diary))[0]
    assert entry.changes == ["Your worst foot pain in this shift [worst pain]: 4 → 6"]
    assert (entry.who, entry.event.reason, diary.scores["worst_pain"]) == ("coordinator", "Misread", 6)


def test_nothing_is_dated_in_the_future(coordinator, nurse):
    with pytest.raises(Refused, match="in the future"):
        answer(coordinator, nurse, "fadi", PAIN, today(nurse.site) + dt.timedelta(days=1))
    with pytest.raises(Refused, match="not begun"):
        by_phone(nurse, "diary", times("19:00", "07:00"), "2025-03-11 07:30", date=march(11))


def test_after_withdrawal_only_staff_add_answers_and_only_earlier_ones(coordinator, north):
    leaver = enrolled(coordinator, north, "N07")
    lifecycle.withdraw(coordinator, leaver, date=march(10), reason="Moved")
    for user, date in ((None, None), (None, march(9)), (coordinator, None), (coordinator, march(11))):
        with pytest.raises(Refused, match="withdraw"):
            answer(user, leaver, "fadi", PAIN, date)
    assert answer(coordinator, leaver, "fadi", PAIN, march(9)) == Response.objects.get()


def test_responses_stay_where_they_were_collected_and_links_move(
    lead, coordinator, other_coordinator, north, south
):
    mover = enrolled(lead, north, "N07")
    old = answer(coordinator, mover, "fadi", PAIN, march(3))
    link = Link.objects.create(participant=mover, sha256="0" * 64, expires_at=old.created_at)
    lifecycle.transfer(lead, mover, site=south, date=march(5))
    late = answer(lead, mover, "fadi", PAIN, march(4))
    new = by_phone(mover, "fadi", PAIN, "2025-03-06 16:00")
    with pytest.raises(Refused, match="another site"):
        answer(other_coordinator, mover, "fadi", PAIN, march(2))
    for user, seen, links in ((coordinator, [late, old], []), (other_coordinator, [new], [link])):
        assert list(Response.objects.restrict(user)) == seen
        assert set(ShiftReport.objects.restrict(user)) == {each.report for each in seen}
        assert list(Link.objects.restrict(user)) == links


def test_only_the_sites_staff_write(member, north, other_coordinator, outsider, nurse, diary):
    for user in (other_coordinator, outsider, member("m", "monitor", north), member("a", "analyst", north)):
        for write in writes(user, nurse, diary):
            with pytest.raises(PermissionDenied):
                write()


def test_a_locked_study_takes_no_change_even_by_phone(coordinator, nurse, diary):
    Study.objects.update(locked=True)
    for write in (*writes(coordinator, nurse, diary), lambda: answer(None, nurse, "fadi", PAIN)):
        with pytest.raises(StudyLocked):
            write()


def writes(user, nurse, diary):
    return (
        lambda: answer(user, nurse, "fadi", PAIN, march(10)),
        lambda: responses.correct(user, diary, DIARY | {"worst_pain": 1}, reason="Misread"),
        lambda: responses.void(user, diary, "A mistake"),
        lambda: shift_reports.choose(user, diary.report, ""),
    )


def test_a_script_reads_the_items_and_then_creates_corrects_and_voids(api, coordinator, post):
    client = api(coordinator)
    [form] = client.get("/api/v1/instruments/?key=diary").json()["results"]
    assert DIARY.keys() <= {item["name"] for item in form["items"]}
    made, again = post(answers=DIARY), post(answers=DIARY, instrument=form["id"], version=form["version"])
    assert (made.status_code, again.status_code, again.json()) == (201, 200, made.json())
    assert post(answers=DIARY | {"worst_pain": 1}).json()["existing"] == made.json()["id"]
    url = f"{URL}{made.json()['id']}/"
    assert "sit" in post(f"{url}correct/", answers={"sit": 3}, reason="No unit").json()
    corrected = post(f"{url}correct/", answers={"walk": "1 h", "worst_pain": None}, reason="Misread").json()
    assert corrected["answers"] == times("07:00", "19:00", sit=120, walk=60)
    queries = "", "instrument=diary", f"instrument={form['id']}", "instrument=fadi", "date_from=2025-03-11"
    assert [client.get(f"{URL}?{query}").json()["count"] for query in queries] == [1, 1, 1, 0, 0]
    assert client.get(f"{URL}?instrument={'9' * 30}").json()["count"] == 0
    assert post(f"{url}void/", reason="Wrong person").json()["voided"] is True
    assert [client.get(URL + query).json()["count"] for query in ("", "?voided=true")] == [0, 1]
    assert post(answers=DIARY).status_code == 201


def test_the_api_questions_the_unlikely_and_refuses_the_impossible(post):
    long = times("07:00", "06:00")
    assert post(answers=long).json()["can_confirm"] is True
    assert post(answers={"worst_pain": 11}, confirmed=True).json()["can_confirm"] is False
    assert "diary" in post(answers=long, instrument="dairy").json()["instrument"][0]
    assert post(answers=long, version=9).json() == {"version": ["Use one of 1, 2, 3."]}
    assert post(answers=long, confirmed=True).status_code == 201


@pytest.mark.parametrize(("coding", "pain"), [("1_is_no_pain", 0), ("4_is_no_pain", 1)])
def test_fadi_pain_as_numbers_needs_its_coding(post, coding, pain):
    numbers = NO_PAIN | {f"fadi_{n}": 1 for n in range(23, 27)}
    assert coding in post(instrument="fadi", answers=numbers).json()["pain_coding"][0]
    assert post(instrument="fadi", answers=numbers, pain_coding=coding).json()["scores"]["fadi_pain"] == pain
