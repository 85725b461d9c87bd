import datetime as dt

import pytest
from django.urls import reverse

from studies.cohort.models import Protocol
from studies.jobs.services.queue import work
from studies.recordings.models import Day, InboxItem, Recording, Upload
from studies.recordings.services.match import _questions
from studies.recordings.views.uploads import count_inbox
from tests.studies.helpers.cast import assign, card, correct, enrol, foot, questions, send, send_card
from tests.studies.helpers.pages import browser, text

pytestmark = pytest.mark.one_database
INBOX = "/admin/recordings/inboxitem/"


def shift(month, day, hour=7):
    return card(dt.datetime(2025, month, day, hour, 10 + month), seed=month * 31 + day, minutes=8)


def days():
    return sorted(f"{day.participant} {day.date:%m-%d}" for day in Day.objects.all())


def sent_on(month, day):
    Upload.objects.update(created_at=dt.datetime(2025, month, day, 20, tzinfo=dt.UTC))


def answer(user, label, recordings):
    posted = {"choice": label, "all": [each.pk for each in recordings], "next": INBOX}
    response = browser(user).post(reverse("admin:answer", args=[recordings[0].pk]), posted, follow=True)
    work()
    return text(response)


@pytest.fixture
def earlier(coordinator, north):
    """N02 had number 6 from 1 to 12 February."""
    return enrol(coordinator, north, "N02", 6, (dt.date(2025, 2, 1), dt.date(2025, 2, 12)))


@pytest.fixture
def cards_in(coordinator, north, earlier):
    """N02's cards came in with the 3rd and the 9th, and then N01 had the number for March."""
    send_card(coordinator, shift(2, 3), shift(2, 9))
    sent_on(2, 13)
    return enrol(coordinator, north, "N01", 6)


def test_a_card_is_not_asked_about_when_the_last_wearers_cards_are_in(coordinator, cards_in):
    send_card(coordinator, shift(3, 5), shift(3, 9))
    assert (days(), questions()) == (["N01 03-05", "N01 03-09", "N02 02-03", "N02 02-09"], [])
    page = text(browser(coordinator).get(reverse("admin:results"), {"id": Upload.objects.first().pk}))
    assert "Not N02 on Sun 9 Feb 2025. They have another recording of this foot at that time." in page
    assert "Not N02 on Wed 5 Feb 2025. Their cards are in" in page

    fifth = Recording.objects.filter(stamp_day=5).first()
    browser(coordinator).post(reverse("admin:answer", args=[fifth.pk]), {"choice": "N02 on Wed 5 Feb 2025"})
    work()
    assert (days(), questions()) == (["N01 03-09", "N02 02-03", "N02 02-05", "N02 02-09"], [])


def test_a_forgotten_second_card_is_asked_about(coordinator, cards_in):
    send_card(coordinator, shift(2, 5), shift(2, 11))
    [asked] = _questions.gather(InboxItem.objects.all())
    assert [(each.label, each.why_not) for each in asked.answers[:2]] == [
        ("All are N01's, 5 to 11 Mar 2025", ""),
        ("All are N02's, 5 to 11 Feb 2025", "unlikely"),
    ]
    answer(coordinator, asked.answers[1].label, asked.recordings)
    assert (days(), questions()) == (["N02 02-03", "N02 02-05", "N02 02-09", "N02 02-11"], [])


def test_a_wearer_who_is_short_of_days_may_have_left_one_on_the_next_wearers_card(coordinator, cards_in):
    assert Protocol.of(cards_in.study).days_per_participant > 2
    send_card(coordinator, shift(2, 11), shift(3, 15))
    assert (days(), questions()) == (["N01 03-15", "N02 02-03", "N02 02-09"], ["two_dates"] * 2)
    assert "Other files that came with it went to N01" in text(browser(coordinator).get(INBOX))


def test_the_other_foots_late_card_follows_the_first_and_not_the_next_wearer(coordinator, north, earlier):
    send(coordinator, *foot(shift(2, 9), "L"))
    sent_on(2, 13)
    enrol(coordinator, north, "N01", 6)
    send(coordinator, *foot(shift(2, 9), "R"))
    assert (days(), questions(), Day.objects.get().verdict) == (["N02 02-09"], [], "ok")


def test_a_match_is_asked_about_when_its_grounds_go(coordinator, earlier, cards_in):
    send_card(coordinator, shift(3, 9))
    assert questions() == []
    correct(coordinator, earlier.recordings.filter(stamp_day=9).first(), set_aside=True)
    assert questions() == ["clash"] * 2
    assert "also fits N02 on Sun 9 Feb 2025" in InboxItem.objects.first().reason


def test_loose_files_of_both_feet_are_one_question_everywhere(coordinator, nurse, earlier):
    for day in (5, 6):
        for letter in "LR":
            send(coordinator, *foot(shift(3, day), letter))
    assert (InboxItem.objects.count(), count_inbox(coordinator)) == (4, 1)
    client = browser(coordinator)
    home = text(client.get(reverse("admin:index")))
    assert (home.count("Which date?"), ".bin" in home) == (1, False)
    results = client.get(reverse("admin:results"), {"id": [each.pk for each in Upload.objects.all()]})
    for page in (results, client.get(INBOX)):
        assert page.content.count(b"<h2>Which date?") == 1

    shown = list(InboxItem.objects.all())
    sixth = next(each for each in shown if each.stamp_day == 6)
    client.post(reverse("admin:answer", args=[sixth.pk]), {"choice": "N02 on Thu 6 Feb 2025"})
    assert "no longer on offer" in answer(coordinator, "All are N01's, 5 to 6 Mar 2025", shown)
    assert (days(), count_inbox(coordinator)) == (["N02 02-06"], 1)


def test_loose_files_that_come_after_an_answer_are_another_card(coordinator, nurse, earlier):
    for day in (3, 9):
        send(coordinator, *foot(shift(2, day), "L"))
    answer(coordinator, "All are N02's, 3 to 9 Feb 2025", list(InboxItem.objects.all()))
    for day in (5, 9):
        send(coordinator, *foot(shift(3, day), "L"))
    assert (days(), count_inbox(coordinator)) == (["N01 03-05", "N01 03-09", "N02 02-03", "N02 02-09"], 0)


def test_nobody_else_can_answer_for_a_card(coordinator, other_coordinator, nurse, earlier):
    send_card(coordinator, shift(3, 5), shift(3, 6))
    ids = list(InboxItem.objects.values_list("pk", flat=True))
    posted = {"choice": "All are N01's, 5 to 6 Mar 2025", "all": ids}
    assert browser(other_coordinator).post(reverse("admin:answer", args=ids[:1]), posted).status_code == 404
    assert InboxItem.objects.count() == 4


def test_a_card_that_spans_the_end_of_a_month_has_one_answer_for_each_way(coordinator, north):
    assign(coordinator, enrol(coordinator, north, "N01"), 6, (dt.date(2025, 1, 20), dt.date(2025, 3, 5)))
    send_card(coordinator, shift(2, 27), shift(3, 2))
    [asked] = _questions.gather(InboxItem.objects.all())
    assert [each.label for each in asked.answers] == [
        "All are N01's, 27 Feb to 2 Mar 2025",
        "All are N01's, 27 Jan to 2 Feb 2025",
        "Not study data: set aside (all of them)",
    ]
