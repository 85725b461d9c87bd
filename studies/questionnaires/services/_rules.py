"""What holds for every response, whether it is stored alone or among thousands. Nothing here saves."""

import datetime as dt
from collections.abc import Iterable
from typing import Any

from django.core.exceptions import ValidationError

from analysis.core._translatable import Translatable
from analysis.forms.answers import Checked, scores, value_in_words
from analysis.forms.form import Findings
from studies.access import audit
from studies.access.models import Site
from studies.cohort.models import Participant, today, validate_year
from studies.questionnaires.models import Response
from studies.questionnaires.services import responses_on_days as on_days
from studies.questionnaires.services._refusals import Refused, add_doubt, is_from_participant, refusal
from studies.recordings.services.derive.shifts import ABOUT_TO_END


def collecting_site(participant: Participant, sites: Iterable[Site], date: dt.date | None) -> Site:
    """Find the one of `sites` where the participant was on that date, or else is now."""
    present_site_first = sorted(sites, key=lambda each: each.pk != participant.site_id)
    for site in present_site_first:
        was_there = participant.was_at(site, date) if date else site.pk == participant.site_id
        if was_there:
            return site
    raise refusal("On that date they were at another site. Ask that site or the lead to enter it.", "date")


def require_same_site(response: Response, site_on_new_date: Site) -> None:
    if response.site != site_on_new_date:
        raise refusal("On that date they were at another site. Void this, and enter it there.", "date")


def fill(response: Response, checked: Checked, date: dt.date | None) -> None:
    """Set the response's values, scores, date and report. Errors are refused, and doubts go to `checked`."""
    if checked.errors:
        raise Refused(checked)
    if date:
        check_date(response, date, checked)
    response.values, response.scores = checked.values, scores(response.version.form, checked.values)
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


def check_date(response: Response, date: dt.date, findings: Findings) -> None:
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


def doubt_about_visit(response: Response, suggested_id: int | None) -> str:
    """Say if a response is outside its visit's window, unless its date suggests that visit all the same."""
    visit, enrolment_date = response.visit, response.participant.enrolment_date
    if not (visit and enrolment_date) or visit.pk == suggested_id:
        return ""
    window = visit.window(enrolment_date)
    if window.holds(response.date):
        return ""
    return f"{response.date} is outside their window for {visit}, {window.opens} to {window.closes}."


def audited_values(response: Response) -> dict[str, Any]:
    """Describe a response for the audit trail, with each answer in words under its question."""
    questions = response.version.english_form.questions.items()
    chosen = (response.visit_id or "none") if response.visit_chosen else None
    about = {"date": response.date, "source": response.source, "visit": chosen}
    place = {"event": response.event or None, "instance": response.instance or None}
    answers = {
        f"{item.label} [{name}]": value_in_words(item, response.values[name])
        for name, item in questions
        if name in response.values
    }
    return about | place | answers


def audited_changes(response: Response, old: dict[str, Any], findings: Findings) -> audit.Changes:
    """Compare a response with its `old` audited values, and add the doubts that were confirmed."""
    doubts = " ".join(findings.doubts.values()) or None
    return audit.difference(old, audited_values(response) | {"confirmed although": doubts})
