"""Keep a shift, a date or a visit from having two answers to one form."""

import datetime as dt

from analysis.core._translatable import Translatable, in_sequence
from analysis.forms.form import Findings
from studies.cohort.models import Visit
from studies.questionnaires.models import Instrument, Response
from studies.questionnaires.services import responses_on_days as on_days
from studies.questionnaires.services._refusals import Refused, is_from_participant, refusal


def find_duplicate(response: Response) -> Response | None:
    """Return the stored response with the same answers for the same shift, if there is one."""
    return duplicate_among(response, *on_days.others_for_same_shift(response))


def duplicate_among(response: Response, rivals: list[Response], shift_count: int) -> Response | None:
    """Return the rival with the same answers. `shift_count` is the number of shifts that they may share.

    Different answers for a shift that has its response are refused: they never replace or double it.
    """
    if (response.visit_chosen or is_from_participant(response)) and response.visit and not response.report:
        rivals = [each for each in rivals if each.visit_id in (None, response.visit_id)]
    is_repeatable = response.version.instrument.repeatable
    if is_repeatable and response.nonce:  # Which shows that it was filled in afresh.
        return None
    for rival in rivals:
        if rival.values == response.values:
            return rival
    if is_repeatable or len(rivals) < shift_count:
        return None
    raise _already_answered(response, rivals[0], rivals[0].date)


def find_duplicate_at_visit(response: Response, visit: Visit | str | None) -> Response | None:
    """Return the response that already counts for a named visit, if it has the same answers. Or refuse."""
    instrument = response.version.instrument
    if not (isinstance(visit, Visit) and is_answered_once(instrument, visit)):
        return None
    theirs = visit.responses.filter(participant=response.participant, version__instrument=instrument)
    return duplicate_at_visit(response, visit, theirs.filter(withdrawn=False).exclude(pk=response.pk).first())


def is_answered_once(instrument: Instrument, visit: Visit) -> bool:
    return not instrument.repeatable and visit in instrument.visits.all()


def duplicate_at_visit(response: Response, visit: Visit, rival: Response | None) -> Response | None:
    """Do as `find_duplicate_at_visit` does, given the response that counts for the visit."""
    if rival and rival.site_id != response.site.pk:
        if is_from_participant(response):
            raise _already_answered(response, rival, visit)
        raise refusal(f"Another site has their answer for {visit}. Ask the lead to correct it.", "visit")
    if rival and rival.values != response.values:
        raise _already_answered(response, rival, visit)
    return rival


def _already_answered(response: Response, rival: Response, when: dt.date | Visit) -> Refused:
    title, fix = response.version.english_title, "To change that response, correct or void it."
    if is_from_participant(response):
        title = response.version.form.title
        fix = Translatable("To change that response, ask the study's staff.")
    text = Translatable(
        "%(form)s has already been answered for %(when)s, differently.", form=title, when=when
    )
    return Refused(Findings({"": in_sequence(text, fix)}), rival)
