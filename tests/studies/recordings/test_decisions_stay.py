"""Whatever is done to a study, each verdict, trim, correction and label stays on the samples it was made for.

Set ONFEET_TEST_SEEDS to a number, or to a range such as 100-140, to try more sequences of steps.
"""

import datetime as dt
import os
import random
from contextlib import suppress
from functools import cache
from itertools import count

import numpy as np
import pytest
from django.core.exceptions import ValidationError
from django.db import transaction

from analysis import simulate, workday
from analysis.core.activity import Activity
from analysis.core.labels import Stretch
from analysis.readers.legacy import BLOCK_BYTES
from analysis.workday import days as analysed_days
from studies.access.services import records
from studies.cohort.models import Participant
from studies.cohort.services import lifecycle
from studies.jobs.models import Job
from studies.jobs.services.queue import work
from studies.recordings.models import Correction, Day, Label, Overrule, Recording, Trim
from studies.recordings.services.annotate import corrections, labels
from studies.recordings.services.ingest import site_moves
from studies.recordings.services.match import joins, matching
from studies.results.services import days
from studies.training.services import switching
from tests.analysis.helpers.walker import Walker, as_table
from tests.studies.helpers.cast import THE_9TH, assign, enrolled, march, send

FIRST, _, LAST = os.environ.get("ONFEET_TEST_SEEDS", "2").rpartition("-")
SEEDS = range(int(FIRST or 0), int(LAST))
STEPS = 16
RIGHT_LATER_S = 2.0
SLACK_S = 2.6  # Days count in whole seconds, and a cut copy may be too short to align by its steps.
SCRIPTS = {
    1: [("stand", 10), ("walk", 25), ("sit", 15), ("walk", 30), ("stand", 15)],
    2: [("walk", 35), ("stand", 20), ("walk", 15), ("sit", 25)],
    3: [("sit", 20), ("walk", 55), ("stand", 20)],
}


@cache
def files():
    """Each file's name and bytes, by its logger's number and foot. The three were worn at the same time."""
    cards = {
        number: simulate.card(script, seed=number, start=THE_9TH, number=number, offset_s=RIGHT_LATER_S)
        for number, script in SCRIPTS.items()
    }
    return {(n, name[6]): (name, data) for n, card in cards.items() for name, data in card.files.items()}


@cache
def table_lines():
    """Both feet in one file, which has no clock. With an odd seed it takes the second logger's place."""
    return as_table(Walker(rate_hz=25, strides=100).feet()).encode().splitlines(keepends=True)


def foot_of(recording):
    return int(recording.name[7]), recording.foot[0].upper()


def worn_s(recording, own_s):
    """Convert a time on a recording's clock to the time since its card's left foot began."""
    return own_s + (RIGHT_LATER_S if recording.foot == "right" and recording.own_clock else 0)


def feet_of(day):
    return sorted(map(foot_of, Recording.objects.filter(sessions__day=day)))


def origin_s(day):
    """When a day of one session from one logger began, since its left foot did. None for any other day."""
    feet = feet_of(day)
    if len({number for number, _ in feet}) > 1 or day.sessions.count() > 1:
        return None
    return min(worn_s(each, 0) for each in Recording.objects.filter(sessions__day=day))


class Run:
    """Takes random steps, and keeps its own account of what was said about which samples."""

    def __init__(self, seed, lead, sites, monkeypatch):
        self.random, self.lead, self.sites, self.monkeypatch = random.Random(seed), lead, sites, monkeypatch
        self.people = [enrolled(lead, site, f"P{n}") for n, site in enumerate([sites[0], *sites], start=1)]
        self.serial, self.has_table = count(1), bool(seed % 2)
        self.blocks = {}  # The longest copy that was sent of each foot.
        self.verdicts = {}  # By foot: the reason, the verdict, and the blocks of each foot that was judged.
        self.corrections, self.trims = {}, {}  # By reason: the logger's number and the `worn_s`.
        self.labels = set()
        for number, person in enumerate(self.people, start=1):
            assign(lead, person, number)
            for foot in ("L", "R") if number < 3 else ("R",):
                self.upload((number, foot), self.random.choice([9, 11]))
        for day in Day.objects.all():
            for say in (self.overrule, self.correct, self.trim, self.label):
                say(day)
        work()

    def pick(self, rows):
        return self.random.choice(sorted(rows, key=lambda each: each.pk))

    def step(self):
        moves = [self.move_day] * 3 + [self.move_recording] * 5 + [self.move_site] * 2
        others = [self.upload, self.upload, self.settings, self.time_zone, self.transfer, self.reprocess]
        if self.random.random() < 0.25:
            work()
            say = self.random.choice([self.overrule, self.correct, self.trim, self.label, self.take_back])
            print(say.__name__)  # Shown if it fails.
            if Day.objects.exists():
                say(self.pick(Day.objects.all()))
        else:
            do = self.random.choice(moves + others)
            print(do.__name__)
            with suppress(ValidationError):  # A refusal must change nothing, and the check shows if it did.
                do()

    # What people say

    def overrule(self, day):
        reason, verdict = f"Verdict {next(self.serial)}", self.random.choice(["ok", "unusable"])
        corrections.overrule(self.lead, day, verdict, reason)
        judged = tuple((foot, self.blocks[foot]) for foot in feet_of(day))
        self.verdicts |= dict.fromkeys(feet_of(day), (reason, verdict, judged))

    def take_back(self, day):
        for made in corrections.changes_to(self.lead, day):
            if isinstance(made.row, Overrule):
                corrections.take_back(self.lead, day, made.row)
        self.verdicts = {foot: said for foot, said in self.verdicts.items() if foot not in feet_of(day)}

    def correct(self, day):
        if (first_s := origin_s(day)) is not None:
            reason, at_s = f"Correction {next(self.serial)}", self.random.randrange(5, 55)
            corrections.correct(self.lead, day, at_s, at_s + 10, "off", reason)
            self.corrections[reason] = feet_of(day)[0][0], first_s + at_s

    def trim(self, day):
        if (first_s := origin_s(day)) is not None:
            reason, at_s = f"Trim {next(self.serial)}", self.random.randrange(10, 40)
            for old in Trim.objects.filter(recording__sessions__day=day):
                del self.trims[old.reason]
            corrections.trim(self.lead, day, at_s, None, reason)
            self.trims[reason] = feet_of(day)[0][0], first_s + at_s

    def label(self, day):
        number = feet_of(day)[0][0]
        free_s = [at_s for at_s in (10, 30, 50) if (number, at_s) not in self.labels]
        if (first_s := origin_s(day)) is not None and free_s:
            at_s = self.random.choice(free_s)
            span = at_s - first_s, at_s - first_s + 10
            labels.replace_labels(
                self.lead, day.sessions.get(), "editor", [Stretch(*span, Activity.SIT)], span
            )
            self.labels.add((number, at_s))

    # What happens afterwards

    def someone_at(self, site):
        return self.pick(Participant.objects.ever_at(site))

    def move_day(self):
        if Day.objects.exists():
            day = self.pick(Day.objects.all())
            who = self.random.choice([day.participant, self.someone_at(day.site)])
            part = self.random.choice(["", days.ALL, *(each.key for each in days.parts_of(day))])
            date, how = march(self.random.choice([9, 9, 10])), self.random.choice(["join", "swap", "ask"])
            days.move_day(self.lead, day, who, date, part, how)

    def move_recording(self):
        recording = self.pick(Recording.objects.all())
        change = self.random.choice(
            [
                {"participant": self.someone_at(recording.site)},
                {"participant": self.someone_at(recording.site), "date": march(9)},
                {"date": march(self.random.choice([9, 10]))},
                {"time": dt.time(self.random.choice([7, 7, 10, 23]), 12)},
                {"set_aside": not recording.set_aside},
            ]
        )
        how = {
            "with_partner": self.random.random() < 0.5,
            "if_occupied": self.random.choice(["join", "swap"]),
        }
        matching.match(self.lead, recording, **change, **how)

    def move_site(self):
        recording = self.pick(Recording.objects.all())
        [site] = [each for each in self.sites if each != recording.site]
        feet = [recording, *(joins.partners(recording, recording.date) if self.random.random() < 0.7 else ())]
        site_moves.move_to_site(self.lead, feet, site, self.random.choice([None, self.someone_at(site)]))

    def upload(self, foot=None, blocks=None):
        foot, blocks = foot or self.random.choice(list(files())), blocks or self.random.choice([8, 9, 10, 11])
        name, data = files()[foot]
        feet, data, hints = [foot], data[: blocks * BLOCK_BYTES], {"site": self.sites[foot[0] == 3]}
        if self.has_table and foot[0] == 2:
            name, data = "insoles2.csv", b"".join(table_lines()[: blocks * 220])
            feet, hints = [(2, "L"), (2, "R")], {"participant": self.people[1], "date": march(9)}
        held = Recording.objects.filter(name=name).first()
        send(self.lead, name, data, **({"site": held.site} if held else hints))
        self.blocks |= {each: max(blocks, self.blocks.get(each, 0)) for each in feet}

    def settings(self):
        study = self.sites[0].study
        study.count_one_foot, study.min_wear_h = not study.count_one_foot, self.random.choice([0.01, 0.1])
        records.save_study(self.lead, study)

    def time_zone(self):
        site = self.random.choice(self.sites)
        site.time_zone = self.random.choice(["America/Vancouver", "Europe/Berlin", "Pacific/Auckland"])
        records.save(self.lead, site)

    def transfer(self):
        person = self.random.choice(self.people)
        person.refresh_from_db()
        [site] = [each for each in self.sites if each != person.site]
        lifecycle.transfer(self.lead, person, date=march(21) + dt.timedelta(next(self.serial)), site=site)

    @transaction.atomic
    def reprocess(self):
        method = workday.METHOD + 1
        for module in (workday, analysed_days):
            self.monkeypatch.setattr(module, "METHOD", method)
        switching.put_in_use(self.lead, self.sites[0].study, None)


def check_rows(run):
    on_feet = []
    for ruling in Overrule.objects.all():
        whose = {(each.site_id, each.participant_id) for each in ruling.recordings.all()}
        assert whose == {(ruling.site_id, ruling.participant_id)}
        on_feet += [(foot_of(each), ruling.reason) for each in ruling.recordings.all()]
    assert sorted(on_feet) == sorted((foot, said[0]) for foot, said in run.verdicts.items())

    for model, field, made in ((Correction, "start_s", run.corrections), (Trim, "at_s", run.trims)):
        assert sorted(each.reason for each in model.objects.all()) == sorted(made)
        for row in model.objects.all():
            found = foot_of(row.recording)[0], worn_s(row.recording, getattr(row, field))
            assert found == (made[row.reason][0], pytest.approx(made[row.reason][1], abs=SLACK_S)), row.reason
    found = [
        (foot_of(each.recording)[0], worn_s(each.recording, each.start_s)) for each in Label.objects.all()
    ]
    assert sorted(found) == [(n, pytest.approx(at_s, abs=SLACK_S)) for n, at_s in sorted(run.labels)]


def check_verdict(run, day):
    present = tuple((foot, run.blocks[foot]) for foot in feet_of(day))
    said = {run.verdicts[foot] for foot in feet_of(day) if foot in run.verdicts}
    counting = {(why, verdict) for why, verdict, judged in said if verdict == "unusable" or judged == present}
    shown = {each["text"].values["why"] for each in day.reasons if each["code"] == "overruled"}
    assert shown == {why for why, _ in counting}
    if counting:
        assert day.verdict == max(verdict for _, verdict in counting)  # "unusable" comes after "ok".
    elif said:
        assert day.verdict != "ok" and "no longer counts" in day.row["reasons"]


def check_seconds(run, day):
    def on_it(model):
        return model.objects.filter(recording__sessions__day=day)

    changed = day.activity != day.automatic_activity
    assert on_it(Correction) or not changed.any()
    assert on_it(Trim) or not day.work
    if (first_s := origin_s(day)) is None:
        return
    seconds = np.arange(len(day.activity)) + first_s
    for row in on_it(Correction):
        from_middle_s = abs(seconds + 0.5 - run.corrections[row.reason][1] - 5)
        assert (day.activity[from_middle_s < 5 - SLACK_S] == Activity.OFF).all()
        changed &= from_middle_s > 5 + SLACK_S
    assert not changed.any()
    if on_it(Trim):
        trimmed_s = max(run.trims[row.reason][1] for row in on_it(Trim))
        assert day.work[0][0] + first_s == pytest.approx(trimmed_s, abs=SLACK_S)
    for _, stretch in labels.labels_of(run.lead, day.sessions.get()):
        made_s = [at_s for number, at_s in run.labels if number == feet_of(day)[0][0]]
        assert min(abs(stretch.start_s + first_s - at_s) for at_s in made_s) < SLACK_S


def check_days(run):
    assert not Job.objects.filter(state="failed").values_list("title", "reason")
    for recording in Recording.objects.all():
        in_sessions = list(recording.sessions.values_list("site", "participant"))
        assert in_sessions == [(recording.site_id, recording.participant_id)] * recording.placed
    for day in Day.objects.all():
        check_verdict(run, day)
        check_seconds(run, day)


@pytest.mark.parametrize("seed", SEEDS)
def test_decisions_stay_on_their_samples(seed, lead, north, south, monkeypatch):
    monkeypatch.setattr("studies.gait.services.queue.measure", lambda *_, **__: None)  # Slow, and apart.
    run = Run(seed, lead, [north, south], monkeypatch)
    for step in range(STEPS):
        run.step()
        check_rows(run)
        if step == STEPS - 1 or run.random.random() < 0.6:  # Else the next step comes before the rebuild.
            work()
            check_days(run)
