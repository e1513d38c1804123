"""A verdict's figures in words, the same in alerts, mail and reports."""

from datetime import date

from fitting.verdicts import Assessment, yearly_cost
from fitting.verdicts.records import Loss
from pvportal.alerts import losses
from pvportal.plants.models import Module, Plant


def signed(value: float, decimals: int) -> str:
    return f"{value:+z,.{decimals}f}".replace("-", "−")


def day(value: date) -> str:
    return f"{value.day} {value:%b %Y}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def of_verdict(assessment: Assessment, module: Module, plant: Plant) -> list[tuple[str, str]]:
    figures = []
    baseline, delta = assessment.baseline, assessment.delta_rs
    low, high = assessment.delta_rs_low, assessment.delta_rs_high
    if baseline and delta is not None and low is not None and high is not None:
        percent = f" ({signed(100 * delta / baseline.rs, 0)} %)" if baseline.rs > 0 else ""
        figures += [
            ("ΔRs", f"{signed(delta, 3)} Ω{percent}"),
            ("95 % interval", f"{signed(low, 3)} to {signed(high, 3)} Ω"),
            ("Baseline Rs", f"{baseline.rs:.3f} Ω"),
        ]
    if assessment.rs is not None:
        figures.append(("Rs now", f"{assessment.rs:.3f} Ω"))
    if assessment.loss:
        figures += _of_loss(assessment, assessment.loss, module.series * module.parallel, plant)
    if assessment.last_day:
        figures.append(("Last counting sweep", day(assessment.last_day)))
    return figures


def _of_loss(assessment: Assessment, loss: Loss, panels: int, plant: Plant) -> list[tuple[str, str]]:
    watts, percent, partial = losses.quote(loss.watts, loss.percent, (f.name for f in assessment.findings))
    if watts is None:
        return [("Power lost", "Not known")]
    if watts < 0.05:
        return []
    figures = [("Power lost", f"{'at least ' if partial else ''}{watts * panels:,.1f} W ({percent:.1f} %)")]
    # The yearly figure is an upper bound, which a lower bound on the watts cannot give.
    if plant.yearly_yield and not partial:
        energy, money = yearly_cost(loss, panels, plant.yearly_yield, plant.price)
        worth = "" if money is None else f", {money:,.2f} {plant.currency}"
        figures.append(("Yearly cost", f"up to {energy:,.0f} kWh{worth}"))
    return figures
