"""Bytes to recordings. A format is known by its content, never by its name."""

from analysis.errors import NotARecording
from analysis.readers import legacy
from analysis.recording import Recording


def read(name: str, data: bytes) -> list[Recording]:
    """A file's recordings, always in the same order. Raises `NotARecording` or `InputError`."""
    if not data:
        raise NotARecording("The file is empty. A logger that is on for under 8 seconds leaves one.")
    if legacy.recognises(data):
        return legacy.read(name, data)
    raise NotARecording("This is not a recording in a format that OnFeet reads.")
