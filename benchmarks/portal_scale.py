"""10,000 modules with 100 sweeps each, against the same with 10: `python -m benchmarks.portal_scale`.

A number as argument changes the count of modules. The full size needs about 12 GB of disk.
"""

import copy
import shutil
import sqlite3
import statistics
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import timedelta

import requests

from benchmarks import portal_rig as rig
from tests.support.portal import Portal
from tests.support.web import Operator
from validation.markdown import table

USERS = 20
PAGES = {
    "Fleet": "/",
    "Plant": "/plants/1/",
    "Module": "/plants/1/modules/1/",
    "Module's history": "/plants/1/modules/1/history.json",
}


class Files:
    """A row a sweep, every third day. One module in 50 gains a resistor after eight sweeps."""

    def __init__(self, modules: int) -> None:
        self.modules = modules
        self.healthy, self.aged = (
            [
                ",".join(";".join(f"{x:.3f}" for x in axis) for axis in (c.voltage, c.current))
                for c in rig.simulated_curves(997, added)
            ]
            for added in (0.0, 0.12)
        )

    def of(self, visits: range, modules: int | None = None) -> bytes:
        lines = ["inverter,combiner,module,timestamp,voltage_v,current_a"]
        for m in range(modules or self.modules):
            for visit in visits:
                points = (self.aged if m % 50 == 0 and visit >= 8 else self.healthy)[visit * 7 % 997]
                time = rig.START + timedelta(days=3 * visit)
                lines.append(f"INV{m // 400},CB{m // 20},PV{m:06},{time:%Y-%m-%dT%H:%M:%SZ},{points}")
        return "\n".join(lines).encode()


@contextmanager
def copy_of(portal: Portal, operator: Operator) -> Iterator[tuple[Portal, Operator]]:
    twin = Portal(portal.folder / "twin")
    twin.data.mkdir(parents=True)
    shutil.copy(portal.data / "secret-key", twin.data)
    files = (each.data / "pvportal.sqlite3" for each in (portal, twin))
    with closing(sqlite3.connect(next(files))) as source, closing(sqlite3.connect(next(files))) as target:
        source.backup(target)
    same_user = copy.copy(operator)
    same_user.portal = twin
    try:
        yield twin, same_user
    finally:
        twin.stop()


def page_rows(small: Operator, large: Operator) -> list[tuple[str, ...]]:
    def seconds(operator: Operator, path: str) -> float:
        started = time.perf_counter()
        operator.get(path).raise_for_status()
        return time.perf_counter() - started

    rows = []
    for name, path in PAGES.items():
        pairs = [(seconds(small, path), seconds(large, path)) for _ in range(15)]
        tenth, full = map(statistics.median, zip(*pairs, strict=True))
        rows.append((f"{name} (ms)", f"{1e3 * tenth:.0f}", f"{1e3 * full:.0f}", f"{full / tenth:.2f}"))
    return rows


def browse_during_import(portal: Portal, operator: Operator, content: bytes) -> str:
    done = threading.Event()

    def user() -> list[tuple[int, float]]:
        session, seen = requests.Session(), []
        session.trust_env, session.cookies = False, operator.session.cookies.copy()
        for path in list(PAGES.values()) * 100:
            response = session.get(portal.url + path, allow_redirects=False, timeout=120)
            seen.append((response.status_code, response.elapsed.total_seconds()))
            if done.wait(2):
                break
        return seen

    with ThreadPoolExecutor(USERS) as pool:
        users = [pool.submit(user) for _ in range(USERS)]
        try:
            rig.import_seconds(portal, operator, 1, [content])
        finally:
            done.set()
    codes, seconds = zip(*(answer for each in users for answer in each.result()), strict=True)
    return (
        f"{USERS} users, a page every 2 s, during an import: {len(codes):,} requests, "
        f"{len(codes) - codes.count(200)} errors, "
        f"median {statistics.median(seconds):.2f} s, slowest {max(seconds):.1f} s."
    )


def peak_megabytes(portal: Portal) -> str:
    peaks = []
    for process in portal.processes():
        with open(f"/proc/{process.pid}/status") as status:  # noqa: PTH123
            kilobytes = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
        peaks.append(f"{process.cmdline()[4]} {kilobytes / 1000:.0f}")
    return ", ".join(peaks)


def main(modules: int = 10_000) -> None:
    files = Files(modules)
    with rig.running(workers=2) as (portal, operator):
        rig.import_seconds(portal, operator, rig.add_plant(operator, "Simulated"), [files.of(range(10))])
        with copy_of(portal, operator) as (twin, twin_operator):
            rig.import_seconds(portal, operator, 1, (files.of(range(n, n + 15)) for n in range(10, 100, 15)))
            sweeps = portal.count("sweeps_fit WHERE usable")
            assert sweeps > 95 * modules, sweeps
            ((pages,),), ((size,),) = portal.query("PRAGMA page_count"), portal.query("PRAGMA page_size")
            twin.serve("--workers", 2)
            rows = page_rows(twin_operator, operator)
            tenth = rig.import_seconds(twin, twin_operator, 1, [files.of(range(10, 20))]) / (10 * modules)
        full = rig.import_seconds(portal, operator, 1, [files.of(range(100, 110))]) / (10 * modules)
        rows.append(("Import (ms a sweep)", f"{1e3 * tenth:.2f}", f"{1e3 * full:.2f}", f"{full / tenth:.2f}"))
        print(table(("", f"{10 * modules:,} sweeps", f"{100 * modules:,} sweeps", "Ratio"), rows))
        print(
            f"Database: {pages * size / (100 * modules):,.0f} bytes a sweep of {rig.POINTS} points.",
            flush=True,
        )
        print(browse_during_import(portal, operator, files.of(range(110, 120), modules // 5)))
        print(f"Peak memory (MB): {peak_megabytes(portal)}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
