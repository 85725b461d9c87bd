import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.files.base import ContentFile
from django.urls import reverse

from analysis.classification.rules import CLASSIFIER
from studies.access.audit import StudyLocked
from studies.access.models import AuditEvent, Study
from studies.access.services import records
from studies.exports.services import orders as exports
from studies.jobs.services import queue as jobs
from studies.recordings.models import Correction, Day, Recording
from studies.recordings.services import queue
from studies.recordings.services.storage import classifiers as stored
from studies.training.services import classifiers, preview, switching
from tests.studies.helpers.built_once import built_once
from tests.studies.helpers.cast import enrol, foot, send
from tests.studies.helpers.pages import browser, text
from tests.studies.helpers.training import labelled_card, labelled_people, previewed, switch, train


def days():
    return [(day.row, bytes(day.seconds)) for day in Day.objects.order_by("pk")]


def made_by():
    return sorted(Day.objects.values_list("classifier", flat=True))


@pytest.fixture
@built_once
def logistic(lead, study, north, south):
    labelled_people(lead, north, north, south)
    return train(lead, study).classifiers.get(name__startswith="logistic")


def test_a_switch_does_what_its_preview_said_and_can_be_taken_back_midway(lead, study, logistic):
    first = Recording.objects.earliest("pk")
    what = {"start_s": 5, "end_s": 35, "activity": "walk", "reason": "Seen"}
    Correction.objects.create(recording=first, author=lead, **what)
    queue.rebuild(lead, first.participant)
    jobs.work()
    before, client = days(), browser(lead)
    url = client.post(reverse("admin:order_preview", args=[study.pk]), {"classifier": logistic.pk})[
        "Location"
    ]
    assert "not ready" in text(client.post(url, follow=True))
    jobs.work()
    assert "On all of the study's days: 3" in text(client.get(url)) and days() == before

    client.post(url)
    assert switching.jobs(study).filter(state="waiting").count() == 1  # However many people there are.
    for _ in ("queueing", "the first person"):
        jobs._run(jobs.claim())
    assert made_by() == sorted([logistic.name, CLASSIFIER, CLASSIFIER])
    assert "Jobs to go: 2" in text(client.get(reverse("admin:classifiers")))
    export = exports.order(lead, study, tables=["days"])
    jobs._run(jobs.claim())  # It goes before the reprocessing.
    export.refresh_from_db()
    assert any("2 different classifiers" in line for line in export.cautions)

    for _ in ("a click", "and another"):
        client.post(reverse("admin:take_back_switch", args=[study.pk]), {"to": CLASSIFIER})
    jobs.work()
    assert days() == before
    events = AuditEvent.objects.filter(action__startswith="switch", user=lead)
    assert [each.changes["classifier"][1] for each in events] == [CLASSIFIER, logistic.name]

    client.post(url)
    jobs.work()
    assert made_by() == [logistic.name] * 3
    for said, name in zip(study.previews.get().result["minutes"], preview.MINUTES, strict=True):
        assert said["before"] == pytest.approx(sum(row[name] for row, _ in before) / 3)
        assert said["after"] == pytest.approx(sum(row[name] for row, _ in days()) / 3)
    assert first.participant.days.get().summary["corrected_min"] == pytest.approx(0.5, abs=0.05)


def test_a_preview_samples_each_site_and_goes_out_of_date(lead, coordinator, study, logistic, monkeypatch):
    monkeypatch.setattr(preview, "SAMPLE_DAYS", 2)
    shown = previewed(lead, study, logistic)
    assert [shown.result[name] for name in ("days", "of_days", "sites", "refused")] == [2, 3, 2, 0]
    with pytest.raises(PermissionDenied):
        switching.confirm(coordinator, shown)
    Study.objects.update(locked=True)
    with pytest.raises(StudyLocked):
        switching.confirm(lead, shown)
    Study.objects.update(locked=False)
    study.min_wear_h = 0.01
    records.save_study(lead, study)
    with pytest.raises(ValidationError, match="out of date"):
        switching.confirm(lead, shown)
    assert not study.classifiers.filter(in_use=True).exists()
    switch(lead, study, logistic)
    assert made_by() == [logistic.name] * 3


def test_a_preview_counts_the_recordings_that_would_be_refused(lead, study, north, logistic):
    enrol(lead, north, "N09", 39)
    send(lead, *foot(labelled_card(39), "L"), site=north)
    shown = previewed(lead, study, logistic)
    assert (shown.result["misfits"], shown.result["of_recordings"]) == (1, 7)
    page = text(browser(lead).get(reverse("admin:preview_switch", args=[shown.pk])))
    assert "refuse 1 of the 7 recordings" in page and "the left foot alone" in page


def test_days_outlast_a_damaged_classifier_and_a_good_copy_brings_them_back(lead, study, logistic):
    run, good = previewed(lead, study, logistic), stored.read(logistic)
    logistic.file.storage.delete(logistic.file.name)
    stored._model.cache_clear()
    ids = set(Day.objects.values_list("pk", flat=True))
    switching.confirm(lead, run)
    jobs.work()
    assert set(Day.objects.values_list("pk", "classifier", "out_of_date")) == {
        (pk, CLASSIFIER, True) for pk in ids
    }
    way_out = previewed(lead, study, None)  # It compares no day that is out of date, and still permits.
    assert (way_out.result["of_days"], preview.obstacle(way_out)) == (0, "")
    assert browser(lead).get(reverse("admin:preview_switch", args=[way_out.pk])).status_code == 200
    assert classifiers.upload(lead, study, ContentFile(good)) == logistic
    jobs.work()
    assert set(Day.objects.values_list("pk", "classifier", "out_of_date")) == {
        (pk, logistic.name, False) for pk in ids
    }
