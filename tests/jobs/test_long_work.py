import io
import zipfile
from datetime import timedelta

import pytest
from django.utils import timezone

from pvportal.jobs import lanes, queue, runner
from pvportal.jobs.models import Job
from pvportal.pipeline.steps import STEPS, work_off
from pvportal.sweeps.models import Fit, Sweep
from pvportal.uploads import intake, originals
from tests.support.plants import HEADING, make_plant, rows

pytestmark = pytest.mark.django_db
TABLE = (HEADING + rows("A", [0, 1])).encode()


def accepted(content, name="sweeps.csv"):
    plant = make_plant()
    intake.accept(plant, [originals.keep(name, io.BytesIO(content))], "browser")
    assert jobs() == [("read", "quick", 0, "")]
    return plant


def jobs():
    return list(Job.objects.values_list("kind", "lane", "attempts", "owner"))


def test_a_small_zip_that_holds_much_is_left_to_the_bulk_lane_unread(monkeypatch):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", TABLE + b"\n" * 9_000_000)
    assert len(packed.getvalue()) < 20_000
    accepted(packed.getvalue(), "a.zip")
    monkeypatch.setattr(lanes, "quick_only", True)
    runner.run_next(STEPS, "quick")
    assert (jobs(), Sweep.objects.count()) == ([("read", "bulk", 0, "")], 0)


@pytest.mark.parametrize(("steps_before", "kind"), [(0, "read"), (1, "refresh")])
def test_the_quick_worker_hands_over_what_turns_out_long_and_nothing_is_lost(monkeypatch, steps_before, kind):
    plant = accepted(TABLE)
    monkeypatch.setattr(lanes, "quick_only", True)
    for _ in range(steps_before):
        runner.run_next(STEPS, "quick")
    monkeypatch.setattr(lanes, "QUICK_SECONDS", -1)
    runner.run_next(STEPS, "quick")
    assert jobs() == [(kind, "bulk", 0, "")]
    monkeypatch.undo()
    work_off(plant)
    assert (Fit.objects.count(), plant.uploads.get().stored, jobs()) == (6, 6, [])


def test_another_worker_goes_on_with_it_and_what_follows_is_bulk(monkeypatch):
    accepted(TABLE)
    monkeypatch.setattr(lanes, "QUICK_SECONDS", -1)
    runner.run_next(STEPS, "quick")
    assert (jobs(), Sweep.objects.count()) == ([("refresh", "bulk", 0, "")], 6)


@pytest.mark.parametrize(("waited", "first"), [(1, "read"), (11, "settle")])
def test_alerts_pass_a_queue_of_uploads(waited, first):
    for kind, seconds in (("read", 60), ("settle", waited)):
        Job.objects.create(
            kind=kind, subject=1, plant_id=1, lane="quick", due=timezone.now() - timedelta(seconds=seconds)
        )
    assert [job.kind for job in queue.claim("quick")] == [first]
