"""A verdict's figures in words, the same in alerts, mail and reports."""

from datetime import date

from fitting.verdicts import Assessment
from fitting.verdicts.power.lost import power_lost
from fitting.verdicts.wording.power import BASES
from pvportal.health.models import Verdict
from pvportal.plants.models import Module, Plant
from pvportal.plants.nouns import about


def signed(value: float, decimals: int) -> str:
    return f"{value:+z,.{decimals}f}".replace("-", "−")


def day(value: date) -> str:
    return f"{value.day} {value:%b %Y}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def lowered(sentence: str) -> str:
    """A sentence as it is written inside another. A symbol such as Rs keeps its capital."""
    return sentence if len(sentence.partition(" ")[0]) == 2 else sentence[:1].lower() + sentence[1:]


def of_verdict(assessment: Assessment, module: Module, plant: Plant) -> list[tuple[str, str]]:
    return [*of_power(assessment, module, plant), *of_resistance(assessment)]


def of_verdict_row(verdict: Verdict) -> list[tuple[str, str]]:
    return of_verdict(verdict.assessment, verdict.module, verdict.module.plant)


def of_resistance(assessment: Assessment) -> list[tuple[str, str]]:
    figures = []
    baseline, delta = assessment.baseline, assessment.delta_rs
    low, high = assessment.delta_rs_low, assessment.delta_rs_high
    if delta is not None and low is not None and high is not None:
        percent = f" ({signed(100 * delta / baseline.rs, 0)} %)" if baseline and baseline.rs > 0 else ""
        figures += [
            ("ΔRs", f"{signed(delta, 3)} Ω{percent}"),
            ("95 % interval of ΔRs", f"{signed(low, 3)} to {signed(high, 3)} Ω"),
            *([("Baseline Rs", f"{baseline.rs:.3f} Ω")] if baseline else []),
        ]
    if assessment.rs is not None:
        figures.append(("Rs now", f"{assessment.rs:.3f} Ω"))
    if assessment.last_day:
        figures.append(("Last sweep for Rs", day(assessment.last_day)))
    return figures


def of_power(assessment: Assessment, module: Module, plant: Plant) -> list[tuple[str, str]]:
    power, lost = assessment.power, power_lost(assessment)
    if not (power and lost):
        return [("Power lost", "Not known")]
    watts, at_least = lost.watts * module.series * module.parallel, "at least " * lost.at_least
    figures = [
        ("Power lost", f"{at_least}{watts:,.1f} W ({100 * lost.share:.1f} %)"),
        (
            "Measured",
            about(BASES[power.basis], module),
        ),
    ]
    if power.change:
        figures.append(("Power since the baseline", f"{signed(100 * power.change.value, 1)} %"))
    return figures + _of_a_year(plant, watts)


def of_shared_loss(plant: Plant, modules: int, watts: float) -> list[tuple[str, str]]:
    lost = f"{watts:,.1f} W, in the {counted(modules, 'module')} with a fault and no other alert"
    return [("Power lost", lost), *_of_a_year(plant, watts)]


def yearly_loss(plant: Plant, watts: float) -> tuple[float | None, float | None]:
    """Return the kWh and the money a year, where the plant's settings tell."""
    energy = watts / 1000 * plant.yearly_yield if plant.yearly_yield else None
    return energy, None if energy is None or plant.price is None else energy * plant.price


def _of_a_year(plant: Plant, watts: float) -> list[tuple[str, str]]:
    energy, money = yearly_loss(plant, watts)
    if energy is None or watts < 0.05:
        return []
    worth = "" if money is None else f", {money:,.2f} {plant.currency}"
    return [("Yearly cost", f"about {energy:,.0f} kWh{worth}")]
