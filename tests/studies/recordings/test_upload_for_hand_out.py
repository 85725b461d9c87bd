"""An upload that names its hand-out. Number 6 is Ann's from 1 to 20 January, and Bea's from 5 to 25 March."""

import datetime as dt
import hashlib

import pytest
from django.core.files.base import ContentFile
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from analysis.simulate import FlatCell, zipped
from studies.access.models import AuditEvent
from studies.cohort.services import devices
from studies.jobs.services.queue import work
from studies.recordings.models import Chunk, Day, InboxItem, Recording, Upload
from studies.recordings.models.recordings import DATE_TO_CHECK
from studies.recordings.services.ingest import site_moves, uploads
from studies.results.services.erasure import erasing
from tests.studies.helpers.cast import assign, card, click, enrol, foot, march, questions, send, send_card
from tests.studies.helpers.pages import browser

JANUARY = dt.date(2025, 1, 1), dt.date(2025, 1, 20)


def shift(month, day, hour=7, minute=12, number=6):
    return card(dt.datetime(2025, month, day, hour, minute), number=number, seed=month * 40 + day, minutes=3)


def days():
    return sorted((each.participant.code, f"{each.date:%m-%d}") for each in Day.objects.all())


def to_check():
    return set(Recording.objects.filter(DATE_TO_CHECK).values_list("stamp_day", flat=True))


def drop(user, hand_out, *shifts):
    """As the page sends them: each file by itself, in the order of their names."""
    for name, data in sorted(file for each in shifts for file in each.files.items()):
        status = send(user, name, data, assignment=hand_out)
    return status


@pytest.fixture
def anns(coordinator, north):
    return assign(coordinator, enrol(coordinator, north, "Ann"), 6, JANUARY)


@pytest.fixture
def beas(coordinator, north, anns):
    return assign(coordinator, enrol(coordinator, north, "Bea"), 6, (march(5), march(25)))


def test_old_files_that_are_in_stay_and_new_ones_go_to_the_hand_out(coordinator, anns, beas):
    send_card(coordinator, shift(1, 9), shift(1, 11), assignment=anns)
    status = drop(coordinator, beas, shift(1, 9), shift(3, 10))
    assert (days(), questions()) == ([("Ann", "01-09"), ("Ann", "01-11"), ("Bea", "03-10")], [])
    assert "also fits" not in status.outcomes[0].reason and 10 not in to_check()


def test_the_sender_is_told_when_an_earlier_wearers_cards_never_came(coordinator, beas):
    status = drop(coordinator, beas, shift(3, 10))
    assert (days(), questions()) == ([("Bea", "03-10")], [])
    assert "also fits another hand-out" in status.outcomes[0].reason


def test_a_date_is_to_be_checked_until_the_earlier_wearers_cards_leave_no_gap(coordinator, anns, beas):
    drop(coordinator, beas, shift(3, 10))
    send_card(coordinator, shift(1, 3), assignment=anns)  # A second card may have gone on to Bea, unread.
    assert (to_check(), questions()) == ({10}, [])
    send_card(coordinator, shift(1, 4), shift(1, 19, 9))
    click(coordinator, InboxItem.objects.filter(stamp_day=19)[0], "Ann on")
    assert (to_check(), questions()) == (set(), [])


def test_an_unread_card_is_asked_about_although_the_earlier_wearer_looks_complete(coordinator, anns, beas):
    send_card(coordinator, shift(1, 3), shift(1, 12), assignment=anns)
    drop(coordinator, beas, shift(1, 2), shift(1, 9), shift(3, 22))
    assert set(InboxItem.objects.values_list("stamp_day", "question")) == {(2, "clash"), (9, "clash")}


def test_a_card_that_went_to_the_wrong_kit_of_its_number_is_offered_at_its_own(coordinator, anns, beas):
    drop(coordinator, anns, shift(3, 10))
    hashes = [hashlib.sha256(data).hexdigest() for data in shift(3, 10).files.values()]
    assert uploads.known_hashes(coordinator, hashes, settled=True) == []
    drop(coordinator, beas, shift(3, 10))
    page = browser(coordinator).get(reverse("admin:take_back", args=[beas.pk]))
    assert 'value="Bea on Mon 10 Mar 2025"' in page.text
    click(coordinator, Recording.objects.first(), "Bea on")
    assert (days(), questions(), to_check()) == ([("Bea", "03-10")], [], set())


def test_a_folder_or_a_zip_of_folders_is_read_like_loose_files(coordinator, anns, beas):
    for name, data in shift(3, 22).files.items():
        send(coordinator, f"NO NAME/{name[6]}/{name}", data, assignment=beas)
    files = {f"kit/{name[6]}/{name}": data for name, data in shift(3, 10).files.items()}
    send(coordinator, "kit.zip", zipped(files), assignment=beas)
    assert (days(), questions(), to_check()) == ([("Bea", "03-10"), ("Bea", "03-22")], [], {10})


@pytest.mark.parametrize("old_first", [True, False])
def test_an_old_file_that_was_never_uploaded_puts_all_that_fit_both_in_doubt(coordinator, beas, old_first):
    drops = [[shift(1, 2)], [shift(1, 9), shift(3, 22)]]
    for shifts in drops if old_first else reversed(drops):
        drop(coordinator, beas, *shifts)
    assert set(InboxItem.objects.values_list("stamp_day", "question")) == {(2, "clash"), (9, "clash")}
    click(coordinator, InboxItem.objects.filter(stamp_day=2)[0], "Keep Ann")
    click(coordinator, InboxItem.objects.filter(stamp_day=9)[0], "Ann on")
    assert (days(), questions()) == ([("Ann", "01-02"), ("Ann", "01-09"), ("Bea", "03-22")], [])


def test_a_card_from_another_kit_is_asked_about_until_it_is_dropped_at_its_own(coordinator, north, beas):
    cats = assign(coordinator, enrol(coordinator, north, "Cat"), 7)
    drop(coordinator, beas, shift(3, 10, number=7))
    assert (days(), questions()) == ([("Cat", "03-10")], ["clash"] * 2)
    assert "the cards were mixed up" in InboxItem.objects.first().reason
    hashes = [hashlib.sha256(data).hexdigest() for data in shift(3, 10, number=7).files.values()]
    assert uploads.known_hashes(coordinator, hashes, settled=True) == []

    drop(coordinator, cats, shift(3, 10, number=7))
    assert (days(), questions()) == ([("Cat", "03-10")], [])
    assert len(uploads.known_hashes(coordinator, hashes, settled=True)) == 2


def test_a_card_that_waits_in_the_inbox_is_settled(coordinator, beas):
    send_card(coordinator, shift(3, 10))
    assert questions() == ["two_dates"] * 2
    drop(coordinator, beas, shift(3, 10))
    assert (days(), questions()) == ([("Bea", "03-10")], [])


def test_a_month_is_never_guessed_and_the_last_day_of_wear_settles_it(coordinator, beas):
    beas.until_date = None
    devices.assign(coordinator, beas)
    drop(coordinator, beas, shift(3, 10))
    assert (days(), questions()) == ([], ["two_dates"] * 2)
    assert "Ann" not in str(InboxItem.objects.first().choices)
    devices.take_back(coordinator, beas, date=march(12))
    work()
    assert (days(), questions()) == ([("Bea", "03-10")], [])


def test_days_from_before_a_swap_of_number_belong_too(coordinator, beas):
    beas.until_date = None
    after = devices.swap(coordinator, devices.assign(coordinator, beas), date=march(12), number=8)
    devices.take_back(coordinator, after, date=march(20))
    drop(coordinator, after, shift(3, 10), shift(3, 14, number=8))
    assert (days(), questions()) == ([("Bea", "03-10"), ("Bea", "03-14")], [])


def test_a_restart_after_midnight_on_the_last_night_stays_with_its_shift(coordinator, beas):
    beas.until_date = march(31)
    devices.assign(coordinator, beas)
    drop(coordinator, beas, shift(3, 31, 23, 55), shift(4, 1, 0, 2))  # The 1st fits Ann, and is sent first.
    assert (days(), questions()) == ([("Bea", "03-31")], [])
    assert Recording.objects.filter(participant=beas.participant).count() == 4


def test_a_foot_with_a_flat_clock_follows_the_other_and_never_goes_unasked_to_an_earlier_wearer(
    coordinator, beas
):
    drop(coordinator, beas, card(dt.datetime(2025, 3, 10, 7), faults=(FlatCell("left"),)))
    assert days() == [("Bea", "03-10")]


def test_a_shift_on_the_day_after_the_last_is_asked_about(coordinator, beas):
    drop(coordinator, beas, shift(3, 26))
    assert (days(), questions()) == ([], ["unmatched"] * 2)


@pytest.mark.parametrize("purpose", ["calibration", "trial"])
def test_a_calibration_or_a_trial_is_theirs_and_makes_no_day(coordinator, beas, purpose):
    send_card(coordinator, shift(3, 5), assignment=beas, purpose=purpose)
    found = set(Recording.objects.values_list("participant__code", "date", "purpose"))
    assert (found, days(), questions()) == ({("Bea", march(5), purpose)}, [], [])


@pytest.mark.parametrize(
    "change", [{"number": 9}, {"from_date": march(11)}, {"until_date": dt.date(2025, 4, 20)}, None]
)
def test_correcting_or_deleting_the_hand_out_moves_nothing_but_asks(coordinator, beas, change):
    send_card(coordinator, shift(3, 10), assignment=beas)
    if change:
        vars(beas).update(change)
        devices.assign(coordinator, beas)
    else:
        devices.delete_assignment(coordinator, beas)
    work()
    assert (days(), questions()) == ([("Bea", "03-10")], ["clash"] * 2)


def test_erasure_takes_what_was_sent_for_them_and_leaves_the_days_of_others(lead, anns, beas):
    send_card(lead, shift(1, 2), shift(3, 22), assignment=beas)
    uploads.send(lead, ContentFile(foot(shift(3, 23), "L")[1], "unread.bin"), assignment=beas)
    erasing.erase(lead, beas.participant, "Bea")
    work()
    assert (days(), Chunk.objects.count()) == ([("Ann", "01-02")], 0)
    assert list(Upload.objects.values_list("name", "assignment")) == [("card.zip", None)]


def test_an_erased_wearers_old_file_is_still_asked_about(lead, anns, beas):
    erasing.erase(lead, anns.participant, "Ann")
    send_card(lead, shift(1, 9), assignment=beas)
    assert questions() == ["clash"] * 2


def test_a_date_to_check_is_asked_about_once_the_other_wearer_is_erased(lead, anns, beas):
    send_card(lead, shift(1, 9), assignment=beas)
    erasing.erase(lead, anns.participant, "Ann")
    work()
    assert questions() == ["clash"] * 2
    assert "Ann" not in str(list(Recording.objects.values_list("reason", "choices")))


def test_a_card_that_moves_to_another_site_leaves_the_hand_out_behind(lead, beas, south):
    send_card(lead, shift(3, 10), assignment=beas)
    site_moves.move_to_site(lead, list(Recording.objects.all()), south)
    assert set(Recording.objects.values_list("participant", "assignment")) == {(None, None)}


def test_the_api_takes_only_a_hand_out_within_reach(api, lead, other_coordinator, anns, beas):
    def post(user, **more):
        file = SimpleUploadedFile(*foot(shift(3, 10), "L"))
        return api(user).post(
            "/api/v1/uploads/", {"file": file, "assignment": beas.pk} | more, format="multipart"
        )

    assert "does not exist" in post(other_coordinator).text
    assert "That hand-out is Bea's" in post(lead, participant=anns.participant_id).text
    sent = post(lead).json()
    assert (sent["assignment"], sent["site"]) == (beas.pk, beas.site_id)
    assert AuditEvent.objects.get(model="upload").changes["assignment"] == [None, beas.pk]
