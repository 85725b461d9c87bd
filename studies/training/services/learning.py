"""The job that trains classifiers on a study's labels and stores them. It is safe to run twice."""

import io
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import replace
from itertools import groupby
from statistics import fmean
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.db import transaction
from django.db.models import Q

from analysis.classification.learn.examples import examples, on_commonest_insole
from analysis.columns import Row
from analysis.errors import InputError
from analysis.validate import metrics
from analysis.validate.checks import unused_label_cautions
from analysis.validate.scores import UNTRAINED
from analysis.validate.training import Trained, train
from analysis.validate.verdict import FEW_PEOPLE
from studies.access import audit
from studies.access.models import Study
from studies.jobs.services.queue import JobFailed
from studies.recordings.models import Label, Recording
from studies.recordings.services.storage import analysis_inputs, orphan_files, raw_files
from studies.training.models import Training
from studies.training.services import classifiers, runs
from studies.training.services.training import USABLE, usable_labels

READING = 0.2  # Of the progress bar.


def run(training: Training, report: runs.ReportProgress) -> None:
    """Train and store the classifiers. Start again if a recording that was read is erased meanwhile."""
    while runs.is_wanted(training):
        recordings = _recordings(training.study)
        try:
            trained = _train(training, recordings, report)
        except (InputError, raw_files.Damaged) as error:
            if not runs.still_usable(recordings):
                continue
            if isinstance(error, raw_files.Damaged):
                raise
            raise JobFailed(str(error)) from error
        _store(training, trained, recordings)


def _recordings(study: Study) -> list[Recording]:
    """List the usable recordings that have labels, with the others of their sessions."""
    labelled = usable_labels(Label.objects.all(), study).values("recording")
    found = Recording.objects.filter(Q(pk__in=labelled) | Q(sessions__recordings__in=labelled), **USABLE)
    found = found.distinct().order_by("participant", "site", "pk")
    found = found.select_related("participant", "site", "raw_file").prefetch_related(
        "labels", *analysis_inputs.MARKS
    )
    return [each for each in found if each.placed]


def _train(training: Training, recordings: list[Recording], report: runs.ReportProgress) -> Trained:
    found, read = [], 0
    keys: dict[str, set[str]] = defaultdict(set)
    for (person, site), theirs in groupby(recordings, lambda each: (each.participant, each.site)):
        report(READING * read / len(recordings), "Reading the labelled recordings")
        labelled = [replace(analysis_inputs.entry(each, labelled=True), corrections=()) for each in theirs]
        found += examples(str(person), site.name, labelled)
        keys[str(person)] |= {each.key for each in labelled if each.labels}
        read += len(labelled)
    raw_files.forget_signals()
    used = on_commonest_insole(found)
    cautions = [*unused_label_cautions(keys, found)]
    left_out = len(found) - len(used)
    if left_out:
        cautions.append(f"Sessions left out, as recorded on other insoles or feet than most: {left_out}.")
    return train(
        used,
        cautions=cautions,
        grid_search=training.grid_search,
        design_studies=training.design_studies,
        simulated=training.study.simulated,
        progress=lambda share, step: report(READING + (1 - READING) * share, step),
    )


def _store(training: Training, trained: Trained, recordings: list[Recording]) -> None:
    """Store the files and then their rows, unless someone was erased or another worker finished meanwhile."""
    study = training.study
    with ExitStack() as files:
        models = {
            key: files.enter_context(classifiers.storing_model(study, model))
            for key, model in trained.models.items()
        }
        report_zip = files.enter_context(classifiers.storing(study, f"training-{training.pk}", _zip(trained)))
        with transaction.atomic():
            runs.lock(study)
            if runs.still_usable(recordings) and runs.is_wanted(training):
                _save_rows(training, trained, recordings, models, report_zip)


def _zip(trained: Trained) -> bytes:
    archive = io.BytesIO()
    with ZipFile(archive, "w", ZIP_DEFLATED) as writer:
        for name, content in trained.files.items():
            writer.writestr(name, content)
    return archive.getvalue()


def _save_rows(
    training: Training,
    trained: Trained,
    recordings: list[Recording],
    model_files: dict[str, classifiers.StoredModel],
    report_zip: str,
) -> None:
    """Keep the classifiers and the validation report, and finish the training. Call under `runs.lock`."""
    study, scores = training.study, _scores(trained.accuracy)
    for key, model in trained.models.items():
        classifier = classifiers.keep(training.user, study, model, model_files[key])
        if classifier.retired:  # The very same model, so its data was not the erased person's after all.
            continue
        classifier.accuracy = classifier.accuracy or scores[key]
        classifier.save(update_fields=["accuracy"])
        classifier.recordings.add(*recordings)
        classifier.people.add(*{each.participant for each in recordings if each.participant})
        training.classifiers.add(classifier)
        scores[key] = scores[key] | {"name": classifier.name, "classifier": classifier.pk}
    orphan_files.keep(report_zip)
    training.file = report_zip
    result = {"verdict": trained.verdict, "scores": [*scores.values()], "files": sorted(trained.files)}
    runs.finish(training, result | {"cautions": len(trained.cautions)}, recordings)
    audit.record(training.user, "finish", training)


def _scores(rows: list[Row]) -> dict[str, dict[str, Any]]:
    """Sum up each model's accuracy, and on how many people it beat the untrained one, naming nobody."""
    by_model: dict[str, dict[str, float]] = defaultdict(dict)
    for row in rows:
        by_model[row["model"]][row["participant"]] = row["accuracy"]
    untrained, scores = by_model[UNTRAINED], {}
    for model, theirs in by_model.items():
        gain = metrics.gain([*theirs.values()], [untrained[person] for person in theirs])
        scores[model] = {
            "model": model,
            "people": len(theirs),
            "mean": fmean(theirs.values()),
            "worst": min(theirs.values()),
            "gain_points": 100 * float(gain.mean),
            "better_for": int(gain.better),
            "outcome": _outcome(gain, len(theirs)),
        }
    return scores


def _outcome(gain: metrics.Gain, people: int) -> str:
    """Compare a model with the untrained one, by the 95% interval of its gain in accuracy."""
    if people < FEW_PEOPLE:
        return "unsure"
    if gain.low > 0:
        return "better"
    return "worse" if gain.high < 0 else "same"
