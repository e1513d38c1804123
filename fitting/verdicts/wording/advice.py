"""Each finding's title, likely causes and next check."""

from collections.abc import Iterable

from fitting.verdicts.records import FINDINGS, Finding

_ADVICE = {
    "steps": (
        "Steps in the curve",
        "Shade, droppings, leaves or snow on some cells; a cracked cell; unlike modules in one string.",
        "Look for shade or dirt at the time of the sweeps. If there is none, use a thermal camera.",
    ),
    "low_current": (
        "Low current",
        "Even soiling, a browned or delaminated encapsulant, a lost parallel string, a sensor that has "
        "moved, or another tilt or direction than the siblings'.",
        "Clean the module and sweep again. If the current stays low, check string fuses and the encapsulant.",
    ),
    "low_voltage": (
        "Low voltage",
        "A shorted bypass diode, a module missing from a string, a wrong module count, potential-induced "
        "degradation, or a module that runs much hotter than it should.",
        "Measure the module's open-circuit voltage and test its bypass diodes. In a string, count the "
        "modules first, then measure each.",
    ),
    "round_knee": (
        "Rounder knee",
        "Cells that have aged unevenly, more recombination, or slight mismatch from dirt or cracks.",
        "Sweep again after cleaning, in steady sun. If it stays, take an electroluminescence image.",
    ),
    "series_resistance": (
        "High series resistance",
        "A corroded or loose connector, a damaged cable, failing solder bonds and ribbons, or more cable "
        "than was entered.",
        "Check connectors and the junction box with a thermal camera under load, then sweep at the module's "
        "own terminals to rule out the cable.",
    ),
    "shunt": (
        "Leakage through a shunt",
        "Potential-induced degradation, cracked or burnt cells, or dirt that lies unevenly.",
        "Clean the module and sweep again, then look for hot cells and measure the insulation resistance.",
    ),
    "unusable_sweeps": (
        "Sweeps keep being refused",
        "The tracer's range, speed or leads; a wrong datasheet or module count; or a fault that distorts the "
        "whole curve.",
        "Open a recent sweep and read why it was refused. Until one counts, ageing would go unseen.",
    ),
    "wrong_type": (
        "Check the module type",
        "The datasheet of another module; a wrong number of modules in series or of strings in parallel.",
        "Compare the type and the counts in the settings with the module's label. Until they are right, the "
        "power and Rs shown here are not.",
    ),
}


def finding(name: str, evidence: str) -> Finding:
    title, causes, next_check = _ADVICE[name]
    return Finding(name, title, evidence, causes, next_check)


def in_order(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """One finding of each name, in the order of `FINDINGS`, with all the evidence for it."""
    evidence: dict[str, list[str]] = {}
    for found in findings:
        evidence.setdefault(found.name, []).append(found.evidence)
    return tuple(
        finding(name, " ".join(filter(None, evidence[name]))) for name in FINDINGS if name in evidence
    )


NO_DATASHEET = (
    "There is no datasheet, so light and heat are only inferred from current and voltage. The interval is "
    "wider for it, and losses hold at the baseline's conditions, not at STC."
)
CURRENT_UNKNOWN = (
    "Uniform dirt looks the same as weaker sun. An irradiance sensor, or similar modules swept at the same "
    "time, would tell them apart."
)
VOLTAGE_UNKNOWN = (
    "A small loss of voltage looks the same as a warmer module. Irradiance and temperature sensors, or "
    "similar modules swept at the same time, would tell them apart."
)
VOLTAGE_HIDES_RS = "The fit takes lost voltage for heat, so Rs reads too low until the voltage is restored."
RS_FELL = (
    "Rs is well below its baseline. If there was a repair or a change of tracer, log it to start a new "
    "baseline; if not, check the voltage, since lost voltage reads as a lower Rs."
)
ALL_ROSE = "Most of the siblings rose too. Before inspecting them all, check the tracer and its leads."
KNEE_PASSES_FOR_RS = "A rounder knee reads partly as a higher Rs, so ΔRs may be overstated."
SHADE_PASSES_FOR_RS = "A shaded, dirty or cracked cell can read as a higher Rs. Clear the steps first."
HIDDEN_SHADE = (
    "Some sweeps have a kink, or fit worse than at the baseline. Shade on one module of the string could "
    "hide in them and pass for Rs, so the interval is wider. Look for it, or sweep with more points."
)
COVERAGE_CHANGED = (
    "The sweeps reach open circuit now but did not at the baseline, or the reverse. That alone can move Rs, "
    "so the interval is wider. If it stays so, log a change of tracer to start a new baseline."
)
PARTIAL_STRING = (
    "The sweeps stop short of open circuit, where shade on one module of a string can pass for Rs. Confirm "
    "the rise with a whole sweep."
)
LONE_KINK = (
    "The latest sweep had a kink, as from a shaded, dirty or cracked cell. Noise can make one too: sweep "
    "again to find out."
)


HIGH_BASELINE_RS = (
    "Rs was already higher than in similar modules during the baseline, so “no rise” does not mean sound."
)


def poor_baseline(loss: float, against: str) -> str:
    return (
        f"During its baseline the module already gave {100 * loss:.0f} % less power than {against}. "
        "The change in Rs shows only what has happened since; the power lost includes all of it."
    )


def caveats_given(
    caveats: tuple[str, ...], findings: tuple[Finding, ...], rs: float | None
) -> tuple[str, ...]:
    """What has been found is no longer unknown, and what it does to Rs must be said."""
    names = {found.name for found in findings}
    known = {CURRENT_UNKNOWN: "low_current", VOLTAGE_UNKNOWN: "low_voltage", LONE_KINK: "steps"}
    effects = {VOLTAGE_HIDES_RS: "low_voltage", KNEE_PASSES_FOR_RS: "round_knee"}
    added = [caveat for caveat, name in effects.items() if name in names and rs is not None]
    if {"steps", "series_resistance"} <= names:
        added.append(SHADE_PASSES_FOR_RS)
    return tuple(dict.fromkeys([*(caveat for caveat in caveats if known.get(caveat) not in names), *added]))
