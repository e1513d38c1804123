"""A running portal and simulated files for it, shared by the portal's benchmarks."""

import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from fitting import Curve, Datasheet
from fitting.simulate import EXAMPLE_DATASHEET, Faults, Tracer, build_module, sweep
from tests.support.portal import Portal
from tests.support.servers import Postgres, Redis
from tests.support.web import Operator

POINTS = 185
START = datetime(2025, 1, 1, 10, tzinfo=UTC)


def simulated_curves(count: int, added_rs: float = 0.0) -> list[Curve]:
    rng, module = np.random.default_rng(1), build_module(EXAMPLE_DATASHEET)
    options = {"tracer": Tracer(points=POINTS), "faults": Faults(added_rs=added_rs)}
    return [sweep(module, rng.uniform(750, 1000), rng.uniform(35, 55), rng, **options) for _ in range(count)]


def long_table(curves: Sequence[Curve], modules: Iterable[int], per_day: int) -> bytes:
    """Each module gets all the curves, `per_day` of them a day."""
    lines = []
    for number, curve in enumerate(curves):
        time = START + timedelta(days=number // per_day, minutes=10 * (number % per_day))
        points = zip(curve.voltage, curve.current, strict=True)
        lines += [f"@,{time:%Y-%m-%dT%H:%M:%SZ},{volts:.4f},{amps:.4f}\n" for volts, amps in points]
    one = "".join(lines)
    return (
        "module,timestamp,voltage_v,current_a\n" + "".join(one.replace("@", f"M{m}") for m in modules)
    ).encode()


@contextmanager
def running(workers: int, servers: bool = False) -> Iterator[tuple[Portal, Operator]]:
    """A new installation: embedded, or with `servers` on PostgreSQL and Redis."""
    with ExitStack() as stack:
        variables = {}
        if servers:
            postgres, redis = Postgres().start(), Redis().start()
            stack.callback(postgres.remove)
            stack.callback(redis.stop)
            variables = {"DATABASE_URL": postgres.url, "REDIS_URL": redis.url}
        portal = Portal(Path(stack.enter_context(tempfile.TemporaryDirectory())), **variables)
        stack.callback(portal.stop)
        portal.serve("--workers", workers, web=None)
        yield portal, Operator(portal)


def add_plant(operator: Operator, name: str, datasheet: Datasheet = EXAMPLE_DATASHEET) -> int:
    plant = int(operator.post("/plants/new/", name=name, timezone="UTC").headers["Location"].split("/")[2])
    values = {field: getattr(datasheet, field) for field in datasheet.__slots__}
    units = {"alpha_unit": "whole", "beta_unit": "whole", "threshold_unit": "percent"}
    assert operator.post(f"/plants/{plant}/settings/types/new/", **values, **units).status_code == 302
    return plant


def import_seconds(
    portal: Portal, operator: Operator, plant: int, files: Iterable[bytes], name: str = "sweeps.csv"
) -> float:
    """From the first byte sent until every verdict and alert is up to date."""
    started = time.perf_counter()
    for content in files:
        assert "url" in operator.upload(content, name, plant)
    # One connection, since a new one to PostgreSQL for each look would take a share of the core.
    with portal.connect() as database:
        while database.execute("SELECT id FROM jobs_job WHERE NOT failed LIMIT 1").fetchall():
            time.sleep(0.02)
    seconds = time.perf_counter() - started
    assert not portal.count("jobs_job"), portal.log.read_text()
    return seconds
