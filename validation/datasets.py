"""The public data sets, which are expected in ../shared/data beside the checkout."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from fitting import Curve, Datasheet
from pvportal.readers import Problem, RawSweep, describe, read, read_datasheet, sources_from_paths

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def data_path(relative: str) -> Path:
    path = DATA / relative
    if not path.exists():
        raise FileNotFoundError(f"the data set ../shared/data/{relative} is not here")
    return path


def datasheet(relative: str) -> Datasheet:
    return read_datasheet(data_path(relative))


@cache
def curves(relative: str) -> tuple[Curve, ...]:
    """Every sweep of a file or ZIP, with its sensor values."""
    items = list(read(sources_from_paths([data_path(relative)])))
    if problems := [describe(item) for item in items if isinstance(item, Problem)]:
        raise ValueError(problems[0])
    return tuple(
        Curve(item.voltage, item.current, irradiance=item.irradiance, temperature=item.temperature)
        for item in items
        if isinstance(item, RawSweep)
    )


def with_resistor(curve: Curve, ohms: float) -> Curve:
    """The sweep as it would be with a resistor in series."""
    return replace(curve, voltage=curve.voltage - ohms * curve.current)


def without_sensors(curve: Curve) -> Curve:
    return replace(curve, irradiance=None, temperature=None)
