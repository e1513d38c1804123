"""Growth with points and with cores, on simulated sweeps: `python -m benchmarks.fit_scaling`."""

import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from functools import cache, partial

import numpy as np

from benchmarks.peer import cpu_seconds
from fitting import Curve, FitSettings, fit_curves
from fitting.simulate import EXAMPLE_DATASHEET, TRACERS, Tracer, build_module, sweep
from fitting.solving.batches import prepare
from validation.markdown import table

BATCHES, BATCH = 60, 500


@cache
def _sweeps(tracer: Tracer, count: int) -> list[Curve]:
    rng, module = np.random.default_rng(1), build_module(EXAMPLE_DATASHEET)
    return [
        sweep(module, rng.uniform(750, 1050), rng.uniform(20, 60), rng, tracer=tracer) for _ in range(count)
    ]


def _points_rows() -> list[tuple[str, str, str]]:
    rows = []
    for points in (400, 1000, 4000, 10_000, 40_000):
        curves = _sweeps(replace(TRACERS["capacitor"], points=points), 400_000 // points)
        seconds = min(cpu_seconds(partial(prepare, curves, FitSettings())) for _ in range(5)) / len(curves)
        rows.append((f"{points:,}", f"{1e3 * seconds:.2f}", f"{1e9 * seconds / points:.0f}"))
    return rows


def _fit_batch(_: int) -> int:
    return len(fit_curves(_sweeps(TRACERS["laboratory"], BATCH), EXAMPLE_DATASHEET))


def _rate(pool: Executor) -> float:
    """Sweeps a second on the clock; the first round warms the workers."""
    rates = []
    with pool:
        for _ in range(4):
            started = time.perf_counter()
            rates.append(sum(pool.map(_fit_batch, range(BATCHES))) / (time.perf_counter() - started))
    return max(rates)


def main() -> None:
    print(table(("Points", "Preparation, ms", "ns a point"), _points_rows()), end="\n\n")
    rows = []
    for label, pool in (("Processes", ProcessPoolExecutor), ("Threads", ThreadPoolExecutor)):
        one, two = _rate(pool(1)), _rate(pool(2))
        rows.append((label, f"{one:,.0f}", f"{two:,.0f}", f"{two / one:.2f}"))
    print(table(("Workers", "Sweeps a second, one", "Two", "Ratio"), rows))


if __name__ == "__main__":
    main()
