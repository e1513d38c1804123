"""The rows of the tables on a spectrum's page. All are at the terminals."""

from fitting.impedance import SpectrumResult


def parameters(result: SpectrumResult | None) -> list[tuple[str, float, float | None, str]]:
    """Name, value, standard error and unit."""
    if not (result and (fit := result.fit)):
        return []
    rows: list[tuple[str, float, float | None, str]] = [
        ("Series resistance, R0", fit.circuit.r0, fit.r0_error, "Ω"),
        ("Inductance, L", 1e6 * fit.circuit.inductance, 1e6 * fit.inductance_error, "µH"),
    ]
    for number, (arc, errors) in enumerate(zip(fit.circuit.arcs, fit.arc_errors, strict=True), 1):
        rows += [
            (f"Arc resistance, R{number}", arc.resistance, errors.resistance, "Ω"),
            (f"Capacitance, C{number}", 1e6 * arc.capacitance, 1e6 * errors.capacitance, "µF"),
            (f"Exponent, n{number}", arc.exponent, errors.exponent or None, ""),
        ]
    return rows


def circuits(result: SpectrumResult | None) -> list[tuple[str, bool, float, float, float, float]]:
    """Name, whether it is the chosen one, R0 and its error, misfit in %, and BIC above the lowest."""
    if not (result and result.fits):
        return []
    lowest = min(fit.bic for fit in result.fits)
    return [
        (fit.name, fit == result.fit, fit.circuit.r0, fit.r0_error, 100 * fit.misfit, fit.bic - lowest)
        for fit in result.fits
    ]


def checks(result: SpectrumResult | None) -> dict[str, float]:
    """The checks that could be made, in %."""
    shares = {name: getattr(result, name, None) for name in ("scatter", "trend", "mpp_error")}
    return {name: 100 * share for name, share in shares.items() if share is not None}
