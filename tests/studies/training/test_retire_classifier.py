import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from analysis.classification.rules import CLASSIFIER
from studies.jobs.services.queue import work
from studies.recordings.models import Day
from studies.results.services.erasure import erasing as erasure
from studies.training.services import classifiers, preview, switching
from tests.studies.helpers.cast import correct, enrol
from tests.studies.helpers.pages import browser, text
from tests.studies.helpers.training import labelled_people, remembered, switch, train


@pytest.mark.parametrize("erased", ["the person", "a stray", "whom it was matched to later"])
def test_an_erasure_retires_the_classifiers_that_hold_its_data(
    erased, lead, study, north, storage, django_capture_on_commit_callbacks
):
    subject, _ = labelled_people(lead, north, north)
    svm = train(lead, study).classifiers.get(name__startswith="svm")
    switch(lead, study, svm)
    copy, recording = classifiers.download(lead, svm), subject.recordings.first()
    erasure.erase(lead, enrol(lead, north, "N99"), "N99")
    assert not study.classifiers.filter(retired=True).exists() and study.trainings.exists()
    if erased == "a stray":
        correct(lead, recording, set_aside=True)
        recording.refresh_from_db()
        subject = recording
    elif erased != "the person":
        subject = enrol(lead, north, "N50")
        correct(lead, recording, participant=subject)

    url = reverse(f"admin:erase_{subject._meta.model_name}", args=[subject.pk])
    assert f"The study uses classifier {svm.pk}" in text(browser(lead).get(url))
    with django_capture_on_commit_callbacks(execute=True):
        erasure.erase(lead, subject, getattr(subject, "code", "") or "erase")
    work()
    assert set(study.classifiers.values_list("retired", "in_use", "file")) == {(True, False, "")}
    assert not study.trainings.exists() and not study.previews.exists()
    assert not list((storage / "classifiers" / str(study.pk)).iterdir())
    assert set(Day.objects.values_list("classifier", flat=True)) == {CLASSIFIER}
    assert switching.previous_classifier(study) == ""
    with pytest.raises(ValidationError, match="retired"):
        preview.order(lead, study, svm)
    with pytest.raises(ValidationError, match="retired"):
        classifiers.upload(lead, study, copy)


def test_a_training_starts_again_without_someone_who_is_erased_meanwhile(lead, study, north, south):
    leaving = labelled_people(lead, north, north, south)[2:]

    def overtaken(examples, **options):
        trained = remembered(examples, **options)
        if leaving:
            erasure.erase(lead, leaving.pop(), "T03")
        return trained

    run = train(lead, study, overtaken)
    assert {each.accuracy["people"] for each in study.classifiers.all()} == {2}
    assert "T03" not in text(browser(lead).get(reverse("admin:validation_report", args=[run.pk])))
