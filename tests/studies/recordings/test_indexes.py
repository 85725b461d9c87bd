import pytest

from studies.recordings.models import Day, Recording, Session, ShiftReport


@pytest.mark.one_database
@pytest.mark.parametrize("model", [Day, Recording, Session, ShiftReport])
def test_sqlite_finds_a_wearers_rows_without_reading_their_whole_site(db, model):
    assert "participant_id=?" in model.objects.filter(participant=1, site=1).explain()
