"""Say which forms are due at which visits."""

from collections.abc import Iterable

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from analysis.forms.builtin import diary, fadi
from studies.access import audit
from studies.access.models import User
from studies.access.services import records
from studies.cohort.models import Visit
from studies.questionnaires.models import Instrument
from studies.questionnaires.services import _response_visits, _set_days

_EACH_SHIFT = Instrument.Schedule.EACH_SHIFT


def offered(study_id: int) -> QuerySet[Instrument]:
    """The forms that a visit can have. One that is due after each shift belongs to its day's visit."""
    return Instrument.objects.filter(study=study_id).exclude(schedule=_EACH_SHIFT)


@transaction.atomic
def set_forms(user: User, visits: Iterable[Visit], forms: Iterable[Instrument]) -> None:
    """Give each of these visits of one study exactly these forms."""
    visits, forms = list(visits), set(forms)
    if not visits:
        return
    study = visits[0].study
    records.require(user, "design", study)
    records.lock_row(study)
    if any(each.study_id != study.pk for each in forms):
        raise ValidationError({"forms": "Choose forms of this study only."})
    for instrument in study.instruments.prefetch_related("visits"):
        old = set(instrument.visits.all())
        new = old.union(visits) if instrument in forms else old.difference(visits)
        if new != old:
            save_with_visits(user, instrument, new, field="forms")
    _response_visits.follow_study(study.pk)


def save_with_visits(
    user: User, instrument: Instrument, visits: Iterable[Visit], field: str = "visits"
) -> None:
    """Check and save an instrument with its visits. A refusal of the visits is filed under `field`."""
    visits = set(visits)
    if any(each.study_id != instrument.study_id for each in visits):
        raise ValidationError({field: "Choose visits of this study only."})
    if visits and instrument.schedule == _EACH_SHIFT:
        why = f"{instrument} is due after each shift, so each answer already belongs to its day's visit."
        raise ValidationError({field: f"{why} Schedule it after each shift or at visits, but not both."})
    is_about_a_shift = instrument.schedule == _EACH_SHIFT or instrument.key in (diary.FORM.key, fadi.FORM.key)
    if instrument.repeatable and is_about_a_shift:
        raise ValidationError({"repeatable": "A shift has only one answer to this, so it cannot repeat."})
    old = sorted(each.pk for each in instrument.visits.all())
    _set_days.mark(instrument, bool(visits))
    records.save(user, instrument)
    if changes := audit.difference({"visits": old}, {"visits": sorted(each.pk for each in visits)}):
        instrument.visits.set(visits)
        audit.record(user, "change", instrument, changes)
