"""Turn a release's study into a follow-up study, with one of everything that such a study keeps."""

from django.utils import timezone

from studies.access.api_base import assign
from studies.access.models import Study
from studies.access.services import records
from studies.cohort.models import ConsentOption, FieldChoice, ParticipantField, Visit
from studies.cohort.services import _field_values, _missed_visits, _own_fields, devices
from studies.questionnaires.models import AlertRule
from studies.questionnaires.services import _alerts, due, links
from studies.recordings.services.derive import _day_marks
from studies.reminders.models import MailSettings
from studies.reminders.services import _addresses
from studies.results.services import _visit_plan
from tests.studies.helpers.cast import march

ADDRESS = "narwhal@example.org"
TYPED = ("Walrus", "Timbuktu", "Zanzibar", "Penguin", "Puffin", "Yak butter")  # About the one person.


def writes(lead, person):
    """Yield each kind of write as a function, which must be called before the next is asked for."""
    study, day, hand_out = person.study, person.days.first(), person.assignments.first()
    ospaq = study.instruments.filter(key="ospaq")
    yield lambda: _visit_plan.save(lead, Visit(study=study, name="Start", day=0, days_wanted=1), ospaq)
    monthly = {"name": "Check", "count": 2, "first_day": 30, "every": 1, "unit": "months"}
    yield lambda: _visit_plan.add_series(lead, study, **monthly)
    yield lambda: _visit_plan.change_series(lead, study, "Check", count=1, late_days=3)
    start, check = (study.visits.get(name=name) for name in ("Start", "Check 1"))
    yield lambda: devices.assign(lead, assign(hand_out, {"visit": start}), move_swap=True)
    yield lambda: _day_marks.change(lead, day, day_off=True, visit=start, reason="Walrus")
    yield lambda: _missed_visits.mark_missed(lead, person, check, "away", "Timbuktu")
    forms = [each for each in due.outstanding(study.participants.filter(pk=person.pk)) if each.visit == start]
    yield lambda: due.mark_missed(lead, person, forms[:1], "Zanzibar", "ill")

    def field(name, kind):
        return ParticipantField(study=study, label=name.title(), name=name, kind=kind)

    surgery = FieldChoice(label="Surgery")
    yield lambda: _own_fields.save_field(lead, field("unit", "choice"), [surgery])
    yield lambda: _own_fields.save_field(lead, field("note", "text"))
    yield lambda: _own_fields.save(lead, ConsentOption(study=study, label="Photos?", name="photos"))
    unit, note = (study.participant_fields.get(name=name) for name in ("unit", "note"))
    yield lambda: _field_values.set_values(lead, person, {unit: surgery, note: "Penguin"})
    yield lambda: _field_values.set_values(lead, person, {note: "Puffin"}, changed_on=march(5))
    yield lambda: _field_values.remove(lead, person.field_values.get(text="Puffin"))

    fadi = person.responses.get(version__instrument__key="fadi")
    rule = {"instrument": fadi.version.instrument, "item": "fadi_24", "choice": "none"}
    yield lambda: _alerts.add_rule(lead, AlertRule(**rule))
    yield lambda: _alerts.set_dealt_with(lead, fadi, True, "Yak butter")
    yield lambda: links.issue(lead, person, days=9, language="es")
    yield lambda: _addresses.save(lead, person, ADDRESS, consent=True)
    # Switched off, since a restore counts as sent whatever is due at that hour.
    yield lambda: records.save(lead, assign(MailSettings.of(Study.objects.get()), {"enabled": False}))
    person.messages.create(kind=1, instrument_ids=[], date=march(9), sent_at=timezone.now())
