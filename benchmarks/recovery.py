"""How soon an import goes on after a fault: `python -m benchmarks.recovery [WORD ...]`.

Words choose the faults by their names. A full disk is a tmpfs, which needs root.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil

from benchmarks import portal_rig as rig
from benchmarks.logger_files import Files
from tests.support.portal import Portal
from tests.support.servers import Postgres, Redis, wait_for
from tests.support.web import Operator
from validation.markdown import table

MODULES, DAYS = 1000, 12
# As in pvportal.jobs.queue, which cannot be imported without Django's set-up.
LEASE = timedelta(seconds=90)


@dataclass
class Site:
    portal: Portal
    operator: Operator
    postgres: Postgres | None

    def strict(self) -> int:
        return self.operator.get("/healthz?strict").status_code

    def workers_cpu(self) -> dict[int, float]:
        seconds = {}
        for worker in self.portal.processes("worker"):
            with suppress(psutil.NoSuchProcess):
                seconds[worker.pid] = sum(worker.cpu_times()[:2])
        return seconds


@contextmanager
def installed(on_postgres: bool) -> Iterator[Site]:
    with ExitStack() as stack:
        portal, postgres = Portal(Path(stack.enter_context(tempfile.TemporaryDirectory()))), None
        if on_postgres:
            postgres, redis = Postgres().start(), Redis().start()
            stack.callback(postgres.remove)
            stack.callback(redis.stop)
            portal.env |= {"DATABASE_URL": postgres.url, "REDIS_URL": redis.url}
        else:
            portal.data.mkdir()
            subprocess.check_call(["mount", "-t", "tmpfs", "-o", "size=800m", "tmpfs", portal.data])
            stack.callback(subprocess.call, ["umount", "--lazy", portal.data])
        stack.callback(portal.stop)
        portal.serve()
        yield Site(portal, Operator(portal), postgres)


# Each fault returns at its end, with what the strict health check said while it lasted.
def stop_postgres(site: Site) -> object:
    assert site.postgres
    site.postgres.crash()
    time.sleep(3)
    said = site.strict()
    site.postgres.start()
    return said


def kill_workers(site: Site) -> object:
    for worker in site.portal.processes("worker"):
        worker.kill()
    return "–"


def fill_disk(site: Site) -> object:
    filler, end = site.portal.data / "filler", time.monotonic() + 8
    with filler.open("wb", buffering=0) as file:
        # Whatever the portal frees meanwhile is taken too.
        while time.monotonic() < end:
            try:
                file.write(bytes(2**24))
            except OSError:
                time.sleep(0.05)
        said = site.strict()
    filler.unlink()
    return said


FAULTS: dict[str, tuple[bool, Callable[[Site], object]]] = {
    "PostgreSQL down for 3 s": (True, stop_postgres),
    "Workers killed, PostgreSQL": (True, kill_workers),
    "Workers killed, SQLite": (False, kill_workers),
    "Disk full for 8 s, SQLite": (False, fill_disk),
}


@dataclass
class Outcome:
    """All are in seconds from the fault's end, but `cpu`, which the workers spent from then on."""

    health: object
    resumed: float
    finished: float
    cpu: float


def import_with(fault: Callable[[Site], object], site: Site, content: bytes, name: str) -> Outcome:
    """Import into a new plant, and cause the fault once the first modules have a verdict."""
    portal, plant = site.portal, rig.add_plant(site.operator, name)
    assert "url" in site.operator.upload(content, plant=plant)
    verdicts, running = f"health_verdict WHERE plant_id = {plant}", "jobs_job WHERE owner != ''"
    wait_for(lambda: portal.count(verdicts) and portal.count(running), "the first verdicts")
    health = fault(site)
    ended, cpu = time.perf_counter(), site.workers_cpu()
    # Only a worker that is at work takes or renews a lease.
    leased = f"{running} AND lease_until > '{datetime.now(UTC) + LEASE:%Y-%m-%d %H:%M:%S.%f}+00:00'"
    wait_for(lambda: portal.count(leased), "a worker to take a job", pause=0.05)
    resumed = time.perf_counter() - ended
    portal.wait_until_idle()
    assert portal.count(verdicts) == MODULES, portal.log.read_text()
    spent = sum(seconds - cpu.get(pid, 0) for pid, seconds in site.workers_cpu().items())
    return Outcome(health, resumed, time.perf_counter() - ended, spent)


def main(words: list[str]) -> None:
    content, rows = Files().of(range(DAYS), range(MODULES)), []
    chosen = {name: each for name, each in FAULTS.items() if not words or any(word in name for word in words)}
    for on_postgres in sorted({on_postgres for on_postgres, _ in chosen.values()}):
        with installed(on_postgres) as site:
            calm = import_with(lambda site: None, site, content, "Undisturbed")
            for name, fault in ((name, fault) for name, (own, fault) in chosen.items() if own == on_postgres):
                got = import_with(fault, site, content, name)
                rest = (f"{got.finished:.0f} ({calm.finished:.0f})", f"{got.cpu:.0f} ({calm.cpu:.0f})")
                rows.append((name, str(got.health), f"{got.resumed:.1f}", *rest))
    headings = ("Fault", "`?strict`", "Work resumes, s", "Rest of the import, s", "Workers' CPU, s")
    print(table(headings, rows))
    print(f"{MODULES:,} modules of {DAYS} sweeps; undisturbed in brackets; load {os.getloadavg()[1]:.1f}.")


if __name__ == "__main__":
    main(sys.argv[1:])
