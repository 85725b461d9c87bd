"""The history reads as sentences, in one time zone."""

import ast
import datetime as dt
import re
from pathlib import Path
from zoneinfo import ZoneInfo

import studies
from studies.access import audit
from studies.access.accounts.events import ACTIONS
from studies.access.models import AuditEvent
from studies.access.services import _told, history
from studies.access.services._sentences import SENTENCES
from studies.cohort.models import Assignment, Device, Participant
from studies.cohort.services import devices
from studies.cohort.services._undo_return import UNDO
from studies.cohort.services.steps import STEPS
from studies.queries.models import QueryMessage
from tests.studies.helpers.cast import march
from tests.studies.helpers.pages import browser

HISTORY = "/admin/access/auditevent/"


def literals(node):
    if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value:
        yield node.value
    elif isinstance(node, ast.IfExp):
        yield from (*literals(node.body), *literals(node.orelse))
    elif isinstance(node, ast.Tuple):
        yield from (text for each in node.elts for text in literals(each))


def actions_in_the_source():
    """Every text that is given to a parameter `action: str`, or to a variable of that name."""
    sources = [each for each in Path(studies.__file__).parent.rglob("*.py") if "migrations" not in each.parts]
    modules = {path: list(ast.walk(ast.parse(path.read_text()))) for path in sources}
    places = {"Happening": {0}}
    for path, nodes in modules.items():
        for node in (each for each in nodes if isinstance(each, ast.FunctionDef)):
            for at, each in enumerate(arg for arg in node.args.args if arg.arg != "self"):
                if each.arg == "action" and each.annotation and ast.unparse(each.annotation) == "str":
                    places.setdefault((path, node.name) if node.name[0] == "_" else node.name, set()).add(at)
                    yield from (text for default in node.args.defaults for text in literals(default))
    for path, nodes in modules.items():
        for node in nodes:
            if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "action":
                yield from literals(node.value)
            elif isinstance(node, ast.Call):
                name = getattr(node.func, "attr", getattr(node.func, "id", ""))
                at = places.get(name) or places.get((path, name), ())
                given = [each for place, each in enumerate(node.args) if place in at]
                given += [
                    each.value
                    for each in node.keywords
                    if each.arg == "actions" or (at and each.arg == "action")
                ]
                yield from (text for each in given for text in literals(each))


def test_every_action_that_a_service_records_has_a_sentence():
    found = set(actions_in_the_source())
    assert {"swap", "lend", "bench_check", "token_created", "switch_back", "contradiction_reported"} <= found
    undone = {f"undo_{step}" for step in STEPS if step != "hand_out"}
    recorded = found | undone | {UNDO, *ACTIONS.values(), *QueryMessage.Step.values, *history.VERBS}
    assert recorded - SENTENCES.keys() == set()


def told(user, **filters):
    events = AuditEvent.objects.filter(**filters).order_by("pk")
    return [line.sentence for line in _told.lines(user, events, ZoneInfo("UTC"))]


def test_every_sentence_can_be_made_of_an_erased_event_and_an_unknown_action_falls_back(lead, study):
    for key in [*SENTENCES, "polish_up"]:
        action, _, model = key.partition(" ")
        AuditEvent.objects.create(
            study=study, action=action, model=model or "device", object_id=1, erased=True
        )
    *known, unknown = told(lead, erased=True)
    assert unknown == "Polish up: device (erased)"
    assert [each for each in known if re.search(r"[{}_]|: device", each)] == []


def test_a_swap_names_the_old_and_the_new_device_even_after_the_hand_out_is_changed(coordinator, north):
    wearer = Participant.objects.create(site=north, code="N01", status="enrolled", enrolment_date=march(1))
    first, second, third = (
        Device.objects.create(site=north, kind="insole", serial=f"L{n}", foot="left") for n in (1, 2, 3)
    )
    kit = Assignment(participant=wearer, site=north, number=7, from_date=march(2), left_insole=first)
    kit = devices.assign(coordinator, kit)
    later = devices.swap(coordinator, kit, date=march(4), left_insole=second, faulty=True)
    devices.swap(coordinator, later, date=march(6), left_insole=third, number=8)
    Assignment.objects.filter(pk=kit.pk).update(left_insole=None)

    assert told(coordinator, model="device") == ["Marked insole L1 as faulty"]
    assert [each for each in told(coordinator, action="swap") if "replaced" in each] == [
        "Left insole L1 replaced by L2 for N01",
        "Left insole L2 replaced by L3 and logger number 7 replaced by 8 for N01",
    ]


def test_the_page_and_its_dates_keep_to_one_zone_and_name_it_once(lead, north, south, monkeypatch):
    north.time_zone, south.time_zone = "America/Vancouver", "Europe/London"
    north.save(), south.save()
    with monkeypatch.context() as patch:
        patch.setattr("django.utils.timezone.now", lambda: dt.datetime(2026, 3, 3, 2, 30, tzinfo=dt.UTC))
        for site in (north, south):
            audit.record(lead, "create", Participant.objects.create(site=site, code=site.name))
    client = browser(lead)

    page = client.get(HISTORY, {"until": "2026-03-02"}).text
    assert (page.count("2 Mar 2026, 18:30"), page.count("Vancouver time")) == (2, 1)
    page = client.get(HISTORY, {"site": south.pk}).text
    assert (page.count("3 Mar 2026, 02:30"), page.count("London time")) == (1, 1)
