"""A simulated logger's files, a row a sweep, for plants of any size."""

from collections.abc import Iterator
from datetime import timedelta

from benchmarks import portal_rig as rig

_CURVES = 997
_SWEEPS_A_FILE = 100_000


class Files:
    """Every third day has `a_day` sweeps. One module in 50 gains a resistor after eight such days."""

    def __init__(self, a_day: int = 1) -> None:
        self.a_day = a_day
        self.healthy, self.aged = (
            [
                ",".join(";".join(f"{x:.3f}" for x in axis) for axis in (c.voltage, c.current))
                for c in rig.simulated_curves(_CURVES, added)
            ]
            for added in (0.0, 0.12)
        )

    def of(self, days: range, modules: range) -> bytes:
        turns = [(day, turn) for day in days for turn in range(self.a_day)]
        times = [rig.START + timedelta(days=3 * day, minutes=30 * turn) for day, turn in turns]
        stamps = [f"{time:%Y-%m-%dT%H:%M:%SZ}" for time in times]
        lines = ["inverter,combiner,module,timestamp,voltage_v,current_a"]
        for m in modules:
            for (day, turn), stamp in zip(turns, stamps, strict=True):
                curves = self.aged if m % 50 == 0 and day >= 8 else self.healthy
                points = curves[(day * self.a_day + turn) * 7 % _CURVES]
                lines.append(f"INV{m // 400},CB{m // 20},PV{m:06},{stamp},{points}")
        return "\n".join(lines).encode()

    def in_parts(self, days: range, modules: range) -> Iterator[bytes]:
        step = max(_SWEEPS_A_FILE // (len(days) * self.a_day), 1)
        return (self.of(days, modules[first : first + step]) for first in range(0, len(modules), step))
