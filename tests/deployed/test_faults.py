"""The fault run in its short form, and the other faults, on one stack."""

import pytest

from studies.jobs.services.queue import MAX_ATTEMPTS
from tests.deployed import faults
from tests.deployed.trial import trial
from tests.waiting import wait_for


@pytest.fixture(scope="module")
def run():
    with trial() as run:
        yield run


def test_both_feet_and_the_same_card_arriving_at_once_make_one_day(run):
    site = run.new_site()
    run.send(site, 0, "zip", "zip", "feet")
    run.send(site, 2, "feet", "tus")
    run.check(site)


def test_a_card_becomes_its_day_when_redis_is_emptied_and_while_it_is_away(run):
    stack, site = run.stack, run.new_site()
    with stack.frozen(*stack.workers):
        run.send(site, 0, "zip")
        run.uploads[-1].result()
        stack.redis("flushall")
    run.check(site)
    stack.kill("redis")
    refusals = run.senders.hitches.total()
    run.send(site, 1, "tus")
    run.check(site)
    stack.start("redis")
    assert run.senders.hitches.total() == refusals


def test_uploads_and_jobs_wait_for_storage_that_is_away(run):
    faults.take_storage_away(run, away_s=2)


def test_a_day_and_its_id_outlast_a_damaged_file_and_starved_workers(run):
    faults.damage_a_file_and_starve_the_workers(run)


def test_a_job_that_always_kills_its_worker_fails_with_a_reason_and_holds_up_nothing(run):
    site = run.new_site()
    run.stack.sql(  # With most of its attempts behind it, since each costs a worker's start.
        "INSERT INTO jobs_job (study_id, name, subject_id, title, priority, state, progress, step, reason, "
        f"attempts, created_at) VALUES ({run.study.id}, 'killer', 0, 'Kill', 2, 'waiting', 0, '', '', "
        f"{MAX_ATTEMPTS - 2}, now())"
    )
    wait_for(lambda: run.jobs(f"name = 'killer' AND attempts > {MAX_ATTEMPTS - 2}"), "its first victim")
    run.send(site, 0, "zip")
    run.check(site)
    [(_, state, attempts, _, reason)] = run.jobs("name = 'killer'")
    assert (state, attempts) == ("failed", MAX_ATTEMPTS)
    assert "worker stopped" in reason


def test_nothing_acknowledged_is_lost_or_doubled_when_every_service_is_killed(run):
    landed = faults.kill_while_sending(run, kills=8, seed=1)
    assert {"an upload", "a job"} <= {midst for _, midst in landed}
    run.check_storage()
