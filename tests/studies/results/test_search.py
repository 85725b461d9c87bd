"""The search box: what it finds, for whom, and what it leaves behind."""

import logging

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from onfeet import logs
from studies.access.models import AuditEvent, Study
from studies.access.services import records
from studies.cohort.models import Participant
from studies.queries.services._threads import raise_query
from studies.recordings.models import Outcome, Upload
from studies.results.services.erasure import erasing, former_codes
from studies.results.views._search import TASKS
from tests.studies.helpers.cast import enrol, stock
from tests.studies.helpers.figures import opened
from tests.studies.helpers.pages import browser, text


def found(user, typed, **more):
    return [each.name for each in opened(user, "search", q=typed, **more).context["found"]]


def sent(user, site, name, *inside):
    upload = Upload.objects.create(site=site, user=user, name=name, size_bytes=1)
    Outcome.objects.bulk_create(
        Outcome(upload=upload, position=at, name=each, status="skipped") for at, each in enumerate(inside)
    )
    return upload


@pytest.mark.parametrize("typed", ["P7", "p007", " p 07 ", "Ｐ７"])
def test_a_code_is_found_however_it_is_spelt_and_the_exact_one_comes_first(lead, north, typed):
    for code in ("AP7", "P0070", "P007", "P8"):
        enrol(lead, north, code)
    assert found(lead, typed) == ["P007", "P0070", "AP7"]


def test_a_code_is_still_found_while_its_zeros_are_typed(lead, north):
    enrol(lead, north, "P007")
    assert found(lead, "P00") == ["P007"]


def test_an_exact_device_comes_before_participants_who_only_begin_alike(lead, north):
    enrol(lead, north, "L12")
    stock(lead, north, "insole", "L01", "L10")
    assert found(lead, "l1") == ["Insole L01", "L12", "Insole L10"]
    assert found(lead, "insole L10") == ["Insole L10"]


def test_a_file_is_found_inside_a_zip_and_leads_to_its_upload(lead, north):
    upload = sent(lead, north, "week.zip", "card/notes.txt", "card/old-notes.txt")
    sent(lead, north, "alone.txt", "alone.txt")
    assert found(lead, "NOTES.txt") == ["notes.txt", "old-notes.txt"]
    assert found(lead, "week") == ["week.zip"]
    assert found(lead, "alone") == ["alone.txt"]
    assert f'href="/admin/recordings/upload/results/?id={upload.pk}"' in text(
        opened(lead, "search", q="notes")
    )


def test_a_query_is_found_by_number_participant_or_words(lead, north):
    query = raise_query(lead, enrol(lead, north, "AB"), "Was the consent witnessed?")
    name = f"Query {query.pk} about AB"
    assert found(lead, f"query {query.pk}") == found(lead, f"#{query.pk}") == found(lead, "witness") == [name]
    assert found(lead, "ab")[:2] == ["AB", name]


@pytest.mark.parametrize(
    ("typed", "first"),
    [
        ("add a participant", "Add a participant"),
        ("enrol someone", "Add a participant"),
        ("who downloaded", "History"),
        ("return a kit", "Returns"),
        ("handouts", "Hand-outs"),
        ("gait", "Gait"),
        ("accuracy", "Labels"),
    ],
)
def test_pages_and_tasks_are_found_by_ordinary_words_even_when_out_of_the_menu(lead, typed, first):
    assert found(lead, typed)[0] == first


def test_each_role_finds_only_what_it_reaches(lead, member, north, south, outsider):
    for site in (north, south):
        raise_query(lead, enrol(lead, site, f"zz{site}"), "zz?")
        stock(lead, site, "logger", f"zz{site}")
        sent(lead, site, f"zz{site}.zip", f"zz{site}.txt")
    cast = {role: member(role, role, north) for role in ("data_manager", "coordinator", "monitor", "analyst")}
    cast |= {"lead": lead, "outsider": outsider, "siteless": member("siteless", "coordinator")}

    def reach(user):
        names = found(user, "zz")
        assert found(user, "zz", suggest="") == names[:8]
        return tuple(sum(site.name in name for name in names) for site in (north, south))

    assert {role: reach(user) for role, user in cast.items()} == {
        **dict.fromkeys(["lead", "data_manager"], (5, 5)),
        **dict.fromkeys(["coordinator", "monitor"], (5, 0)),
        **dict.fromkeys(["analyst", "outsider", "siteless"], (0, 0)),
    }
    may_add = {role for role, user in cast.items() if "Add a participant" in found(user, "add")}
    assert may_add == set(cast) - {"monitor", "analyst"}
    assert {role for role, user in cast.items() if found(user, "invite")} == {"lead", "outsider"}


@pytest.mark.parametrize("role", ["lead", "data_manager", "coordinator", "monitor", "analyst"])
def test_every_task_that_is_offered_opens(member, north, role):
    client = browser(member(role, role, north))
    offered = [task for task in TASKS if task.url in text(client.get("/admin/search/", {"q": task.label}))]
    assert offered
    assert {client.get(task.url).status_code for task in offered} == {200}


def test_an_erased_code_and_a_struck_one_find_nothing(lead, north):
    erased, deleted, other = (enrol(lead, north, code) for code in ("ZQ017", "ZQ018", "N01"))
    sent(lead, north, "ZQ017.zip", "ZQ017/a.txt", "ZQ018/a.txt")
    raise_query(lead, erased, "Is this right?")
    raise_query(lead, other, "Did ZQ017 or ZQ018 wear this kit?")
    assert (len(found(lead, "ZQ017")), len(found(lead, "ZQ018"))) == (5, 3)

    erasing.erase(lead, erased, "ZQ017")
    records.delete(lead, deleted)
    former_codes.strike(
        lead, AuditEvent.objects.filter(model="participant", action="delete").latest("pk"), {}
    )
    assert found(lead, "ZQ") == found(lead, "ZQ17") == found(lead, "ZQ018") == []


def test_a_locked_study_is_searched_and_nothing_is_written_or_logged(lead, north, caplog):
    enrol(lead, north, "ZQ017")
    Study.objects.update(locked=True)
    client = browser(lead)
    client.get("/admin/")  # The first page of a session notes the time.
    with caplog.at_level(logging.INFO, "onfeet"), CaptureQueriesContext(connection) as asked:
        assert "Participant at North" in text(client.get("/admin/search/?q=ZQ017"))
    assert {each["sql"].split()[0] for each in asked} == {"SELECT"}
    logged = str([logs.entry(record) for record in caplog.records])
    assert "admin/search/" in logged and "ZQ017" not in logged
    assert found(lead, "add a participant") == []


def test_results_are_capped_with_the_exact_one_kept_and_take_no_more_queries(lead, north):
    def queries():
        with CaptureQueriesContext(connection) as asked:
            client.get("/admin/search/?q=Z1")
        return len(asked)

    enrol(lead, north, "Z1")
    client = browser(lead)
    _, before = queries(), queries()
    for number in range(30):
        Participant.objects.create(site=north, code=f"AZ1{number}")
    assert queries() == before
    names = found(lead, "Z1")
    assert (len(names), names[0], len(found(lead, "Z1", suggest=""))) == (20, "Z1", 8)
    assert "More participants match than the 20 shown" in text(opened(lead, "search", q="Z1"))


def test_what_is_typed_stays_text(lead, north):
    enrol(lead, north, "<b>1%")
    enrol(lead, north, "N01")
    assert found(lead, "%") == ["<b>1%"]
    assert found(lead, "_") == found(lead, "\\") == found(lead, "\0") == found(lead, "9" * 30) == []
    for more in ({}, {"suggest": ""}):
        page = opened(lead, "search", q="<b>", **more).text
        assert "&lt;b&gt;1%" in page and "<b>" not in page
    assert "Type at most 200 characters" in text(opened(lead, "search", q="x" * 201))
