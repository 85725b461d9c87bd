"""The largest inputs that OnFeet accepts. Each limit is above what real cards bring."""

MB = 10**6
GB = 10**9

MAX_FILE_BYTES = 2 * GB  # A flat coin cell puts two weeks of 108 MB days in one file.
MAX_TABLE_BYTES = 1 * GB
MAX_WORKBOOK_BYTES = 500 * MB  # Unpacked.
MAX_TABLE_CELLS = 200_000_000
MAX_COLUMNS = 16_384  # As in Excel.

MAX_IMPORT_BYTES = 50 * MB  # 50,000 rows of FADI, with its answers in words, are 30 MB.
MAX_IMPORT_UNPACKED_BYTES = 200 * MB
MAX_IMPORT_CELLS = 10_000_000  # 50,000 rows of 200 columns, or 5,000 of 2,000.
MAX_IMPORT_RECORDS = 50_000  # They are written in one transaction, for which other writers wait.
MAX_IMPORT_FIELD_VALUES = 20_000  # Of a study's own participant fields, added or corrected.
IMPORT_FIELD_VALUES_A_ROW = 4  # A long file may have this many for each row instead.
MAX_IMPORT_S = 50  # On SQLite, those writers give up after 60.

# Other tables, which are read while their sender waits: translations, dictionaries, labels and profiles.
MAX_TRANSLATION_BYTES = 5 * MB
MAX_OTHER_UNPACKED_BYTES = 20 * MB
MAX_OTHER_CELLS = 2_000_000

MAX_LABEL_FILE_BYTES = 30 * MB  # An activPAL writes up to 1 MB of events a day.
MAX_LABEL_FILE_CELLS = 5_000_000
MAX_LABEL_ROWS = 20_000  # In a table of intervals.
MAX_LABEL_WORDS = 30  # Each that is unknown is a question.

MAX_SMALL_TABLE_BYTES = 1 * MB  # A device profile, or a sensor calibration.
MAX_SMALL_TABLE_ROWS = 2000

MAX_ZIP_BYTES = 10 * GB
MAX_UNPACKED_BYTES = 32 * GB  # With the ZIPs inside it.
MAX_ZIP_MEMBERS = 20_000  # Likewise.
MAX_ZIP_DEPTH = 2  # A ZIP of cards' ZIPs.

MAX_RECORDING_H = 72
MIN_RATE_HZ = 5
MAX_RATE_HZ = 2000


def size_text(size_bytes: int) -> str:
    """A size as people say it: "2 GB", "86.5 MB"."""
    unit, name = (GB, "GB") if size_bytes >= GB else (MB, "MB")
    return f"{size_bytes / unit:.4g} {name}"
