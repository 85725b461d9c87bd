"""The same simulated cards at site after site, each to end like the first, which is left in peace."""

import datetime as dt
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from analysis import simulate
from tests.deployed.senders import Senders
from tests.deployed.stack import ROOT, Stack
from tests.deployed.study import Study
from tests.waiting import wait_for

WEARERS = {"N06": 6, "N07": 7}
IDS = {"id", "day_id", "site", "participant", "raw_files", "files"}
TIDY = """
import json
from django.core.files.storage import default_storage
from django.utils import timezone
from studies.gait.models import SessionGait
from studies.recordings.models import Litter, RawFile
from studies.recordings.services.storage import orphan_files

def walk(folder):
    folders, files = default_storage.listdir(folder)
    return [f"{folder}/{name}" for name in files] + [n for f in folders for n in walk(f"{folder}/{f}")]

Litter.objects.exclude(spared_until=None).update(spared_until=timezone.now())  # As if an hour had passed.
orphan_files.sweep()
kept = {name for model in (RawFile, SessionGait) for name in model.objects.values_list("file", flat=True)}
print(json.dumps(sorted({*walk("raw"), *walk("chunks"), *walk("gait")} - kept)))
"""


def simulated_cards():
    shifts = [(number, day) for day in (9, 11) for number in WEARERS.values()]
    return [
        simulate.card(
            simulate.workday(0.2, seed=seed), seed=seed, start=dt.datetime(2025, 3, day, 7, 12), number=number
        ).files
        for seed, (number, day) in enumerate(shifts)
    ]


@contextmanager
def trial():
    env = {"ONFEET_LEASE_S": "4", "PYTHONPATH": f"{ROOT}:{ROOT}/platform"}
    env["MALLOC_MMAP_THRESHOLD_"] = "131072"  # Else a starved worker can live on the arrays that it freed.
    with Stack(bucket=True, **env) as stack:
        stack.services["worker"]["command"].append("--include=tests.deployed.killer")
        clients = ThreadPoolExecutor(4)
        try:
            yield Trial(stack.up(), clients)
        finally:
            clients.shutdown(wait=False, cancel_futures=True)


class Trial:
    def __init__(self, stack, clients):
        self.stack, self.clients, self.study = stack, clients, Study(stack)
        self.senders, self.cards = Senders(self.study), simulated_cards()
        self.sent = {}  # For each site, the cards that it was sent.
        self.uploads = []
        site = self.new_site()
        for card in range(len(self.cards)):
            self.send(site, card, "zip")
            self.settle()
        self.undisturbed = self._days(site)
        assert len({str(day) for day in self.undisturbed.values()}) == len(self.cards)
        assert all(day["steps"] > 0 for day in self.undisturbed.values())

    def new_site(self):
        said = {"study": self.study.id, "name": f"Ward {len(self.sent)}", "time_zone": "America/Vancouver"}
        self.study.site = site = self.study.ask("sites/", "POST", json=said).json()["id"]
        for code, number in WEARERS.items():
            self.study.enrol(f"{code}-{site}", number)
        self.sent[site] = set()
        return site

    def send(self, site, card, *ways):
        """All at once: as a `zip`, as a zip by `tus`, or with its `feet` from two clients."""
        self.sent[site].add(card)
        whole = ("card.zip", simulate.zipped(self.cards[card]))
        multipart, tus = self.senders.multipart, self.senders.tus
        feet = list(zip((multipart, tus), self.cards[card].items(), strict=True))
        for way in ways:
            for sender, file in {"zip": [(multipart, whole)], "tus": [(tus, whole)], "feet": feet}[way]:
                self.uploads.append(self.clients.submit(sender, site, *file))

    def is_settled(self):
        self.stack.restart_the_dead()
        return all(each.done() for each in self.uploads) and not self.jobs("state IN ('waiting', 'running')")

    def settle(self):
        wait_for(self.is_settled, "every upload and job to end", 240)

    def jobs(self, which):
        return self.stack.sql(f"SELECT name, state, attempts, step, reason FROM jobs_job WHERE {which}")

    def check(self, *sites):
        """Gives how many uploads were acknowledged since the last check."""
        self.settle()
        assert self.jobs("state <> 'done' AND name <> 'killer'") == []
        acknowledged, self.uploads = [each.result() for each in self.uploads], []
        for upload in acknowledged:
            found = self.study.ask(f"uploads/{upload}/").json()
            assert (found["state"], len(found["days"]), found["inbox"]) == ("done", 1, []), found
            assert {each["status"] for each in found["files"]} <= {"used", "duplicate"}, found
        for site in sites:
            files = [(name, data) for card in self.sent[site] for name, data in self.cards[card].items()]
            held = [
                (raw["name"].rpartition("/")[2], self.study.ask(f"raw-files/{raw['id']}/download/").content)
                for raw in self._list("raw-files", site)
            ]
            assert [name for name, _ in sorted(held)] == [name for name, _ in sorted(files)], site
            assert not set(held) - set(files), f"A file has changed at site {site}."
            days = self._days(site)
            assert len(days) == len(self._list("days", site)) == len(self.sent[site]), site
            for key, day in days.items():
                changed = [name for name, value in self.undisturbed[key].items() if day[name] != value]
                assert not changed, (site, key, changed)
        return len(acknowledged)

    def check_storage(self):
        strays = json.loads(self.stack.run("onfeet", "shell", "-c", TIDY).stdout.splitlines()[-1])
        assert strays == []
        self.stack.run("onfeet", "verify")

    def _list(self, route, site):
        return self.study.ask(f"{route}/?site={site}").json()["results"]

    def _days(self, site):
        days = {}
        for day in self._list("days", site):
            wearer = day.pop("participant_code").partition("-")[0]
            [hour] = self.study.ask(f"days/{day['id']}/gait/").json()
            day |= {f"gait {name}": value for name, value in hour.items() if name not in IDS}
            days[wearer, day["date"]] = {name: value for name, value in day.items() if name not in IDS}
        return days
