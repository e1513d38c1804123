"""Reading simulated files: `python -m benchmarks.read [MB ...]`.

A long table beside pandas.read_csv, then the time a sweep for each common kind of upload.
"""

import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from time import process_time

import numpy as np

from pvportal.readers import RawSweep, read, sources_from_paths
from validation.markdown import table

ROOT = Path(__file__).resolve().parent.parent
POINTS, MODULES, RUNS = 200, 20, 3
# Each runs in a process of its own, so that the peak memory is its own. Loading code is not timed.
PROGRAM = """
import resource, sys, time
{imports}
started = time.process_time()
rows = {work}
print(rows, time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
OURS = PROGRAM.format(
    imports="from pvportal.readers import read, sources_from_paths\n"
    "from pvportal.readers.tables.plain import plain_list; plain_list('0')",
    work="sum(len(sweep.voltage) for sweep in read(sources_from_paths(sys.argv[1:])))",
)
PANDAS = PROGRAM.format(imports="import pandas", work="len(pandas.read_csv(sys.argv[1]))")


def write_table(path: Path, megabytes: int) -> int:
    """Returns the number of rows."""
    rng = np.random.default_rng(0)
    shapes = []
    for _ in range(101):
        light, voc = rng.uniform(0.1, 1.1), rng.uniform(35, 40)
        voltage = np.linspace(0, voc, POINTS)
        current = 9 * light * (1 - np.exp((voltage - voc) / 2.5)) + rng.normal(0, 0.003, POINTS)
        sensors = f"{1000 * light:.1f},{rng.uniform(10, 60):.1f}"
        shapes.append(
            "".join(f"@,{v:.4f},{i:.4f},{sensors}\n" for v, i in zip(voltage, current, strict=True))
        )
    sweeps = 0
    with path.open("w") as out:
        size = out.write("module,timestamp,voltage_v,current_a,irradiance_w_m2,temperature_c\n")
        while size < megabytes * 1e6:
            time = datetime(2026, 1, 1) + timedelta(minutes=10 * (sweeps // MODULES))
            size += out.write(
                shapes[sweeps % len(shapes)].replace("@", f"M{sweeps % MODULES},{time.isoformat()}Z")
            )
            sweeps += 1
    return sweeps * POINTS


def measure(program: str, path: Path, rows: int) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    counted, seconds, peak = subprocess.check_output([sys.executable, "-c", program, path], cwd=ROOT).split()
    if int(counted) != rows:
        raise SystemExit(f"{int(counted):,} of {rows:,} rows were read.")
    return float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10)


def microseconds_a_sweep(path: Path) -> tuple[str, str]:
    runs = []
    for _ in range(5):
        started = process_time()
        sweeps = sum(isinstance(item, RawSweep) for item in read(sources_from_paths([path])))
        runs.append((process_time() - started) / sweeps)
    return f"{sweeps:,}", f"{1e6 * min(runs):.0f}"


def kinds(folder: Path) -> str:
    # Imported late, as a child's peak memory starts at its parent's.
    from benchmarks import logger_files, portal_rig, visit
    from validation import datasets

    uploads = {
        "Long table": folder / "long.csv",
        "A row a sweep": folder / "rows.csv",
        "ZIP of one-sweep files": folder / "visit.zip",
    }
    long, rows, archive = uploads.values()
    long.write_bytes(portal_rig.long_table(portal_rig.simulated_curves(200, 0.0), range(20), 10))
    rows.write_bytes(logger_files.Files().of(range(10), range(400)))
    visit.simulate(5000, archive)
    uploads["SDLE, measured: a ZIP of daily long tables"] = datasets.data_path("sdle/sweeps.zip")
    lines = [(name, *microseconds_a_sweep(path)) for name, path in uploads.items()]
    return table(("Upload", "Sweeps", "µs a sweep"), lines)


def main() -> None:
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sweeps.csv")
        for megabytes in [int(each) for each in sys.argv[1:]] or [50, 500]:
            rows = write_table(path, megabytes)
            runs = [(measure(OURS, path, rows), measure(PANDAS, path, rows)) for _ in range(RUNS)]
            (seconds, peak), (peer_seconds, peer_peak) = (min(each) for each in zip(*runs, strict=True))
            ours = (f"{seconds:.2f}", f"{1000 * seconds / megabytes:.1f}", f"{peak:.0f}")
            peer = (f"{peer_seconds:.2f}", f"{peer_peak:,.0f}", f"{seconds / peer_seconds:.2f}")
            lines.append((f"{megabytes} MB", f"{rows // POINTS:,}", *ours, *peer))
    print(
        table(
            ("Table", "Sweeps", "CPU s", "ms a MB", "Peak MB", "pandas, s", "pandas, MB", "Times pandas"),
            lines,
        )
    )
    with tempfile.TemporaryDirectory() as folder:
        print("\n" + kinds(Path(folder)))


if __name__ == "__main__":
    main()
