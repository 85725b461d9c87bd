"""A study with a few labelled simulated people, and the steps that tests take with its classifiers."""

import datetime as dt
import hashlib
import io
from functools import cache
from unittest.mock import patch
from zipfile import ZipFile

from analysis import simulate
from analysis.core.activity import Activity
from analysis.core.labels import Stretch
from analysis.validate import training as analysis
from studies.jobs.services.queue import work
from studies.recordings.models import Classifier
from studies.recordings.services.annotate import labels
from studies.training.models import Preview, Training
from studies.training.services import classifiers, preview, switching, training
from tests.studies.helpers.cast import enrol, send_card

SCRIPT = [("sit", 40), ("stand", 30), ("walk", 40), ("stand", 30), ("sit", 30), ("walk", 30)]
TRAINED = {}


@cache
def labelled_card(number):
    return simulate.card(SCRIPT, seed=number, start=dt.datetime(2025, 3, 9, 8), number=number)


def labelled_people(user, *sites):
    """One for each site given, T01 onwards, with a day of 200 s that is labelled as it was simulated."""
    people = []
    for place, site in enumerate(sites, 1):
        person, card = enrol(user, site, f"T{place:02}", 30 + place), labelled_card(30 + place)
        send_card(user, card, site=site)
        session = person.sessions.get()
        truth = [
            Stretch(bout.start_s, min(bout.end_s, session.duration_s), Activity[bout.activity.upper()])
            for bout in card.truth.bouts
        ]
        labels.replace_labels(user, session, "editor", truth)
        people.append(person)
    return people


def remembered(examples, **options):
    """Really trains, but on the same labels of the same people only once in a run of the tests."""
    key = tuple((each.person, each.site, each.truth.tobytes(), each.features.tobytes()) for each in examples)
    if key not in TRAINED:
        TRAINED[key] = analysis.train(examples, **options)
    return TRAINED[key]


def train(lead, study, trainer=remembered):
    run = training.order(lead, study)
    with patch("studies.training.services.learning.train", trainer):
        work()
    run = Training.objects.get(pk=run.pk)
    assert run.state == "done", run.job.reason
    return run


def previewed(lead, study, classifier):
    run = preview.order(lead, study, classifier)
    work()
    run = Preview.objects.get(pk=run.pk)
    assert run.state == "done", run.job.reason
    return run


def switch(lead, study, classifier):
    switching.confirm(lead, previewed(lead, study, classifier))
    work()


def pretend_trained(user, wearer):
    """Rows for pages to show, without the cost of training. The classifier's file is no model."""
    study, name, archive = wearer.study, f"svm-{wearer.pk}", io.BytesIO()
    score = {"model": "svm", "people": 2, "mean": 0.9, "worst": 0.8, "gain_points": 1, "better_for": 2}
    score["outcome"] = "better"
    classifier = Classifier.objects.create(
        study=study,
        name=name,
        about={"recipe": "svm", "labels": {"sit_min": 1}},
        accuracy=score,
        file=classifiers.put(study, name, b"model"),
        sha256=hashlib.sha256(b"model").hexdigest(),
    )
    with ZipFile(archive, "w") as writer:
        writer.writestr(
            "report.html", '<html lang="en"><title>Report</title><link rel="icon" href="data:,">Validation'
        )
    result = {"scores": [score | {"name": name, "classifier": classifier.pk}], "files": ["report.html"]}
    file = classifiers.put(study, f"{name}.zip", archive.getvalue())
    Training.objects.create(study=study, user=user, result=result, file=file).people.add(wearer)
    result = {"days": 0, "of_days": 0, "day_ids": [], "basis": ""}
    Preview.objects.create(study=study, user=user, classifier=classifier, result=result)
