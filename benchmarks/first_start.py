"""From a fresh clone to SDLE's verdict, against release 0.1.0: `python -m benchmarks.first_start`."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.needs import ROOT, SHARED_DATA
from validation.markdown import table

FIRST_RELEASE = "b061b26"


def seconds_to_verdict(commit: str, with_uv: bool) -> float:
    folders = os.environ["PATH"].split(os.pathsep)
    path = os.pathsep.join(each for each in folders if with_uv or not shutil.which("uv", path=each))
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "PVPORTAL_", "NUMBA_"))}
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
        subprocess.run(["git", "-C", folder, "checkout", "--quiet", commit], check=True)
        data = [SHARED_DATA / "sdle/sweeps.zip", "--datasheet", SHARED_DATA / "sdle/datasheet.json"]
        command = [sys.executable, Path(folder, "run"), "ingest", *data, "--plant", "SDLE"]
        started = time.perf_counter()
        subprocess.run(command, env=inherited | {"PATH": path}, stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - started


def main() -> None:
    # Its time is not used: it fills pip's cache, so that no later run waits for downloads.
    seconds_to_verdict("HEAD", with_uv=False)
    times = {"0.1.0": seconds_to_verdict(FIRST_RELEASE, False), "With pip": seconds_to_verdict("HEAD", False)}
    if shutil.which("uv"):
        times["With uv"] = min(seconds_to_verdict("HEAD", with_uv=True) for _ in range(2))
    rows = [(name, f"{seconds:.0f}", f"{seconds / times['0.1.0']:.2f}") for name, seconds in times.items()]
    print(table(("", "Seconds", "Of 0.1.0's"), rows))


if __name__ == "__main__":
    main()
