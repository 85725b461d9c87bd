"""A study moves from one computer into PostgreSQL and a bucket, and back."""

import csv
import io
import json
from contextlib import suppress

import environ
import pytest
from django.core.management import call_command
from django.db import transaction

from analysis import simulate
from studies.cohort.models import Group, Screening
from studies.operations.services import tables
from studies.operations.services.archive import Refused
from tests.deployed.stack import Stack
from tests.deployed.study import Study
from tests.releases import shown
from tests.releases.homes import RELEASES, contents, installed, unpacked, use_up_a_participant_id
from tests.studies.helpers.accounts import code
from tests.studies.helpers.cast import card
from tests.studies.helpers.operating import onfeet

THEN = shown.recorded(RELEASES[-1])


def comparable(home):
    """PostgreSQL keeps the keys of JSON in an order of its own."""
    found = contents(home)
    for row in (row for rows in found.values() if isinstance(rows, list) for row in rows):
        for name, value in row.items():
            with suppress(ValueError):
                row[name] = json.loads(value) if isinstance(value, str) and value[:1] in "[{" else value
    return found


def codes(export):
    return sorted(
        row["participant"]
        for row in csv.DictReader(io.StringIO(shown.member(export, "participants.csv").decode("utf-8-sig")))
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory, django_db_blocker):
    folder = tmp_path_factory.mktemp("move")
    with django_db_blocker.unblock():
        with installed(unpacked(RELEASES[-1], folder / "laptop")):
            call_command("migrate", verbosity=0)
            use_up_a_participant_id()
            assert onfeet("backup", folder / "laptop.zip") == 0
        yield folder


@pytest.fixture(scope="module")
def stack(folder):
    with Stack(bucket=True, workers=1, WEB_CONCURRENCY="1") as stack:
        stack.up_stores()
        stack.sql("CREATE TABLE access_user (id int)")  # As a first start, or an interrupted restore, leaves.
        stack.run("onfeet", "restore", folder / "laptop.zip")
        stack.run("onfeet", "backup", folder / "server.zip")
        yield stack


@pytest.mark.parametrize(
    ("model", "field", "value", "says"),
    [
        (Group, "name", "a\0b", "the name of row 1 of cohort_group: it has a NUL character"),
        (Group, "name", "a" * 999, "the name of row 1 of cohort_group: it is longer than"),
        (Screening, "answers", {"a": "\0"}, "a row of cohort_screening: unsupported Unicode"),
    ],
    ids=["nul", "long", "json"],
)
def test_text_that_only_sqlite_takes_is_named(stack, folder, model, field, value, says):
    with installed(folder / "laptop"), transaction.atomic():
        model.objects.update(**{field: value})
        dumped = io.BytesIO(b"".join(tables.dump(model, "default")))
        transaction.set_rollback(True)
    server = environ.Env.db_url_config(stack.environment("tools")["DATABASE_URL"])
    with installed(folder, server), pytest.raises(Refused, match=says), transaction.atomic():
        tables.load(model, dumped)


def test_it_comes_back_to_one_computer_exactly(stack, folder):
    with installed(folder / "back") as home:
        assert onfeet("restore", folder / "server.zip") == 0
    assert comparable(home) == comparable(folder / "laptop")


def test_the_study_goes_on_there(stack):
    with pytest.raises(Exception, match="append-only"):
        stack.sql("DELETE FROM access_auditevent")
    stack.start("web", "proxy")
    stack.wait_until_healthy("web", "proxy")
    study = Study(stack, THEN["keys"]["token"])
    for name in ("participants", "days", "responses", "labels", "audit"):
        now = {str(row["id"]): row for row in study.list(name)}
        assert shown.within(now, THEN["api"][name]) == THEN["api"][name]

    browser = stack.client()
    for page, answers in (
        ("admin/login/", {"username": "lead", "password": THEN["keys"]["password"]}),
        ("accounts/2fa/code/", {"code": code(THEN["keys"]["second_factor"])}),
    ):
        assert browser.get(f"{stack.url}/api/v1/studies/").status_code == 401
        browser.get(f"{stack.url}/{page}")
        headers = {"X-CSRFToken": browser.cookies["csrftoken"], "Origin": stack.url}
        browser.post(f"{stack.url}/{page}", answers, headers=headers)
    assert browser.get(f"{stack.url}/api/v1/studies/").ok  # With another secret key, and no shared disk.

    stack.start(*stack.workers)
    [study.id], [paper] = THEN["api"]["studies"], THEN["api"]["exports"]
    ordered = study.ask("exports/", "POST", json={"study": study.id, "deidentified": True}).json()
    export = study.client.get(study.finished(f"exports/{ordered['id']}/")["download"]).content
    assert codes(export) == codes(study.ask(f"exports/{paper}/download/").content) != []
    assert study.finished(f"uploads/{THEN['keys']['unread']}/")["days"]

    study.site = min(map(int, THEN["api"]["sites"]))
    wearer = study.enrol("N60", 6)
    assert wearer == max(map(int, THEN["api"]["participants"])) + 2  # The one between was erased.
    files = {"file": ("card.zip", simulate.zipped(card(minutes=6).files))}
    sent = study.ask("uploads/", "POST", files=files, data={"site": study.site}).json()
    [day] = study.finished(f"uploads/{sent['id']}/")["days"]
    assert study.ask(f"days/{day}/").json()["participant_code"] == "N60"
    assert not list(stack.folder.glob("*/data/files"))


def test_the_server_goes_back_to_a_backup_and_keeps_its_bucket(stack, folder):
    """As the operator's guide says."""
    for name in {"web", *stack.workers} & set(stack.processes):
        stack.kill(name)
    for statement in ("ALTER DATABASE onfeet RENAME TO onfeet_old", "CREATE DATABASE onfeet"):
        stack.sql(statement, database="postgres")
    stack.run("onfeet", "restore", folder / "server.zip")
    stack.run("onfeet", "verify")
    assert {str(pk) for (pk,) in stack.sql("SELECT id FROM recordings_day")} == set(THEN["api"]["days"])
