import errno
import socket
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from pvportal.jobs import queue, runner
from pvportal.jobs.models import Job

pytestmark = pytest.mark.django_db


def run_all(step):
    for _ in range(20):
        Job.objects.update(due=timezone.now())
        runner.run_next({"read": step}, "quick")


def test_requests_for_the_same_work_make_one_job_in_the_quicker_lane():
    for lane in ("bulk", "quick", "bulk"):
        queue.request("read", [1], 1, lane)
    assert Job.objects.get().lane == "quick"


def test_a_claimed_job_is_not_handed_out_twice():
    queue.request("read", [1], 1)
    assert len(queue.claim("quick")) == 1
    queue.free_abandoned()
    assert queue.claim("quick") == []


def test_a_request_during_the_work_runs_it_again():
    runs = []

    def step(jobs):
        runs.append(jobs[0].subject)
        if len(runs) == 1:
            queue.request("read", [1], 1)

    queue.request("read", [1], 1)
    run_all(runner.Step(step))
    assert (runs, Job.objects.count()) == ([1, 1], 0)


@pytest.mark.parametrize(
    ("owner", "lease_seconds", "freed"),
    [
        (f"{socket.gethostname()} 1 5.00", 60, True),
        ("elsewhere 1 1.00", 60, False),
        ("elsewhere 1 1.00", -1, True),
    ],
)
def test_a_dead_owner_is_seen_at_once_here_and_by_its_lease_elsewhere(owner, lease_seconds, freed):
    queue.request("read", [1], 1)
    Job.objects.update(owner=owner, lease_until=timezone.now() + timedelta(seconds=lease_seconds))
    queue.free_abandoned()
    assert queue.ready().exists() == freed


@pytest.mark.skipif(connection.vendor != "postgresql", reason="only PostgreSQL serves several machines")
def test_a_death_on_another_machine_is_seen_by_the_end_of_its_connection():
    queue.request("read", [1], 1)
    queue.claim("quick")
    Job.objects.update(owner="elsewhere 1 1.00")
    queue.free_abandoned()
    assert Job.objects.get().session and not queue.ready().exists()
    Job.objects.update(session=-1)
    queue.free_abandoned()
    assert queue.ready().exists()


def test_a_killed_workers_jobs_are_retried_together_once_and_then_alone():
    queue.request("refresh", range(40), 1)
    sizes = []
    for _ in range(3):
        sizes.append(len(queue.claim("quick")))
        Job.objects.update(lease_until=timezone.now())
        queue.free_abandoned()
    assert sizes == [10, 10, 1]


def test_a_job_that_always_fails_is_given_up_with_its_cause():
    given_up = []
    queue.request("read", [1], 1)
    run_all(runner.Step(lambda job: 1 / 0, lambda job: given_up.append(job.error)))
    assert given_up == ["ZeroDivisionError: division by zero"]
    assert Job.objects.get().failed
    queue.request("read", [1], 1)
    assert queue.ready().get().attempts == 0


def test_a_full_disk_never_uses_up_the_tries():
    def step(job):
        raise OSError(errno.ENOSPC, "No space left on device")

    queue.request("read", [1], 1)
    run_all(runner.Step(step))
    assert Job.objects.values_list("failed", "error").get() == (False, "The server's disk is full.")
