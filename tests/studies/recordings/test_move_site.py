"""Moving a card that was sent to the wrong site."""

import datetime as dt

import pytest

from analysis import simulate
from studies.access.models import AuditEvent
from studies.access.services import records
from studies.jobs.services.queue import work
from studies.recordings.models import Day, Overrule, RawFile, Recording
from studies.recordings.services.annotate import corrections
from tests.firmware import host
from tests.studies.helpers.built_once import built_once
from tests.studies.helpers.cast import card, correct, enrol, foot, march, send, send_card
from tests.studies.helpers.pages import browser, text

WORN = card(minutes=2)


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
    assert not any(old_site.get(f"/api/v1/{each}/").json()["results"] for each in ("days", "raw-files"))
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
    move(lead, nurse.recordings.first(), south)
    work()
    assert (list(Day.objects.all()), Recording.objects.count()) == ([theirs], 2)
    assert [each.site for each in RawFile.objects.all()] == [south] * 3


def test_what_cannot_move_is_refused_and_stays(lead, coordinator, study, nurse, wearer, north, south):
    url = f"/admin/recordings/recording/{nurse.recordings.first().pk}/move/"
    assert "no other site" in text(browser(coordinator).get(url))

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
    for side, samples in host.felt(WORN).items():
        settings = {"onfeet.txt": host.SETTINGS.replace(b"left", side.encode())}
        files |= host.run(samples, settings, clock_s=int(start.timestamp())).files
    send(coordinator, "cards.zip", simulate.zipped(files))
    inbox = text(browser(lead).get("/admin/recordings/inboxitem/"))
    move(lead, Recording.objects.first(), south)
    work()
    day = wearer.days.get()
    assert (day.date, day.start.timestamp()) == (march(10), pytest.approx(start.timestamp(), abs=2))
    assert "Wrong site?" in inbox
