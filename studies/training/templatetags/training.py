"""What other apps' pages need to offer a reprocessing, or to warn of one."""

from collections.abc import Iterable

from django import template

from analysis.classification.rules import CLASSIFIER
from studies.access.models import Study
from studies.recordings.models import Classifier
from studies.training.services import methods

register = template.Library()
register.filter("can_reprocess", methods.can_reprocess)


@register.filter
def classifier_in_use(study: Study) -> int | None:
    """The id of the study's classifier, or None for the untrained one."""
    return study.classifiers.filter(in_use=True).values_list("pk", flat=True).first()


@register.filter
def called(classifier: Classifier | None) -> str:
    """A classifier as pages name it. Its own name holds a checksum, which only its page shows."""
    if not classifier:
        return "the untrained default"
    return f"classifier {classifier.pk}" + " (simulated)" * classifier.name.endswith("-simulated")


@register.filter
def called_among(name: str, classifiers: Iterable[Classifier]) -> str:
    """The same for a name that a day has stored."""
    if name.startswith("untrained-"):
        return called(None) if name == CLASSIFIER else "an earlier untrained default"
    return next((called(each) for each in classifiers if each.name == name), name)
