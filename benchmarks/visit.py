"""A simulated visit of 5,000 strings, a file each: to its results, then its pages and its report.

python -m benchmarks.visit [STRINGS]
"""

import io
import json
import os
import resource
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from dataclasses import asdict, replace
from datetime import date, timedelta
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.peer import cpu_seconds, side_by_side
from benchmarks.portal_rig import POINTS
from fitting import Curve
from fitting.simulate import EXAMPLE_DATASHEET, Faults, Shade, Site, Tracer, build_module
from fitting.simulate.visit import clearest_start, sound_string, sweep_strings
from pvportal.cli import collect_less_often
from validation.markdown import table

SERIES, A_DAY, RUNS = 20, 1000, 3
FAULTS = (Faults(added_rs=0.4), Faults(lost_modules=1), Faults(shade=(Shade(0.5, 6, 9),)))


def simulate(count: int, archive: Path) -> list[Curve]:
    """Over several days, 20 strings to a combiner. One string in 33 has a fault."""
    rng, site, nominal = np.random.default_rng(1), Site(sunshine=0.999), build_module(EXAMPLE_DATASHEET)
    strings = [sound_string(nominal, SERIES, rng) for _ in range(count)]
    strings[::33] = [replace(each, faults=FAULTS[at % 3]) for at, each in enumerate(strings[::33])]
    start = clearest_start(date(2025, 6, 2), 250, site, 1)
    times = [start + timedelta(days=at // A_DAY, seconds=15 * (at % A_DAY)) for at in range(count)]
    curves = sweep_strings(strings, times, site, Tracer(points=POINTS), 1, rng)
    with zipfile.ZipFile(archive, "w") as files:
        for at, (moment, curve) in enumerate(zip(times, curves, strict=True)):
            head = f"Time,{moment:%Y-%m-%dT%H:%M:%SZ}\nModules in series,{SERIES}\nVoltage (V),Current (A)\n"
            points = "".join(f"{v:.2f},{i:.4f}\n" for v, i in zip(curve.voltage, curve.current, strict=True))
            files.writestr(f"Inv{at // 200 + 1}/CB{at // 20 % 10 + 1}/String{at % 20 + 1}.csv", head + points)
    return curves


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def pages(client: Any, url: str) -> list[tuple[str, str, str]]:
    rows = []
    for name, tail, repeats in (
        ("The visit's page", "", 3),
        ("Its curves and histograms", "charts.json", 3),
        ("The list to sweep again", "on-site/", 3),
        ("The PDF", "report/?export=pdf", 1),
        ("The XLSX", "report/?export=xlsx", 1),
    ):
        runs = [timed(lambda tail=tail: client.get(url + tail).getvalue()) for _ in range(repeats)]
        rows.append((name, f"{median(run[0] for run in runs):.2f}", f"{len(runs[0][1]) / 1000:,.0f} kB"))
    return rows


def measure(count: int, folder: Path) -> str:
    os.environ |= {"DJANGO_SETTINGS_MODULE": "pvportal.settings", "PVPORTAL_DATA_DIR": str(folder / "data")}
    import django

    collect_less_often()
    django.setup()
    from django.contrib.auth.models import User
    from django.core.management import call_command
    from django.test import Client

    from pvportal.visits.models import Visit

    (folder / "type.json").write_text(json.dumps(asdict(EXAMPLE_DATASHEET)))

    def ingest(plant: str) -> None:
        options = {"plant": plant, "datasheet": folder / "type.json", "stdout": io.StringIO()}
        call_command("ingest", folder / "visit.zip", **options)

    simulate(20, folder / "visit.zip")
    ingest("To load the code")
    client = Client(SERVER_NAME="localhost")
    client.force_login(User.objects.create_superuser("benchmark"))
    pages(client, Visit.objects.get().get_absolute_url())
    curves, names = simulate(count, folder / "visit.zip"), (f"Large {run}" for run in range(RUNS))
    seconds, peer = side_by_side(
        lambda: cpu_seconds(lambda: ingest(next(names))), curves, EXAMPLE_DATASHEET, RUNS
    )
    visit = Visit.objects.get(plant__name="Large 0")
    assert visit.strings == count, visit.counts
    rows = [("From the files to the results", f"{seconds:.1f}", f"{count * peer / seconds:.1f} times scipy")]
    rows += pages(client, visit.get_absolute_url())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    figures = table((f"{count:,} strings", "CPU seconds", ""), rows)
    return f"{figures}\n\nResults: {visit.counts}. Peak memory: {peak} MB."


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(measure(int(sys.argv[1]) if sys.argv[1:] else 5000, Path(scratch)))
