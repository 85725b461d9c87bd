"""Many addresses at once, pasted from a spreadsheet. The text itself is never stored."""

import re
from collections import Counter
from collections.abc import Iterator
from enum import StrEnum

from django.core.exceptions import ValidationError
from django.db import transaction

from analysis.core._codes import look_up
from studies.access.models import Study, User
from studies.access.services import encryption
from studies.cohort.models import Participant
from studies.cohort.models._hidden_marks import replace_hidden
from studies.reminders.models import Contact
from studies.reminders.services import _addresses

MOST_LINES, MOST_ERRORS = 1000, 20
_CELL_BREAK = re.compile(r"[\t;,|]")
_AROUND_A_CELL = "\"' \N{NO-BREAK SPACE}\N{BYTE ORDER MARK}\N{ZERO WIDTH SPACE}"


class Outcome(StrEnum):
    """What became of a line, in words that a count follows."""

    ADDED = "Added"
    CHANGED = "Changed"
    SAME = "Already there"
    BLANK = "Left out, as no address was given"
    STOPPED = "Left out, as they stopped their e-mails"
    WITHDRAWN = "Left out, as they have withdrawn"


@transaction.atomic
def save_all(user: User, study: Study, text: str, *, consent: bool, replace: bool) -> Counter[Outcome]:
    """Store the address on each line under the code beside it: all of them, or with any error, none.

    An address that differs from the stored one is an error unless it is to `replace` it.
    """
    _addresses.require_consent(consent)
    lines = text.rstrip().splitlines()
    if len(lines) > MOST_LINES:
        raise ValidationError({"lines": f"Paste at most {MOST_LINES:,} lines at a time."})
    theirs = Participant.objects.restrict(user, "change").filter(study=study)
    # In order, so that two pastes cannot deadlock, and before reading, so that what is read stays true.
    list(theirs.select_for_update(of=["self"], no_key=True).order_by("pk").values("pk"))
    people = {each.key: each for each in theirs.select_related("site", "contact")}
    cipher, outcomes, errors = _addresses.loaded_cipher(), Counter[Outcome](), []
    to_store = []
    first_lines: dict[Participant | str, int] = {}
    for number, cells in _rows(lines, people):
        try:
            person, address = _read(cells, people)
            _require_once(person, address, number, first_lines)
            outcome = _outcome(person, address, cipher, replace)
        except ValidationError as refusal:
            errors.append(f"Line {number}: {refusal.messages[0]}")
        else:
            outcomes[outcome] += 1
            if outcome in (Outcome.ADDED, Outcome.CHANGED):
                to_store.append((getattr(person, "contact", None) or Contact(participant=person), address))
    if len(errors) > MOST_ERRORS:
        errors[MOST_ERRORS:] = [f"{len(errors):,} lines have errors in all."]
    if errors or not outcomes:
        raise ValidationError({"lines": errors or "No line has a participant's code and an address."})
    _addresses.store(user, to_store, cipher)
    return outcomes


def _rows(lines: list[str], people: dict[str, Participant]) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and cells, without empty lines, or titles and headings above the first row."""
    has_begun = False
    for number, line in enumerate(lines, 1):
        cells = [cell for each in _CELL_BREAK.split(line) if (cell := each.strip(_AROUND_A_CELL))]
        if len(cells) == 1 and "@" in line:  # Typed, with spaces between. A code may have spaces too.
            words = cells[0].split()
            code = " ".join(word for word in words if "@" not in word)
            cells = [*([code] if code else []), *(word for word in words if "@" in word)]
        has_begun = has_begun or "@" in line or any(_find(cell, people) for cell in cells)
        if cells and has_begun:
            yield number, cells


def _read(cells: list[str], people: dict[str, Participant]) -> tuple[Participant, str]:
    """Return a row's participant and address, which may come in either order. The address may be empty."""
    codes, addresses = [each for each in cells if "@" not in each], [each for each in cells if "@" in each]
    if len(codes) != 1 or len(addresses) > 1:
        raise ValidationError("Give one code and one e-mail address with its @, and no other column.")
    person = _find(codes[0], people)
    if not person:
        raise ValidationError("No participant at your sites has that code. Correct it, or add them first.")
    return person, _addresses.tidy(addresses[0]) if addresses else ""


def _require_once(person: Participant, address: str, line: int, first: dict[Participant | str, int]) -> None:
    if (earlier := first.setdefault(person, line)) != line:
        raise ValidationError(f"{person} is also on line {earlier}. Keep one of the two.")
    if address and (earlier := first.setdefault(address.lower(), line)) != line:
        raise ValidationError(
            f"That address is also on line {earlier}. If two people do share it, enter it on their own pages."
        )


def _outcome(person: Participant, address: str, cipher: encryption.Cipher, replace: bool) -> Outcome:
    contact = getattr(person, "contact", None)
    if not address:
        return Outcome.BLANK
    if person.withdrawal_date:
        return Outcome.WITHDRAWN
    if contact and contact.stopped_at:
        return Outcome.STOPPED
    if not person.consent_date:
        raise ValidationError(f"{person} has not consented to the study yet. Record that first.")
    old = _addresses.stored(contact, cipher)
    if old.lower() == address.lower():
        return Outcome.SAME
    if old and not replace:
        raise ValidationError(
            f"{person} has another address. If this one is right, tick the box to replace it."
        )
    return Outcome.CHANGED if old else Outcome.ADDED


def _find(cell: str, people: dict[str, Participant]) -> Participant | None:
    return look_up(replace_hidden(cell), people)
