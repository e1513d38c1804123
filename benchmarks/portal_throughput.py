"""From upload to verdict, against a script that only fits: `python -m benchmarks.portal_throughput`."""

import os

import psutil

from benchmarks import portal_rig as rig
from benchmarks.fit import scipy_seconds, spread
from fitting import Datasheet
from fitting.simulate import EXAMPLE_DATASHEET
from tests.needs import SHARED_DATA
from tests.support.portal import Portal
from tests.support.web import Operator
from validation import datasets
from validation.markdown import table

UPLOADS, MODULES_EACH, SWEEPS_EACH = 8, 5, 500


def least_seconds(
    portal: Portal, operator: Operator, sheet: Datasheet, files: list[bytes], name: str
) -> float:
    """The best of three runs, each into a new plant: a virtual machine's speed comes and goes."""
    plants = (rig.add_plant(operator, f"{name} {run}", sheet) for run in range(3))
    return min(rig.import_seconds(portal, operator, plant, files, name) for plant in plants)


def main() -> None:
    cores = psutil.Process().cpu_affinity()
    curves = rig.simulated_curves(SWEEPS_EACH)
    files = [
        rig.long_table(curves, range(n * MODULES_EACH, (n + 1) * MODULES_EACH), 10) for n in range(UPLOADS)
    ]
    count = UPLOADS * MODULES_EACH * SWEEPS_EACH
    measured, sheet = datasets.curves("sdle/sweeps.zip"), datasets.datasheet("sdle/datasheet.json")
    # The peer is slower still on dim sweeps; timing it on bright ones keeps the ratio modest.
    bright = [curve for curve in measured if curve.current.max() > 0.7 * sheet.isc]

    def rates(workers: int, servers: bool, with_measured: bool = False) -> list[float]:
        with rig.running(workers, servers) as (portal, operator):
            # Each worker loads its compiled code once; that is not the cost of a sweep.
            warm = [rig.long_table(curves, [n], 10) for n in range(4)]
            rig.import_seconds(portal, operator, rig.add_plant(operator, "Warm"), warm)
            found = [count / least_seconds(portal, operator, EXAMPLE_DATASHEET, files, "sweeps.csv")]
            if with_measured:
                packed = [(SHARED_DATA / "sdle/sweeps.zip").read_bytes()]
                found.append(len(measured) / least_seconds(portal, operator, sheet, packed, "sweeps.zip"))
            return found

    against_peer, scaling = [], []
    for name, servers in (("Embedded", False), ("PostgreSQL and Redis", True)):
        # Children inherit this, so the client, web server, workers and database share one core.
        os.sched_setaffinity(0, cores[:1])
        peers = [
            1 / scipy_seconds(spread(curves), EXAMPLE_DATASHEET),
            1 / scipy_seconds(spread(bright), sheet),
        ]
        alone, sdle = rates(1, servers, True)
        for data, ours, peer in zip(("simulated", "SDLE"), (alone, sdle), peers, strict=True):
            against_peer.append((name, data, f"{ours:,.0f}", f"{peer:,.0f}", f"{ours / peer:.1f}"))
        os.sched_setaffinity(0, cores[:2])
        (one,), (two,) = rates(1, servers), rates(2, servers)
        scaling.append(
            (name, f"{alone:,.0f}", f"{one:,.0f}", f"{two:,.0f}", f"{two / alone:.2f}", f"{two / one:.2f}")
        )
    print(
        table(("Set-up", "Sweeps", "Portal (sweeps/s)", "scipy, fit only", "Ratio"), against_peer), end="\n\n"
    )
    headings = (
        "Set-up",
        "1 worker, 1 core",
        "1 worker, 2 cores",
        "2 workers, 2 cores",
        "To the first",
        "To the second",
    )
    print(table(headings, scaling))


if __name__ == "__main__":
    main()
