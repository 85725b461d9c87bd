"""Make the rows of `expected_forms`."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator

from analysis.columns import Row
from analysis.export._visit_columns import PENDING
from studies.cohort.models import Participant
from studies.exports.services.selection import Selection
from studies.questionnaires.models import Response
from studies.questionnaires.services import due
from studies.recordings.models import Day

_UNANSWERED = (due.FormStatus.UPCOMING, due.FormStatus.DUE, due.FormStatus.OVERDUE)


def expected_form_rows(selection: Selection) -> Iterator[Row]:
    """Yield the forms that fall due in the chosen dates, by participant and date.

    Another site's shifts are left out. So is all but their answers here for someone who has moved on.
    """
    responses = selection.of_people(Response)
    answered_here = set(responses.values_list("pk", flat=True))
    exported = set(selection.responses.values_list("pk", flat=True))
    dates_here: set[tuple[int, dt.date]] = {
        *selection.of_people(Day).values_list("participant", "date"),
        *responses.filter(report__isnull=False).values_list("participant", "date"),
    }
    by_person = defaultdict(list)
    for each in due.expected(Participant.objects.using(selection.database).filter(pk__in=selection.people)):
        is_here = selection.people[each.participant_id].site_id in selection.sites
        if each.is_of_shift:
            is_here = is_here and (each.participant_id, each.date) in dates_here
        in_dates = each.response_id in exported or selection.touches(each.date, each.date)
        if in_dates and (is_here or each.response_id in answered_here):
            by_person[each.participant_id].append(each)
    for pk, person in selection.people.items():
        for each in sorted(by_person[pk], key=lambda each: (each.date, each.instrument.pk)):
            row = _row(each, has_response=each.response_id in exported) | {"participant": person.code}
            if selection.export.deidentified and each.status in _UNANSWERED:
                row["status"] = PENDING
            yield row


def _row(form: due.Expected, has_response: bool) -> Row:
    return {
        "visit": form.visit.name if form.visit else None,
        "instrument": form.instrument.key,
        "occasion": "shift" if form.is_of_shift else "visit" if form.visit else "enrolment",
        "due_date": form.date,
        "opens_date": form.opens,
        "closes_date": form.closes,
        "status": str(form.status),
        "reason_code": form.reason_code or None,
        "reason": form.reason or None,
        "response_id": str(form.response_id) if has_response else None,
        "answered_date": form.answered_on if has_response else None,
    }
