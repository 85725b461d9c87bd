"""Why a file gave no recording. Each message is shown to a coordinator: the cause, then the fix."""


class InputError(Exception):
    """A file that should have been read, and could not be."""


class NotARecording(InputError):
    """A file with nothing to read, such as a note or an empty file: skipped rather than failed."""
