"""Maps each kind of job to its step: upload → sweeps → fits → days → verdict → siblings → alerts."""

import time
from collections.abc import Sequence

from pvportal import evidence
from pvportal.alerts.raising import update_alerts
from pvportal.attachments import from_uploads
from pvportal.health import comparing, refresh, rework
from pvportal.jobs import lanes, queue, runner
from pvportal.jobs.models import Job, Kind, Lane
from pvportal.mending import purging, uploaded_lists, work
from pvportal.pipeline import folders
from pvportal.plants.models import Plant
from pvportal.sweeps import quarantine
from pvportal.sweeps.models import Original, Upload
from pvportal.uploads import former_names, importing, originals
from pvportal.visits import judging
from pvportal.visits import requests as visits

_QUICK_UNPACKED_BYTES = 8 * 2**20


def _read(upload_id: int) -> None:
    # Unpacking a workbook has no checkpoint, so choose the lane first, by its declared unpacked size.
    if lanes.is_quick():
        packed = Original.objects.filter(upload_id=upload_id, compressed=False)
        if sum(map(originals.unpacked_size, packed)) > _QUICK_UNPACKED_BYTES:
            lanes.move_to_bulk()
    for undone in Upload.objects.filter(id=upload_id, state=Upload.State.UNDOING):
        uploaded_lists.take_back(undone)
    importing.process(upload_id, _take_skipped_files)


def _take_skipped_files(upload: Upload) -> None:
    # The lists come first, since a photo may be named after a serial number in them.
    uploaded_lists.apply(upload)
    from_uploads.attach(upload)


def _refresh(jobs: Sequence[Job]) -> None:
    if jobs[0].attempts >= quarantine.FROM_ATTEMPT:
        quarantine.search(jobs[0])
    for kind in evidence.kinds():
        kind.note_changes([job.subject for job in jobs])
    refresh.refresh([job.subject for job in jobs], jobs[0].lane)
    plants = {job.subject: job.plant_id for job in jobs}
    visits.modules_assessed(plants, jobs[0].lane)
    for kind in evidence.kinds():
        for module_id in kind.concerned(plants):
            queue.request(kind.job, [module_id], plants[module_id], jobs[0].lane)


def _compare(plant_id: int) -> None:
    if plant := Plant.objects.filter(id=plant_id).first():
        if comparing.compare_modules(plant):
            visits.request(plant.id)
        for kind in evidence.kinds():
            kind.plan(plant)
        visits.modules_may_have_gone(plant)
        if rework.is_over(plant):
            update_alerts(plant)


STEPS: dict[str, runner.Step] = {
    Kind.COLLECT: runner.Step(runner.for_each(folders.collect)),
    Kind.READ: runner.Step(
        runner.for_each(_read),
        lambda job: importing.fail(job.subject, job.error),
    ),
    Kind.CHECK_NAMES: runner.Step(runner.for_each(former_names.check)),
    Kind.CORRECT: runner.Step(runner.for_each(work.process)),
    Kind.PURGE: runner.Step(runner.for_each(purging.purge)),
    Kind.REFRESH: runner.Step(_refresh, lambda job: visits.request(job.plant_id)),
    Kind.VISITS: runner.Step(runner.for_each(judging.update)),
    **{kind.job: runner.Step(runner.for_each(kind.process)) for kind in evidence.kinds()},
    Kind.COMPARE: runner.Step(runner.for_each(_compare)),
}


class Stalled(Exception):
    """The work is recorded but cannot go on for now."""


def work_off(plant: Plant) -> None:
    """Run the plant's jobs in this process until none is left. Workers may take some of them."""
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
