"""What a study shows through the API."""

import gzip
import hashlib
import io
import json
from zipfile import ZipFile

from django.test import Client

LISTS = """studies sites memberships users protocols groups targets participants screenings consents transfers
devices assignments uploads raw-files recordings sessions days classifiers labels instruments responses
queries exports jobs audit"""


def recorded(release):
    return json.loads(gzip.decompress((release / "shown.json.gz").read_bytes()))


def get(token, route):
    answer = Client().get(
        f"/api/v1/{route}", headers={"Authorization": f"Token {token}", "Host": "localhost"}
    )
    assert answer.status_code == 200, route
    return answer


def rows(token, name):
    return {str(row["id"]): row for row in get(token, f"{name}/?page_size=1000").json()["results"]}


def everything(token):
    found = {name: rows(token, name) for name in LISTS.split()}
    found["trials"] = {pk: row["details"] for pk, row in rows(token, "gait").items()}  # The rest is derived.
    return found | {"bouts": {day: get(token, f"days/{day}/bouts/").json() for day in found["days"]}}


def downloads(token, kind):
    return {
        pk: hashlib.sha256(get(token, f"{kind}/{pk}/download/").getvalue()).hexdigest()
        for pk in rows(token, kind)
    }


def classified(token, day):
    return {
        "classifier": get(token, f"days/{day}/").json()["classifier"],
        "bouts": get(token, f"days/{day}/bouts/").json(),
    }


def member(export_bytes, name):
    with ZipFile(io.BytesIO(export_bytes)) as archive:
        return archive.read(name)


def within(now, then):
    """`now`, without the columns and rows that have been added since `then`."""
    if isinstance(now, dict) and isinstance(then, dict):
        if then.get("key") in ("profile", "diary"):
            now = now | {"versions": _without_shipped_translations(now["versions"], then["versions"])}
        return {key: within(now[key], then[key]) for key in then if key in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return [within(*pair) for pair in zip(now, then, strict=True)]
    return now


def _without_shipped_translations(now, then):
    """One of OnFeet's own forms gains a version in French and one in Spanish, unless it had that language."""
    gained = {"fr", "es"} - {each["language"] for each in then}
    return [each for each in now if each["language"] not in gained]
