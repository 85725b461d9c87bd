"""What an import would do with each record. A plan only reads, until it is told to write."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError

from analysis.core.coded_text import CodedText
from analysis.forms.answers import Checked
from analysis.forms.form import Values
from studies.cohort.models import Visit

if TYPE_CHECKING:
    from studies.imports.services.base import Part

NEW, THERE, ERROR = "new", "already there", "error"
DIFFERS = "differs"  # From what is stored, which stays.
CORRECTED = "corrected"  # It differs, and the user takes the file's values.
STANDS = "changed by staff"  # They voided or corrected it since it was imported, and that stands.
LEFT_OUT = "left out"  # As the user answered.


@dataclass(frozen=True)
class Place:
    """Where a row stands in a REDCap project. Its event and its instance are "" if the file has none."""

    event: str = ""  # REDCap's unique name, such as week_1_arm_1, in a raw and in a labelled export alike.
    instance: str = ""  # Its number, in a repeating instrument or event.
    visit: Visit | None = None  # None if the visit follows from the date.
    is_assumed: bool = False  # Nobody saw or chose the visit, so it gives way to whatever is stored.

    @property
    def in_words(self) -> str:
        parts = (self.visit.name if self.visit else self.event, self.instance and f"repeat {self.instance}")
        return ", ".join(filter(None, parts))


@dataclass(frozen=True)
class Entry:
    """One record as it was read from the file."""

    line: int
    part: "Part"
    checked: list[Checked]  # One for each of the part's readings.
    key: str  # Names it in a report, and in the list of those to take.
    take: bool  # Whether the user wants its values, where they differ from what is stored.
    place: Place = Place()
    named: bool = False  # Whether it is taken by its own key, and not just with all the others.

    @property
    def values(self) -> list[Values]:
        """The values that could be read. A cell that could not is absent."""
        return [each.values for each in self.checked]

    @property
    def is_whole(self) -> bool:
        """Whether every cell could be read."""
        return not any(each.errors for each in self.checked)


@dataclass
class Decision:
    """What becomes of one record. Its dictionaries go by item name, or "" for the row."""

    outcome: str = ERROR
    code: str = ""  # The participant's, as it is stored: 007 for 7.
    errors: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    contradictions: list[CodedText] = field(default_factory=list)
    stored: dict[str, str] = field(default_factory=dict)  # In words, where it differs from the file.
    note: str = ""  # A sentence that explains the outcome, if it needs one.

    def refuse(self, refusal: ValidationError) -> None:
        by_name: dict[str, Any] = getattr(refusal, "message_dict", {NON_FIELD_ERRORS: refusal.messages})
        for name, texts in by_name.items():
            self.errors.setdefault("" if name == NON_FIELD_ERRORS else name, " ".join(texts))


class Plan:
    """Decides each of a file's records against what is stored, and can then store them in a few queries.

    It is made once for the preview, and again in the transaction that writes. Others wait for that
    transaction, so a plan reads what it needs at the start, and makes no query for a row.
    """

    def decide(self, entry: Entry) -> Decision:
        """Decide a record, given those before it. One that is not whole still gets its other errors."""
        raise NotImplementedError

    def write(self, reason: str, *, confirmed: bool) -> list[int]:
        """Store and audit the records that are new or corrected. `reason` is that for the corrections.

        Return the ids of the participants for whom the kind has something to `settle` afterwards.
        """
        raise NotImplementedError
