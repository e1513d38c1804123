"""`manage.py fit`, from the start of the process to the last line: `python -m benchmarks.fit_command`."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.peer import side_by_side
from validation import datasets
from validation.markdown import table

MANAGE = Path(__file__).resolve().parent.parent / "manage.py"


def _clock() -> float:
    """The CPU time of finished child processes; on Windows, which does not keep it, the wall clock."""
    times = os.times()
    return time.perf_counter() if os.name == "nt" else times.children_user + times.children_system


def _run(files: list[Path], sheet: Path, cache: str, sweeps: int) -> float:
    command = [sys.executable, str(MANAGE), "fit", *map(str, files), "--datasheet", str(sheet), "--json"]
    with tempfile.TemporaryFile() as output:
        started = _clock()
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run(command, stdout=output, stderr=subprocess.DEVNULL, check=True, env=environment)
        seconds = _clock() - started
        output.seek(0)
        assert sum(1 for _ in output) == sweeps
        return seconds


def main() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        one = [datasets.data_path("layouts/partial.csv")], datasets.data_path("layouts/datasheet.json")
        print(f"The first run, which compiles: {_run(*one, cache, 1):.0f} s.")
        print(f"One sweep after that: {median(_run(*one, cache, 1) for _ in range(5)):.2f} s.\n")
        for name in ("sandia", "sdle"):
            archive, sheet = f"{name}/sweeps.zip", f"{name}/datasheet.json"
            curves = datasets.curves(archive)
            for copies in (1, 10):
                files = [datasets.data_path(archive)] * copies
                sweeps = copies * len(curves)
                run = partial(_run, files, datasets.data_path(sheet), cache, sweeps)
                seconds, peer = side_by_side(run, curves, datasets.datasheet(sheet))
                each = seconds / sweeps
                figures = (f"{seconds:.2f}", f"{1e6 * each:.0f}", f"{1e6 * peer:,.0f}", f"{peer / each:.0f}")
                rows.append((f"{name} × {copies}", f"{sweeps:,}", *figures))
    print(table(("Data", "Sweeps", "Seconds", "µs a sweep", "scipy's fit, µs", "Times scipy"), rows))


if __name__ == "__main__":
    main()
