"""What the user chose on a preview: answers, columns and corrections, and whether to import."""

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import QueryDict

from studies.access.admin_site import StaffRequest
from studies.imports.models import Import
from studies.imports.services._background import _kept_reports, _requests
from studies.imports.services._background._kept_reports import Json
from studies.imports.services._plans import CORRECTED

MAX_REASON = 1000


def apply(request: StaffRequest, row: Import) -> None:
    """Import what was previewed if that is asked for and no choice has changed, or else preview again."""
    posted = request.POST
    with _kept_reports.opened(row) as kept:
        if kept is None or row.is_busy or posted.get("turn") != str(row.turn):
            raise _requests.Outdated
        head = kept.head
    answers, take = _answers(row, head, posted), _take(row, posted)
    if answers.get("worksheet") != row.answers.get("worksheet"):  # Its rows and columns are other ones.
        answers, take = {"worksheet": answers.get("worksheet", "")}, []
    reason = " ".join(posted.get("reason", row.options.get("reason", "")).replace("\0", "").split())
    options = _requests.PAGE_PREVIEW | {"take": take, "reason": reason[:MAX_REASON]}
    is_changed = (answers, take) != (row.answers, row.options.get("take", []))
    if "then" in posted and not is_changed and options["reason"] == row.options.get("reason", ""):
        return  # They only turned a page.
    if "import" in posted and is_changed:
        messages.warning(request, "Nothing is imported yet. Check this preview of your new choices first.")
    elif "import" in posted:
        if head["counts"].get(CORRECTED) and not reason:
            raise ValidationError("Nothing was imported. Give a reason for the corrections.")
        if head["sizes"]["doubts"] and "confirmed" not in posted:
            raise ValidationError("Nothing was imported. Check the doubts, and tick that the file is right.")
        options |= {"dry_run": not head["seal"], "seal": head["seal"], "confirmed": "confirmed" in posted}
    _requests.ask(row, row.turn, answers, options)


def _answers(row: Import, head: Json, posted: QueryDict) -> dict[str, str]:
    """Return the answers so far, with those that the user changed from what the page showed."""
    if not head["columns"] and not head["questions"]:  # The chosen worksheet may be the one with no table.
        return {name: answer for name, answer in row.answers.items() if name != "worksheet"}
    shown = {each["name"]: row.answers.get(each["name"], "") for each in head["columns"]}
    shown |= {each["name"]: each["answer"] for each in head["questions"]}
    shown["columns"] = row.answers.get("columns", "")
    answers = dict(row.answers)
    for name in shown.keys() & posted.keys():
        given = list(filter(None, posted.getlist(name)))  # An option, the date beside them, or both.
        answer = next((each for each in given if each != shown[name]), given[0] if given else "")
        if answer != shown[name]:
            answers[name] = answer.replace("\0", "")
    return {name: answer for name, answer in answers.items() if answer}


def _take(row: Import, posted: QueryDict) -> list[str]:
    """Return the keys of the records to correct. The ticks on other pages of differences stay."""
    others = set(row.options.get("take", [])) - {"all", *posted.getlist("shown")}
    return sorted(others | set(posted.getlist("take")))  # The tick for all of them is named so too.
