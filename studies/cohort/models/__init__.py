"""The protocol and its visits, participants and their records, devices and assignments."""

from studies.cohort.models._own_fields import ConsentOption, FieldChoice, FieldValue, ParticipantField
from studies.cohort.models.devices import Assignment, Device, assignment_worn, insole_worn
from studies.cohort.models.participants import (
    Consent,
    Participant,
    Screening,
    Transfer,
    code_key,
    today,
    validate_year,
)
from studies.cohort.models.protocol import Group, Protocol, Target
from studies.cohort.models.visits import MissedReason, MissedVisit, Visit, Window, visit_holding

__all__ = [
    "Assignment",
    "Consent",
    "ConsentOption",
    "Device",
    "FieldChoice",
    "FieldValue",
    "Group",
    "MissedReason",
    "MissedVisit",
    "Participant",
    "ParticipantField",
    "Protocol",
    "Screening",
    "Target",
    "Transfer",
    "Visit",
    "Window",
    "assignment_worn",
    "code_key",
    "insole_worn",
    "today",
    "validate_year",
    "visit_holding",
]
