"""Moving a card that was sent to the wrong site."""

import datetime as dt
from unittest import mock

import pytest

from analysis import simulate
from analysis.errors import InputError
from studies.access.models import AuditEvent
from studies.access.services import downloads, records
from studies.exports.models import Export
from studies.jobs.services.queue import work
from studies.recordings.models import Day, Label, Overrule, RawFile, Recording
from studies.recordings.services.annotate import corrections
from studies.recordings.services.ingest import profiles
from studies.recordings.services.storage import raw_files
from studies.results.services.erasure.erasing import erase
from tests.analysis.helpers import homemade
from tests.firmware import host
from tests.studies.helpers.built_once import built_once
from tests.studies.helpers.cast import card, correct, enrol, foot, lose, march, questions, send, send_card
from tests.studies.helpers.exporting import built
from tests.studies.helpers.pages import browser, text

WORN = card(minutes=2)
GONE = ("days", "sessions", "gait", "raw-files")


@pytest.fixture
@built_once
def wearer(lead, coordinator, nurse, south):
    """S01 wore it. It went to North, where N01 has the same logger number, and a cut copy went first."""
    name, data = foot(WORN, "L")
    send(coordinator, name, data[: len(data) // 2])
    send_card(coordinator, WORN)
    return enrol(lead, south, "S01", 6)


def move(user, recording, site, **more):
    client, url = browser(user), f"/admin/recordings/recording/{recording.pk}/move/"
    ticked = [each.pk for each in client.get(url).context["form"].initial["recordings"]]
    return client.post(url, {"site": site.pk, "recordings": ticked, **more})


def test_a_day_goes_to_the_right_site_with_its_changes_and_comes_back(
    api, lead, coordinator, other_coordinator, nurse, wearer, north, south
):
    day, left = nurse.days.get(), Recording.objects.get(foot="left")
    corrections.correct(lead, day, 10, 30, "off", "Shoes off")
    corrections.overrule(lead, day, "ok", "Seen")
    work()
    day_page = f"/admin/recordings/day/{day.pk}/change/"
    assert f"/recording/{left.pk}/move/" in text(browser(lead).get(day_page))
    move(lead, left, south)

    old_site = api(coordinator)  # Even before its days are worked out again.
    assert old_site.get(f"/api/v1/days/{day.pk}/signals/").json() == []
    assert browser(coordinator).get(day_page).status_code == 200
    work()
    assert not any(old_site.get(f"/api/v1/{each}/").json()["results"] for each in GONE)
    assert len(api(other_coordinator).get("/api/v1/gait/").json()["results"]) == 1
    assert "moved to another site" in text(old_site.get(f"/api/v1/uploads/{left.upload_id}/"))
    day = wearer.days.get()
    assert (day.site, day.verdict, day.origin.hour, {*day.activity[10:30]}) == (south, "ok", 7, {4})
    assert (Overrule.objects.get().site, Overrule.objects.get().participant) == (south, wearer)
    assert RawFile.objects.restrict(other_coordinator).count() == 3
    assert "N01" not in text(browser(other_coordinator).get(f"/admin/recordings/recording/{left.pk}/result/"))
    events = AuditEvent.objects.filter(action="move", object_id=left.pk)
    assert {(each.site, each.participant_id) for each in events} == {(north, nurse.pk), (south, None)}
    assert {each.status for each in send_card(other_coordinator, WORN).outcomes} == {"duplicate"}

    url = f"/api/v1/recordings/{left.pk}/move/"
    assert api(other_coordinator).post(url, {"site": north.pk}).status_code == 400
    assert api(lead).post(url, {"site": north.pk, "participant": nurse.pk}).json()["site"] == north.pk
    work()
    assert [(each.participant, each.verdict) for each in Day.objects.all()] == [(nurse, "ok")]


def test_a_copy_at_the_right_site_takes_its_place_unless_something_would_be_lost(
    lead, other_coordinator, nurse, wearer, south
):
    [theirs] = send_card(other_coordinator, WORN).days
    corrections.overrule(lead, nurse.days.get(), "ok", "Seen")
    assert "would be lost" in text(move(lead, nurse.recordings.first(), south))
    corrections.take_back(lead, nurse.days.get(), Overrule.objects.get())
    raw_files.download(lead, nurse.recordings.first().raw_file)
    move(lead, nurse.recordings.first(), south)
    work()
    assert (list(Day.objects.all()), Recording.objects.count()) == ([theirs], 2)
    assert [each.site for each in RawFile.objects.all()] == [south] * 3
    assert downloads.events_holding(lead, [wearer], []).count() == 1


def test_what_cannot_move_is_refused_and_stays(lead, coordinator, study, nurse, wearer, north, south):
    url = f"/admin/recordings/recording/{nurse.recordings.first().pk}/move/"
    assert "no other site" in text(browser(coordinator).get(url))

    left = nurse.recordings.get(foot="left")
    said = {"start_s": 0, "end_s": 9, "activity": "sit", "source": "calibration"}
    label = Label.objects.create(recording=left, author=lead, **said)
    assert "Take back that confirmation" in text(move(lead, left, south))
    label.delete()

    # Two power-ons in one file, of which one is another person's.
    name, data = foot(card(dt.datetime(2025, 3, 11, 8), seed=1, minutes=2), "L")
    send(coordinator, name, data + foot(card(seed=2, minutes=2), "L")[1])
    first, second = Recording.objects.filter(name=name).order_by("index")
    correct(lead, second, participant=enrol(lead, north, "N02"), with_partner=False)
    form = {"site": south.pk, "recordings": [first.pk]}
    refused = browser(lead).post(f"/admin/recordings/recording/{first.pk}/move/", form)
    assert "also holds a recording of N02" in text(refused)

    study.locked = True
    records.save_study(lead, study)
    browser(lead).post(url, {"site": south.pk, "recordings": [nurse.recordings.last().pk]})
    assert not south.recordings.exists() and not south.raw_files.exists()


def test_a_card_in_the_inbox_keeps_the_instant_at_which_it_began(lead, coordinator, north, south):
    wearer, start = enrol(lead, south, "N01"), dt.datetime(2025, 3, 9, 23, 30, tzinfo=dt.UTC)
    files = {}
    for side, samples in host.felt(simulate.card([("walk", 20)])).items():
        settings = {"onfeet.txt": host.SETTINGS.replace(b"left", side.encode())}
        files |= host.run(samples, settings, clock_s=int(start.timestamp())).files
    send(coordinator, "cards.zip", simulate.zipped(files))
    inbox = text(browser(lead).get("/admin/recordings/inboxitem/"))
    move(lead, Recording.objects.first(), south)
    work()
    day = wearer.days.get()
    assert (day.date, day.start.timestamp()) == (march(10), pytest.approx(start.timestamp(), abs=2))
    assert "Wrong site?" in inbox


def test_a_longer_copy_is_refused_until_the_right_site_has_it_too(lead, nurse, wearer, south):
    name, data = foot(WORN, "L")
    send(lead, name, data[: len(data) // 2], site=south)
    assert "has a shorter copy" in text(move(lead, nurse.recordings.first(), south))
    send(lead, name, data, site=south)
    move(lead, nurse.recordings.first(), south)
    work()
    assert [(day.participant, len(day.files)) for day in Day.objects.all()] == [(wearer, 2)]


def test_one_card_leaves_a_zip_of_several_and_its_wearers_erasure_reaches_the_old_site(
    api, lead, coordinator, study, nurse, north, south
):
    wearer, _ = enrol(lead, south, "S01", 7), enrol(lead, north, "N02", 7)
    theirs = card(number=7, seed=7, minutes=2)
    days = send(coordinator, "all.zip", simulate.zipped(WORN.files | theirs.files)).days
    export = built(lead, study, tables=["raw_files"], sites=[north])
    left = Recording.objects.get(number=7, foot="left")
    corrections.overrule(lead, next(day for day in days if day.participant != nurse), "ok", "N02 said so")
    move(lead, left, south)
    work()
    assert {day.participant for day in Day.objects.all()} == {nurse, wearer}
    assert api(coordinator).get(f"/api/v1/raw-files/{left.raw_file_id}/download/").status_code == 404
    page = text(browser(coordinator).get(f"/admin/recordings/upload/{left.upload_id}/change/", follow=True))
    assert page.count("moved to another site") == 2 and "S01" not in page

    erase(lead, wearer, "S01")
    work()
    assert not Export.objects.contains(export)  # It holds their files, from when North had them.
    assert [each.number for each in Recording.objects.all()] == [6, 6]
    assert (RawFile.objects.count(), Overrule.objects.count(), south.uploads.count()) == (2, 0, 0)
    for site in (north, south):
        assert {each.status for each in send_card(lead, theirs, site=site).outcomes} == {"skipped"}


def test_the_old_wearers_erasure_takes_only_their_code_from_a_day_that_has_moved(lead, nurse, wearer, south):
    corrections.overrule(lead, nurse.days.get(), "ok", "N01 said so")
    move(lead, nurse.recordings.first(), south)
    work()
    erase(lead, nurse, "N01")
    work()
    day = wearer.days.get()
    assert day.verdict == "ok" and "said so" in day.row["reasons"]
    assert "N01" not in day.row["reasons"] + Overrule.objects.get().reason


def test_a_named_card_is_asked_about_if_it_fits_someone_erased_there(lead, nurse, wearer, south):
    erase(lead, wearer, "S01")
    move(lead, nurse.recordings.first(), south, participant=enrol(lead, south, "S02").pk)
    assert questions() == ["clash"] * 2 and "erased" in Recording.objects.first().reason


def test_a_corrected_date_lasts_through_a_move_and_its_undoing(lead, nurse, wearer, north, south):
    correct(lead, nurse.recordings.first(), date=march(10))
    for site, whose in ((south, wearer), (north, nurse)):
        move(lead, Recording.objects.first(), site)
        work()
        assert [(day.participant, day.date) for day in Day.objects.all()] == [(whose, march(10))]


def test_a_file_stays_readable_where_the_same_bytes_could_not_be_read(lead, study, nurse, south):
    data, wearer = homemade.csv(homemade.table([("walk", 8)])), enrol(lead, south, "S01")
    with mock.patch("analysis.readers.read", side_effect=InputError("Its profile is wrong.")):
        send(lead, "own.csv", data, site=south)
    lose(south.raw_files.get())
    profiles.add(lead, study, homemade.EXAMPLE)
    send(lead, "own.csv", data, participant=nurse, date=march(9))
    move(lead, nurse.recordings.first(), south, participant=wearer.pk)
    work()
    assert wearer.sessions.count() == 1
