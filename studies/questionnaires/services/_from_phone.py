"""What a participant can change from their phone: their answers, and their language."""

import datetime as dt

from django.core.exceptions import ValidationError
from django.db import transaction

from analysis.core._translatable import Translatable
from analysis.forms.form import Findings
from studies.access import audit
from studies.access.services.records import lock_and_reload, lock_row
from studies.cohort.models import Participant, today
from studies.cohort.services import _languages
from studies.questionnaires.models import Response
from studies.questionnaires.services import responses
from studies.questionnaires.services._offers import Offer
from studies.recordings.models import ShiftReport
from studies.recordings.services.derive import shift_reports, shifts


@transaction.atomic
def send(
    participant: Participant, offer: Offer, nonce: str, answers: responses.Answers, *, confirmed: bool
) -> Response:
    """Store the answers to an offer under the shift or visit that it names, or raise `Refused`."""
    if offer.adds_a_shift and not answers.get("shift_start"):
        text = Translatable("Give this shift's times, so that it can be told from the other on that day.")
        raise responses.Refused(Findings({"shift_start": text}))
    response, created = responses.submit(
        None,
        participant,
        offer.version,
        answers,
        source=Response.Source.PHONE,
        date=offer.date or today(participant.site),
        during=offer.during,
        visit=offer.visit or responses.AUTOMATIC,
        confirmed=confirmed,
        nonce=nonce,
    )
    if created and offer.adds_a_shift:
        _keep_with_first_shift(response)
    return response


def _keep_with_first_shift(second_diary: Response) -> None:
    """Tie a date's earlier answers to the one shift that it had, so that the inbox need not ask."""
    participant, site = second_diary.participant, second_diary.site
    reports = shifts.reports_of(participant, site)
    calendar = shifts._Calendar(shifts.known_shifts(participant, site, reports), site.zone)
    for report in reports:
        if report.date != second_diary.date or report.period or report.during:
            continue
        fits = calendar.fitting(report)
        earlier = [shift for shift in fits if second_diary.report not in shift.diaries]
        if len(fits) == 2 and len(earlier) == 1:
            _tie(report, earlier[0].middle(site.zone).time(), earlier[0].label(site.zone))
    shift_reports.put_on_days(None, participant, site)


def _tie(report: ShiftReport, during: dt.time, label: str) -> None:
    report.during, report.answered_at = during, None
    report.save()
    audit.record(None, "match", report, {"shift": [None, label]})


@transaction.atomic
def choose_language(participant: Participant, language: str) -> None:
    """Save the language that a participant chose, for their phone, their e-mails and their papers."""
    if language not in dict(_languages.choices(participant.study_id)):
        raise ValidationError("That is not one of this study's languages.")
    lock_row(participant)
    old = lock_and_reload(participant).language
    if language != old:
        changes = {"language": [old, language]}
        audit.record(None, "change", participant, changes, "They chose it on their phone.")
        participant.language = language
        participant.save(update_fields=["language"])
