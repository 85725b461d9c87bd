from typing import Literal, get_args, get_origin, get_type_hints

import pytest

from analysis import columns, simulate
from analysis.workday.rows import DayRow, Summary


def test_the_typed_rows_have_the_tables_columns():
    assert get_type_hints(Summary).keys() <= {column.name for column in columns.HOURS}
    of_a_study = {"day_id", "participant", "site", "out_of_date", "visit", "day_off"}
    assert get_type_hints(DayRow).keys() | of_a_study == {column.name for column in columns.DAYS}


@pytest.mark.parametrize("script", [[("sit", 40), ("walk", 40), ("stand", 40)], [("off", 90)]])
def test_a_days_row_has_every_typed_column_with_a_value_of_its_type(only_day, script):
    row, types = only_day(simulate.card(script)).row, get_type_hints(DayRow)
    assert row.keys() == types.keys()
    for name, value in row.items():
        kind = types[name]
        assert value in get_args(kind) if get_origin(kind) is Literal else isinstance(value, kind), name
