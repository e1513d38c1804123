"""From upload to verdict, against a script that only fits: `python -m benchmarks.portal_throughput`."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count
from statistics import median
from typing import NamedTuple

from benchmarks import portal_rig as rig
from benchmarks.peer import side_by_side
from fitting import Curve, Datasheet
from fitting.simulate import EXAMPLE_DATASHEET
from tests.needs import SHARED_DATA
from tests.support.portal import Portal
from tests.support.web import Operator
from validation import datasets
from validation.markdown import table

UPLOADS, MODULES_EACH, SWEEPS_EACH = 8, 5, 500
SET_UPS = {"Embedded": False, "PostgreSQL and Redis": True}
_plants = count(1)


class Data(NamedTuple):
    file_name: str
    files: list[bytes]
    sweeps: int
    sheet: Datasheet
    for_the_peer: Sequence[Curve]


def simulated() -> Data:
    curves = rig.simulated_curves(SWEEPS_EACH)
    groups = (range(n * MODULES_EACH, (n + 1) * MODULES_EACH) for n in range(UPLOADS))
    files = [rig.long_table(curves, modules, 10) for modules in groups]
    return Data("sweeps.csv", files, UPLOADS * MODULES_EACH * SWEEPS_EACH, EXAMPLE_DATASHEET, curves)


def sdle() -> Data:
    curves, sheet = datasets.curves("sdle/sweeps.zip"), datasets.datasheet("sdle/datasheet.json")
    # The peer is slower still on dim sweeps; timing it on bright ones keeps the ratio modest.
    bright = [curve for curve in curves if curve.current.max() > 0.7 * sheet.isc]
    return Data("sweeps.zip", [(SHARED_DATA / "sdle/sweeps.zip").read_bytes()], len(curves), sheet, bright)


def seconds_a_sweep(portal: Portal, operator: Operator, data: Data) -> float:
    plant = rig.add_plant(operator, f"Plant {next(_plants)}", data.sheet)
    return rig.import_seconds(portal, operator, plant, data.files, data.file_name) / data.sweeps


@contextmanager
def warm(cores: Sequence[int], workers: int, servers: bool, data: Data) -> Iterator[tuple[Portal, Operator]]:
    # Children inherit this, so the client, web server, workers and database share these cores.
    os.sched_setaffinity(0, cores)
    with rig.running(workers, servers) as (portal, operator):
        # Each worker loads its compiled code once; that is not the cost of a sweep.
        seconds_a_sweep(portal, operator, data)
        yield portal, operator


def main() -> None:
    cores, sets = sorted(os.sched_getaffinity(0)), {"simulated": simulated(), "SDLE": sdle()}
    rows, scaling = [], []
    for name, servers in SET_UPS.items():
        with warm(cores[:1], 1, servers, sets["simulated"]) as running:
            for label, data in sets.items():
                run = partial(seconds_a_sweep, *running, data)
                ours, peer = side_by_side(run, data.for_the_peer, data.sheet)
                rows.append((name, label, f"{1 / ours:,.0f}", f"{1 / peer:,.0f}", f"{peer / ours:.1f}"))
    print(table(("Set-up", "Sweeps", "Portal, sweeps/s", "scipy, sweeps/s", "Ratio"), rows), flush=True)
    for name, servers in SET_UPS.items():
        rates = []
        for workers in (1, 2):
            with warm(cores[:2], workers, servers, sets["simulated"]) as running:
                rates.append(1 / median(seconds_a_sweep(*running, sets["simulated"]) for _ in range(3)))
        scaling.append((name, *(f"{rate:,.0f}" for rate in rates), f"{rates[1] / rates[0]:.2f}"))
    print(
        "\n" + table(("Simulated sweeps a second, two cores", "One worker", "Two workers", "Ratio"), scaling)
    )


if __name__ == "__main__":
    main()
