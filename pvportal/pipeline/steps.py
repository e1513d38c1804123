"""upload → sweeps → fits → daily summaries → verdict → siblings → alerts."""

import time

from pvportal.alerts.raising import update_alerts
from pvportal.health import refresh, settle
from pvportal.jobs import queue, runner
from pvportal.jobs.models import Job, Kind, Lane
from pvportal.pipeline import folders
from pvportal.plants.models import Plant
from pvportal.sweeps import importing, quarantine


def _refresh(job: Job) -> None:
    if job.attempts >= quarantine.FROM_ATTEMPT and (module := refresh.load_module(job.subject)):
        quarantine.search(job, module)
    refresh.refresh(job.subject, job.lane)


def _settle(job: Job) -> None:
    if plant := Plant.objects.filter(id=job.subject).first():
        settle.settle(plant)
        update_alerts(plant)


STEPS: dict[str, runner.Step] = {
    Kind.COLLECT: runner.Step(lambda job: folders.collect(job.subject)),
    Kind.READ: runner.Step(
        lambda job: importing.process(job.subject), lambda job: importing.fail(job.subject, job.error)
    ),
    Kind.REFRESH: runner.Step(_refresh),
    Kind.SETTLE: runner.Step(_settle),
}


class Stalled(Exception):
    """The work is recorded but cannot go on for now."""


def work_off(plant: Plant) -> None:
    """Do a plant's jobs in this process, beside any workers, until none is left."""
    stalled_since = None
    jobs = Job.objects.filter(plant_id=plant.id, failed=False)
    while True:
        queue.free_abandoned()
        if not any(runner.run_next(STEPS, lane, plant.id) for lane in Lane.values):
            if not jobs.exists():
                return
            time.sleep(0.05)
        stuck = jobs.filter(owner="", attempts=0).exclude(error="").first()
        stalled_since = (stalled_since or time.monotonic()) if stuck else None
        if stuck and stalled_since and time.monotonic() - stalled_since > 30:
            raise Stalled(stuck.error)
