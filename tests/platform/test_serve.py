"""The real command, with its real worker, on loopback."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import requests

from analysis import simulate
from tests.studies.helpers.cast import card
from tests.waiting import wait_for

pytestmark = [
    pytest.mark.one_database,
    pytest.mark.skipif(sys.platform != "linux", reason="Finds the worker through /proc."),
]


def environment(home):
    return os.environ | {"ONFEET_HOME": str(home), "DJANGO_SUPERUSER_PASSWORD": "secret"}


def onfeet(home, *args):
    command = [sys.executable, "-m", "onfeet", *args]
    return subprocess.run(command, env=environment(home), capture_output=True, text=True, timeout=120)


def until(condition):
    return wait_for(condition, "the server", every_s=0.02)  # Often, to catch a job in its midst.


@contextmanager
def serving(home, *args):
    command = [sys.executable, "-m", "onfeet", "serve", "--port", "0", *args]
    with subprocess.Popen(command, env=environment(home), stdout=subprocess.PIPE, text=True) as server:
        try:
            server.said = ""
            while "Ctrl-C" not in server.said:
                line = server.stdout.readline()
                assert line, server.said
                server.said += line
            server.url = re.search(r"http://\S+/", server.said)[0]
            until(lambda: requests.get(f"{server.url}healthz").ok)
            yield server
        finally:
            server.terminate()
            server.communicate(timeout=60)


def worker_of(server):
    def child():
        return "".join(
            path.read_text() for path in Path(f"/proc/{server.pid}/task").glob("*/children")
        ).strip()

    return int(until(child))


def has_ended(pid):
    try:
        return ") Z " in Path(f"/proc/{pid}/stat").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return True


def client_for(server, home, username):
    token = onfeet(home, "token", username).stdout.splitlines()[-1]

    def call(route, body=None, **options):
        headers = {"Authorization": f"Token {token}"}
        method = "POST" if body or options else "GET"
        response = requests.request(
            method, f"{server.url}api/v1/{route}", json=body, headers=headers, **options
        )
        assert response.ok, response.text
        return response.json()

    return call


def test_from_an_empty_home_to_days_through_a_killed_worker(tmp_path):
    with serving(tmp_path) as server:
        assert f"{server.url}accounts/link/#" in server.said
        assert (tmp_path / "secret-key").stat().st_mode & 0o777 == 0o600
        assert requests.get(f"{server.url}static/admin/css/base.css").ok
        assert "already running" in onfeet(tmp_path, "serve", "--port", "0").stderr
        port = server.url.split(":")[2].strip("/")
        assert "Choose another with --port" in onfeet(tmp_path / "other", "serve", "--port", port).stderr
        assert "no active user" in onfeet(tmp_path, "token", "root").stderr

        onfeet(tmp_path, "createsuperuser", "--no-input", "--username", "root", "--email", "root@example.org")
        assert f"{server.url}accounts/link/#" in onfeet(tmp_path, "reset", "root").stdout
        call = client_for(server, tmp_path, "root")
        site = call(
            "sites/", {"study": call("studies/", {"name": "S"})["id"], "name": "N", "time_zone": "UTC"}
        )
        wearer = call("participants/", {"site": site["id"], "code": "N01"})
        call(
            "assignments/",
            {"participant": wearer["id"], "number": 6, "from_date": "2025-03-01", "until_date": "2025-03-20"},
        )
        files = {f"{copy}/{name}": data for copy in range(60) for name, data in card(minutes=3).files.items()}
        worker = worker_of(server)
        upload = call("uploads/", files={"file": ("card.zip", simulate.zipped(files))})
        until(lambda: call(f"jobs/{upload['job']}/")["progress"] > 0)
        os.kill(worker, signal.SIGKILL)
        until(lambda: call(f"uploads/{upload['id']}/")["state"] != "processing")
        upload = call(f"uploads/{upload['id']}/")
        assert (upload["state"], len(upload["files"]), len(upload["days"])) == ("done", 120, 1)
        assert (call(f"jobs/{upload['job']}/")["attempts"], call("recordings/")["count"]) == (2, 2)

        worker = worker_of(server)
        server.kill()
        until(lambda: has_ended(worker))
    assert "never mixes" in onfeet(tmp_path, "serve", "--demo", "--port", "0").stderr


def test_the_demo_is_ready_with_days_and_logins_and_can_be_run_again(tmp_path):
    with serving(tmp_path, "--demo") as server:
        worker = worker_of(server)
        north, lead = (client_for(server, tmp_path, username) for username in ("north", "lead"))
        days = lead("days/")["results"]
        assert lead("studies/")["results"][0]["simulated"]
        assert len({day["participant"] for day in days}) == 6
        assert len({day["participant"] for day in north("days/")["results"]}) == 3
        assert sum(day["verdict"] != "unusable" for day in days) > len(days) / 2
        assert {fault["kind"] for day in days for fault in day["faults"]} == {"wire", "dead"}
        assert any(day["end"][:10] > day["date"] for day in days)
        assert sum(day["period"] == "work" and day["worst_pain"] is not None for day in days) == len(days) - 1
        assert sum(day["fadi_pain"] is not None for day in days) == len(days) - 2
        assert north("recordings/?inbox=true")["count"]
        assert [each["state"] for each in lead("queries/")["results"]] == ["open", "answered", "closed"]
        first, second = (
            {day["participant"] for day in days if day["visit"] == name} for name in ("Baseline", "3 months")
        )
        assert (len(first), len(second)) == (3, 6)
    assert (server.returncode, has_ended(worker)) == (0, True)

    with serving(tmp_path, "--demo") as server, requests.Session() as browser:
        login = f"{server.url}admin/login/"
        password = re.search(r"south +password: (\S+)", server.said)[1]
        token = browser.get(login).cookies["csrftoken"]
        browser.post(
            login,
            {"username": "south", "password": password, "csrfmiddlewaretoken": token},
            allow_redirects=False,
        )
        assert browser.get(f"{server.url}api/v1/participants/?status=enrolled").json()["count"] == 3
        assert client_for(server, tmp_path, "lead")("days/")["results"] == days
