"""One person is counted once, however their code is spelt, and two people are never joined."""

import io

import pandas as pd
import pytest

from analysis.core._codes import look_up, usual_spellings
from analysis.errors import InputError
from analysis.export.deidentify import new_code
from analysis.gait import trials
from analysis.stats import sources
from analysis.stats.data import Data


def read(codes, more="", cells=""):
    rows = "".join(f"{code},2026-03-{n:02},200,200,50{cells.format(n)}\n" for n, code in enumerate(codes, 1))
    table = f"participant,date,sit_min,stand_min,walk_min{more}\n{rows}"
    return Data.of(**sources.read(io.BytesIO(table.encode())))


def test_codes_typed_twice_are_one_person_and_the_notes_say_which():
    data = read(["144", "144.00", "N 01", "N01", "P007", "P7", "p7"])
    assert data.days["participant"].value_counts().to_dict() == {"144": 2, "N 01": 2, "P007": 3}
    [note] = data.notes
    assert "“144” and “144.00”; “N 01” and “N01”; “P007” and “P7” and “p7”." in note


def test_a_day_under_two_spellings_is_refused_as_a_repeat():
    table = b"participant,date,sit_min,stand_min,walk_min\nP007,2026-03-09,1,2,3\nP7,2026-03-09,1,2,3"
    with pytest.raises(InputError, match="count twice"):
        sources.read(io.BytesIO(table))


def test_people_whom_the_platform_holds_apart_stay_apart():
    assert len(read(["144", "144.0", "0144"], ",day_id,classifier", ",{},rules").participants) == 2
    assert look_up("144.0", {"144": "one", "144.0": "other"}) == "other"
    deidentified = [new_code("secret", "participant", str(n)) for n in range(2000)]
    assert len({*usual_spellings([*deidentified, "P70", "P7", "7.1", "7.10", "71"]).values()}) == 2005


def test_the_other_tables_join_the_days_by_the_same_rule():
    days = pd.DataFrame({"participant": ["P7", "8.0"], "sit_min": [100, 200]})
    listed = pd.DataFrame({"participant": ["P007", "8"], "age": [30, 40]})
    responses = pd.DataFrame({"participant": ["p 7"], "fadi_pain": [1]})
    people = Data.of(days, listed, responses).participants
    assert people["age"].to_dict() == {"8": 40, "P007": 30}


def test_a_table_of_trials_must_spell_a_code_in_one_way(tmp_path):
    (path := tmp_path / "trials.csv").write_text("recording,participant\na,P007\nb,P7")
    with pytest.raises(InputError, match="may be one participant"):
        trials.read(path)
