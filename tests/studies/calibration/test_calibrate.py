import datetime as dt
import json
import re
from functools import cache
from itertools import accumulate

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.urls import reverse

from analysis import simulate
from studies.access.audit import StudyLocked
from studies.access.models import AuditEvent, Study
from studies.calibration.models import Calibration
from studies.calibration.services import confirming, fitting, runs, validity
from studies.jobs.models import Job
from studies.jobs.services.queue import work
from studies.recordings.models import Day, Label, Recording, Session, ShoeChange, Trim
from studies.recordings.services.annotate import labels
from studies.recordings.services.derive import recording_groups
from studies.results.services.erasure.erasing import erase
from tests.browser.calibrating import START, STEPS, calibration_card
from tests.studies.helpers.built_once import built_once
from tests.studies.helpers.cast import assign, card, enrol, foot, march, questions, send, send_card, stock
from tests.studies.helpers.filling import Fields
from tests.studies.helpers.pages import browser, text

pytestmark = pytest.mark.one_database

STARTS_S = [0, *accumulate(step.length_s for step in STEPS)]
CUES = [*([at_s, "start", step] for step, at_s in enumerate(STARTS_S[:-1])), [180, "end", 6]]
its_card = cache(calibration_card)


def led(user, person, cues=CUES, start=START):
    run = runs.begin(user, person, "short")
    runs.record(user, run, start.replace(tzinfo=person.site.zone), cues)
    work()
    return run


def fresh(run):
    return Calibration.objects.get(pk=run.pk)


def confirm(user, run, **how):
    confirming.confirm(user, run, confirming.place_as_shown(fresh(run)), **how)
    work()


def page_of(run):
    return reverse("admin:calibration", args=[run.pk])


@pytest.fixture
@built_once
def run(coordinator, nurse):
    """Lined up, with loggers that were an hour ahead."""
    run = led(coordinator, nurse)
    send_card(coordinator, its_card(START + dt.timedelta(hours=1)))
    return fresh(run)


def test_labels_are_written_only_on_confirming_with_the_cues_own_edges(coordinator, run):
    client = browser(coordinator)
    assert (run.state, run.doubts, Label.objects.count()) == ("check", [], 0)
    assert fitting.place_in_session(run)[1] == pytest.approx(31, abs=1)
    assert page_of(run) in text(client.get(reverse("admin:index")))
    assert page_of(run) in text(client.get(reverse("admin:result", args=[run.recording_id])))

    client.post(page_of(run), {"session": Session.objects.get().pk, "offset_s": 31, "by_s": 1})
    assert "changed since" in text(
        client.post(page_of(run), {"confirm": confirming.place_as_shown(run)}, follow=True)
    )
    client.post(page_of(run), {"confirm": confirming.place_as_shown(fresh(run)), "keep": [1, 2, 3, 4, 5, 6]})
    work()
    made = labels.labels_of(coordinator, Session.objects.get())
    assert [each.start_s for _, each in made] == pytest.approx([32 + at_s for at_s in STARTS_S[:6]], abs=0.01)
    assert [(each.activity, each.source) for each, _ in made] == [
        (s.activity, "calibration") for s in STEPS[:6]
    ]
    assert (Session.objects.get().purpose, Day.objects.count()) == ("calibration", 0)
    assert page_of(run) not in text(client.get(reverse("admin:index")))
    told = AuditEvent.objects.filter(model="calibration", participant_id=run.participant_id).order_by("pk")
    assert [each.action for each in told] == ["create", "finish", "line_up", "line_up", "confirm"]

    client.post(page_of(run), {"take_back": ""})
    work()
    assert (fresh(run).state, Label.objects.count(), Session.objects.get().purpose) == ("check", 0, "workday")


def test_what_was_unticked_stays_so_through_moves_refusals_and_taking_back(coordinator, nurse):
    run = led(coordinator, nurse)
    send_card(coordinator, calibration_card(then=simulate.workday(0.5)))
    client = browser(coordinator)

    def press(button, **changes):
        """Send the page's form as it stands, and return what is ticked on the next page."""
        page = text(client.get(page_of(run)))
        sent = {name: re.findall(f'name="{name}" value="(.*?)"', page) for name in ("session", "ticks")}
        sent |= {"offset_s": re.findall('name="offset_s".* value="(.*?)"', page)} | ticked(page)
        client.post(page_of(run), sent | changes | button)
        work()
        return ticked(text(client.get(page_of(run))))

    def ticked(page):
        return {name: re.findall(f'name="{name}" value="(\\w+)" checked', page) for name in ("keep", "trim")}

    chosen = {"keep": ["1", "2", "4", "5", "6", "7"], "trim": []}
    assert press({"by_s": 1}, **chosen) == chosen
    assert press({"by_s": -1}) == chosen
    assert press({"look_in": "", "other_session": Session.objects.get().pk}) == chosen
    chosen["keep"].remove("5")
    assert press({"confirm": confirming.place_as_shown(run) + "0"}, **chosen) == chosen
    press({"confirm": confirming.place_as_shown(fresh(run))})
    assert (fresh(run).left_out, Label.objects.count(), Trim.objects.count()) == ([3, 5], 5, 0)
    assert press({"take_back": ""}) == chosen


def test_a_card_that_came_first_is_lined_up_and_confirming_settles_the_inbox(coordinator, nurse):
    run = led(coordinator, nurse, CUES[:3])
    send_card(coordinator, its_card(), card(START + dt.timedelta(minutes=20), minutes=32))
    assert (fresh(run).state, questions()) == ("running", ["short_session"] * 2)
    runs.record(coordinator, run, run.started_at, CUES)
    work()
    confirm(coordinator, run)
    assert (questions(), len(Day.objects.get().activity) // 60) == ([], 31)


def test_loggers_that_ran_on_keep_their_shift_and_lose_only_the_calibration(coordinator, nurse):
    run = led(coordinator, nurse)
    send_card(coordinator, calibration_card(then=simulate.workday(0.5)))
    whole = Day.objects.get()
    assert "stays a workday" in text(browser(coordinator).get(page_of(run)))
    confirm(coordinator, run, trim=True)
    day = Day.objects.get()
    assert (Session.objects.get().purpose, Label.objects.count()) == ("workday", 7)
    assert ((day.start - whole.start).total_seconds(), day.end) == (pytest.approx(211, abs=2), whole.end)
    confirming.take_back(coordinator, run)
    assert not Trim.objects.exists()


def test_the_wrong_recording_is_doubted_and_a_far_one_can_be_chosen(coordinator, nurse):
    run = led(coordinator, nurse)
    send_card(coordinator, card(START, minutes=6), its_card(START + dt.timedelta(days=2)))
    assert fresh(run).doubts
    with pytest.raises(ValidationError, match="in doubt"):
        confirm(coordinator, run)
    fitting.move(coordinator, fresh(run), Session.objects.get(date=march(10)))
    [doubt] = fresh(run).doubts
    assert doubt.startswith("By the clocks")
    confirm(coordinator, run, despite_doubts=True)
    assert {label.recording.date for label in Label.objects.all()} == {march(10)}


def test_a_foot_that_comes_after_the_confirmation_joins_the_calibration(coordinator, nurse):
    run = led(coordinator, nurse)
    send(coordinator, *foot(its_card(), "L"))
    confirm(coordinator, run, despite_doubts=True)
    send(coordinator, *foot(its_card(), "R"))
    assert [each.purpose for each in Recording.objects.all()] == ["calibration"] * 2


def test_cues_only_ever_grow_and_unsound_ones_are_refused(coordinator, nurse):
    run, client = runs.begin(coordinator, nurse, "short"), browser(coordinator)

    def post(cues):
        body = {"started_at": "2025-03-08T17:00:00.123Z", "cues": json.dumps(cues)}
        return client.post(reverse("admin:calibration_cues", args=[run.pk]), body).status_code

    assert [post(CUES[:3]), post(CUES[:3]), post(CUES[:2])] == [200] * 3
    last = [
        [1, "start", 3],
        [60, "start", 7],
        [60, "dance", 3],
        [float("nan"), "end", 3],
        ["60", "end", 3],
        [9],
    ]
    unsound = [
        5,
        {"a": 1},
        [CUES[0], [9, "pause", 0]],
        [*CUES, [200, "start", 6]],
        *([*CUES[:3], x] for x in last),
    ]
    assert {post(each) for each in unsound} == {409}
    assert fresh(run).cues == CUES[:3]


def test_a_lead_edits_the_protocol_and_a_run_keeps_the_steps_that_it_had(lead, nurse):
    client, url = browser(lead), reverse("admin:calibration_protocol")

    def save(**typed):
        typed = {f"form-{name[1]}-{name[3:]}": value for name, value in typed.items()}
        return text(client.post(url, Fields(client.get(url)).sent | typed, follow=True))

    assert "at least 30 s of walking" in save(s2_DELETE="on")
    stale = Fields(client.get(url)).sent
    save(s7_instruction="Walk to the <ward>", s7_activity="walk", s7_ORDER=1.5)
    run = runs.begin(lead, nurse, "own")
    assert "while you had it open" in text(client.post(url, stale))
    save(s1_DELETE="on")
    assert runs.protocols(lead, nurse.study)["own"].steps == STEPS
    assert fresh(run).step_list == [STEPS[0], ("Walk to the <ward>", "walk", None), *STEPS[1:]]


def test_a_calibration_holds_until_the_shoes_or_the_insoles_change(coordinator, north):
    left, right, spare = stock(coordinator, north, "insole", "L", "R", "S")
    nurse = enrol(coordinator, north, "N01")
    for first, last in ((1, 8), (9, 12)):
        assign(coordinator, nurse, 6, (march(first), march(last)), left_insole=left, right_insole=right)
    run = led(coordinator, nurse)
    send_card(coordinator, its_card(), card(minutes=6))

    def holds_on(*days):
        rule = recording_groups.Calibrations(nurse, north, list(nurse.recordings.all()))
        return [day for day in days if rule.holding(march(day), march(day))]

    assert (holds_on(8, 9), validity.latest(coordinator, nurse)) == ([], None)
    confirm(coordinator, run)
    assert (holds_on(7, 8, 9, 12), validity.latest(coordinator, nurse)) == ([8, 9, 12], (march(8), ""))
    calibrated, client = Day.objects.get().inputs, browser(coordinator)

    shoes = reverse("admin:change_shoes", args=[nurse.pk])
    assert "their shoes have changed" in text(client.post(shoes, {"date": march(9)}, follow=True))
    work()
    assert (holds_on(8, 9, 12), Day.objects.get().inputs != calibrated) == ([8], True)
    client.post(shoes, {"take_back": ShoeChange.objects.get().pk})
    work()
    assert Day.objects.get().inputs == calibrated

    assign(coordinator, nurse, 6, (march(13), march(20)), left_insole=left, right_insole=spare)
    assert (holds_on(12, 13), validity.latest(coordinator, nurse).ended_by) == ([12], "insoles")


@pytest.mark.parametrize(("left_out", "used"), [((), 1), ((2, 6), 0)])
def test_their_page_says_when_their_days_could_not_use_the_calibration(coordinator, nurse, left_out, used):
    run = led(coordinator, nurse)
    send_card(coordinator, its_card(), card(minutes=6))
    confirm(coordinator, run, left_out=left_out)
    assert Day.objects.get().row["calibrated"] == used
    shown = text(browser(coordinator).get(reverse("admin:participant", args=[nurse.pk])))
    assert ("holds for their days" in shown, "was not used for 1 of their days" in shown) == (used, not used)


def test_another_site_and_the_lock_stop_every_write_and_erasure_leaves_nothing(
    lead, coordinator, other_coordinator, nurse, run
):
    writes = [
        lambda user: runs.begin(user, nurse, "short"),
        lambda user: runs.record(user, run, run.started_at, CUES),
        lambda user: runs.discard(user, run),
        lambda user: fitting.move(user, fresh(run), Session.objects.get(), 20),
        lambda user: confirm(user, run),
        lambda user: confirming.take_back(user, run),
        lambda user: validity.change_shoes(user, nurse, march(9)),
        lambda user: runs.save_protocol(user, nurse.study, STEPS),
    ]
    for locked, user, refusal in ((True, lead, StudyLocked), (False, other_coordinator, PermissionDenied)):
        Study.objects.update(locked=locked)
        for write in writes:
            with pytest.raises(refusal):
                write(user)

    confirm(coordinator, run)
    validity.change_shoes(coordinator, nurse, march(9))
    erase(lead, nurse, nurse.code)
    work()
    assert not any(model.objects.exists() for model in (Calibration, Label, ShoeChange))
    assert not Job.objects.filter(name=fitting.LINE_UP).exists()
    assert not AuditEvent.objects.filter(label__contains="N01").exists()
