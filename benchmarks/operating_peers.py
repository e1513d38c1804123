"""Times the analysis of Florida's three years of operating data against RdTools and PVPRO.

The peers are no dependencies. Install them apart, and name that Python:

    python -m venv peers
    peers/bin/pip install rdtools pvpro pvanalytics solar-data-tools tqdm 'pandas==2.2.*'
    python -m benchmarks.operating_peers peers/bin/python

Each time is CPU time on one thread, from the table in memory to the result, without imports.
"""

import argparse
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

VOLTAGE, CURRENT = "inv1_dc_voltage", "inv1_dc_current1"
LIGHT, HEAT = "poa_irradiance", "module_temperature_C"
# The modules are unknown. Twelve of 60 cells would give about this voltage and power.
SERIES, CELLS, NAMEPLATE = 12, 60, 2900


def least_seconds(work: Callable[[], object], runs: int) -> float:
    def once() -> float:
        started = time.process_time()
        work()
        return time.process_time() - started

    return min(once() for _ in range(runs))


def rdtools_seconds(table: Any) -> tuple[float, str]:
    import rdtools

    rates = []

    def analyse() -> None:
        analysis = rdtools.TrendAnalysis(
            table[VOLTAGE] * table[CURRENT],
            poa_global=table[LIGHT],
            temperature_cell=table[HEAT],
            gamma_pdc=-0.004,
            power_dc_rated=NAMEPLATE,
        )
        analysis.sensor_analysis()
        rates.append(analysis.results["sensor"]["yoy_degradation"]["p50_rd"])

    return least_seconds(analyse, 3), f"{rates[0]:+.2f} % a year"


def pvpro_seconds(table: Any) -> tuple[float, str]:
    from pvpro.main import PvProHandler
    from pvpro.preprocess import Preprocessor

    string = {
        "modules_per_string": SERIES,
        "parallel_strings": 1,
        "cells_in_series": CELLS,
        "alpha_isc": 0.004,
    }
    results = []

    def analyse() -> None:
        rows = table.dropna().query(f"{HEAT} < 85").copy()
        keys = {"voltage_dc_key": VOLTAGE, "current_dc_key": CURRENT, "temperature_module_key": HEAT}
        before = Preprocessor(
            **keys, **string, irradiance_poa_key=LIGHT, freq="60min", techonology="mono-c-Si"
        )
        before.calc_cell_temp_from_module_temp(rows)
        before.classify_points_pva(rows)
        before.build_operating_classification(rows)
        rows["current_irradiance_outliers"] = before.find_current_irradiance_outliers(rows)[0]
        rows["voltage_temperature_outliers"] = before.find_temperature_voltage_outliers(rows)[0]
        keys = {"voltage_key": VOLTAGE, "current_key": CURRENT, "irradiance_poa_key": LIGHT}
        results.append(
            PvProHandler(rows, **keys, **string, technology="mono-c-Si", disable_tqdm=True).run_pipeline()
        )

    return least_seconds(analyse, 1), f"{len(results[0])} fortnights fitted"


PEERS = {"RdTools": rdtools_seconds, "PVPRO": pvpro_seconds}


def run_peer(name: str, path: str) -> None:
    """Print a peer's time and result. This runs in the peers' Python, which has nothing of the project."""
    import pandas

    warnings.simplefilter("ignore")
    print(*PEERS[name](pandas.read_csv(path, index_col=0, parse_dates=True).asfreq("h")))


def main() -> None:
    from fitting.operating import observe, summarise
    from validation.datasets import data_path
    from validation.operating_data import measured

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("python", help="a Python that has RdTools and PVPRO")
    python = parser.parse_args().python
    readings = measured("florida")
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    for name in PEERS:
        command = [python, "-I", __file__, "--peer", name, str(data_path("operating/florida.zip"))]
        printed = subprocess.run(
            command, env=one_thread, check=True, stdout=subprocess.PIPE, text=True
        ).stdout
        seconds, result = printed.splitlines()[-1].split(maxsplit=1)
        ours = least_seconds(lambda: observe(summarise(readings)), 5)
        print(f"{name}: {float(seconds):.2f} s ({result})")
        print(f"  ours: {ours:.3f} s, {float(seconds) / ours:.0f} times as fast")


if __name__ == "__main__":
    run_peer(*sys.argv[2:]) if sys.argv[1:2] == ["--peer"] else main()
