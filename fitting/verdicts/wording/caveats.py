"""What a verdict cannot show, and what could mislead it."""

import math
from collections.abc import Iterator

from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.days.history import DayHistory
from fitting.verdicts.records import Assessment, Doubt, State
from fitting.verdicts.resistance.baseline import Model
from fitting.verdicts.resistance.change import Changes

SWEEP_BESIDE = "Use sensors, or sweep a good neighbour just before it and just after it."
NO_DATASHEET = (
    "The module has no type, so irradiance and temperature are only estimated from its current and "
    "voltage. That widens the interval, and the watts lost can be wrong by 10 %."
)
CURRENT_UNKNOWN = (
    "Even dirt looks the same as weaker sun. An irradiance sensor, or similar modules swept at the same "
    "time, would show which it is."
)
VOLTAGE_UNKNOWN = (
    "A small loss of voltage looks the same as a warmer module. Irradiance and temperature sensors, or "
    "similar modules swept at the same time, would show which it is."
)
VOLTAGE_HIDES_RS = "While the voltage is low, the Rs shown is too low: the fit takes lost voltage for heat."
RS_FELL = (
    "Rs is well below its baseline. If there was a repair or a change of tracer, log it. If not, "
    "check the voltage, because lost voltage looks like a lower Rs."
)
ALL_ROSE = "Rs rose in most similar modules too. Before inspecting them all, check the tracer and its leads."
KNEE_PASSES_FOR_RS = "A rounder knee also looks like a higher Rs, so the true rise may be smaller."
SHADE_PASSES_FOR_RS = (
    "A shaded, dirty or cracked cell can look like a higher Rs. Find the cause of the steps first."
)
HIDDEN_SHADE = (
    "Some sweeps have a kink, or fit worse than at the baseline. Shade on one module of the string can do "
    "that, and looks like a higher Rs. So Rs is less certain. Look for shade, or sweep with more points."
)
COVERAGE_CHANGED = (
    "The sweeps now cover another part of the curve than at the baseline. That alone can change Rs, so it "
    "is less certain. If this stays so, log a change of tracer."
)
PARTIAL_STRING = (
    "The sweeps stop before open circuit. In such sweeps, shade on one module of a string can look like a "
    "higher Rs. Confirm the rise with a whole sweep."
)
EMPTY_BASELINE = "No sweep is usable in the chosen baseline period."
HIGH_BASELINE_RS = "Rs has not risen, but during the baseline it was already higher than in similar modules."
_EFFECTS = {"low_voltage": VOLTAGE_HIDES_RS, "round_knee": KNEE_PASSES_FOR_RS}
# An allowance in the interval gets a caveat from this share of Rs, and a baseline from this scatter.
_NOTABLE = 0.05


def poor_baseline(loss: float, against: str) -> str:
    return (
        f"During its baseline the module already gave {100 * loss:.0f} % less power than {against}. "
        "The change in Rs shows only what has happened since; the power lost includes all of it."
    )


def of_baseline(history: DayHistory, model: Model, days: int) -> Iterator[str]:
    if not history.conditions_known:
        yield NO_DATASHEET
    if model.rs <= 0:
        yield "The cable resistance in the settings is as large as the whole series resistance. Check it."
    if len(model.indices) < 0.75 * days or math.sqrt(model.day_variance) > _NOTABLE * model.scale:
        yield "Rs was unsteady during the baseline. If the module changed, choose another period."


def of_change(
    history: DayHistory, model: Model, changes: Changes, flagged: bool, fell: bool
) -> Iterator[str]:
    recent, notable = changes.latest, _NOTABLE * model.scale
    warmer = float(model.offsets[0, recent].mean())
    caveats = {
        RS_FELL: fell,
        PARTIAL_STRING: flagged and history.stops_short[-1] and history.series[-1] > 1,
        HIDDEN_SHADE: changes.shade > notable,
        COVERAGE_CHANGED: changes.coverage > notable,
        "The baseline or the recent period has only one day of sweeps, so the interval is wide.": (
            min(len(recent), len(model.indices)) == 1
        ),
        f"The module was {abs(warmer):.0f} K {'warmer' if warmer > 0 else 'cooler'} than at its baseline. "
        "Rs is corrected for that with a typical coefficient, so it is less certain.": (
            abs(warmer) > 10 and model.source == "default"
        ),
        "The latest day differs from those before it. It is used only if the next days agree.": (
            recent[-1] != len(history.day) - 1
        ),
    }
    return (caveat for caveat, applies in caveats.items() if applies)


def caveats_of(verdict: Assessment) -> Iterator[str]:
    """Yield those on the fits, with what is out of date before them and what could mislead after."""
    power, names = verdict.power, {found.name for found in verdict.findings}
    if power and power.stale:
        yield (
            f"The power shown is from {day_in_words(power.day)}. Later sweeps do not show it. Either the "
            "sun was weak or unsteady, or the module is covered, very dirty or disconnected."
        )
    if verdict.stale and verdict.last_day:
        yield f"Rs is from {day_in_words(verdict.last_day)}. No later sweep was usable for Rs."
    yield from verdict.caveats
    if (
        power
        and power.has_nameplate
        and 1 - (power.baseline or 1) - power.allowed > 1.5 * verdict.loss_limits[0]
    ):
        yield poor_baseline(1 - (power.baseline or 1), "its nameplate")
    elif verdict.state is State.OK and "series_resistance" in names and verdict.doubt is not Doubt.RESISTANCE:
        yield HIGH_BASELINE_RS
    for caveat, name, checked in (
        (CURRENT_UNKNOWN, "low_current", power and power.current_checked),
        (VOLTAGE_UNKNOWN, "low_voltage", power and power.voltage_checked),
    ):
        if not checked and name not in names:
            yield caveat
        elif not checked and power:
            yield f"The {name.replace('_', ' ')} is from an earlier sweep. {SWEEP_BESIDE}"
    if verdict.rs is not None:
        yield from (caveat for name, caveat in _EFFECTS.items() if name in names)
    if {"steps", "series_resistance"} <= names:
        yield SHADE_PASSES_FOR_RS
    if power and power.doubtful_current:
        yield (
            f"Isc was {100 * power.doubtful_current:.0f} % below that of modules swept minutes apart. "
            "That may have been a cloud: sweep again to find out."
        )
