import datetime as dt
import random
from zoneinfo import ZoneInfo

import pytest

from analysis import labelling
from analysis.files import parse_times
from analysis.forms import _missing_codes
from analysis.forms.builtin import fpi, profile
from analysis.forms.form import Item
from analysis.labelling import intervals
from analysis.labelling.asking import Asking
from analysis.stats import days_table

VANCOUVER = ZoneInfo("America/Vancouver")
NUMBER, TEXT, DATE = (Item("a", kind, "A") for kind in ("number", "text", "date"))


def test_any_spelling_of_a_moment_gives_the_sites_clock():
    chance = random.Random(1)
    spellings = (
        "%Y-%m-%dT%H:%M:%S%z",
        "%Y-%m-%d %H:%M:%S.000 %z",
        "%a, %d %b %Y %H:%M:%S GMT%z",
        "%d %B %Y %I:%M %p %z",
    )
    for _ in range(300):
        theirs = dt.timezone(dt.timedelta(minutes=chance.choice([-720, -210, 0, 60, 345, 840])))
        moment = dt.datetime.fromtimestamp(chance.randrange(25_000_000, 30_000_000) * 60, theirs)
        site = ZoneInfo(chance.choice(["America/Vancouver", "Europe/London", "Pacific/Auckland"]))
        local = moment.astimezone(site).replace(tzinfo=None)
        for cell in (moment.isoformat(), *map(moment.strftime, spellings)):
            assert parse_times.date_time(cell, zone=site) == local, cell
            assert parse_times.date(cell, zone=site) == local.date(), cell
            assert parse_times.time(cell, site) == local.time(), cell


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        ("2026-03-11 02:30 UTC", 10),
        ("2026-03-11 01:30 EDT", 10),
        ("2026-03-11 01:30 America/Vancouver", 11),
        ("2026-03-11T02:30:00+01:00[Europe/Paris]", 10),
        ("2026-03-11 02:30", 11),
        ("2026-03-11 19:30-12:00", 11),  # A shift, and no offset.
    ],
)
def test_a_zone_may_be_a_name(cell, day):
    assert parse_times.date(cell, zone=VANCOUVER).day == day


def test_an_abbreviation_with_several_meanings_counts_only_as_the_sites_own():
    assert parse_times.date("2026-07-11 00:30 BST", zone=ZoneInfo("Europe/London")).day == 11
    with pytest.raises(ValueError, match="unclear time zone"):
        parse_times.date("2026-07-11 00:30 BST", zone=VANCOUVER)


@pytest.mark.parametrize("date", ["2026-03-11T02:30:00Z", "2026-03-10T00:00:00Z"])
def test_a_table_of_labels_is_dated_at_the_site(date):
    start = dt.datetime(2026, 3, 10, 19, tzinfo=VANCOUVER)
    table = labelling.find(f"date,start clock,duration_s,activity\n{date},19:30:00,60,sit".encode())
    [row] = intervals.read(table, intervals.Target("N01", start, 3600, start.date()), Asking({})).rows
    assert row.start_s == 1800


def test_a_table_of_days_has_no_site_and_says_so():
    _, notes = days_table.read(
        b"participant,date,sit_min,stand_min,walk_min\nN1,2026-03-11T02:30Z,200,200,50"
    )
    assert "in their own time zone" in notes[0]


@pytest.mark.parametrize(
    ("item", "codes", "real"),
    [
        (NUMBER, "-999|−99|999|9999.0|-9|unk|Not asked|Unknown (UNK)|Refused (-88)", "3|12.5|9|0|88"),
        (NUMBER, "-999", "-9|-12|-99|9999|12000"),
        (NUMBER, "|".join(_missing_codes.REDCAP_CODES).upper(), ""),
        (profile.FORM.questions["weight"], "999|888|-99", "99|88|77"),
        (profile.FORM.questions["usual_sit"], "999|-9", "99|88|777"),
        (fpi.FORM.questions["fpi_left_1"], "9|-9|99|NI", "-1|2"),
        (Item("a", "radio", "A", choices={"99": "Unknown"}), "UNK", "99|Unknown"),
        (TEXT, "UNK|-999|999|Masked (MSK)", "NP|MSK|Unknown|99|none"),
        (DATE, "9999-09-09|01/01/9999|1900-01-01|-999|ASKU", "2026-03-31|46112"),
    ],
)
def test_a_code_is_told_from_a_real_value_by_its_column(item, codes, real):
    cells = codes.split("|") + real.split("|")
    assert _missing_codes.among(cells, item, from_redcap=False) == codes.split("|")


def test_every_standard_code_counts_in_redcaps_text():
    assert _missing_codes.among(["NP", "MSK", "Trace"], TEXT, from_redcap=True) == ["NP", "MSK"]
