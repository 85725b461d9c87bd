"""The steps that take a participant through the study. Each is one audit event."""

import datetime as dt
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from studies.access import audit
from studies.access.models import Site, User
from studies.access.services import records
from studies.access.services.contradictions import Contradiction, question
from studies.cohort.models import Consent, Group, Participant, Protocol, Screening, Transfer, eligibility
from studies.cohort.services import _contradiction_texts as texts
from studies.cohort.services import _periods, _rules, devices, steps, transfers

Status = Participant.Status
# The values to which undoing a step sets the participant's fields back.
VALUES_BEFORE_STEP: dict[str, dict[str, Any]] = {
    "withdraw": {
        "withdrawal_date": None,
        "withdrawal_code": "",
        "withdrawal_reason": "",
        "erasure_requested": False,
    },
    "complete": {"completion_date": None},
    "enrol": {"enrolment_date": None, "group": None},
}


@transaction.atomic
def screen(user: User, participant: Participant, *, date: dt.date, **answers: Any) -> Screening:
    """Judge `answers`, the arguments of `eligibility.Answers.given`, by the study's present rules."""
    _begin(user, participant, "screen", date)
    rules, given = Protocol.of(participant.study).rules, eligibility.Answers.given(**answers)
    screening = Screening(participant=participant, date=date, rules=rules._asdict(), **given._asdict())
    screening.failures = eligibility.failures(rules, given)
    _finish(user, participant, "screen", _add(screening))
    return screening


@transaction.atomic
def waive(user: User, participant: Participant, *, reason: str) -> None:
    """Let someone go on who failed their screening."""
    _begin(user, participant, "waive")
    _finish(user, participant, "waive", _set_waiver(participant, _required_reason(reason)), reason=reason)


@transaction.atomic
def consent(
    user: User,
    participant: Participant,
    *,
    date: dt.date,
    version: str = "",
    video: bool = False,
    examination: bool = False,
    options: dict[str, bool] | None = None,
) -> Consent:
    """Record a first or a renewed consent. The earlier ones are kept, and the latest holds.

    `options` answers the study's own, by export name. One that is left out was not asked.
    """
    _begin(user, participant, "consent", date)
    version = version.strip() or Protocol.of(participant.study).consent_version
    given: dict[str, Any] = {"date": date, "version": version, "video": video, "examination": examination}
    given["options"] = _known_options(participant, options or {})
    if participant.consents.values(*given).first() == given:
        raise ValidationError("That consent is already recorded.")
    record = Consent(participant=participant, **given)
    _finish(user, participant, "consent", _add(record), consent_date=participant.consent_date or date)
    return record


@transaction.atomic
def enrol(user: User, participant: Participant, *, date: dt.date, group: Group | None = None) -> None:
    _begin(user, participant, "enrol")
    _rules.check_enrolment_date(participant, date)
    _rules.check_group(group, list(participant.study.groups.all()))
    _finish(user, participant, "enrol", enrolment_date=date, group=group)


@transaction.atomic
def complete(user: User, participant: Participant, *, date: dt.date) -> None:
    _begin(user, participant, "complete", date)
    if latest := participant.assignments.filter(site=participant.site_id).first():
        steps.check_date(date, participant.site, {"they were last given devices": latest.from_date})
    _finish(user, participant, "complete", completion_date=date)


@transaction.atomic
def withdraw(
    user: User,
    participant: Participant,
    *,
    date: dt.date,
    reason: str = "",
    reason_code: str = "",
    erasure_requested: bool = False,
) -> None:
    """Record that they have left the study. `reason` is needed unless `reason_code` says why.

    What was collected is kept until a lead erases it. Their devices stay out until taken back.
    """
    _begin(user, participant, "withdraw", date)
    codes = Participant.WithdrawalCode
    if reason_code not in ("", *codes):
        raise ValidationError({"reason_code": f"Give one of {', '.join(codes)}."})
    reason = _required_reason(reason) if reason_code in ("", codes.OTHER) else reason.strip()
    new = {"withdrawal_date": date, "withdrawal_code": reason_code, "withdrawal_reason": reason}
    _finish(user, participant, "withdraw", {}, reason, erasure_requested=erasure_requested, **new)


@transaction.atomic
def ask_erasure(user: User, participant: Participant, *, reason: str) -> None:
    """Record a request for erasure by someone who has left already. It goes to the lead's home page."""
    _begin(user, participant, "ask_erasure")
    _finish(user, participant, "ask_erasure", {}, _required_reason(reason), erasure_requested=True)


@transaction.atomic
def transfer(
    user: User,
    participant: Participant,
    *,
    date: dt.date,
    site: Site,
    returned_on: dt.date | None = None,
    keeps_devices: bool = False,
) -> None:
    """Move them to another site, leaving their past data. Each of the two sites' trails gets an event.

    Devices that are out were either `returned_on` a date, or the person `keeps_devices` for now. If neither
    is said, their assignment ends on the date of the transfer, and that is questioned.
    """
    records.lock_row(participant.site)  # As hand-outs do, so that none slips in.
    _begin(user, participant, "transfer", date)
    records.require(user, "change", site)
    if site.study_id != participant.study_id or site == participant.site:
        raise ValidationError({"site": "Choose another site of the same study."})
    here = participant.assignments.filter(site=participant.site_id)
    for assignment in here:
        if assignment.is_open:
            steps.check_date(date, assignment.site, {"they were given devices": assignment.from_date})
        else:
            steps.check_date(date, assignment.site, {"their last day with devices": assignment.until_date})
    out = [assignment for assignment in here if assignment.is_open]
    outcome = transfers.settle_devices(user, out, date, returned_on, keeps_devices)
    Transfer.objects.create(participant=participant, date=date, from_site=participant.site, to_site=site)
    changes: audit.Changes = {"date": [None, date]}
    left: audit.Changes = {"site": [participant.site_id, site.pk], "devices": [None, outcome]}
    audit.record(user, "transfer", participant, changes | left)
    _finish(user, participant, "transfer", changes, site=site)
    if not (returned_on or keeps_devices):
        question(user, *(Contradiction(a, texts.ended_unasked(number=a.number, date=str(date))) for a in out))


@transaction.atomic
def undo(user: User, participant: Participant, *, step: str, reason: str) -> None:
    """Take back a mistaken step. It must be named, so that asking twice does not undo the one before.

    A transfer does not stand in the way of correcting an earlier step, such as an enrolment's group.
    """
    if step == "transfer":  # As hand-outs do, so that none slips in at either site.
        for site in participant.study.sites.order_by("pk"):
            records.lock_row(site)
    _begin(user, participant)
    if step not in steps.undoable(participant) + steps.undoable_but_for_transfers(participant):
        raise ValidationError({"step": "Only their latest step can be undone, and that is not it."})
    if step == "transfer":
        _undo_transfer(user, participant, _required_reason(reason))
        return
    new, changes = VALUES_BEFORE_STEP.get(step, {}), {}
    if step == "waive":
        changes = _set_waiver(participant, "")
    elif step == "screen":
        changes = _remove(participant.screenings.first())
    elif step == "consent":
        latest = participant.consents.first()
        changes = _remove(latest)
        if not participant.consents.exists() and (not latest or latest.date == participant.consent_date):
            new = {"consent_date": None}
    _finish(user, participant, f"undo_{step}", changes, _required_reason(reason), **new)


def _undo_transfer(user: User, participant: Participant, reason: str) -> None:
    reopened = transfers.to_reopen(user, participant)
    mistake = participant.transfers.all()[0]
    mistake.delete()
    changes: audit.Changes = {"date": [mistake.date, None]}
    left: audit.Changes = {"site": [participant.site_id, mistake.from_site_id]}
    audit.record(user, "undo_transfer", participant, changes | left, reason)
    _finish(user, participant, "undo_transfer", changes, reason, site=mistake.from_site)
    with _periods.questioning(user, participant) as found:
        for assignment in reopened:
            records.save(user, assignment, "undo_return")
            if devices.number_warning(assignment):
                found.append(Contradiction(assignment, texts.number_out_again(number=assignment.number)))


def _begin(user: User, participant: Participant, step: str = "", date: dt.date | None = None) -> None:
    """Lock and reload the participant, and check that this user may take this step on this date."""
    records.lock_row(participant)
    records.require(user, "change", participant)
    participant.refresh_from_db()
    if step:
        steps.check_order(participant, step)
    if date:
        steps.check_date(date, participant.site, steps.dates(participant))


def _finish(
    user: User,
    participant: Participant,
    action: str,
    changes: audit.Changes | None = None,
    reason: str = "",
    **new: Any,
) -> None:
    """Set the `new` values, work out the status, save, and announce the step with any further `changes`."""
    old = audit.values(participant)
    for field, value in new.items():
        setattr(participant, field, value)
    participant.status = _status(participant)
    changes = audit.difference(old, audit.values(participant)) | (changes or {})
    with _periods.questioning(user, participant):
        participant.save()
        audit.record(user, action, participant, changes, reason)
    records.changed.send(Participant, user=user, instance=participant, changes=changes)


def _status(participant: Participant) -> Status:
    for date, status in (
        (participant.withdrawal_date, Status.WITHDRAWN),
        (participant.completion_date, Status.COMPLETED),
        (participant.enrolment_date, Status.ENROLLED),
        (participant.consent_date, Status.CONSENTED),
    ):
        if date:
            return status
    if screening := participant.screenings.first():
        return Status.SCREENED if screening.passed else Status.INELIGIBLE
    return Status.ADDED


def _add(record: Screening | Consent) -> audit.Changes:
    record.full_clean()
    record.save()
    return audit.difference({}, _audited_values(record))


def _remove(record: Screening | Consent | None) -> audit.Changes:
    if record is None:
        return {}
    record.delete()
    return audit.difference(_audited_values(record), {})


def _audited_values(record: Screening | Consent) -> dict[str, Any]:
    values = audit.values(record).items()
    return {
        name: value
        for name, value in values
        if name not in ("participant", "rules") and value not in ("", {})
    }


def _known_options(participant: Participant, answers: dict[str, bool]) -> dict[str, bool]:
    # Locked, so that none is renamed or deleted as it gets its first answer.
    answered = participant.study.consent_options.select_for_update(no_key=True) if answers else []
    if unknown := answers.keys() - {each.name for each in answered}:
        raise ValidationError({"options": f"This study has no consent option named {min(unknown)[:40]}."})
    return answers


def _set_waiver(participant: Participant, reason: str) -> audit.Changes:
    screening = participant.screenings.all()[0]
    changes: audit.Changes = {"waiver_reason": [screening.waiver_reason, reason]}
    screening.waiver_reason = reason
    screening.save()
    return changes


def _required_reason(reason: str) -> str:
    if not reason.strip():
        raise ValidationError({"reason": "Give the reason."})
    return reason.strip()
