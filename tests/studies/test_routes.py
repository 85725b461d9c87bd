"""Every route, as everyone, against the table in route_rules.py."""

import base64
import datetime as dt
import os
import re
from functools import cache

import pytest
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from django.apps import apps
from django.db import connection, transaction
from django.test import Client
from django.urls import get_resolver
from django.utils import timezone
from django.utils.regex_helper import normalize

from studies.access.models import ApiToken, AuditEvent, Invitation, Site, Study
from studies.access.services import colleagues, records, tokens
from studies.cohort.models import Group, Participant, Target
from studies.cohort.services import lifecycle
from studies.cohort.services._missed_visits import mark_missed
from studies.questionnaires.models import Missed
from tests.studies.helpers.accounts import give_app, log_in
from tests.studies.helpers.cast import enrolled, march
from tests.studies.helpers.import_pages import previewed
from tests.studies.helpers.pages import fill, text
from tests.studies.helpers.route_rules import PUBLIC, RULES, STAFF, USERS
from tests.studies.helpers.visiting import visit

# What no answer to each may contain. All that North holds is called "northern…", and likewise South.
SECRETS = {
    "lead": "foreign",
    "data_manager": "foreign|invitee",
    "coordinator": "foreign|south|invitee",
    "monitor": "foreign|south|invitee",
    "analyst": "foreign|south|invitee|northern",
    "other": "foreign|north|invitee",
    "outsider": "nurses|north|south|invitee",
    "visitor": "foreign|nurses|north|south|invitee",
}
# The rules are alike on any database, but the queries may not be. The lead's requests reach the most.
WALKERS = list(SECRETS) if connection.vendor == "sqlite" else ["lead"]
OF_THE_STUDY = (
    "study",
    "group",
    "participantfield",
    "fieldchoice",
    "consentoption",
    "visit",
    "instrument",
    "version",
    "classifier",
    "training",
    "deviceprofile",
)  # Rows that are no one site's.
REFUSED = (401, 403, 404, 405)
TIME_ZONE_OPTION = re.compile(r'<option value="\w+/.*')  # Such as Australia/North.


def routes(patterns, regex="", route="", namespace=""):
    """(name, path with %(placeholders)s) of each pattern. One without a name goes by its route."""
    for each in patterns:
        here = regex + each.pattern.regex.pattern.lstrip("^"), route + str(each.pattern)
        if hasattr(each, "url_patterns"):
            yield from routes(each.url_patterns, *here, f"{each.namespace}:" if each.namespace else namespace)
        else:
            yield namespace + each.name if each.name else here[1] or "/", "/" + normalize(here[0])[0][0]


def database():
    """All but the logins, the limits' counts, and the notes of who looked at what."""
    skipped = {
        "django_session": "TRUE",
        "cache": "TRUE",
        "mfa_authenticator": "type = 'recovery_codes'",
        "access_downloadpart": "TRUE",
        "access_downloadsubject": "TRUE",
        "access_auditevent": "action IN ('download', 'export')",
    }
    with connection.cursor() as cursor:

        def rows(table):
            cursor.execute(f"SELECT * FROM {table} WHERE NOT ({skipped.get(table, 'FALSE')}) ORDER BY 1")
            return cursor.fetchall()

        return [rows(table) for table in connection.introspection.table_names(cursor)]


class Walk:
    def __init__(self, cast, special_rows):
        self.coordinator, self.special_rows = cast["coordinator"], special_rows
        self.logins = {
            who: log_in(user).cookies.output(attrs=[], header="", sep=";") for who, user in cast.items()
        }
        for user in cast.values():
            give_app(user)
            RecoveryCodes.activate(user)
        self.tokens = {who: f"Token {tokens.issue(user)}" for who, user in cast.items()}
        ApiToken.objects.update(last_used_at=timezone.now() + dt.timedelta(days=1))  # So use writes nothing.
        self.client, self.before = Client(raise_request_exception=False), database()
        self.ids = {name: self.pk(name) for name in ("study", "site", "participant")}
        self.changed_something = set()
        self.ask = cache(self.ask)  # Many routes redirect to the same few pages.

    def pk(self, row):
        if row in self.special_rows:
            return self.special_rows[row].pk
        [model] = [
            m for m in apps.get_models() if m._meta.model_name == row and hasattr(m.objects, "restrict")
        ]
        return model.objects.restrict(self.coordinator).first().pk

    def body(self):
        """Answers that most forms accept, so that only the role stands between a request and a change."""
        return self.ids | {
            **dict.fromkeys(["name", "code", "serial", "reason"], "X1"),
            **dict.fromkeys(["date", "from_date", "until_date"], "2025-01-09"),
            "sites": [self.ids["site"]],
            "role": "monitor",
            "time_zone": "UTC",
            "kind": "insole",
            "number": 77,
            "choice": "Not study data: set aside",
        }

    def ask(self, who, method, url):
        """Gives the status, the text and whether anything changed, and then undoes the change."""
        self.client.cookies.clear()
        site = base64.b64encode(str(self.ids["site"]).encode()).decode()
        headers = {
            "Tus-Resumable": "1.0.0",
            "Upload-Length": "9",
            "Upload-Metadata": f"filename YQ==,site {site}",
        }
        options = {} if method == "get" else {"data": self.body()}
        if url.startswith("/api/"):
            headers["Authorization"], options["content_type"] = self.tokens.get(who, ""), "application/json"
        else:
            self.client.cookies.load(self.logins.get(who, ""))
        run = []

        def note(execute, sql, *more):
            run.append(sql)
            return execute(sql, *more)

        with transaction.atomic(), connection.execute_wrapper(note):
            answer = getattr(self.client, method)(url, headers=headers, **options)
            words = TIME_ZONE_OPTION.sub("", text(answer))
            wrote = any(re.match("INSERT|UPDATE|DELETE", sql) for sql in run)
            changed = wrote and database() != self.before
            transaction.set_rollback(True)
        if method == "get" and answer.status_code == 302 and not changed:
            return self.ask(who, method, answer["Location"])
        return 401 if sent_to_log_in(answer) else answer.status_code, words, changed

    def faults(self, name, template):
        rule = RULES[name]
        pk = self.pk(rule.row) if rule.row else "hospital"
        template = template.replace("%(instrument_id)s", str(self.pk("instrument")))
        url, takes_id = re.subn(r"%\(\w+\)s", str(pk), template)
        if rule.row and not takes_id:
            url += f"?id={pk}&study={pk}"
        writes = ("post", "put", "patch", "delete") if url.startswith("/api/") else ("post",)
        writes = [method for method in writes if self.ask("lead", method, url)[0] != 405]  # It has a handler.
        is_list = not rule.row and rule.read == USERS and "/accounts/" not in url
        for who in walkers(name, rule):
            for method in ("get", *writes):
                status, words, changed = self.ask(who, method, url)
                if changed:
                    self.changed_something.add(name)
                if fault := judge(rule, who, method, status, words, changed):
                    yield f"{name}: {method.upper()} as {who} ({status}) {fault}"
            refused = all(self.ask(who, method, url)[0] in REFUSED for method in writes)
            if refused and who in rule.write and rule.read != PUBLIC:
                yield f"{name}: {who} cannot write"
            if is_list and who in ("other", "outsider"):
                for query in ("q=hern", *(f"{field}={pk}" for field, pk in self.ids.items())):
                    if leak := re.search(SECRETS[who], self.ask(who, "get", f"{url}?{query}")[1], re.I):
                        yield f"{name}: ?{query} shows {who} {leak[0]!r}"


def walkers(name, rule):
    """To save time, a whole run spares the data manager what a lead and a coordinator can both do."""
    differs = any(0 < len(each & STAFF) < len(STAFF) for each in (rule.read, rule.write))
    shows_colleagues = re.search("auditevent|history|membership|user", name)
    matters = differs or shows_colleagues or "ONFEET_TEST_ROUTES" in os.environ
    return [who for who in WALKERS if matters or who != "data_manager"]


def sent_to_log_in(answer):
    return answer.get("Location", answer.request["PATH_INFO"]).startswith("/admin/login/")


def judge(rule, who, method, status, words, changed):
    reading = method == "get"
    allowed = who in (rule.read if reading else rule.write)
    if status >= 500:
        return "fails"
    if leak := re.search(SECRETS[who], words, re.I):
        return f"shows {words[max(leak.start() - 40, 0) : leak.end() + 40]!r}"
    if changed and (reading or not allowed):
        return "changes something"
    if rule.read == PUBLIC:
        return None
    if allowed:
        return "is refused" if reading and status in REFUSED else None
    if who == "visitor":
        return None if status in (401, 405) else "is not asked to log in"
    if rule.row and (who == "outsider" or (who == "other" and rule.row not in OF_THE_STUDY)):
        return None if status in (404, 405) else "learns that the row exists"
    # A page may ignore a POST, and a form may answer another site's id with its own error.
    must_refuse = reading or (rule.row and rule.write)
    return "is let in" if must_refuse and status not in REFUSED else None


@pytest.fixture
def walk(lead, coordinator, other_coordinator, outsider, member, study, north, south):
    fill(coordinator, north, "northern")
    fill(other_coordinator, south, "southern")
    Study.objects.exclude(pk=study.pk).update(name="Foreign")
    Site.objects.exclude(study=study).update(name="Foreign site")
    mover = enrolled(lead, Site.objects.create(study=study, name="Midway", time_zone="UTC"), "northern7")
    lifecycle.transfer(lead, mover, site=north, date=march(2))
    Missed.objects.create(participant=mover, instrument=study.instruments.first(), date=march(2))
    mark_missed(lead, mover, visit(lead, study, "Year 1", 365, days_wanted=2, series="Year"), "ill")
    Group.objects.create(study=study, name="Nurses on wards")
    Target.objects.create(site=north, participants=20)
    colleagues.invite(lead, Invitation(study=study, role="lead", email="invitee@example.org"), [])
    tokens.issue(coordinator, "northern script")
    cast = {user.username: user for user in (lead, coordinator, other_coordinator, outsider)}
    cast |= {role: member(role, role, north) for role in ("monitor", "analyst")}
    cast["data_manager"] = member("data_manager", "data_manager")
    records.delete(lead, records.save(lead, Participant(site=north, code="Mistake")))
    special_rows = {
        "import": previewed(coordinator, study, "devices", "serial,kind\nnorthern9,logger"),
        "deletion auditevent": AuditEvent.objects.get(action="delete", label="Mistake"),
        "apitoken": coordinator.tokens.get(),
        "preview": study.previews.first(),
        "training": study.trainings.get(people__site=north),
        "invitation": Invitation.objects.get(),
        "auditevent": AuditEvent.objects.filter(site=north).first(),
        "job": north.jobs.first(),  # An import's job is seen only by its sender and the leads.
        "failed job": north.jobs.get(state="failed"),
        "unfinished upload": north.uploads.get(job=None),
        "unmatched recording": north.recordings.filter(participant=None).first(),
    }
    return Walk(cast, special_rows)


def test_every_route_has_a_rule_and_keeps_to_it_for_every_role(walk):
    found = list(routes(get_resolver().url_patterns))
    names = {name for name, _ in found}
    faults = [f"{name}: has no rule. Add a line to route_rules.py." for name in sorted(names - set(RULES))]
    faults += [f"{name}: has a rule, but no route" for name in sorted(set(RULES) - names)]
    only = os.environ.get("ONFEET_TEST_ROUTES", "")  # A pattern, for a quick run while adding a route.
    tried = [(name, url) for name, url in found if name in RULES and re.search(only, name)]
    faults += [fault for name, url in tried for fault in walk.faults(name, url)]
    assert not faults, "\n".join(faults)
    # The body is one that works, so the refused requests failed for the right reason.
    for row in () if only else ("site", "participant", "device", "assignment"):
        assert {f"{row}-list", f"{row}-detail"} <= walk.changed_something
