"""The fault run, in its long form: `python -m tests.deployed.faults`. It exits with 1 on any loss."""

import argparse
import random
import re
import time
from collections import Counter

from tests.deployed.stack import BUCKET
from tests.deployed.trial import trial
from tests.waiting import wait_for

VICTIMS = ("web", "worker", "redis", "postgres")
WAYS = (["zip"], ["tus"], ["feet"], ["zip", "tus"])


def kill_while_sending(run, kills, seed):
    """A card for each kill. Gives how many kills of each service came in the midst of what."""
    chance, stack = random.Random(seed), run.stack
    victims = [VICTIMS[n % len(VICTIMS)] for n in range(kills)]
    chance.shuffle(victims)
    sites = [run.new_site() for _ in range(0, kills, len(run.cards))]
    landed = Counter()
    for n, victim in enumerate(victims):
        aim = {"web": "an upload", "worker": "a job"}.get(victim) or chance.choice(["an upload", "a job"])
        ways, later_s = chance.choice(WAYS), chance.uniform(0, 0.06)
        wait_for(lambda: stack.restart_the_dead() or stack.is_healthy("proxy"), "the web and the database")
        site, card = divmod(n, len(run.cards))
        run.send(sites[site], card, *ways)
        name, midst = _kill(run, victim, aim, later_s)
        landed[victim, midst] += 1
        stack.start(name)
        print(f"{n + 1}: {name}, in the midst of {midst}", flush=True)
    wait_for(lambda: stack.restart_the_dead() or stack.is_healthy("proxy"), "the web and the database")
    acknowledged = run.check(*sites)
    print(f"{kills} kills, seed {seed}: {acknowledged} uploads acknowledged, {kills} days as undisturbed.")
    for (victim, midst), count in sorted(landed.items()):
        print(f"{count:>5} of {victim} in the midst of {midst}")
    [(again, most)] = stack.sql("SELECT count(*), max(attempts) FROM jobs_job WHERE attempts > 1")
    print(f"Clients tried again after {dict(run.senders.hitches)}.")
    print(f"{again} jobs were taken back from a dead worker, and none had more than {most or 1} attempts.")
    return landed


def _kill(run, victim, aim, later_s):
    stack, before = run.stack, _last_jobs(run.stack)

    def moment():
        if aim == "an upload":
            return bool(run.senders.under_way) or all(each.done() for each in run.uploads)
        return _last_jobs(stack) != before

    deadline = time.monotonic() + 15
    while not moment() and time.monotonic() < deadline:
        time.sleep(0.005)
    jobs = _last_jobs(stack)
    worker = next((name for name in jobs if jobs[name] != before[name]), stack.workers[0])
    time.sleep(later_s)
    if victim == "worker":
        stack.kill(worker)
        return worker, "a job" if _is_running(run, _last_jobs(stack)[worker]) else "nothing"
    midst = "a job" if aim == "a job" and _is_running(run, _last_jobs(stack)[worker]) else "nothing"
    if midst == "nothing" and run.senders.under_way:
        midst = "an upload"
    stack.kill(victim)
    return victim, midst


def _last_jobs(stack):
    """For each worker, how many jobs it has begun, and the last one's id."""
    begun = {name: re.findall(r'"job_id": (\d+)', stack.log(name)) for name in stack.workers}
    return {name: (len(ids), ids[-1] if ids else 0) for name, ids in begun.items()}


def _is_running(run, last):
    return bool(run.jobs(f"id = {last[1]} AND state = 'running'"))


def take_storage_away(run, away_s):
    """One card has been acknowledged but not read, and another is on its way."""
    stack, site = run.stack, run.new_site()
    with stack.frozen(*stack.workers):
        run.send(site, 0, "zip")
        run.uploads[-1].result()
        stack.kill("s3")
    back_at = time.monotonic() + away_s
    run.send(site, 1, "tus")
    said = {"data": {"site": site}, "files": {"file": ("notes.txt", b"Hello")}}
    refused = run.study.client.post(f"{stack.url}/api/v1/uploads/", **said)
    assert (refused.status_code, refused.headers["Retry-After"]) == (503, "5")
    assert "cannot reach its stored files" in refused.json()["detail"]
    wait_for(lambda: run.jobs("attempts = 0 AND step LIKE '%stored files%'"), "the job to say why it waits")
    time.sleep(max(0, back_at - time.monotonic()))
    assert not run.uploads[-1].done()
    stack.start("s3")
    run.check(site)
    print(f"Storage was away for {away_s} s, and both cards became their days unaided.")


def damage_a_file_and_starve_the_workers(run):
    """During each, the site's time zone changes to one with the same clock, so the figures stay."""
    stack, site = run.stack, run.new_site()
    run.send(site, 0, "zip")
    run.check(site)

    def days():
        return [
            (day["id"], day["out_of_date"]) for day in run.study.ask(f"days/?site={site}").json()["results"]
        ]

    [(day, _)] = days()
    [(name,)] = stack.sql(f"SELECT file FROM recordings_rawfile WHERE site_id = {site} LIMIT 1")
    stored = stack.s3().get_object(Bucket=BUCKET, Key=name)["Body"].read()
    stack.s3().put_object(Bucket=BUCKET, Key=name, Body=stored[:-1000] + bytes(1000))
    run.study.ask(f"sites/{site}/", "PATCH", json={"time_zone": "America/Los_Angeles"})
    run.settle()
    assert run.jobs(f"site_id = {site} AND state = 'failed' AND reason LIKE '%missing or damaged%'")
    assert days() == [(day, 1)]
    run.send(site, 0, "zip")
    run.check(site)
    assert days() == [(day, 0)]

    with stack.starved(*stack.workers):
        run.study.ask(f"sites/{site}/", "PATCH", json={"time_zone": "America/Vancouver"})
        waits = f"site_id = {site} AND state = 'waiting' AND step LIKE '%short of memory%'"
        wait_for(lambda: run.jobs(waits) and days() == [(day, 1)], "the day to wait for memory", 30)
    run.check(site)
    assert days() == [(day, 0)]
    print("A day kept its id through a damaged file and a lack of memory, and came back after each.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--away-s", type=int, default=60, help="how long storage is away")
    asked, began_s = parser.parse_args(), time.monotonic()
    with trial() as run:
        landed = kill_while_sending(run, asked.kills, asked.seed)
        take_storage_away(run, asked.away_s)
        damage_a_file_and_starve_the_workers(run)
        run.check_storage()
    print(
        f"No file is without its row, and `onfeet verify` passes. It took {time.monotonic() - began_s:.0f} s."
    )
    assert sum(landed[victim, "nothing"] for victim in VICTIMS) <= asked.kills / 2, "Most kills hit nothing."
