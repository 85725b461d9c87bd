"""Short simulated cards, and the steps that tests take with them."""

import datetime as dt
from functools import cache, lru_cache

from django.core.files.base import ContentFile

from analysis import simulate
from studies.access.services import records
from studies.cohort.models import Assignment, Participant, Protocol
from studies.cohort.services import devices, lifecycle
from studies.jobs.services.queue import work
from studies.recordings.models import InboxItem, Recording
from studies.recordings.services.ingest import uploads
from studies.recordings.services.match import matching

MARCH = dt.date(2025, 3, 1), dt.date(2025, 3, 20)
THE_9TH = dt.datetime(2025, 3, 9, 7, 12, 30)


@cache
def card(start=THE_9TH, *, number=6, seed=0, minutes=12, faults=()):
    script = simulate.workday(minutes / 60, seed=seed)
    return simulate.card(script, seed=seed, start=start, number=number, faults=faults)


def foot(day, letter):
    [name] = [name for name in day.files if name[6] == letter]
    return name, day.files[name]


def send(user, name, data, **hints):
    """Upload a file, and let the worker finish."""
    upload = uploads.send(user, ContentFile(data, name), **hints)
    work()
    return uploads.status(user, upload)


def send_card(user, *days, **hints):
    return send(user, "card.zip", _zipped(*simulate.unwiped(*days).items()), **hints)


@lru_cache(16)
def _zipped(*files):
    return simulate.zipped(dict(files))


def lose(stored):
    """Delete a row's stored file behind OnFeet's back."""
    stored.file.storage.delete(stored.file.name)


def enrol(user, site, code, number=None, between=MARCH, **fields):
    participant = records.save(user, Participant(site=site, code=code, **fields))
    if number is not None:
        assign(user, participant, number, between)
    return participant


def answers(study, **changes):
    """A screening's answers that meet the study's rules, but for `changes`."""
    rules = Protocol.of(study).rules
    ticks = {question: question in rules.inclusion for question in rules.questions}
    return {"age": 35, "height_cm": 170, "weight_kg": 65, "shift_h": 12, "answers": ticks} | changes


def enrolled(user, site, code, on=MARCH[0], group=None):
    """Someone who has taken every step up to the hand-out."""
    participant = enrol(user, site, code)
    lifecycle.screen(user, participant, date=on, **answers(site.study))
    lifecycle.consent(user, participant, date=on)
    lifecycle.enrol(user, participant, date=on, group=group)
    return participant


def stock(user, site, kind, *serials, **alike):
    return devices.add_several(user, site=site, kind=kind, serials=list(serials), **alike)


def march(day):
    return dt.date(2025, 3, day)


def assign(user, participant, number, between=MARCH, **worn):
    first, last = between
    return devices.assign(
        user, Assignment(participant=participant, number=number, from_date=first, until_date=last, **worn)
    )


def recording(foot):
    return Recording.objects.get(foot=foot)


def questions():
    return sorted(InboxItem.objects.values_list("question", flat=True))


def labels(item):
    return [choice["label"] for choice in item.choices]


def click(user, item, label_start):
    [label] = [label for label in labels(item) if label.startswith(label_start)]
    matching.choose(user, item, label)
    work()


def correct(user, recording, **answer):
    matching.match(user, recording, **answer)
    work()
