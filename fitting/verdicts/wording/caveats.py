"""What a verdict cannot show, and what could mislead it."""

from datetime import date

from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.records import Finding

NO_DATASHEET = (
    "The module has no type, so irradiance and temperature are only estimated from its current and "
    "voltage. That widens the interval, and losses are given at the baseline's conditions, not at STC."
)
CURRENT_UNKNOWN = (
    "Uniform dirt looks the same as weaker sun. An irradiance sensor, or similar modules swept at the same "
    "time, would tell them apart."
)
VOLTAGE_UNKNOWN = (
    "A small loss of voltage looks the same as a warmer module. Irradiance and temperature sensors, or "
    "similar modules swept at the same time, would tell them apart."
)
VOLTAGE_HIDES_RS = (
    "The fit mistakes lost voltage for a higher temperature, so Rs reads too low until the voltage is "
    "restored."
)
RS_FELL = (
    "Rs is well below its baseline. If there was a repair or a change of tracer, log it to start a new "
    "baseline; if not, check the voltage, since lost voltage reads as a lower Rs."
)
ALL_ROSE = "Rs rose in most similar modules too. Before inspecting them all, check the tracer and its leads."
KNEE_PASSES_FOR_RS = "A rounder knee reads partly as a higher Rs, so ΔRs may be overstated."
SHADE_PASSES_FOR_RS = (
    "A shaded, dirty or cracked cell can read as a higher Rs. Find the cause of the steps first."
)
HIDDEN_SHADE = (
    "Some sweeps have a kink, or fit worse than at the baseline. Shade on one module of the string could "
    "hide in them and look like a higher Rs, so the interval is wider. Look for it, or sweep with more "
    "points."
)
COVERAGE_CHANGED = (
    "The sweeps reach open circuit now but did not at the baseline, or the reverse. That alone can move Rs, "
    "so the interval is wider. If it stays so, log a change of tracer to start a new baseline."
)
PARTIAL_STRING = (
    "The sweeps stop short of open circuit, where shade on one module of a string can look like a higher "
    "Rs. Confirm "
    "the rise with a whole sweep."
)
LONE_KINK = (
    "The latest sweep had a kink, as from a shaded, dirty or cracked cell. Noise can make one too: sweep "
    "again to find out."
)


HIGH_BASELINE_RS = (
    "Rs was already higher than in similar modules during the baseline, so “no rise” does not mean sound."
)


def power_is_old(day: date) -> str:
    return (
        f"The power shown is from {day_in_words(day)}. Later sweeps have too little current to be rated: "
        "either the sun was weak, or the module is covered, very dirty or disconnected."
    )


def not_checked_since(day: date) -> str:
    return (
        f"The power shown is from {day_in_words(day)}, when it was last compared with similar modules. To "
        "check it again, sweep it among sound ones, or with irradiance and temperature sensors."
    )


def poor_baseline(loss: float, against: str) -> str:
    return (
        f"During its baseline the module already gave {100 * loss:.0f} % less power than {against}. "
        "The change in Rs shows only what has happened since; the power lost includes all of it."
    )


def caveats_given(
    caveats: tuple[str, ...], findings: tuple[Finding, ...], rs: float | None
) -> tuple[str, ...]:
    """Drop the caveats that a finding has settled, and add those on how a finding distorts Rs."""
    names = {found.name for found in findings}
    known = {CURRENT_UNKNOWN: "low_current", VOLTAGE_UNKNOWN: "low_voltage", LONE_KINK: "steps"}
    effects = {VOLTAGE_HIDES_RS: "low_voltage", KNEE_PASSES_FOR_RS: "round_knee"}
    added = [caveat for caveat, name in effects.items() if name in names and rs is not None]
    if {"steps", "series_resistance"} <= names:
        added.append(SHADE_PASSES_FOR_RS)
    return tuple(dict.fromkeys([*(caveat for caveat in caveats if known.get(caveat) not in names), *added]))
