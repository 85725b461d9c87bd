"""Requests that work, with one value at a time made awkward. Generated requests seldom get this far."""

import json
import random

from django.db import transaction
from rest_framework.test import APIClient

from studies.cohort.models import Participant
from studies.jobs.services.queue import work
from tests.fuzz.test_api import crashes, where
from tests.studies.helpers.cast import answers
from tests.studies.helpers.every_page import furnish

SHORT_SHARE = 0.1
DATE = "2025-03-09"
AWKWARD = {
    int: [0, -1, 40_000, 2**31, 10**400],
    float: [-1.0, 1e-320, 1e308, "1e999"],
    str: ["a\0b", "\ud800", "ß" * 300, {"a": []}],
    DATE: ["0001-01-01", "9999-12-31"],
    list: [[None], ["a\0b"], [[]], [10**400], {"a": 1}],
    dict: [{"\0": "\0"}, {"\ud800": 1}, []],
    bool: [],
}


def working(study, site, elsewhere):
    def person(letter):
        return Participant.objects.get(code=f"north6{letter}")

    def step(letter, name):
        return f"post participants/{person(letter).pk}/{name}"

    wearer, on = person(""), {"date": DATE}
    recording, response = wearer.recordings.earliest("pk"), wearer.responses.get()
    out = person("e").assignments.get()
    protocol = {"days_per_participant": 3, "card_due_days": 3, "consent_version": "2", "max_age": 60}
    settings = {"min_wear_h": 1.0, "min_coverage": 0.5, "max_failed_sensors": 2, "sit_long_s": 900}
    diary = {"worst_pain": 3, "relief": "Rest", "sit": "1 h", "shift_start": "07:00", "shift_end": "19:00"}
    own, named = {"ward": "Surgery", "note": "Nights"}, {"study": study.pk, "label": "Arm", "name": "arm"}
    return {
        "post participants": {"site": site.pk, "code": "New", "consent_date": DATE},
        step("a", "screen"): on | answers(study, height_cm=170.0, weight_kg=65.0, shift_h=12.0),
        step("c", "consent"): on | {"version": "1", "options": {"recontact": True}},
        step("d", "enrol"): on | {"group": study.groups.get().pk},
        step("e", "complete"): on,
        step("e", "withdraw"): on | {"reason": "Moved", "reason_code": "left_job"},
        f"patch participants/{wearer.pk}": {"language": "fr", "custom_fields": own, "changed_on": DATE},
        "post participant-fields": named | {"kind": "choice", "choices": ["A"]},
        "post consent-options": named,
        f"patch field-values/{wearer.field_values.first().pk}": {"value": "Surgery", "from_date": DATE},
        "post links": {"participant": person("e").pk, "days": 9},
        "post links/several": {"participants": [person("e").pk]},
        step("e", "transfer"): on | {"site": elsewhere.pk},
        "post assignments": {"participant": person("a").pk, "number": 9, "from_date": DATE},
        f"patch assignments/{out.pk}": {"until_date": DATE},
        f"post assignments/{out.pk}/swap": on | {"number": 9},
        f"post assignments/{out.pk}/take-back": on | {"faulty": []},
        "post devices/several": {"site": site.pk, "kind": "insole", "size": "M", "serials": ["X1"]},
        "post exports": {"study": study.pk, "sites": [site.pk], "date_from": DATE, "date_until": DATE},
        "post labels": {"recording": recording.pk, "start_s": 70.0, "end_s": 80.0, "activity": "sit"},
        f"patch protocols/{study.pk}": protocol | {"bmi_under": 40.0, "inclusion": ["Works"]},
        f"post recordings/{recording.pk}/match": on | {"participant": wearer.pk, "time": "07:12"},
        "post responses": on | {"participant": person("e").pk, "instrument": "diary", "answers": diary},
        f"post responses/{response.pk}/correct": on | {"answers": {"relief": "Ice"}, "reason": "Slip"},
        "post sites": {"study": study.pk, "name": "East", "time_zone": "UTC"},
        f"patch studies/{study.pk}": settings,
        "post targets": {"site": elsewhere.pk, "participants": 5},
        "post uploads/known": {"site": site.pk, "sha256": ["0" * 64]},
    }


def variants(body):
    for name, value in body.items():
        inner = variants(value) if isinstance(value, dict) else []
        for other in [*AWKWARD[DATE if value == DATE else type(value)], *inner]:
            yield body | {name: other}


def test_no_awkward_value_fails_a_request_or_its_job(lead, study, north, south, seconds, seed, caplog):
    furnish(lead, north, "north")
    work()
    client, rng, faults, sent = APIClient(raise_request_exception=False), random.Random(seed), {}, 0
    client.force_authenticate(lead)

    def send(request, text, then=lambda: None):
        method, path = request.split()
        caplog.clear()
        with transaction.atomic():
            answer = client.generic(method, f"/api/v1/{path}/", text, "application/json")
            if answer.status_code < 300 and path != "exports":
                then()
            transaction.set_rollback(True)
        assert answer.status_code < 500 or crashes(caplog), f"{request} {text[:300]}"
        for error in crashes(caplog):
            faults.setdefault(where(error), f"{request} {text[:300]} {error!a:.200}")
        return answer

    for request, body in working(study, north, south).items():
        answer = send(request, json.dumps(body))
        assert answer.status_code < 300, (request, answer.content)
        texts = [json.dumps(each).replace('"1e999"', "1e999") for each in variants(body)]
        for text in [*texts, "[]", "null", "[" * 100_000]:
            if seconds or rng.random() < SHORT_SHARE:
                send(request, text, then=work)
                sent += 1
    print(f"{sent:,} requests")
    assert not faults, "\n".join(f"{place}\n    {request}" for place, request in faults.items())
