"""Store, correct and void responses, whether they come from a phone, from paper, the API or an import."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, Final, Literal

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils import timezone

from analysis.core._translatable import Translatable
from analysis.forms.answers import ParsingHints, check, scores, value_in_words
from analysis.forms.form import Findings
from studies.access import audit
from studies.access.models import Site, User
from studies.access.services.records import lock_and_reload, lock_row, require
from studies.cohort.models import Participant, Visit, today, validate_year
from studies.questionnaires.models import Response, Version
from studies.questionnaires.services import _alerts, _response_visits
from studies.questionnaires.services import responses_on_days as on_days
from studies.questionnaires.services._duplicates import find_duplicate, find_duplicate_at_visit
from studies.questionnaires.services._refusals import Refused, add_doubt, is_from_participant, refusal
from studies.recordings.models import ShiftReport
from studies.recordings.services.derive.shifts import ABOUT_TO_END

Answers = Mapping[str, Any]
AUTOMATIC: Final = "automatic"  # In place of a visit: it follows from the response's date, form and shift.
_VisitChoice = Visit | Literal["automatic"] | None


@transaction.atomic
def submit(
    user: User | None,
    participant: Participant,
    version: Version,
    answers: Answers,
    *,
    source: str,
    date: dt.date | None = None,
    confirmed: bool = False,
    nonce: str = "",
    spelling: ParsingHints | None = None,
    visit: _VisitChoice = AUTOMATIC,
    during: dt.time | None = None,
) -> tuple[Response, bool]:
    """Check and store one filled-in form. Return the response and whether it is new, or raise `Refused`.

    `user` is None for a participant on their phone. Without a `date`, the form is about the shift just
    worked, or else today. A form that is sent again, with the same `nonce` or the same answers for the same
    shift, is stored once. `visit` is the one that it counts for, or None for no visit. `during` is a time
    in its shift, for a date that has several.
    """
    lock_row(participant)
    site = _collecting_site(user, lock_and_reload(participant), date)
    if version.study_id != site.study_id:
        raise refusal("That form belongs to another study. Choose one of this study's.")
    if source == Response.Source.PHONE and version.form.staff_only:
        raise refusal("Only the study's staff can fill in this form.")
    theirs = site.responses.filter(participant=participant, version__instrument=version.instrument_id)
    already_sent = theirs.filter(nonce=nonce).first() if nonce else None
    if already_sent:
        return already_sent, False
    if participant.withdrawal_date and (user is None or date is None):
        raise refusal(f"{participant} has withdrawn. Only staff can add answers, dated up to that day.")

    response = Response(site=site, participant=participant, version=version, source=source, nonce=nonce)
    response.created_at = timezone.now()  # Under the lock, so that their answers are in order.
    findings = _check_and_fill(response, answers, date, spelling)
    if during and response.report and not response.report.period:
        response.report.during = during
    _choose_visit(response, visit, findings)
    if same := find_duplicate(response) or find_duplicate_at_visit(response, visit):
        return same, False
    _store(user, "create", response, {}, findings, confirmed)
    _alerts.follow(response, {})
    return response, True


@transaction.atomic
def correct(
    user: User,
    response: Response,
    answers: Answers,
    *,
    reason: str,
    date: dt.date | None = None,
    confirmed: bool = False,
    spelling: ParsingHints | None = None,
    visit: _VisitChoice | Literal["unchanged"] = "unchanged",
) -> Response:
    """Replace all of a response's answers, and its date and visit if given. The audit trail keeps the old."""
    corrected = _locked_copy(user, response, reason)
    old, old_shift = _audited_values(corrected), on_days.date_and_period(corrected)
    findings = _check_and_fill(corrected, answers, date or corrected.date, spelling)
    if date and date != old["date"] and corrected.site != _collecting_site(user, corrected.participant, date):
        raise refusal("On that date they were at another site. Void this, and enter it there.", "date")
    if visit != "unchanged":
        _choose_visit(corrected, visit, findings)
        if copy := find_duplicate_at_visit(corrected, visit):
            raise Refused(Findings({"": f"These answers are already stored for {visit}."}), copy)
    same = find_duplicate(corrected) if on_days.date_and_period(corrected) != old_shift else None
    if same:
        raise Refused(Findings({"": "These answers are already stored for that date. Void this copy."}), same)
    if _audited_values(corrected) != old or corrected.values != response.values:
        _store(user, "correct", corrected, old, findings, confirmed, reason.strip())
        _alerts.follow(corrected, response.values)
    return lock_and_reload(response)


@transaction.atomic
def void(user: User, response: Response, reason: str) -> Response:
    """Take a mistaken response out of every result. Its row stays, with the reason."""
    voided = _locked_copy(user, response, reason)
    voided.withdrawn, voided.void_reason = True, reason.strip()
    voided.save()
    audit.record(user, "void", voided, {"withdrawn": [False, True]}, voided.void_reason)
    on_days.update_days(user, voided)
    _alerts.follow(voided, voided.values)
    _response_visits.follow_participant(voided.participant)
    return lock_and_reload(response)


def take_date_of_shift(user: User | None, report: ShiftReport) -> None:
    """Give a response the date of its shift, which has become known since it was answered."""
    for response in Response.objects.filter(report=report).exclude(date=report.date):
        changes = {"date": [response.date, report.date]}
        response.date = report.date
        response.save(update_fields=["date"])
        audit.record(user, "change", response, changes, "Dated by the shift that it is about.")
        _response_visits.follow_participant(response.participant)


def take_length_of_shift(user: User | None, report: ShiftReport) -> None:
    """Give a diary the length of its shift, after a change to what its times are taken to mean."""
    for response in Response.objects.filter(report=report):
        if changes := audit.difference(response.scores, new := on_days.with_shift_length(response)):
            response.scores = new
            response.save(update_fields=["scores"])
            audit.record(user, "change", response, changes, "Its times fall in a change of the clocks.")


def _collecting_site(user: User | None, participant: Participant, date: dt.date | None) -> Site:
    """Find the site where the participant was on that date, among those at which `user` may store answers."""
    sites = Site.objects.filter(study=participant.study_id)
    if user:
        if not Participant.objects.nameable(user, "change").filter(pk=participant.pk).exists():
            raise PermissionDenied("Your role in this study does not allow that.")
        sites = sites.restrict(user, "change")
    present_site_first = sorted(sites, key=lambda each: each != participant.site)
    for site in present_site_first:
        was_there = participant.was_at(site, date) if date else site == participant.site
        if was_there:
            return site
    raise refusal("On that date they were at another site. Ask that site or the lead to enter it.", "date")


def _locked_copy(user: User, response: Response, reason: str) -> Response:
    """Lock a response and return a copy to change, so that a refusal leaves the caller's as it is stored."""
    require(user, "change", response)
    lock_row(response.participant)
    stored = Response.objects.get(pk=lock_and_reload(response).pk)
    if stored.withdrawn:
        raise refusal("This response has been voided. Enter a new one instead.")
    if not reason.strip():
        raise refusal("Say why. The history keeps the reason.", "reason")
    return stored


def _check_and_fill(
    response: Response, answers: Answers, date: dt.date | None, spelling: ParsingHints | None
) -> Findings:
    """Check the answers, and set the response's values, scores, date and report, without saving.

    Errors are refused, and doubts are returned.
    """
    form = response.version.form
    checked = check(form, answers, spelling)
    if checked.errors:
        raise Refused(checked)
    if date:
        _check_date(response, date, checked)
    response.values, response.scores = checked.values, scores(form, checked.values)
    on_days.assign_to_shift(response, date)
    if on_days.shift_is_in_future(response):
        text = Translatable("That shift has not begun yet. Change the day to the one on which it started.")
        raise refusal(text, "date")
    _, period = on_days.date_and_period(response)
    if date and period and is_from_participant(response) and period[1] > response.created_at + ABOUT_TO_END:
        add_doubt(checked, Translatable("That shift is not over yet. Check its day and its times."))
    if date is None and on_days.next_shift_has_begun(response):
        began = f"{response.date:%A} {response.date.day} {response.date:%B}"
        add_doubt(
            checked, f"This will count for {began}. If you mean the shift you are on, send it at its end."
        )
    return checked


def _check_date(response: Response, date: dt.date, findings: Findings) -> None:
    """Refuse a date in the future or after withdrawal, and doubt one before consent."""
    try:
        validate_year(date)
    except ValidationError as error:
        raise refusal(error.messages[0], "date") from None
    site, participant = response.site, response.participant
    if date > today(site):
        text = Translatable(
            "That is in the future: at %(site)s it is %(date)s.", site=site.name, date=today(site)
        )
        raise refusal(text, "date")
    if date == response.date:  # A correction may keep the date that was accepted before.
        return
    if participant.withdrawal_date and date > participant.withdrawal_date:
        raise refusal(f"That is after their withdrawal, on {participant.withdrawal_date}.", "date")
    if participant.consent_date and date < participant.consent_date:
        dates = {"date": date, "consent": participant.consent_date}
        add_doubt(findings, Translatable("%(date)s is before their consent, on %(consent)s.", **dates))


def _choose_visit(response: Response, visit: _VisitChoice, findings: Findings) -> None:
    """Set the visit that a person named, and doubt one that the response's date does not suggest."""
    if isinstance(visit, str):
        response.visit_chosen = False
        return
    if visit and visit.study_id != response.site.study_id:
        raise refusal("That visit belongs to another study. Choose one of this study's.", "visit")
    is_news = not response.visit_chosen or response.visit != visit
    response.visit, response.visit_chosen = visit, True
    if not (visit and is_news):
        return
    is_suggested = _response_visits.suggested(response) == visit.pk
    if is_from_participant(response):  # The phone names it, not a person.
        response.visit_chosen = not is_suggested
    elif response.participant.enrolment_date and not is_suggested:
        window = visit.window(response.participant.enrolment_date)
        if not window.holds(response.date):
            dates = f"{window.opens} to {window.closes}"
            add_doubt(findings, f"{response.date} is outside their window for {visit}, {dates}.")


def _store(
    user: User | None,
    action: str,
    response: Response,
    old: dict[str, Any],
    findings: Findings,
    confirmed: bool,
    reason: str = "",
) -> None:
    """Save the response and its report, audit it and update its day, unless a doubt is unconfirmed."""
    if findings.doubts and not confirmed:
        raise Refused(findings)
    if response.report:
        response.report.save()
    response.save()
    new = _audited_values(response) | {"confirmed although": " ".join(findings.doubts.values()) or None}
    audit.record(user, action, response, audit.difference(old, new), reason)
    on_days.update_days(user, response)
    _response_visits.follow_participant(response.participant)
    response.refresh_from_db(fields=["visit"])
    if user:
        _response_visits.warn_if_extra(user, response)
    if response.report:
        response.report.refresh_from_db(fields=["question", "choices"])


def _audited_values(response: Response) -> dict[str, Any]:
    """Describe a response for the audit trail, with each answer in words under its question."""
    questions = response.version.english_form.questions.items()
    chosen = (response.visit_id or "none") if response.visit_chosen else None
    return {"date": response.date, "source": response.source, "visit": chosen} | {
        f"{item.label} [{name}]": value_in_words(item, response.values[name])
        for name, item in questions
        if name in response.values
    }
