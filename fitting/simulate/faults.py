"""What can be wrong with a simulated module or string."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Shade:
    """In each of `substrings` substrings, `cells` cells lose the share `depth` of their light.

    A shaded cell holds the current back until its bypass diode conducts, which makes a step. Where the
    module's `breakdown_voltage` is only a few volts, the cell itself gives way first and leaves a small kink.
    """

    depth: float
    cells: int = 1
    substrings: int = 1

    def __post_init__(self) -> None:
        if not 0 <= self.depth <= 1 or self.cells < 1 or self.substrings < 1:
            raise ValueError("Shade needs a depth from 0 to 1, on at least one cell of one substring.")


@dataclass(frozen=True, slots=True)
class Faults:
    """`added_rs` and `shunt_resistance` are in Ω on every module, and follow neither light nor heat.

    `soiling` is the share of light that every cell loses. `lost_modules`, `lost_substrings` (shorted bypass
    diodes) and `shade` are counted over the whole string. Strings in parallel are alike.

    `cracks` cut the share `depth` of a cell's area off, and are otherwise like `shade`. `pid`, from 0 to 1,
    is potential-induced degradation: it shunts the cells at the negative end, a third of them all.
    """

    added_rs: float = 0.0
    shunt_resistance: float = float("inf")
    soiling: float = 0.0
    lost_modules: int = 0
    lost_substrings: int = 0
    shade: tuple[Shade, ...] = ()
    cracks: tuple[Shade, ...] = ()
    pid: float = 0.0


NO_FAULTS = Faults()
