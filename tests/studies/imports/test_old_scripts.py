"""A script written for 0.2.0 gets the answers that 0.2.0 gave."""

import json

from tests.releases import import_requests


def differences(old, new, where):
    """An object may have gained fields, and a report warnings. Everything else is as it was."""
    if isinstance(old, dict) and isinstance(new, dict) and where[-1] not in ("values", "scores", "cells"):
        for name, value in old.items():
            if name == "warnings":
                yield from ((where, each, None) for each in value if each not in new[name])
            else:
                yield from differences(value, new.get(name, "absent"), (*where, name))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for at, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, (*where, at))
    elif old != new:
        yield where, old, new


def test_every_field_of_every_answer_and_the_stored_rows_are_as_they_were(db, settings):
    settings.ALLOWED_HOSTS = ["localhost"]
    recorded = json.loads(import_requests.ANSWERS.read_text(encoding="utf-8"))
    assert list(recorded) == [*(name for name, *_ in import_requests.REQUESTS), "stored"]
    assert list(differences(recorded, import_requests.send_all(), ("answers",))) == []
