import datetime as dt
from zoneinfo import ZoneInfo

import pytest

from analysis.batch import analyse


@pytest.fixture
def analysed(tmp_path_factory):
    """Analyse simulated files, given by name, as a folder. Simulated cards begin in March 2025."""

    def run(files, zone="UTC", **options):
        folder = tmp_path_factory.mktemp("card")
        for name, data in files.items():
            (folder / name).write_bytes(data)
        return analyse([folder], zone=ZoneInfo(zone), **{"month": dt.date(2025, 3, 1)} | options)

    return run


@pytest.fixture
def only_day(analysed):
    def run(card, **options):
        [(_, day)] = analysed(card.files, **options).days
        return day

    return run
