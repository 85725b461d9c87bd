"""Make labels from what was recorded beside the insoles: other people's files, and a timer's cues.

`intervals` reads a table of stretches, with `times` and `wall_clock` for its times and `asking` for what it
leaves open. `activpal` reads a thigh monitor's events, and `by_steps` lines them up with a session. `cues`
does both for the timer of a guided calibration.
"""

from analysis import limits
from analysis.errors import InputError
from analysis.files import tables
from analysis.labelling import activpal, intervals


def find(data: bytes) -> tables.Table:
    """Find the table of labels or of activPAL events in a file. Raise `InputError` if it has neither."""
    if len(data) > limits.MAX_LABEL_FILE_BYTES:
        raise InputError(
            f"The file is larger than {limits.size_text(limits.MAX_LABEL_FILE_BYTES)}. Export fewer days."
        )
    table = tables.find(
        data,
        lambda cells: activpal.is_header(cells) or intervals.is_header(cells),
        limits.MAX_OTHER_UNPACKED_BYTES,
    )
    if table is None:
        raise InputError(
            "This is neither a table of labels nor an activPAL events file. "
            "Give a CSV or XLSX table the columns start, end (or duration) and activity."
        )
    if table.cell_count > limits.MAX_LABEL_FILE_CELLS:
        raise InputError(
            f"The table has more than {limits.MAX_LABEL_FILE_CELLS:,} cells. Delete unused rows and columns."
        )
    return table
