"""How a response is refused or doubted."""

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError

from analysis.core._translatable import in_sequence
from analysis.forms.form import Findings
from studies.questionnaires.models import Response


class Refused(ValidationError):
    """The answers were not stored. If `findings` holds only doubts, they can be sent again as confirmed."""

    def __init__(self, findings: Findings, existing: Response | None = None) -> None:
        said = findings.errors or findings.doubts
        super().__init__({name or NON_FIELD_ERRORS: text for name, text in said.items()})
        self.findings = findings
        self.existing = existing  # The response that this one would have replaced or doubled.


def refusal(text: str, name: str = "") -> Refused:
    return Refused(Findings({name: text}))


def add_doubt(findings: Findings, sentence: str) -> None:
    findings.doubts[""] = in_sequence(findings.doubts.get("", ""), sentence)


def is_from_participant(response: Response) -> bool:
    return response.source == Response.Source.PHONE and not response.pk
