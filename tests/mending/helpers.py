import io
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from itertools import count
from threading import Event
from unittest.mock import patch

from django.db import connections
from django.db.models import F

from pvportal.jobs import queue
from pvportal.jobs.models import Job, Kind
from pvportal.mending import merging, moving_sweeps, rereading, undoing
from pvportal.pipeline.steps import work_off
from pvportal.sweeps.models import Fit, Sweep
from pvportal.uploads import importing, intake, originals
from tests.support.plants import HEADING, rows


def few(module, days):
    """One sweep a day."""
    return rows(module, days, per_day=1)


def held(plant):
    """Once all work is done: how many sweeps each module has. Its fits and its verdict must agree."""
    work_off(plant)
    counts = {module.name: module.sweeps.count() for module in plant.modules.all()}
    fits = Fit.objects.filter(module__plant=plant, module=F("sweep__module"))
    assert fits.count() == Sweep.objects.filter(module__plant=plant).count()
    judged = dict(plant.verdicts.values_list("module__name", "sweeps"))
    assert {name: judged.get(name, 0) for name in counts} == counts
    return counts


def read_all_again(plant):
    for upload in plant.uploads.order_by("id"):
        intake.read_again(upload, "someone", {})
        work_off(plant)
    return held(plant)


def named(plant, *names):
    return [plant.modules.get(name=name) for name in names]


def merge(plant, source="A", target="B"):
    correction = merging.ask(*named(plant, source, target), "someone")
    work_off(plant)
    correction.refresh_from_db()
    return correction


def undo(correction):
    undoing.ask(correction, "someone")
    return held(correction.plant)


def move(plant, source, target, first, last=None):
    days = date(2026, 4, first), date(2026, 4, last or first)
    source, target = named(plant, source, target)
    moving_sweeps.ask(moving_sweeps.days(source, *days), target, "someone")
    return held(plant)


def without_offset(table):
    return table.replace("Z,", ",")


def change_zone(plant, zone):
    former, plant.timezone = plant.zone, zone
    plant.save()
    rereading.ask_to_read_all(plant, former, "someone")
    return held(plant)


def send_files(plant, files):
    """Accept an upload, and leave it unread."""
    kept = [originals.keep(name, io.BytesIO(text.encode())) for name, text in files.items()]
    return intake.accept(plant, kept, "command")


def send(plant, *tables):
    return send_files(plant, {"sweeps.csv": HEADING + "".join(tables)})


@contextmanager
def half_read(upload, after_batches=1):
    """The block runs, and may work off other jobs, while another worker is in the middle of this upload."""
    paused, resume, batches, flush = Event(), Event(), count(1), importing._Import._flush

    def flush_and_pause(self):
        flush(self)
        if self.upload.id == upload.id and next(batches) == after_batches:
            paused.set()
            resume.wait()

    def work():
        try:
            with queue.without_waking():
                importing.process(upload.id)
        finally:
            paused.set()

    Job.objects.filter(kind=Kind.READ, subject=upload.id).delete()
    # The two threads take turns, so they can share the test's connection and its transaction.
    shared = connections["default"]
    shared.inc_thread_sharing()
    with (
        patch.object(importing._Import, "_flush", flush_and_pause),
        patch.object(importing, "_BATCH_SWEEPS", 2),
        ThreadPoolExecutor(1, initializer=connections.__setitem__, initargs=("default", shared)) as pool,
    ):
        reading = pool.submit(work)
        paused.wait()
        try:
            yield
        finally:
            resume.set()
            reading.result()
            shared.dec_thread_sharing()
