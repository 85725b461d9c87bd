from studies.recordings.models.days import Day, Placement, Session
from studies.recordings.models.erasure import ErasedWear, Erasure, Litter, Tombstone
from studies.recordings.models.recordings import Foot, InboxItem, Purpose, Question, Recording
from studies.recordings.models.reports import ShiftReport
from studies.recordings.models.uploads import Chunk, Outcome, RawFile, Upload

__all__ = [
    "Chunk",
    "Day",
    "ErasedWear",
    "Erasure",
    "Foot",
    "InboxItem",
    "Litter",
    "Outcome",
    "Placement",
    "Purpose",
    "Question",
    "RawFile",
    "Recording",
    "Session",
    "ShiftReport",
    "Tombstone",
    "Upload",
]
