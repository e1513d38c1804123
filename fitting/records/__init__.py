"""What goes into a fit and what comes out. Units are V, A, W, Ω, W/m² and °C; unknown is None."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fitting.records.windows import parse_window

Array = NDArray[np.float64]

FITTED_METHODS = ("kalliojarvi", "lappalainen", "five-parameter")
EXPLICIT_METHODS = ("phang", "toledo", "lambert-w", "spr")
METHODS = FITTED_METHODS + EXPLICIT_METHODS
# `lambert-w` and `spr` understate a rise in Rs, so no verdict may rest on them.
VERDICT_METHODS = (*FITTED_METHODS, "phang", "toledo")
OBJECTIVES = ("i", "v", "iv", "vi")
DATASHEET_METHODS = ("kalliojarvi", "lappalainen", "lambert-w")
WINDOW_METHODS = ("kalliojarvi", "lappalainen")
WHOLE_SWEEP = "power:100"
# A module with this many whole sweeps is calibrated on its own.
ENOUGH_SWEEPS = 10


@dataclass(frozen=True, slots=True, eq=False)
class Curve:
    """One sweep as measured at the terminals, in any order, generated current positive.

    `series` and `parallel` count the modules in a string. `irradiance` and `temperature` are sensor values.
    `cable_resistance` lies between the string and the tracer, there and back; performance allows for it.
    """

    voltage: Array
    current: Array
    series: int = 1
    parallel: int = 1
    irradiance: float | None = None
    temperature: float | None = None
    cable_resistance: float = 0.0


@dataclass(frozen=True, slots=True)
class Datasheet:
    """One module at STC. `alpha_isc` is in A/K, `beta_voc` in V/K and `gamma_pmp` in W/K.

    `technology` is a key of `technology.TECHNOLOGIES`, or a usual name such as "Mono-c-Si". `bifaciality` is
    the rear's power as a fraction of the front's, and `tolerance` the fraction by which a new module may fall
    short of its nameplate. `gamma_pmp` and `technology` are estimated from the other values if None.
    `pmax` is the power on the module's label, in W. The warranty's losses are fractions of it. They bear on
    no fit and on no comparison of datasheets, and a verdict takes them from its `Rules`.
    """

    isc: float
    voc: float
    imp: float
    vmp: float
    alpha_isc: float
    beta_voc: float
    cells_in_series: int
    name: str = ""
    gamma_pmp: float | None = None
    technology: str | None = None
    bifaciality: float | None = None
    tolerance: float | None = None
    pmax: float | None = None
    warranty_first_year: float | None = field(default=None, compare=False)
    warranty_per_year: float | None = field(default=None, compare=False)

    @property
    def pmp(self) -> float:
        return self.imp * self.vmp

    @property
    def nameplate(self) -> float:
        """The power that losses and warranties are counted from. Imp and Vmp are rounded, so `pmax` leads."""
        return self.pmax or self.pmp


class Conditions(NamedTuple):
    """The irradiance in the module's plane (W/m²) and the cell temperature (°C)."""

    irradiance: float
    temperature: float


@dataclass(frozen=True, slots=True)
class Diode:
    """The five parameters of one module's single-diode model.

        I = Iph − I0·(exp((V + I·Rs)/a) − 1) − (V + I·Rs)/Rsh

    `photocurrent` (Iph) and `saturation_current` (I0) are in A, `rs` in Ω and `shunt_conductance` (1/Rsh)
    in S. `a` is A·Ns·k·T/q in V, which pvlib calls `nNsVth`.
    """

    photocurrent: float
    saturation_current: float
    a: float
    rs: float
    shunt_conductance: float

    @property
    def rsh(self) -> float:
        return 1 / self.shunt_conductance if self.shunt_conductance > 0 else math.inf


@dataclass(frozen=True, slots=True)
class FitSettings:
    """How sweeps are fitted. Raises ValueError, naming the choices, for a value that it does not know.

    `raw` fits the points as they are. A sweep is usable from `min_irradiance`, as the fit finds it.
    Only the `WINDOW_METHODS` take a window other than the whole sweep; explicit methods have no objective.
    """

    method: str = "kalliojarvi"
    objective: str = "i"
    window: str = WHOLE_SWEEP
    raw: bool = False
    min_irradiance: float = 700.0

    def __post_init__(self) -> None:
        for name, value, choices in (
            ("method", self.method, METHODS),
            ("objective", self.objective, OBJECTIVES),
        ):
            if value not in choices:
                raise ValueError(f"Unknown {name} {value!r}: choose from {', '.join(choices)}.")
        _, left, right = parse_window(self.window)
        if min(left, right) < 1 and self.method not in WINDOW_METHODS:
            raise ValueError(
                f"The {self.method} method needs the whole sweep: use the window {WHOLE_SWEEP}, "
                f"or the method {' or '.join(WINDOW_METHODS)}."
            )
        if not 0 <= self.min_irradiance < math.inf:
            raise ValueError(f"The minimum irradiance must be 0 W/m² or more, not {self.min_irradiance}.")


@dataclass(frozen=True, slots=True)
class Calibration:
    """One module's own values, learned from a number of whole `sweeps`. None keeps the datasheet's value.

    `ideality` is one cell's ideality factor A. The others are at STC, in the units of `Datasheet`.
    """

    ideality: float
    sweeps: int
    isc: float | None = None
    voc: float | None = None
    alpha_isc: float | None = None
    beta_voc: float | None = None


class Fate(StrEnum):
    """Whether a raw point was kept for the fit, or why it was dropped."""

    KEPT = "kept"
    NOT_A_NUMBER = "not_a_number"
    OUTSIDE_QUADRANT = "outside_quadrant"
    SPIKE = "spike"
    ABNORMAL = "abnormal"
    OUTSIDE_WINDOW = "outside_window"


class Status(StrEnum):
    """How the solver ended. Only `OK` comes with parameters."""

    OK = "ok"
    BAD_INPUT = "bad_input"
    NOT_CONVERGED = "not_converged"
    AT_BOUND = "at_bound"
    UNPHYSICAL = "unphysical"


class Refusal(StrEnum):
    """Why Rs cannot be read from a sweep. Its performance is measured all the same."""

    TOO_FEW_POINTS = "too_few_points"
    LOW_LIGHT = "low_light"
    COVERAGE = "coverage"
    MODULE_COUNT = "module_count"
    LOW_VOLTAGE = "low_voltage"
    STEP = "step"
    KINK = "kink"
    LIGHT_CHANGED = "light_changed"
    POOR_FIT = "poor_fit"
    IMPOSSIBLE = "impossible"
    NO_RESULT = "no_result"
    LOW_CURRENT = "low_current"


class Basis(StrEnum):
    """The evidence for the irradiance and temperature at which a module's power is judged."""

    SENSORS = "sensors"
    SIBLINGS = "siblings"
    # The sweep's own Isc and Voc. That shows only what the curve's shape costs.
    CURVE = "curve"


@dataclass(frozen=True, slots=True)
class FitResult:
    """One sweep's fit. No field is ever NaN or infinite.

    A refused sweep keeps whatever could be measured or fitted, and `reason` says why in plain words.
    """

    status: Status
    refusal: Refusal | None
    reason: str
    points: int
    partial: bool = False
    iterations: int = 0
    # As measured at the terminals.
    isc: float | None = None
    voc: float | None = None
    imp: float | None = None
    vmp: float | None = None
    pmp: float | None = None
    # Per module, at the conditions of the sweep; `rs` includes the module's share of the cable.
    irradiance: float | None = None
    temperature: float | None = None
    photocurrent: float | None = None
    saturation_current: float | None = None
    a: float | None = None
    ideality: float | None = None
    rs: float | None = None
    shunt_conductance: float | None = None
    # Standard errors.
    rs_error: float | None = None
    shunt_conductance_error: float | None = None
    photocurrent_error: float | None = None
    temperature_error: float | None = None
    # `rmse` is in amperes per module; `area_error` is a fraction of the area under the measured curve.
    rmse: float | None = None
    area_error: float | None = None
    # At STC; Rs is the same there.
    photocurrent_stc: float | None = None
    shunt_conductance_stc: float | None = None
    # At the terminals: as measured, or else the best estimate.
    estimated_isc: float | None = None
    estimated_voc: float | None = None
    fill_factor: float | None = None
    # The power over a new module's in the same conditions, with its 95 % interval; None in under 400 W/m².
    # The basis `curve` gives no lower end. `pmp_stc` is the power at STC, at the terminals.
    performance: float | None = None
    performance_low: float | None = None
    performance_high: float | None = None
    performance_basis: Basis | None = None
    pmp_stc: float | None = None
    # The number of steps; the shares of the current and of the voltage that they take, and of the power.
    steps: int | None = None
    step_depth: float | None = None
    step_width: float | None = None
    step_loss: float | None = None

    @property
    def accepted(self) -> bool:
        return self.refusal is None

    @property
    def diode(self) -> Diode | None:
        if (
            self.photocurrent is None
            or self.saturation_current is None
            or self.a is None
            or self.rs is None
            or self.shunt_conductance is None
        ):
            return None
        return Diode(self.photocurrent, self.saturation_current, self.a, self.rs, self.shunt_conductance)
