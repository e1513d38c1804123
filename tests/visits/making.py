"""Simulated visits to strings of 20 modules, through the real pipeline."""

from datetime import UTC, datetime, timedelta

import numpy as np

from fitting.simulate import EXAMPLE_DATASHEET, Faults, build_module, sweep
from pvportal.visits import listing
from tests.support.plants import upload_files

HEADING = "module,timestamp,modules_in_series,voltage_v,current_a\n"
FIRST = datetime(2025, 6, 10, 11, tzinfo=UTC)
WORN = {"faults": Faults(added_rs=0.4)}


def visit_plant(plant, day=0, strings=range(1, 13), odd=None, minute=0, name="String{}"):
    """`odd` has the options of the unusual sweeps, by the string's number."""
    module, rng, lines = build_module(EXAMPLE_DATASHEET), np.random.default_rng([day, minute]), [HEADING]
    for number in strings:
        time = FIRST + timedelta(days=day, minutes=minute + 2 * number)
        curve = sweep(module, 900, 48, rng, series=20, **(odd or {}).get(number, {}))
        start = f"{name.format(number)},{time:%Y-%m-%dT%H:%M:%SZ},20"
        lines += [f"{start},{v:.2f},{i:.4f}\n" for v, i in zip(curve.voltage, curve.current, strict=True)]
    return upload_files(plant, {"visit.csv": "".join(lines)})


def not_passed(visit):
    return {row.module.name: str(row.result) for row in listing.worst_first(visit) if not row.passed}
