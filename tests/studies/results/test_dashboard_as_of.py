"""The dashboard as of a date: against an oracle, against the other pages, and at its edges."""

import csv
import datetime as dt
import io
from collections import Counter

import pytest

from studies.access.models import Site
from studies.cohort.models import Participant, Protocol, Screening, Target, today
from studies.questionnaires.services import due
from studies.recordings.models import Erasure
from studies.results.services._oversight import completeness
from studies.results.services._visit_progress import VisitStatus
from studies.results.templatetags.progress import _percent_of
from tests.studies.helpers import oversight
from tests.studies.helpers.exporting import built, members
from tests.studies.helpers.figures import MONDAY, after, opened, person, shift
from tests.studies.helpers.pages import text

NAMES = ("study", "simulated", "as_of", "part", "is_visit", "site")


def read(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))


def counted(user, **query):
    """The CSV's counts that are not zero, by part and site."""
    found = {}
    for row in read(opened(user, "dashboard_csv", **query).content):
        if counts := +Counter({name: int(n) for name, n in row.items() if n and name not in NAMES}):
            found[row["part"], row["site"]] = counts
    return found


def enrolled(site, code, day=0, status="enrolled", **fields):
    return person(site, code, status, consent_date=after(day), enrolment_date=after(day), **fields)


@pytest.fixture
def sites(north, south):
    south.time_zone = north.time_zone  # So that it is the same date at both, at any hour.
    south.save()
    return [north, south]


def test_every_count_agrees_with_the_oracle_at_several_dates(lead, coordinator, study, sites):
    people = oversight.simulate(lead, study, sites, seed=1, size=80)
    grace, met = dict(study.instruments.values_list("key", "grace_days")), set()
    for days_ago in (0, 1, 17, 45, 90, 140, 200):
        date = today(sites[0]) - dt.timedelta(days_ago)
        for user, seen in ((lead, sites), (coordinator, sites[:1])):
            wanted = oversight.figures(people, date, seen, is_today=not days_ago, grace_days=grace)
            met.update(*wanted.values())
            if seen[1:]:
                for (part, _), counts in list(wanted.items()):
                    wanted[part, ""] = wanted.get((part, ""), Counter()) + counts
            assert counted(user, as_of=date) == wanted, (days_ago, user)
    assert met >= {
        *VisitStatus.values,
        "withdrawn",
        "queries_open",
        "queries_answered",
        "forms_pending_overdue",
    }


def test_today_it_agrees_with_the_participants_pages_and_the_export(lead, study, sites):
    people = oversight.simulate(lead, study, sites, seed=2, size=14)
    page = opened(lead, "dashboard")
    shown = +Counter(
        {
            (part.name, status): number
            for part, lines in page.context["people"]
            for status, number in zip(page.context["statuses"], lines[0][2], strict=True)
        }
    )
    theirs = [opened(lead, "participant", who.row.pk).context["standing"].visits for who in people]
    assert shown == Counter((each.visit.name, each.status) for visits in theirs for each in visits)
    exported = read(members(built(lead, study, tables=["participant_visits"]))["participant_visits.csv"])
    assert shown == Counter((row["visit"], row["status"]) for row in exported if row["visit"])
    assert shown.total() == 14 * 3


def test_a_form_that_home_calls_overdue_is_named_beside_the_percentage(coordinator, north):
    wearer = enrolled(north, "A", (today(north) - MONDAY).days)
    shift(wearer, today(north) - dt.timedelta(5))
    owed = due.outstanding(Participant.objects.all())
    overdue = sum(each.overdue for each in owed)
    assert 0 < overdue < len(owed)
    assert f"Not counted yet: {len(owed)} pending, {overdue} of them overdue" in text(
        opened(coordinator, "dashboard")
    )


def test_the_plan_is_steady_and_the_study_has_one_only_if_every_site_has(lead, north, south):
    Target.objects.create(site=north, participants=20, by_date=after(99))
    for day in (0, 9, 10, 40):
        enrolled(north, f"N{day}", day)

    def planned(day):
        return [
            (row.enrolled, row.planned)
            for row in opened(lead, "dashboard", as_of=after(day)).context["recruitment"]
        ]

    assert planned(9) == [(2, None), (2, 2), (0, None)]
    Target.objects.create(site=south, participants=10, from_date=after(20), by_date=after(29))
    assert planned(9) == [(2, 2), (2, 2), (0, 0)]
    assert planned(24) == [(3, 10), (3, 5), (0, 5)]
    assert planned(200) == [(4, 30), (4, 20), (0, 10)]
    page = opened(lead, "dashboard", as_of=after(49), site=north.pk)
    [chart] = page.context["charts"]
    assert (chart.plan, chart.enrolled.split()[-1]) == ("0.00,100.00 100.00,0.00", "50.00,80.00")
    assert page.context["history"] == [
        (dt.date(2025, 3, 31), ["3 (4 planned)"]),
        (after(49), ["4 (10 planned)"]),
    ]


def test_the_flow_chart_goes_back_and_those_with_no_date_are_said_to_be_left_out(coordinator, north):
    left = enrolled(north, "A", 5, "withdrawn", withdrawal_date=after(9), withdrawal_reason="Blisters")
    Screening.objects.create(participant=left, date=after(1), rules={}, failures=["Too young"])
    Screening.objects.create(participant=left, date=after(3), rules={})
    person(north, "B", "added")
    Erasure.objects.create(site=north, stage="enrolled", withdrawn=False)

    def stops(day):
        flow = opened(coordinator, "dashboard", as_of=after(day)).context["flow"]
        return [(stage.name, stop.name, stop.reasons) for stage in flow for stop in stage.stops]

    assert [stops(day) for day in (0, 2, 3, 8, 9)] == [
        [],
        [("Screened", "Ineligible", [])],
        [("Screened", "Eligible, yet to consent", [])],
        [("Enrolled", "Taking part", [])],
        [("Enrolled", "Withdrawn", [("Blisters", 1)])],
    ]
    assert "counted only in today" in text(opened(coordinator, "dashboard", as_of=after(8)))
    assert (
        counted(coordinator)["In all", "North"].items()
        >= {"enrolled": 2, "withdrawn": 1, "erased": 1}.items()
    )


def test_a_study_with_no_visits_counts_wear_over_the_study_and_the_forms_after_shifts(
    coordinator, study, north, monkeypatch
):
    Protocol.objects.create(study=study, days_per_participant=2)
    for wearer, verdicts in (
        (enrolled(north, "keen"), ["ok", "ok", "ok"]),
        (enrolled(north, "still wearing"), ["ok"]),
        (enrolled(north, "short", 0, "completed", completion_date=after(20)), ["unusable"]),
        (enrolled(north, "left", 0, "withdrawn", withdrawal_date=after(20)), ["ok"]),
    ):
        for day, verdict in enumerate(verdicts):
            shift(wearer, after(day), verdict, hours=1)
    wear = ("Wear over the study", "North")
    assert counted(coordinator)[wear] == {"wear_expected": 5, "wear_received": 4, "wear_usable": 3}
    assert wear not in counted(coordinator, as_of=MONDAY)
    assert counted(coordinator)["Forms after shifts", "North"] == {"forms_expected": 12}

    monkeypatch.setattr(completeness, "FEW_ROWS", 5)
    assert "Count them too" in text(opened(coordinator, "dashboard"))
    assert "Forms after shifts" in text(opened(coordinator, "dashboard", every_form=1))


def test_a_share_of_nothing_is_no_percentage_and_rounding_hides_no_exception(coordinator):
    shares = [(0, 0), (0, 5), (1, 1000), (1, 8), (999, 1000), (5, 5), (6, 5)]
    assert [_percent_of(*each) for each in shares] == [
        "\N{EN DASH}",
        "0%",
        "1%",
        "13%",
        "99%",
        "100%",
        "120%",
    ]
    assert "<strong>0%" not in text(opened(coordinator, "dashboard"))


@pytest.mark.parametrize(
    ("date", "said"),
    [("2099-01-01", "has not come yet"), ("3/4/25", "Give a date such as"), ("0025-01-01", "Check the year")],
)
def test_a_bad_date_gives_no_figures(coordinator, date, said):
    for name in ("dashboard", "dashboard_csv"):
        page = opened(coordinator, name, as_of=date)
        assert said in text(page) and "total" not in page.context


def test_names_stay_text_on_the_page_and_in_the_file(lead, study, north):
    study.name = '="</style><b>'
    study.save()
    Site.objects.filter(pk=north.pk).update(name="=<i>North")
    enrolled(north, "N01")
    page = opened(lead, "dashboard").content
    assert b"<b>" not in page and b"<i>" not in page
    row = read(opened(lead, "dashboard_csv", site=north.pk).content)[0]
    assert row["study"][0] == row["site"][0] == "'"
    assert Participant.objects.get().code.encode() not in opened(lead, "dashboard_csv").content
