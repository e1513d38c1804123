"""The equivalent circuits of Guejia's thesis (2022, chapter 4), fitted with no starting values.

Z(ω) = jωL + R0 + Σ Rk / (1 + (jω·τk)^nk)
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from fitting.records import Array

Complex = NDArray[np.complex128]

# Whether each arc's exponent is free (a constant-phase element) or 1 (a capacitor).
CIRCUITS = {"CPE": (True,), "RC + RC": (False, False), "RC + CPE": (False, True), "CPE + CPE": (True, True)}
_LEAST_EXPONENT = 0.4
_STARTS_PER_DECADE = 3
_MOST_STARTS = 30
# No instrument is better than this share of |Z|, so a closer fit earns a circuit nothing.
_NOISE_FLOOR = 0.001


@dataclass(frozen=True, slots=True)
class Arc:
    """A resistance (Ω) beside a constant-phase element. `tau` (s) is 1/ω at the arc's top."""

    resistance: float
    tau: float
    exponent: float = 1.0

    @classmethod
    def from_q(cls, resistance: float, q: float, exponent: float) -> "Arc":
        return cls(resistance, (q * resistance) ** (1 / exponent), exponent)

    @property
    def q(self) -> float:
        return self.tau**self.exponent / self.resistance

    @property
    def capacitance(self) -> float:
        """The equivalent capacitance in F, (Q·R)^(1/n) / R."""
        return self.tau / self.resistance


@dataclass(frozen=True, slots=True)
class Circuit:
    """In H and Ω. A fit lists the largest arc first."""

    inductance: float
    r0: float
    arcs: tuple[Arc, ...]

    @property
    def dc_resistance(self) -> float:
        return self.r0 + sum(arc.resistance for arc in self.arcs)

    def impedance(self, frequency: Array) -> Complex:
        s = 2j * np.pi * frequency
        arcs = sum(arc.resistance / (1 + (s * arc.tau) ** arc.exponent) for arc in self.arcs)
        return np.asarray(s * self.inductance + self.r0 + arcs, dtype=complex)


@dataclass(frozen=True, slots=True)
class ArcErrors:
    """Standard errors. That of an exponent that is held at 1 is 0."""

    resistance: float
    capacitance: float
    exponent: float


@dataclass(frozen=True, slots=True)
class CircuitFit:
    """`misfit` is the RMS residual as a share of |Z|, and `bic` the Bayesian information criterion."""

    name: str
    circuit: Circuit
    inductance_error: float
    r0_error: float
    arc_errors: tuple[ArcErrors, ...]
    misfit: float
    bic: float


def stacked(values: Complex) -> Array:
    """Real parts above imaginary ones, as real least squares needs them."""
    return np.concatenate([values.real, values.imag])


class _Problem:
    """In units of the highest frequency and the largest |Z|. The unknowns: L, R0, then R, ln τ, n an arc."""

    def __init__(self, frequency: Array, impedance: Complex) -> None:
        self.omega, self.ohm = 2 * np.pi * float(frequency.max()), float(np.abs(impedance).max())
        self.s = 1j * frequency / frequency.max()
        self.log_s, self.z = np.log(self.s), impedance / self.ohm
        self.weight = 1 / np.abs(self.z)
        self.span = -float(self.log_s.real.min())

    def start(self, arcs: int) -> Array:
        """The best of a grid of time constants, for which the other unknowns are linear."""
        count = min(_MOST_STARTS, 3 + round(_STARTS_PER_DECADE * self.span / math.log(10)))
        logs = np.linspace(-0.5, self.span + 0.5, count)
        terms = np.column_stack([self.s, np.ones_like(self.s), 1 / (1 + np.outer(self.s, np.exp(logs)))])
        design, target = stacked(terms * self.weight[:, None]), stacked(self.z * self.weight)
        chosen = np.array([(0, 1, *each) for each in combinations(range(2, count + 2), arcs)])
        gram, right = (design.T @ design)[chosen[:, :, None], chosen[:, None, :]], (target @ design)[chosen]
        values = np.maximum((np.linalg.pinv(gram, hermitian=True) @ right[..., None])[..., 0], 1e-6)
        best = np.argmin(np.einsum("ki,kij,kj->k", values, gram, values) - 2 * (values * right).sum(1))
        found = [(r, logs[k - 2], 1.0) for r, k in zip(values[best, 2:], chosen[best, 2:], strict=True)]
        return np.concatenate([values[best, :2], *found])

    def _evaluate(self, x: Array) -> tuple[Array, Array]:
        model, slopes = x[0] * self.s + x[1], [self.s, np.ones_like(self.s)]
        for resistance, log_tau, exponent in x[2:].reshape(-1, 3):
            log = self.log_s + log_tau
            shape = 1 / (1 + np.exp(exponent * log))
            bend = -resistance * shape * (1 - shape)
            model = model + resistance * shape
            slopes += [shape, bend * exponent, bend * log]
        return stacked((model - self.z) * self.weight), stacked((np.array(slopes) * self.weight).T)

    def solve(self, name: str, start: Array, free_exponents: tuple[bool, ...]) -> tuple[CircuitFit, Array]:
        free = np.array([True, True, *(each for n in free_exponents for each in (True, True, n))])
        low = np.array([0, 0, *[1e-9, -5, _LEAST_EXPONENT] * len(free_exponents)])
        high = np.array([np.inf, np.inf, *[1e3, self.span + 5, 1] * len(free_exponents)])
        x = np.clip(start, low, high)

        def at(values: Array) -> tuple[Array, Array]:
            x[free] = values
            return self._evaluate(x)

        found = least_squares(
            lambda values: at(values)[0],
            x[free],
            lambda values: at(values)[1][:, free],
            bounds=(low[free], high[free]),
            method="dogbox",
            x_scale="jac",
            ftol=1e-5,
            max_nfev=40,
        )
        residuals, slopes = at(found.x)
        return self._described(name, x, free, residuals, slopes[:, free]), x

    def _described(
        self, name: str, x: Array, free: NDArray[np.bool_], residuals: Array, slopes: Array
    ) -> CircuitFit:
        count, unknowns = slopes.shape
        variance = float(residuals @ residuals) / (count - unknowns)
        # The ridge gives what the points do not determine a huge error, where a pseudo-inverse gives none.
        scale = np.maximum(np.linalg.norm(slopes, axis=0), 1e-30)
        inverse = np.linalg.inv((slopes / scale).T @ (slopes / scale) + 1e-12 * np.eye(unknowns))
        covariance = np.zeros((len(x), len(x)))
        covariance[np.ix_(free, free)] = variance * inverse / np.outer(scale, scale)
        errors = np.sqrt(np.abs(np.diag(covariance))).tolist()
        arcs, arc_errors = [], []
        for k in sorted(range(2, len(x), 3), key=lambda k: -x[k]):
            arc = Arc(float(x[k]) * self.ohm, math.exp(x[k + 1]) / self.omega, float(x[k + 2]))
            gradient = np.array([-1 / x[k], 1])  # Of ln C = ln τ − ln R.
            share = math.sqrt(abs(gradient @ covariance[k : k + 2, k : k + 2] @ gradient))
            arcs.append(arc)
            arc_errors.append(ArcErrors(errors[k] * self.ohm, share * arc.capacitance, errors[k + 2]))
        henry = self.ohm / self.omega
        return CircuitFit(
            name,
            Circuit(float(x[0]) * henry, float(x[1]) * self.ohm, tuple(arcs)),
            errors[0] * henry,
            errors[1] * self.ohm,
            tuple(arc_errors),
            math.sqrt(variance),
            count * math.log(float(np.mean(residuals**2)) + _NOISE_FLOOR**2) + unknowns * math.log(count),
        )


def fit_circuits(frequency: Array, impedance: Complex) -> tuple[CircuitFit, ...]:
    """Each of `CIRCUITS`, by least squares on the real and imaginary residuals as shares of |Z|."""
    problem = _Problem(frequency, impedance)
    one, two_rc, mixed, two_cpe = CIRCUITS
    single, _ = problem.solve(one, problem.start(1), CIRCUITS[one])
    capacitors, x = problem.solve(two_rc, problem.start(2), CIRCUITS[two_rc])
    # Either arc may be the depressed one. Each circuit starts from the simpler one that it contains.
    either = (problem.solve(mixed, x, CIRCUITS[mixed][::way]) for way in (1, -1))
    one_depressed, x = min(either, key=lambda pair: pair[0].bic)
    return single, capacitors, one_depressed, problem.solve(two_cpe, x, CIRCUITS[two_cpe])[0]
