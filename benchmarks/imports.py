"""Import responses through a real server and its worker, on SQLite, while another user saves.

    python benchmarks/imports.py [ROWS ...]

Each import has a study of its own, and is timed from its upload until it shows as done. The other user adds a
device every 50 ms throughout, and the longest that one took is the wait. A missed target exits with 1.
"""

import datetime as dt
import json
import os
import random
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.request import ProxyHandler, Request, build_opener

ONFEET = [sys.executable, "-m", "onfeet"]
SIZES = (2_000, 20_000)
ROWS_A_PERSON = 10
MAX_RATIO, MAX_WAIT_S = 12, 2
BOUNDARY = "between-the-fields"
CAST = """
from studies.access.models import Membership, Site, Study, User
from studies.access.services import records, tokens
lead, nurse = User.objects.create_superuser("lead"), User.objects.create_user("nurse")
study = records.save_study(lead, Study(name="Other"))
site = records.save(lead, Site(study=study, name="Ward", time_zone="UTC"))
records.save_membership(lead, Membership(study=study, user=nurse, role="coordinator"), [site])
print(tokens.issue(lead), tokens.issue(nurse), site.pk)
"""


class Timed(NamedTuple):
    seconds: float
    longest_wait_s: float


class Server:
    def __init__(self, address: str, lead: str, nurse: str, nurses_site: str) -> None:
        self.address, self.lead, self.nurse, self.nurses_site = address, lead, nurse, nurses_site

    def call(self, token: str, route: str, **fields: object) -> Any:
        """GET a route of the API, or POST these fields to it."""
        parts = [
            f'--{BOUNDARY}\r\nContent-Disposition: form-data; name="{name}"'
            + '; filename="table.csv"' * (name == "file")
            + f"\r\n\r\n{value}\r\n"
            for name, value in fields.items()
        ]
        body = "".join([*parts, f"--{BOUNDARY}--\r\n"]).encode() if fields else None
        kind = f"multipart/form-data; boundary={BOUNDARY}"
        headers = {"Authorization": f"Token {token}", "Content-Type": kind}
        with build_opener(ProxyHandler({})).open(
            Request(f"{self.address}/api/v1/{route}", body, headers)
        ) as got:
            return json.load(got)

    def new_study(self, people: int) -> int:
        study: int = self.call(self.lead, "studies/", name=f"Study {time.time_ns()}")["id"]
        self.call(self.lead, "sites/", study=study, name="Ward", time_zone="America/Vancouver")
        self.run(study, "participants", "code\n" + "".join(f"P{n}\n" for n in range(people)), {"new": people})
        return study

    def run(self, study: int, kind: str, table: str, counts: dict[str, int], **more: object) -> Timed:
        """Import a table, or preview it, and check that it came to these counts."""
        self.wait_for_jobs()
        with self.another_saving() as waits_s:
            began_s = time.perf_counter()
            shown = self.call(
                self.lead, "imports/", study=study, kind=kind, file=table, background=True, **more
            )
            while shown["state"] in ("waiting", "running"):
                time.sleep(0.1)
                shown = self.call(self.lead, f"imports/{shown['id']}/")
            seconds = time.perf_counter() - began_s
        report = shown["report"] or {"errors": [], "doubts": []}
        if shown["state"] not in ("done", "previewed") or report["counts"] != counts:
            sys.exit(f"It is {shown['state']}. {shown['step']} {report['errors'][:3]} {report['doubts'][:3]}")
        return Timed(seconds, max(waits_s))

    def wait_for_jobs(self) -> None:
        while any(self.call(self.lead, f"jobs/?state={each}")["results"] for each in ("waiting", "running")):
            time.sleep(0.5)

    @contextmanager
    def another_saving(self) -> Iterator[list[float]]:
        waits_s: list[float] = []
        done = threading.Event()

        def save() -> None:
            while not waits_s or not done.wait(0.05):
                began_s = time.perf_counter()
                self.call(self.nurse, "devices/", site=self.nurses_site, kind="logger", serial=time.time_ns())
                waits_s.append(time.perf_counter() - began_s)

        with ThreadPoolExecutor(1) as pool:
            saving = pool.submit(save)
            try:
                yield waits_s
            finally:
                done.set()
            saving.result()  # A save that failed fails the benchmark.


@contextmanager
def serving() -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"ONFEET_HOME": str(Path(folder, "home"))}
        command = [*ONFEET, "serve", "--port", "0"]
        with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as process:
            try:
                assert process.stdout
                address = next(m[0] for line in process.stdout if (m := re.search(r"http://[\d.:]+", line)))
                cast = subprocess.check_output([*ONFEET, "shell", "-c", CAST], env=env, text=True)
                yield Server(address, *cast.split()[-3:])
            finally:
                process.terminate()
                process.communicate()


def dates(rows: int, people: int) -> Iterator[str]:
    """Yield the first two cells of each row."""
    for row in range(rows):
        yield f"P{row % people},{dt.date(2024, 1, 1) + dt.timedelta(row // people)}"


def fadis(rows: int, people: int, seed: int = 0) -> str:
    chance = random.Random(seed)
    lines = ["participant,date," + ",".join(f"fadi_{n}" for n in range(1, 27))]
    for start in dates(rows, people):
        answers = [*chance.choices("234", k=22), *chance.choices(["none", "mild", "moderate"], k=4)]
        lines.append(",".join([start, *answers]))
    return "\n".join(lines)


def diaries(rows: int) -> str:
    lines = (f"{start},07:00,19:00,2:00,6:00,3:00,3" for start in dates(rows, 1))
    return "\n".join(["participant,date,shift_start,shift_end,sit,stand,walk,worst_pain", *lines])


def show(what: str, timed: Timed) -> Timed:
    print(f"{what:<36}{timed.seconds:7.1f} s, longest wait {timed.longest_wait_s:5.2f} s", flush=True)
    return timed


def main(sizes: list[int]) -> bool:
    """Print each figure, and return whether every target is met."""
    imports, waits_s = [], []
    with serving() as server:
        server.run(server.new_study(5), "responses", fadis(50, 5), {"new": 50})  # To load the worker's code.
        for rows in sizes:
            people = rows // ROWS_A_PERSON
            study, table = server.new_study(people), fadis(rows, people)
            timed = server.run(study, "responses", table, {"new": rows}, dry_run=True)
            waits_s.append(show(f"Preview of {rows:,} FADIs", timed).longest_wait_s)
            imports.append(
                show(f"Import of {rows:,} FADIs", server.run(study, "responses", table, {"new": rows}))
            )
            if rows <= SIZES[0]:
                again = {"take": '["all"]', "reason": "Typed again."}
                timed = server.run(study, "responses", fadis(rows, people, 1), {"corrected": rows}, **again)
                waits_s += [
                    imports[-1].longest_wait_s,
                    show(f"Correction of all {rows:,}", timed).longest_wait_s,
                ]
        few, many = (
            show(
                f"{rows} diaries of one person",
                server.run(server.new_study(1), "responses", diaries(rows), {"new": rows}),
            )
            for rows in (50, 500)
        )
    ratio, allowed = imports[-1].seconds / imports[0].seconds, MAX_RATIO * sizes[-1] / sizes[0] / 10
    wait_s = max(*waits_s, many.longest_wait_s)
    print(f"{sizes[-1]:,} rows take {ratio:.1f} times as long as {sizes[0]:,} (at most {allowed:g}).")
    print(f"500 diaries take {many.seconds / few.seconds:.1f} times as long as 50.")
    print(f"The longest wait for a preview or up to 2,000 rows is {wait_s:.2f} s (under {MAX_WAIT_S} s).")
    return ratio <= allowed and wait_s < MAX_WAIT_S


if __name__ == "__main__":
    sys.exit(not main(sorted(map(int, sys.argv[1:])) or list(SIZES)))
