"""Read a stored classifier, checked against its hash."""

import hashlib
from functools import lru_cache

from django.core.files.storage import default_storage

from analysis.classification.learn.model import Model
from analysis.classification.learn.model_file import load
from studies.recordings.models import Classifier
from studies.recordings.services.storage.raw_files import Damaged, can_be_read


def read(classifier: Classifier) -> bytes:
    return _read(str(classifier.file), classifier.name, classifier.sha256)


def is_whole(classifier: Classifier) -> bool:
    return can_be_read(lambda: read(classifier))


def model(classifier: Classifier) -> Model:
    return _model(str(classifier.file), classifier.name, classifier.sha256)


def _read(stored_as: str, name: str, sha256: str) -> bytes:
    try:
        with default_storage.open(stored_as) as file:
            data = file.read()
    except FileNotFoundError:
        data = b""
    if hashlib.sha256(data).hexdigest() != sha256:
        raise Damaged(
            f"The stored copy of the classifier {name} is missing or damaged. Under Classifiers, a lead can "
            "upload a copy that was downloaded earlier or is in a backup, or switch to another classifier."
        )
    return data


@lru_cache(maxsize=2)
def _model(stored_as: str, name: str, sha256: str) -> Model:
    return load(_read(stored_as, name, sha256))
