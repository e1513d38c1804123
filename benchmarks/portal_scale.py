"""A simulated plant of 10,000 modules, with 10 days of sweeps and then with 100.

    python -m benchmarks.portal_scale [--postgres] [--modules N] [--a-day N]

The default, a million sweeps, needs 5 GB of disk; with `--a-day 10` it is ten million, and 40 GB.
"""

import argparse
import random
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median, quantiles

import requests

from benchmarks import portal_rig as rig
from benchmarks.logger_files import Files
from tests.support.portal import Portal
from tests.support.web import Operator
from validation.markdown import table

USERS, SECONDS_A_PAGE = 20, 2
PAGES = {
    "Fleet": "/",
    "Plant": "/plants/1/",
    "Module": "/plants/1/modules/1/",
    "Module's history": "/plants/1/modules/1/history.json",
}


def idle_seconds(operator: Operator) -> dict[str, float]:
    def seconds(path: str) -> float:
        started = time.perf_counter()
        operator.get(path).raise_for_status()
        return time.perf_counter() - started

    return {path: median(seconds(path) for _ in range(15)) for path in PAGES.values()}


def browse_during(work: Callable[[], object], operator: Operator, idle: dict[str, float]) -> tuple[str, ...]:
    """Each user opens a page at random, about every `SECONDS_A_PAGE`."""
    done = threading.Event()

    def user(seed: int) -> list[tuple[float, float]]:
        session, rng, seen = requests.Session(), random.Random(seed), []
        session.trust_env, session.cookies = False, operator.session.cookies.copy()
        while not done.wait(rng.uniform(0, 2 * SECONDS_A_PAGE)) and len(seen) < 500:
            path, started = rng.choice(list(idle)), time.perf_counter()
            assert session.get(operator.portal.url + path, allow_redirects=False).status_code == 200
            seconds = time.perf_counter() - started
            seen.append((seconds, seconds / idle[path]))
        return seen

    with ThreadPoolExecutor(USERS) as pool:
        users = [pool.submit(user, seed) for seed in range(USERS)]
        try:
            work()
        finally:
            done.set()
    seconds, ratios = zip(*(answer for each in users for answer in each.result()), strict=True)
    within = sum(ratio <= 3 for ratio in ratios) / len(ratios)
    times = (median(seconds), quantiles(seconds, n=20)[-1], max(seconds))
    return f"{len(ratios):,}", *(f"{1e3 * each:,.0f}" for each in times), f"{100 * within:.1f} %"


def peak_megabytes(portal: Portal) -> str:
    peaks = []
    for process in portal.processes():
        status = Path(f"/proc/{process.pid}/status").read_text().splitlines()
        kilobytes = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
        peaks.append(f"{process.cmdline()[4]} {kilobytes / 1000:.0f}")
    return ", ".join(peaks)


def stored_bytes(portal: Portal) -> tuple[int, int]:
    """Of the database, and of the originals."""
    sql = "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()"
    if "DATABASE_URL" in portal.env:
        sql = "SELECT pg_database_size(current_database())"
    return portal.query(sql)[0][0], sum(path.stat().st_size for path in portal.data.glob("originals/*/*"))


def main(postgres: bool, modules: int, a_day: int) -> None:
    files, a_day_in_all = Files(a_day), modules * a_day
    with rig.running(workers=2, servers=postgres) as (portal, operator):
        plant = rig.add_plant(operator, "Simulated")

        def add(days: range, count: int = modules) -> float:
            """Returns the milliseconds a sweep."""
            seconds = rig.import_seconds(portal, operator, plant, files.in_parts(days, range(count)))
            return 1e3 * seconds / (len(days) * count * a_day)

        add(range(9))
        small = [add(range(9, 10)), *(1e3 * each for each in idle_seconds(operator).values())]
        growing = add(range(10, 99))
        print(f"Importing {89 * a_day_in_all:,} sweeps: {growing:.3f} ms each.", flush=True)
        one_day, idle = add(range(99, 100)), idle_seconds(operator)
        large = [one_day, *(1e3 * each for each in idle.values())]
        assert portal.count("sweeps_fit WHERE usable") > 95 * a_day_in_all
        names = ("One more day of all modules, ms a sweep", *(f"{name}, ms" for name in PAGES))
        rows = [
            (n, f"{a:.3g}", f"{b:.3g}", f"{b / a:.2f}") for n, a, b in zip(names, small, large, strict=True)
        ]
        print(table(("", *(f"{days * a_day_in_all:,} sweeps" for days in (10, 100)), "Ratio"), rows))
        database, originals = (size / (100 * a_day_in_all) for size in stored_bytes(portal))
        print(f"Bytes a sweep: {database:,.0f} of database, {originals:,.0f} of originals.", flush=True)
        rows = [
            ("No import", *browse_during(lambda: time.sleep(30), operator, idle)),
            (
                "During an import",
                *browse_during(lambda: add(range(100, 110), modules // a_day), operator, idle),
            ),
        ]
        print(
            table((f"{USERS} users", "Pages", "Median, ms", "95 %", "Slowest", "Within 3 times idle"), rows)
        )
        print(f"Peak memory (MB): {peak_megabytes(portal)}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--postgres", action="store_true")
    parser.add_argument("--modules", type=int, default=10_000)
    parser.add_argument("--a-day", type=int, default=1, help="sweeps of each module on a day")
    main(**vars(parser.parse_args()))
