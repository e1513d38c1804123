"""A simulated year of five-minute readings from CSV to verdicts, against `pandas.read_csv` of the same files.

    python -m benchmarks.operating --strings 2000
    python -m benchmarks.operating --strings 200 --long --years 10 --servers

Times are the processor's, of whole processes, so other work on the machine does not count. Only the
comparison of workers, with --servers, is by the clock, and needs two idle cores.
"""

import argparse
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import portal_rig as rig
from fitting.simulate.operating import Fault, String, operate
from tests.support.portal import Portal

FIRST = date(2015, 1, 1)
INPUTS = 20
# One input of each inverter gets a resistor.
STRINGS = [String(faults=(Fault(FIRST + timedelta(days=150), ohms=6),)), *[String()] * (INPUTS - 1)]


def tables(inverters: int, first: date, days: int, long: bool) -> Iterator[bytes]:
    """Yield each inverter's export. They hold the same readings, since simulating takes far longer."""
    log = operate(STRINGS, first, days, np.random.default_rng(first.toordinal()), minutes=5)
    times = pd.Index(log.time, name="timestamp")
    names = [f"@-PV{n}" for n in range(1, INPUTS + 1)]
    if long:
        values = {"dc_voltage_v": log.voltage.T.ravel(), "dc_current_a": log.current.T.ravel()}
        table = pd.DataFrame({"module": np.tile(names, len(times)), **values}, times.repeat(INPUTS))
    else:
        headings = [f"{name} {what}" for name in names for what in ("voltage (V)", "current (A)")]
        table = pd.DataFrame(
            np.stack([log.voltage, log.current], 1).reshape(-1, len(times)).T, times, headings
        )
    text = table.to_csv().encode()
    return (text.replace(b"@", b"INV%d" % n) for n in range(1, inverters + 1))


def write(folder: Path, contents: Iterator[bytes]) -> list[Path]:
    paths = []
    for n, content in enumerate(contents):
        paths.append(folder / f"export-{n}.csv")
        paths[-1].write_bytes(content)
    return paths


def ingest(portal: Portal, paths: list[Path]) -> tuple[float, float]:
    """Return the processor's seconds and the most MB held. Each upload stays under the limit of 1 GB."""
    at_once, seconds, memory = max(1, 2**30 // (paths[0].stat().st_size + 2**20)), 0.0, 0.0
    for start in range(0, len(paths), at_once):
        command = [*portal.program, "ingest", "--plant", "P", *paths[start : start + at_once]]
        process = subprocess.Popen(command, env=portal.env, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        seconds, memory = seconds + usage.ru_utime + usage.ru_stime, max(memory, usage.ru_maxrss / 1024)
    return seconds, memory


def stored_bytes(portal: Portal) -> int:
    """Count the whole database, with its indexes and summaries."""
    with portal.connect() as database:
        pages, size = (
            database.execute(f"PRAGMA {each}").fetchone()[0] for each in ("page_count", "page_size")
        )
    return pages * size


def a_year(folder: Path, inverters: int, years: int, long: bool) -> None:
    portal = Portal(folder)
    portal.run("migrate")
    # So that compiling is not timed.
    portal.run("ingest", "--plant", "Warm", *write(folder, tables(1, FIRST, 40, long)))
    empty = stored_bytes(portal)
    paths = write(folder, tables(inverters, FIRST, 365, long))
    started = time.process_time()
    for path in paths:
        pd.read_csv(path)
    peer, size = time.process_time() - started, sum(path.stat().st_size for path in paths)
    seconds, memory = ingest(portal, paths)
    readings = inverters * INPUTS * 365 * 288
    originals = sum(each.stat().st_size for each in (portal.data / "originals").rglob("*.gz"))
    print(f"{inverters * INPUTS:,} strings, {readings:,} readings, {size / 1e6:,.0f} MB of CSV")
    print(f"ingest: {seconds:.1f} s, {seconds / peer:.1f} times read_csv's {peer:.1f} s; {memory:.0f} MB")
    database = stored_bytes(portal) - empty
    print(f"bytes a reading: {database / readings:.1f} stored, and {originals / readings:.1f} in kept files")
    day = FIRST + timedelta(days=365)
    for year in range(1, years + 1):
        if year > 1:
            ingest(portal, write(folder, tables(inverters, day, 364, long)))
            day += timedelta(days=364)
        if year in (1, 2, years):
            seconds, _ = ingest(portal, write(folder, tables(inverters, day, 1, long)))
            print(f"one more day after {year} years: {seconds:.1f} s")
            day += timedelta(days=1)


def with_servers(inverters: int, long: bool) -> None:
    files, seconds = list(tables(inverters, FIRST, 365, long)), {}
    for workers in (1, 2):
        with rig.running(workers, servers=True) as (portal, operator):
            rig.import_seconds(portal, operator, rig.add_plant(operator, "Warm"), files[:workers], "a.csv")
            seconds[workers] = rig.import_seconds(
                portal, operator, rig.add_plant(operator, "P"), files, "a.csv"
            )
            print(f"PostgreSQL and Redis, {workers} workers: {seconds[workers]:.1f} s by the clock")
    print(f"two workers are {seconds[1] / seconds[2]:.2f} times as fast as one")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--strings", type=int, default=2000)
    parser.add_argument("--years", type=int, default=1, help="the history at which one more day is timed")
    parser.add_argument("--long", action="store_true", help="a row for each reading, not for each time")
    parser.add_argument("--servers", action="store_true", help="also compare one worker with two")
    options = parser.parse_args()
    inverters = max(1, options.strings // INPUTS)
    with tempfile.TemporaryDirectory() as folder:
        a_year(Path(folder), inverters, options.years, options.long)
    if options.servers:
        with_servers(inverters, options.long)


if __name__ == "__main__":
    main()
