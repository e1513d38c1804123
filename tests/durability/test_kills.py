"""An accepted upload is never lost, and each sweep ends with one fit, whatever is killed when."""

import subprocess
from contextlib import suppress

import psutil
import pytest
import requests

from tests.support.plants import HEADING, rows
from tests.support.servers import wait_for
from tests.support.web import Operator

# Each is true from some moment of an import on.
STAGES = (
    "sweeps_upload WHERE id > 1",
    "sweeps_sweep WHERE module_id > 1",
    "sweeps_fit WHERE module_id > 1",
    "health_verdict WHERE module_id > 8",
    "health_verdict WHERE module_id > 15",
)


def test_ingest_killed_at_each_stage_is_finished_by_the_next(portal, load):
    load.create_plant(portal)
    for stage in STAGES:
        process = portal.start("ingest", load.path, *load.options, stdout=subprocess.DEVNULL)
        wait_for(lambda: portal.count(stage), stage, pause=0.01)  # noqa: B023
        process.kill()
        process.wait()
        assert portal.count("jobs_job") > 0 or stage == STAGES[-1]
    # A lease lasts 90 s. With every lease an endless one, finishing at all shows that none is waited out.
    portal.query("UPDATE jobs_job SET lease_until = '2999-01-01 00:00:00' RETURNING id")
    portal.run("ingest", load.path, *load.options)
    load.assert_whole(portal)


def test_serve_outlives_kills_of_its_web_process_and_workers(portal, load):
    load.create_plant(portal)
    portal.serve()
    operator = Operator(portal)
    assert "url" in operator.upload(load.path.read_bytes())
    portal.processes("web")[0].kill()
    for stage in STAGES[1:3]:
        wait_for(lambda: portal.count(stage), stage, pause=0.01)  # noqa: B023
        for worker in portal.processes("worker"):
            with suppress(psutil.NoSuchProcess):
                worker.kill()
    load.assert_whole(portal)

    def page_is_back():
        with suppress(requests.ConnectionError):
            return operator.get("/plants/1/uploads/2/").ok

    wait_for(page_is_back, "the web process")
    assert "worker process stopped (code -9)" in portal.log.read_text()


def test_the_same_file_twice_at_once_is_stored_once(portal, load):
    load.create_plant(portal)
    both = [portal.start("ingest", load.path, *load.options, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [process.wait(300) for process in both] == [0, 0]
    load.assert_whole(portal)
    totals = portal.query("SELECT sum(stored), sum(duplicates) FROM sweeps_upload WHERE id > 1")
    assert totals == [(load.sweeps, load.sweeps)]


@pytest.mark.own_servers
def test_a_sweep_that_kills_its_worker_is_set_aside(portal, load, tmp_path):
    portal.before_each_fit("if 77 in sizes: os.kill(os.getpid(), 9)")
    (tmp_path / "a.csv").write_text(
        HEADING + rows("A", [0, 2]) + rows("A", [1], per_day=1, points=77) + rows("B", [0])
    )
    codes = []
    while 0 not in codes and len(codes) < 7:
        codes.append(portal.start("ingest", "a.csv", *load.options, stdout=subprocess.DEVNULL).wait(300))
    assert codes == [-9, -9, -9, -9, 0]
    assert {name: (row["sweeps"], row["accepted"]) for name, row in portal.status("Roof").items()} == {
        "A": (7, 6),
        "B": (3, 3),
    }
    ((reason,),) = portal.query("SELECT reason FROM sweeps_fit WHERE NOT usable")
    assert reason.startswith("Set aside")
