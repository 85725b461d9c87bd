"""A release's schedule of set days becomes visits, which keep their answers and take early ones."""

import datetime as dt
import sqlite3
from contextlib import closing

import pytest
from django.core.management import call_command

from onfeet.home import DATABASE
from studies.cohort.models import Participant, Visit
from studies.questionnaires.models import Response
from studies.questionnaires.services import _response_visits, due
from tests.releases.homes import RELEASES, installed, unpacked

[RELEASE] = [each for each in RELEASES if each.name == "0.2.0"]
ENROLLED = dt.date(2025, 1, 1)
# Who answered OSPAQ on which day of their study. N02 completed on day 40, so day 60 was never due.
# Day 8 is early for day 10, and day 5 is too early.
ANSWERED = [("N01", 5), ("N01", 8), ("N01", 59), ("N01", 31), ("N01", 600), ("N02", 70)]


def give_set_days(database):
    run = database.execute
    for key, days, grace in (("ospaq", "[10, 30, 60]", 2), ("fpi", "[10, 60]", 70)):
        sql = "UPDATE questionnaires_instrument SET schedule = 'set_days', days = ?, grace_days = ?"
        run(f"{sql} WHERE key = ?", (days, grace, key))
    run("UPDATE cohort_participant SET enrolment_date = ? WHERE code IN ('N01', 'N02')", (str(ENROLLED),))
    run(
        "UPDATE cohort_participant SET status = 'completed', completion_date = '2025-02-10'"
        " WHERE code = 'N02'"
    )
    for code, day in ANSWERED:
        run(
            "INSERT INTO questionnaires_response (site_id, participant_id, version_id, date, `values`,"
            " scores, source, created_at, withdrawn, void_reason, nonce)"
            " SELECT p.site_id, p.id, v.id, ?, '{}', '{}', 'staff', '2025-01-01', 0, '', ''"
            " FROM cohort_participant p, questionnaires_version v, questionnaires_instrument i"
            " WHERE p.code = ? AND i.key = 'ospaq' AND v.instrument_id = i.id",
            (str(ENROLLED + dt.timedelta(day)), code),
        )
    run(
        "INSERT INTO questionnaires_missed (participant_id, instrument_id, date, reason)"
        " SELECT p.id, i.id, '2025-01-11', 'Away.' FROM cohort_participant p, questionnaires_instrument i"
        " WHERE p.code = 'N02' AND i.key = 'ospaq'"
    )
    run("UPDATE access_study SET locked = 1")


def statuses(code):
    found = due.expected(Participant.objects.filter(code=code), visits_only=True)
    return [(each.status, each.reason) for each in found if each.instrument.key == "ospaq"]


@pytest.mark.one_database
@pytest.mark.usefixtures("own_database")
def test_a_locked_study_s_set_days_become_shared_visits_with_their_answers_and_reasons(tmp_path):
    home = unpacked(RELEASE, tmp_path / "home")
    with closing(sqlite3.connect(home / DATABASE)) as database, database:
        give_set_days(database)
    with installed(home):
        call_command("migrate", verbosity=0)
        visits = [(each.name, each.late_days, each.forms.count()) for each in Visit.objects.all()]
        assert visits == [("Day 10", 70, 2), ("Day 30", 29, 1), ("Day 60", 365, 2)]
        assert statuses("N01") == [("answered", "")] * 3
        assert statuses("N02") == [("missed", "Away."), ("answered", ""), ("not_expected", "")]
        migrated = list(Response.objects.values_list("pk", "visit"))
        _response_visits.follow_study(Visit.objects.first().study_id)
        assert list(Response.objects.values_list("pk", "visit")) == migrated
