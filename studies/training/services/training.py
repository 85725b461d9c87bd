"""Asking for a training on a study's labels, and reading its validation report."""

from contextlib import suppress
from zipfile import ZipFile

from django.core.exceptions import PermissionDenied, ValidationError
from django.core.files.storage import default_storage
from django.db.models import QuerySet

from analysis.reporting._contents import contents
from studies.access.models import Study, User
from studies.access.services import downloads
from studies.access.services.records import require
from studies.recordings.models import Label, Recording
from studies.training.models import Training
from studies.training.services import runs

TRAIN = "train_classifiers"
MIN_PEOPLE = 2  # One to leave out, and one to learn from.
USABLE = {"set_aside": False, "participant__erasure_requested": False, "date__isnull": False}


def usable_labels(labels: QuerySet[Label], study: Study) -> QuerySet[Label]:
    """Keep the labels of the study's recordings that are dated, not set aside and not to be erased."""
    return labels.filter(recording__in=Recording.objects.filter(site__study=study, **USABLE))


def order(user: User, study: Study, *, grid_search: bool = False, design_studies: bool = False) -> Training:
    """Queue a training, if enough people have labels."""
    require(user, "manage", study)
    people = (
        usable_labels(Label.objects.all(), study)
        .order_by()
        .values("recording__participant")
        .distinct()
        .count()
    )
    if people < MIN_PEOPLE:
        raise ValidationError(
            f"Training needs labels of at least {MIN_PEOPLE} people, and this study has them of {people}. "
            "Calibrate someone, or label a session."
        )
    training = Training(study=study, user=user, grid_search=grid_search, design_studies=design_studies)
    return runs.order(training, TRAIN, "Train classifiers")


def _report_contents(user: User, training: Training) -> dict[str, list[tuple[str, ...]]]:
    """List the report's tables and figures for a page, if it has one that the user may see."""
    if training.file and training.is_open_to(user):
        # The report's own link says what to do about a missing file.
        with (
            suppress(FileNotFoundError),
            default_storage.open(str(training.file)) as file,
            ZipFile(file) as archive,
        ):
            return contents(archive)
    return {}


def report_file(user: User, training: Training, name: str) -> bytes:
    """Return one file of a training's report, to a user who may see everyone whom it names."""
    require(user, "view", training)
    if not training.is_open_to(user):
        raise PermissionDenied("This report names participants whom you may not see. Ask the study's lead.")
    try:
        with default_storage.open(str(training.file)) as file, ZipFile(file) as archive:
            content = archive.read(name)
    except FileNotFoundError:
        raise ValidationError("The report's file is missing. Restore a backup, or train again.") from None
    downloads.record_trained(user, training, name)
    return content
