import datetime as dt
import errno
import time
from contextlib import suppress

import pytest
from django.db import OperationalError, connection, transaction
from django.db.models import Q
from django.utils import timezone
from zstandard import ZstdError

from studies.jobs.models import Job
from studies.jobs.services import queue


@pytest.fixture
def enqueue(north, monkeypatch):
    def add(handler, subject_id=1, **options):
        monkeypatch.setitem(queue._handlers, handler.__name__, handler)
        return queue.enqueue(handler.__name__, subject_id, within=north, user=None, title="A job", **options)

    return add


def nothing(job):
    pass


def expire_leases():
    Job.objects.update(lease_until=timezone.now() - dt.timedelta(seconds=1))


def test_the_most_urgent_job_runs_first_and_then_the_oldest(enqueue):
    order = []

    def note(job):
        order.append(job.subject_id)

    for subject_id, priority in enumerate([0, 1, 2, 1]):
        enqueue(note, subject_id, priority=priority)
    queue.work()
    assert order == [2, 1, 3, 0]


def test_equal_jobs_merge_while_they_wait_but_not_once_one_runs(enqueue):
    first = enqueue(nothing, priority=0)
    assert enqueue(nothing, priority=2) == first
    assert queue.claim().priority == 2
    assert enqueue(nothing) != first


def test_a_failed_job_says_why_and_can_be_retried(api, coordinator, enqueue):
    troubles = [OSError(errno.EMFILE, "Too many open files")]

    def write(job):
        if troubles:
            raise troubles.pop()

    client, url = api(coordinator), f"/api/v1/jobs/{enqueue(write).pk}/"
    queue.work()
    assert "Too many open files" in client.get(url).data["reason"]
    assert client.post(f"{url}retry/").data["state"] == "waiting"
    queue.work()
    assert (client.get(url).data["state"], client.get(url).data["reason"]) == ("done", "")
    assert client.post(f"{url}retry/").status_code == 400


def test_a_sweep_takes_back_only_expired_leases(enqueue):
    enqueue(nothing)
    job = queue.claim()
    queue.sweep()
    assert queue.claim() is None
    expire_leases()
    queue.sweep()
    assert queue.claim() == job


def test_a_long_job_renews_its_lease(transactional_db, enqueue, monkeypatch):
    monkeypatch.setattr(queue, "LEASE", dt.timedelta(seconds=0.2))

    def wait_for_renewal(job):
        for _ in range(200):
            time.sleep(0.05)
            with suppress(OperationalError):  # In memory, SQLite does not wait for the other thread.
                if Job.objects.get().lease_until > job.lease_until:
                    return
        raise queue.JobFailed("Never renewed.")

    enqueue(wait_for_renewal)
    queue.work()
    assert Job.objects.get().state == "done"


def test_a_worker_that_lost_its_lease_cannot_finish_the_job(enqueue):
    def slow(job):
        expire_leases()
        queue.sweep()
        queue.report_progress(queue.claim(), 0.25, "Second try")
        queue.report_progress(job, 0.9, "First try")

    enqueue(slow)
    queue.work()
    assert Job.objects.values_list("state", "progress", "step").get() == ("running", 0.25, "Second try")


def test_a_job_that_keeps_killing_its_worker_lets_others_go_first_and_then_fails(enqueue):
    killer = enqueue(nothing, priority=2)
    for deaths in range(1, queue.MAX_ATTEMPTS + 1):
        expire_leases()
        assert queue.claim() == killer
        queue.sweep(workers_are_dead=True)
        if deaths > 1:
            other = enqueue(nothing, 2, priority=0)
            queue.work()
            assert Job.objects.get(pk=other.pk).state == "done"
    killer.refresh_from_db()
    assert (killer.state, killer.reason[:27]) == ("failed", "The worker stopped 10 times")


def test_a_job_that_gave_way_to_a_killer_is_not_blamed_and_does_not_give_way_to_it_again(enqueue):
    def kill(job):
        raise SystemExit

    long = enqueue(queue.run_more_urgent_jobs, priority=0)
    running = queue.claim()
    killer = enqueue(kill, priority=2)
    with pytest.raises(SystemExit):
        queue._run(running)
    queue.sweep(workers_are_dead=True)
    assert dict(Job.objects.values_list("pk", "attempts")) == {long.pk: 0, killer.pk: 1}
    queue._run(queue.claim(Q(pk=long.pk)))
    assert dict(Job.objects.values_list("pk", "state")) == {long.pk: "done", killer.pk: "waiting"}


def test_a_job_waits_out_a_full_disk_however_long_and_says_why(enqueue):
    troubles = [OSError(errno.ENOSPC, "No space left on device")] * 2 * queue.MAX_ATTEMPTS

    def write(job):
        if troubles:
            raise troubles.pop()

    enqueue(write)
    while troubles:
        queue.work()
        job = Job.objects.get()
        assert (job.state, job.attempts, job.step[:26]) == ("waiting", 0, "The server's disk is full.")
        expire_leases()
    queue.work()
    assert Job.objects.get().state == "done"


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        ZstdError("zstd decompressor error: Allocation error : not enough memory"),
        RuntimeError("can't start new thread"),
        ImportError("_ufuncs.so: failed to map segment from shared object"),
    ],
    ids=lambda error: type(error).__name__,
)
def test_a_job_waits_ever_longer_for_memory_and_fails_if_it_never_fits(enqueue, error):
    def grow(job):
        raise error

    job, pauses = enqueue(grow, priority=2), []
    for _ in range(queue.MAX_ATTEMPTS - 1):
        other = enqueue(nothing, 2, priority=0)
        queue.work()
        job.refresh_from_db()
        assert (job.state, job.step[:30]) == ("waiting", "The server is short of memory.")
        assert Job.objects.get(pk=other.pk).state == "done"
        pauses.append(job.lease_until - timezone.now())
        expire_leases()
    assert pauses[-1] > 100 * queue.PAUSE
    queue.work()
    assert "ran out of memory" in Job.objects.get(pk=job.pk, state="failed").reason


def test_new_work_does_not_sit_out_the_long_pause_of_the_job_that_it_joins(enqueue):
    enqueue(nothing)
    Job.objects.update(lease_until=timezone.now() + 100 * queue.PAUSE)
    assert enqueue(nothing).lease_until <= timezone.now() + queue.PAUSE


@pytest.mark.postgresql
def test_the_loser_of_a_deadlock_is_tried_again(enqueue):
    @transaction.atomic
    def lose(job):
        connection.cursor().execute("DO $$ BEGIN RAISE deadlock_detected; END $$")

    enqueue(lose)
    queue.work()
    assert Job.objects.values_list("state", "attempts").get() == ("waiting", 0)


def test_a_mistake_in_a_query_is_no_outage(enqueue):
    @transaction.atomic
    def ask(job):
        connection.cursor().execute("SELECT * FROM nowhere")

    enqueue(ask)
    queue.work()
    assert Job.objects.get().state == "failed"


def test_a_worker_wrongly_taken_for_dead_costs_its_job_no_attempt(enqueue):
    def slow(job):
        expire_leases()
        queue.sweep()

    enqueue(slow)
    queue._run(queue.claim())
    assert Job.objects.values_list("state", "attempts").get() == ("waiting", 0)


def test_stopping_the_server_never_counts_against_a_job(enqueue):
    enqueue(nothing)
    queue.claim()
    queue.release()
    assert Job.objects.values_list("state", "attempts").get() == ("waiting", 0)
