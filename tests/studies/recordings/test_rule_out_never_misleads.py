"""Simulated histories of one reused logger number, against their truth.

Matching by name reads no samples, so these recordings have none, and hundreds take a few seconds.
"""

import datetime as dt
import random
from collections import Counter
from dataclasses import dataclass

import pytest

from studies.cohort.models import Participant, Protocol
from studies.recordings.models import RawFile, Recording, Upload
from studies.recordings.services.ingest import saving
from studies.recordings.services.match import _questions, inbox, matching
from tests.studies.helpers.cast import enrol

DAY = dt.timedelta(days=1)
MISHAPS = ("late foot", "forgotten card", "never read", "second card left in", "late kit")


@dataclass(frozen=True)
class File:
    wearer: Participant
    start: dt.datetime
    foot: str


def history(user, site, rng, mishaps):
    """Hand number 6 out five times. Returns each reading of cards: its time, and the files that are new."""
    wanted = Protocol.of(site.study).days_per_participant
    readings, left_on_card = [], []
    first = dt.date(2025, 1, rng.randint(1, 28))
    for index in range(5):
        mishap = rng.choice(MISHAPS) if rng.random() < mishaps else ""
        length = rng.randint(wanted + 2, wanted + 8)
        last = first + (length - 1) * DAY
        wearer = enrol(user, site, f"P{index}", 6, (first, last))
        # The one case that cannot be told is days beyond those wanted, on an unread card that is used again.
        count = wanted if mishap == "second card left in" else rng.randint(2, wanted + 2)
        starts = [
            dt.datetime.combine(first + day * DAY, dt.time(rng.choice((7, 7, 19)), rng.randint(0, 40)))
            for day in sorted(rng.sample(range(length), count))
        ]
        files = [File(wearer, start, foot) for start in starts for foot in ("left", "right")]
        back = dt.datetime.combine(last + DAY, dt.time(12))
        later = back + rng.randint(10, 70) * DAY + dt.timedelta(hours=index + 1)
        apart = []
        if mishap == "late foot":
            apart = [each for each in files if each.foot == "right"]
        elif mishap == "forgotten card":
            days = rng.sample(starts, rng.randint(1, count - 1))
            apart = [each for each in files if each.start in days]
        elif mishap == "second card left in":
            apart = files[2 * rng.randint(1, count - 1) :]
        elif mishap in ("never read", "late kit"):
            apart = files
        if now := [each for each in files if each not in apart]:
            readings.append((back, left_on_card + now))
            left_on_card = []
        if mishap in ("never read", "second card left in"):
            left_on_card += apart
        elif apart:
            readings.append((later, apart))
        first = last + rng.randint(2, 30) * DAY
    return sorted(readings, key=lambda each: each[0])


def arrive(user, raw, file, at):
    """Store a loose file as intake would, and match it."""
    name = f"{file.start:%d%H%M}{file.foot[0].upper()}6.bin"
    upload = Upload.objects.create(site=raw.site, user=user, name=name, size_bytes=0)
    upload.created_at = at.replace(tzinfo=raw.site.zone)
    upload.save()
    new = Recording(site=raw.site, upload=upload, raw_file=raw, index=0, name=name, foot=file.foot, number=6)
    new.samples, new.duration_s, new.own_clock = 1, 11 * 3600, True
    new.stamp_day, new.file_time = file.start.day, file.start.time()
    saving._create(new)
    matching._match_if_one_fits(user, new)
    return new.pk


def unasked_and_wrong(site, truth):
    return [
        each
        for each in site.recordings.filter(question="")
        if (each.participant_id, each.start) != (truth[each.pk].wearer.pk, truth[each.pk].start)
    ]


def run(user, site, seed, mishaps=0.6):
    """Play a history through. Returns how many readings, questions and matches by ruling out it had."""
    rng, truth, counts = random.Random(seed), {}, Counter()
    raw = RawFile.objects.create(site=site, name="none", sha256="0", size_bytes=0)
    for at, files in history(user, site, rng, mishaps):
        new = []
        for file in rng.sample(files, len(files)):
            new.append(arrive(user, raw, file, at))
            truth[new[-1]] = file
        for each in site.recordings.filter(date=None):
            matching._match_if_one_fits(user, each)
        for each in site.recordings.exclude(ruled_out=[]).exclude(date=None):
            inbox.review(each)  # As the rebuild does.
        assert not unasked_and_wrong(site, truth)

        came = site.recordings.filter(pk__in=new)
        counts["readings"] += 1
        counts["questions"] += _questions.count(came.exclude(question=""))
        counts["files"] += len(new)
        counts["files asked"] += came.exclude(question="").count()
        counts["ruled out"] += came.filter(question="").exclude(ruled_out=[]).count()
        for each in came.filter(date=None):
            right = {"participant": truth[each.pk].wearer.pk, "date": str(truth[each.pk].start.date())}
            assert right in [choice["answer"] for choice in each.choices]
        if rng.random() < 0.8:  # Some questions are left open.
            for each in came.filter(date=None):
                whose = {"participant": truth[each.pk].wearer, "date": truth[each.pk].start.date()}
                matching.match(user, each, **whose, with_partner=False)
    return counts


@pytest.mark.one_database
@pytest.mark.parametrize("seed", range(8))
def test_no_file_is_on_the_wrong_person_or_date_without_a_question(coordinator, north, seed):
    counts = run(coordinator, north, seed)
    assert counts["questions"] <= counts["readings"]
    assert counts["ruled out"] or counts["files asked"]
