from dataclasses import astuple

import pytest

from analysis import simulate
from analysis.simulate import BrokenWire, LooseSensor
from studies.cohort.models import Target
from studies.recordings.models import Erasure
from studies.results.views import dashboard
from tests.studies.helpers.cast import card, correct, foot, recording, send, send_card
from tests.studies.helpers.figures import MONDAY, after, opened, person, shift
from tests.studies.helpers.pages import text

WHOLE_DAY = [("walk", 60), ("sit", 200), ("walk", 60), ("stand", 200), ("walk", 60), ("sit", 140)]


def figures(user, **query):
    return opened(user, "dashboard", **query).context


@pytest.fixture
def cohort(north, south):
    enrolled = {"consent_date": MONDAY, "enrolment_date": MONDAY}
    for number, (status, fields) in enumerate(
        [
            ("added", {}),
            ("ineligible", {}),
            ("screened", {}),
            ("consented", {"consent_date": MONDAY}),
            ("withdrawn", {"consent_date": MONDAY, "withdrawal_reason": "No time"}),
            ("withdrawn", enrolled | {"withdrawal_reason": "Blisters"}),
            ("withdrawn", enrolled | {"withdrawal_reason": "Blisters "}),
            ("enrolled", enrolled),
            ("completed", enrolled),
        ]
    ):
        person(north, f"N{number}", status, **fields)
    Erasure.objects.create(site=north, stage="enrolled", withdrawn=True)
    Target.objects.create(site=north, participants=20)
    shift(person(south, "S1", **enrolled), verdict="unusable")


def test_everyone_is_in_the_flow_chart_once(coordinator, cohort):
    assert [astuple(stage) for stage in figures(coordinator)["flow"]] == [
        ("Entered", 10, [("Not screened yet", 1, [])]),
        ("Screened", 9, [("Ineligible", 1, []), ("Eligible, yet to consent", 1, [])]),
        ("Consented", 7, [("Yet to be enrolled", 1, []), ("Withdrawn", 1, [("No time", 1)])]),
        (
            "Enrolled",
            5,
            [("Taking part", 1, []), ("Withdrawn", 2, [("Blisters", 2)]), ("Withdrawn, and erased", 1, [])],
        ),
        ("Completed", 1, []),
    ]


def test_figures_hold_only_the_sites_that_are_seen_or_chosen(lead, coordinator, south, cohort):
    def totals(user, **query):
        found = figures(user, **query)
        return *found["total"].values(), found["target"], found["days"]

    assert totals(coordinator) == (5, 1, 3, 20, 0)
    assert totals(lead) == (6, 1, 3, None, 1)  # South has no target, so the study has none.
    assert totals(lead, site=south.pk) == (1, 0, 0, None, 1)
    assert "South" not in text(opened(coordinator, "dashboard"))
    assert opened(coordinator, "dashboard", site=south.pk).status_code == 404


def test_an_analyst_gets_no_figures_and_an_outsider_no_study(member, north, outsider, study, cohort):
    analyst = member("analyst", "analyst", north)
    for name in ("dashboard", "dashboard_csv"):
        assert "Your role does not include this" in text(opened(analyst, name))
        assert opened(outsider, name, study=study.pk).status_code == 404
    assert opened(outsider, "dashboard", study="x").status_code == 404


def test_someone_in_two_studies_sees_one_at_a_time(outsider, study, cohort):
    outsider.memberships.create(study=study, role="lead")
    assert figures(outsider)["total"]["enrolled"] == 0
    assert figures(outsider, study=study.pk)["total"]["enrolled"] == 6


def test_the_grid_has_a_cell_for_each_day_of_one_date_and_comes_in_pages(coordinator, north, monkeypatch):
    monkeypatch.setattr(dashboard, "GRID_ROWS", 1)
    person(north, "A")
    wearer = person(north, "B")
    late, early = shift(wearer, at=(22, 0), verdict="unusable"), shift(wearer, at=(1, 0))
    last = shift(wearer, after(2), "check")
    [row] = figures(coordinator, page=2)["grid"]
    assert ([day["pk"] for day in row["days"]], row["usable"]) == ([early.pk, late.pk, last.pk], 2)


def test_a_day_stays_with_its_site_when_the_wearer_has_moved(coordinator, north, south):
    shift(person(south, "N9", "withdrawn"), site=north)
    [row] = figures(coordinator)["grid"]
    assert (row["code"], row["status"], row["usable"]) == ("N9", False, 1)


@pytest.mark.parametrize(
    ("min_wear_h", "faults", "cause"),
    [
        (0.1, [BrokenWire("left", 100)], "Broken wire"),
        (0.01, [BrokenWire("left", 400)], "Broken wire"),
        (8, [BrokenWire("left", 100)], "Worn too briefly"),
        (8, [LooseSensor("left", 2)], "Worn too briefly"),
        (0.1, [LooseSensor("left", 2), LooseSensor("left", 7)], "Failed sensors"),
    ],
)
def test_a_lost_day_counts_once_under_its_root_cause(coordinator, study, nurse, min_wear_h, faults, cause):
    study.min_wear_h = min_wear_h
    study.save()
    send_card(coordinator, simulate.card(WHOLE_DAY, faults=faults))
    assert figures(coordinator)["losses"] == [(cause, 1)]


def test_a_missing_card_is_not_called_too_short(coordinator, nurse):
    send(coordinator, *foot(card(), "L"))
    waiting = figures(coordinator)
    assert (waiting["losses"], waiting["pending"]) == ([], [("Waiting for the other foot", 1)])
    correct(coordinator, recording("left"), alone=True)
    assert figures(coordinator)["losses"] == [("One foot not recorded", 1)]
