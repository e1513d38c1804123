"""Fitting prepared sweeps, and all that follows from a fitted model."""

import math

import numpy as np

from fitting.kernels import explicit
from fitting.kernels.diode import solve_points, solve_voltage
from fitting.kernels.errors import standard_errors
from fitting.kernels.jit import compiled
from fitting.kernels.layout import (
    BOLTZMANN,
    CURRENT,
    FEWEST_POINTS,
    FIVE_PARAMETER,
    G0,
    LAMBERT_W,
    LAPPALAINEN,
    NO_KNEE,
    NO_POWER,
    NOT_WHOLE,
    OTHER_AT_BOUND,
    PHANG,
    RS_AT_BOUND,
    SOLVED,
    SPR,
    T0,
    TEMPERATURE_AT_BOUND,
    TOLEDO,
    TOO_FEW_POINTS,
    UNDETERMINED,
    UNPHYSICAL,
    Floats,
    Integers,
    Model,
    Reference,
    Row,
    Table,
)
from fitting.kernels.methods import (
    KNEE,
    PHOTOCURRENT,
    RS,
    SHUNT,
    TEMPERATURE,
    A,
    build_model,
    first_guess,
    free_parameters,
    is_temperature,
    set_bounds,
    temperature_from,
)
from fitting.kernels.solver import linearise, minimise, set_weights


@compiled
def _obstacle(method: int, points: int, marks: Row) -> int:
    """Why a sweep cannot be fitted, or SOLVED if it can."""
    if marks.usable < FEWEST_POINTS:
        return TOO_FEW_POINTS
    if math.isnan(marks.peak_v):
        return NO_POWER
    if math.isnan(marks.pmp):
        return NO_KNEE
    if points < FEWEST_POINTS:
        return TOO_FEW_POINTS
    if method >= FIVE_PARAMETER and math.isnan(marks.isc + marks.voc):
        return NOT_WHOLE
    return SOLVED


@compiled
def _bound_reached(method: int, free: Floats, low: Floats, high: Floats) -> int:
    """No shunt at all is an ordinary value; any other bound means that the model does not hold."""
    for row in range(free_parameters(method) - 1, -1, -1):
        margin = 1e-9 * (high[row] - low[row])
        if free[row] > high[row] - margin or (row != SHUNT and free[row] < low[row] + margin):
            if row == TEMPERATURE and method != FIVE_PARAMETER:
                return TEMPERATURE_AT_BOUND
            return RS_AT_BOUND if row == RS and free[row] < margin else OTHER_AT_BOUND
    return SOLVED


@compiled
def _misfit(model: Model, v: Floats, i: Floats) -> tuple[float, float]:
    """The RMSE in current, and the area between the curves over the area under the measured one."""
    fitted = np.empty(v.size)
    solve_points(model, v, i, np.ones(v.size), fitted, np.empty(v.size))
    squares = between = under = before = 0.0
    for k in range(v.size):
        error = i[k] - fitted[k]
        squares += error**2
        if k:
            # Trapezoids, or two triangles where the curves cross. The widths are signed, so that noise in
            # voltage on the steep leg does not count the same strip again and again.
            height = abs(error) + abs(before)
            between += (v[k] - v[k - 1]) * (
                height if error * before >= 0 else (error**2 + before**2) / height
            )
            under += (v[k] - v[k - 1]) * (abs(i[k]) + abs(i[k - 1]))
        before = error
    return math.sqrt(squares / v.size), abs(between / under)


@compiled
def _report(method: int, reference: Reference, model: Model, t: float, errors: Floats, out: Row) -> None:
    """Fill in `out`. `t` counts only for the methods that fit it."""
    photocurrent, log_i0, a, rs, shunt = model
    out.photocurrent, out.saturation_current, out.a = photocurrent, math.exp(log_i0), a
    out.rs, out.shunt_conductance = rs, shunt
    out.photocurrent_error, out.rs_error = errors[PHOTOCURRENT], errors[RS]
    out.shunt_conductance_error, out.temperature_error = errors[SHUNT], errors[TEMPERATURE]
    if method >= FIVE_PARAMETER:
        t = temperature_from(reference, photocurrent, solve_voltage(model, 0.0)[0])
        out.temperature_error = errors[KNEE] / abs(reference.beta)
        if not (is_temperature(t) and reference.isc > 0):
            t = out.temperature_error = math.nan
    warming = reference.alpha * (t - T0)
    if method == LAPPALAINEN:
        suns = photocurrent / (reference.isc * (1 + rs * shunt) + warming)
    else:
        suns = photocurrent / (1 + rs * shunt) / (reference.isc + warming)
    out.irradiance, out.temperature = G0 * suns, t
    out.ideality = a / (reference.cells * BOLTZMANN * t) if method >= FIVE_PARAMETER else reference.ideality
    out.photocurrent_stc, out.shunt_conductance_stc = photocurrent / suns - warming, shunt / suns
    if not (out.saturation_current > 0 and math.isfinite(out.rs_error + out.rmse + out.area_error)):
        out.outcome = UNDETERMINED


@compiled
def fit_sweeps(
    method: int,
    objective: int,
    reference: Reference,
    voltage: Floats,
    current: Floats,
    offsets: Integers,
    landmarks: Table,
    solutions: Table,
) -> None:
    """Fit each prepared sweep by a fitted method. `solutions` comes as NaN and zero."""
    free, low, high = np.zeros(5), np.zeros(5), np.zeros(5)
    for sweep in range(landmarks.size):
        v, i = voltage[offsets[sweep] : offsets[sweep + 1]], current[offsets[sweep] : offsets[sweep + 1]]
        marks: Row = landmarks[sweep]
        out: Row = solutions[sweep]
        out.outcome = _obstacle(method, v.size, marks)
        if out.outcome != SOLVED:
            continue
        weights = np.empty(v.size)
        set_bounds(method, marks, low, high)
        first_guess(method, reference, v, i, marks, free)
        # An error in voltage is wild on the flat leg, so the other objectives start from the fit in current.
        for stage in (CURRENT, objective):
            set_weights(stage, v, marks, weights)
            out.outcome, iterations, system, jacobian = minimise(
                method, reference, v, i, weights, low, high, free
            )
            out.iterations += iterations
            if stage == objective:
                break
            free[SHUNT] = max(free[SHUNT], 1e-3 * marks.peak_i / marks.peak_v)
        out.outcome = _bound_reached(method, free, low, high) or out.outcome
        if out.outcome == SOLVED:
            model = build_model(method, reference, free)[0]
            out.rmse, out.area_error = _misfit(model, v, i)
            errors = standard_errors(system, jacobian, free_parameters(method))
            _report(method, reference, model, free[TEMPERATURE], errors, out)


@compiled
def solve_sweeps(
    method: int,
    reference: Reference,
    voltage: Floats,
    current: Floats,
    offsets: Integers,
    landmarks: Table,
    solutions: Table,
) -> None:
    """As `fit_sweeps`, by an explicit method."""
    free = np.zeros(5)
    for sweep in range(landmarks.size):
        v, i = voltage[offsets[sweep] : offsets[sweep + 1]], current[offsets[sweep] : offsets[sweep + 1]]
        marks: Row = landmarks[sweep]
        out: Row = solutions[sweep]
        out.outcome = _obstacle(method, v.size, marks)
        if out.outcome != SOLVED:
            continue
        if method == PHANG:
            model = explicit.phang(marks)
        elif method == TOLEDO:
            model = explicit.toledo(marks)
        elif method == LAMBERT_W:
            t = temperature_from(reference, marks.isc, marks.voc)
            model = explicit.lambert_w(marks, reference.alpha, reference.beta, t)
        else:
            model = explicit.spr(marks)
        photocurrent, log_i0, a, rs, shunt = model
        if not (photocurrent > 0 and a > 0 and shunt >= 0 and (rs > 0 or (rs == 0 and method == SPR))):
            out.outcome = UNPHYSICAL
            continue
        free[PHOTOCURRENT], free[RS], free[SHUNT] = photocurrent, rs, shunt
        free[KNEE], free[A] = a * (math.log(photocurrent) - log_i0), a
        _, system, jacobian = linearise(method, reference, free, v, i, np.ones(v.size))
        errors = standard_errors(system, jacobian, free_parameters(method))
        out.rmse, out.area_error = _misfit(model, v, i)
        _report(method, reference, model, math.nan, errors, out)
