"""A study with one of everything, and every page that it gives, found from the routes themselves."""

import csv
import io
import re

from django.apps import apps
from django.db import transaction
from django.urls import get_resolver

from studies.access.models import AuditEvent, Invitation, Study
from studies.access.services import colleagues, records, tokens
from studies.cohort.models import Group, Participant, Protocol, Target
from studies.cohort.services import devices, lifecycle
from tests.studies.helpers.cast import answers, enrol, enrolled, march, stock
from tests.studies.helpers.figures import shift
from tests.studies.helpers.import_pages import previewed
from tests.studies.helpers.pages import fill
from tests.studies.helpers.route_rules import RULES
from tests.studies.helpers.visiting import visit
from tests.studies.test_routes import routes

ROWS_TRIED = {"participant": 7, "assignment": 2, "device": 2, "upload": 2}  # Their state changes their pages.
PARTS = re.compile(r'<(?:input|select|textarea|section)[^>]* (?:name|id)="(\w+)"')


def csv_of(rows):
    file = io.StringIO()
    csv.writer(file).writerows(rows)
    return file.getvalue()


def furnish(lead, site, word, number=6):
    """Someone at each step, and a line of each kind on the home page, with `word` in all that is typed."""
    study, name = site.study, f"{word}{number}"
    fill(lead, site, word, number)
    records.save(lead, Protocol.of(study))
    Target.objects.get_or_create(site=site, participants=10)
    group = records.save(lead, Group(study=study, name=name))
    visit(lead, study, f"{name} 1", number, late_days=30, days_wanted=2, series=name)
    colleagues.invite(lead, Invitation(study=study, role="monitor"), [site])
    tokens.issue(lead, name)
    previewed(
        lead,
        study,
        "devices",
        csv_of([["serial", "kind", "site", word], [f"{name}L", "insole", site.name, word]]),
    )

    _, unfit, waived, consented = (enrol(lead, site, f"{name}{letter}") for letter in "abcd")
    for person in (unfit, waived, consented):
        lifecycle.screen(lead, person, date=march(1), **answers(study, age=70))
    for person in (waived, consented):
        lifecycle.waive(lead, person, reason=word)
    lifecycle.consent(lead, consented, date=march(1), version=word)

    wearer, leaver = (enrolled(lead, site, f"{name}{letter}", group=group) for letter in "ef")
    *insoles, _ = stock(lead, site, "insole", f"{name}L", f"{name}M", f"{name}N", size=word)
    for place, (person, insole) in enumerate(zip((wearer, leaver), insoles, strict=True)):
        devices.hand_out(lead, person, date=march(2), number=number * 100 + place, left_insole=insole)
    for day, verdict in enumerate(["ok", "check", "ok", "ok", "unusable"], 10):
        shift(wearer, march(day), verdict, hours=2, dead=("left", 2) if verdict == "unusable" else None)
    lifecycle.withdraw(lead, leaver, date=march(5), reason=word, erasure_requested=True)
    records.delete(lead, enrol(lead, site, f"{name}g"))
    assert set(Participant.Status.values) - set(site.participants.values_list("status", flat=True)) == {
        "completed"
    }


def pages(client, logged_in=True):
    """The URL and answer of each route's pages: one for each set of fields and sections that it shows."""
    for name, route in routes(get_resolver().url_patterns):
        if route.startswith("/api/") or "oidc" in route or not (logged_in or "visitor" in RULES[name].read):
            continue
        kinds = set()
        for url in _urls(name, route):
            page = undone(client.get, url)
            assert page.status_code < 500, url
            if page.status_code == 200 and page["Content-Type"].startswith("text/html"):
                kind = frozenset(PARTS.findall(page.text))
                if kind not in kinds:
                    kinds.add(kind)
                    yield url, page


def _urls(name, route):
    if name == "admin:set_up":
        studies = (f"{route}?study={study.pk}" for study in Study.objects.all())
        return [route, *(url + step for url in studies for step in ("", "&step=sites"))]
    if name == "admin:search":
        return [f"{route}?q=6"]
    if not RULES[name].row:
        return [route]
    if RULES[name].row == "deletion auditevent":
        return [route % {"pk": AuditEvent.objects.filter(model="participant", action="delete").last().pk}]
    route = route.replace("%(instrument_id)s", str(Study.objects.earliest("pk").instruments.first().pk))
    kind = RULES[name].row.split()[-1]
    [model] = [
        m for m in apps.get_models() if m._meta.model_name == kind and m.__module__.startswith("studies")
    ]
    ids = model.objects.order_by("pk").values_list("pk", flat=True)[: ROWS_TRIED.get(kind, 1)]
    assert ids, f"{name} has no row to show. Add one to `furnish`."
    return [re.sub(r"%\(\w+\)s", str(pk), route) if "%" in route else f"{route}?id={pk}" for pk in ids]


def undone(request, *args, **kwargs):
    with transaction.atomic():
        answer = request(*args, **kwargs)
        transaction.set_rollback(True)
    return answer
