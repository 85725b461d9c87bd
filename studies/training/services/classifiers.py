"""Store, upload, download and retire a study's classifiers."""

import hashlib
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile, File
from django.db import transaction

from analysis.classification.learn import model_file
from analysis.classification.learn.model import Model
from analysis.errors import InputError
from analysis.limits import size_text
from studies.access import audit
from studies.access.models import Study, User
from studies.access.services import downloads
from studies.access.services.records import require
from studies.jobs.services.queue import retry_after_repair
from studies.recordings.models import Classifier
from studies.recordings.services.storage import classifiers, orphan_files
from studies.recordings.services.storage.raw_files import Damaged
from studies.training.services import runs, switching

RETIRED = "{} was retired, because it held the data of someone who has been erased. Train a new one."


class StoredModel(NamedTuple):
    """The file of a model that has no row yet."""

    stored_as: str
    sha256: str


def storing(study: Study, name: str, data: bytes) -> AbstractContextManager[str]:
    """Store a file among the study's classifiers, as `orphan_files.storing` does."""
    return orphan_files.storing(f"{_folder(study)}/{name}", ContentFile(data))


@contextmanager
def storing_model(study: Study, model: Model) -> Iterator[StoredModel]:
    """Store a model's file for a block that may `keep` it. Enter it before the transaction begins."""
    data = model_file.dump(model)
    sha256 = hashlib.sha256(data).hexdigest()
    with storing(study, sha256, data) as stored_as:
        yield StoredModel(stored_as, sha256)


def keep(user: User, study: Study, model: Model, file: StoredModel | None = None) -> Classifier:
    """Return the study's classifier for this model, adding it if it is new. Call it under `runs.lock`.

    Give the `file` from `storing_model`. Otherwise it is stored now, and a rollback would leave a stray.
    """
    if known := study.classifiers.filter(name=model.name).first():
        if file:
            _repair(user, known, file)
        return known
    if file is None:
        data = model_file.dump(model)
        sha256 = hashlib.sha256(data).hexdigest()
        file = StoredModel(put(study, sha256, data), sha256)
    orphan_files.keep(file.stored_as)
    classifier = Classifier.objects.create(
        study=study, name=model.name, about=model.about, sha256=file.sha256, file=file.stored_as
    )
    audit.record(user, "create", classifier, {"sha256": [None, file.sha256]})
    return classifier


def _repair(user: User, known: Classifier, file: StoredModel) -> bool:
    """Put a good copy in place of a classifier's damaged file, and retry what failed without it."""
    if known.retired or known.sha256 != file.sha256 or classifiers.is_whole(known):
        return False
    orphan_files.keep(file.stored_as)
    orphan_files.discard([str(known.file)])
    known.file = file.stored_as
    known.save(update_fields=["file"])
    audit.record(user, "repair", known)
    retry_after_repair(known.study)
    return True


def upload(user: User, study: Study, file: "File[bytes]") -> Classifier:
    """Add a classifier from a file that OnFeet made, in this study or another, or repair a damaged one."""
    require(user, "manage", study)
    if (file.size or 0) > model_file.MAX_BYTES:
        limit = size_text(model_file.MAX_BYTES)
        raise ValidationError({"file": f"A classifier has at most {limit}. Choose one that OnFeet made."})
    try:
        data = file.read()
        model = model_file.load(data)
    except InputError as error:
        raise ValidationError({"file": str(error)}) from None
    sha256 = hashlib.sha256(data).hexdigest()
    if not study.classifiers.filter(sha256=sha256).exists():  # A repair needs the bytes as they were.
        data = model_file.dump(model)
        sha256 = hashlib.sha256(data).hexdigest()
    with storing(study, sha256, data) as stored_as, transaction.atomic():
        stored = StoredModel(stored_as, sha256)
        runs.lock(study)
        if known := study.classifiers.filter(name=model.name).first():
            if _repair(user, known, stored):
                return known
            said = RETIRED if known.retired else "This study already has {}. Find it under Classifiers."
            raise ValidationError({"file": said.format(known)})
        return keep(user, study, model, stored)


def download(user: User, classifier: Classifier) -> "File[bytes]":
    require(user, "manage", classifier)
    if classifier.retired:
        raise ValidationError(RETIRED.format(classifier))
    try:
        data = classifiers.read(classifier)
    except Damaged as error:
        raise ValidationError(str(error)) from None
    downloads.record_trained(user, classifier)
    return ContentFile(data, f"{classifier}{model_file.SUFFIX}")


def retire(user: User, study: Study, holding: Collection[Classifier]) -> None:
    """Delete the files of classifiers that hold an erased person's data. Call it under the erasure's lock.

    The rows stay, since days and exports name them.
    """
    for classifier in holding:
        if classifier.in_use:
            switching.put_in_use(user, study, None)
        if classifier.file:
            orphan_files.discard([str(classifier.file)])
        Classifier.objects.filter(pk=classifier.pk).update(retired=True, file="")
        classifier.people.clear()
        classifier.recordings.clear()
        audit.record(user, "retire", classifier)
    discard_strays(study)


def put(study: Study, name: str, data: bytes) -> str:
    """Store a file among the study's classifiers, as `orphan_files.put` does."""
    return orphan_files.put(f"{_folder(study)}/{name}", ContentFile(data))


def discard_strays(study: Study) -> None:
    """Discard the files among the study's classifiers that no row has and nobody is storing."""
    orphan_files.discard_strays(_folder(study))


def _folder(study: Study) -> str:
    return f"classifiers/{study.pk}"
