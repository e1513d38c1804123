"""Every kind of finding, with its words and its weight. Pages, mail and reports all read this list."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from fitting.verdicts.records import Attention, Finding

RESISTANCE_EXPLAINED = (
    "Series resistance (Rs) is that of the cells, solder joints, connectors and cable. As it rises, more "
    "power turns into heat, and a bad joint can burn."
)


@dataclass(frozen=True, slots=True)
class Kind:
    title: str
    # Completes "the module shows …".
    sign: str
    # For a reader who has not seen the manual.
    meaning: str
    causes: str
    next_check: str
    # The check for a whole string, where that differs.
    string_check: str = ""
    # `WARNING` if it points to a fault in the module; `WATCH` if it is as often dirt, shade or the tracer.
    attention: Attention = Attention.WATCH
    # Whether it is read from the fitted model, so that only a sweep that is usable for Rs can show it.
    from_fit: bool = False


# In the order in which they are shown. The first six are the deviations of IEC 62446-1.
KINDS = {
    "steps": Kind(
        title="Steps in the curve",
        sign="steps in the curve",
        meaning="Some cells give less current than the rest, so bypass diodes conduct. They can overheat.",
        causes="Shade, droppings, leaves or snow on some cells; a cracked cell; different modules in one "
        "string.",
        next_check="Look for cracked cells, shade or dirt. If the module is clean and unshaded, it is "
        "damaged: take a thermal image, then replace it or make a warranty claim.",
        string_check="Look along the string for cracked modules, shade or dirt. If it is clean and unshaded, "
        "find the damaged modules with a thermal camera, then replace them or make a warranty claim.",
    ),
    "low_current": Kind(
        title="Low current",
        sign="low current",
        meaning="The module gives less current than it should at this irradiance.",
        causes="Even dirt, cracked cells, a browned or delaminated encapsulant, a lost parallel string, a "
        "sensor that has moved, or a tilt or direction that differs from its neighbours'.",
        next_check="Clean the module and sweep again. If the current stays low, check the fuses, and look "
        "for cracked cells, browning or delamination.",
        string_check="Clean the modules and sweep again. If the current stays low, check the fuses and look "
        "for cracked, browned or delaminated modules.",
    ),
    "low_voltage": Kind(
        title="Low voltage",
        sign="low voltage",
        meaning="Some of the cells add no voltage, so their share of the power is lost.",
        causes="A shorted bypass diode, a module missing from a string, a wrong module count, "
        "potential-induced degradation, or a module that runs much hotter than it should.",
        next_check="Measure the module's open-circuit voltage and test its bypass diodes. In a string, count "
        "the modules first, then measure each.",
        string_check="Count the modules in the string. If all are connected, measure each one's open-circuit "
        "voltage to find shorted bypass diodes.",
        attention=Attention.WARNING,
    ),
    "round_knee": Kind(
        title="Rounder knee",
        sign="a rounder knee",
        meaning="The curve bends more gently at its maximum power point, so the fill factor is lower.",
        causes="Cells that have aged unevenly, small cracks, or uneven dirt.",
        next_check="Clean it, and sweep again in steady sun. If the knee stays round, look for cracked cells "
        "in an electroluminescence (EL) image.",
        from_fit=True,
    ),
    "series_resistance": Kind(
        title="High series resistance",
        sign="a high series resistance",
        meaning=f"{RESISTANCE_EXPLAINED} Similar modules are those of the same type and orientation.",
        causes="A corroded or loose connector, a damaged cable, failing solder bonds and ribbons, or more "
        "cable than was entered.",
        next_check="Check connectors and the junction box with a thermal camera under load. Then sweep at "
        "the module's own terminals: if Rs is normal there, the fault is in the cable.",
        string_check="Check the string's connectors, fuse holders and junction boxes with a thermal camera "
        "under load. Then sweep each half of the string to find the place.",
        attention=Attention.WARNING,
        from_fit=True,
    ),
    "shunt": Kind(
        title="Leakage through a shunt",
        sign="leakage through a shunt",
        meaning="Current leaks inside the cells instead of reaching the terminals.",
        causes="Potential-induced degradation, cracked or burnt cells, or dirt that lies unevenly.",
        next_check="Clean the module and sweep again. If the loss stays, look for cracked or hot cells with "
        "a thermal camera, and measure the insulation resistance.",
        string_check="Clean the modules and sweep again. If the loss stays, look for cracked or hot cells "
        "with a thermal camera, and measure the insulation resistance.",
        attention=Attention.WARNING,
        from_fit=True,
    ),
    "unusable_sweeps": Kind(
        title="Sweeps are not usable",
        sign="distorted or unusable sweeps",
        meaning="The curves cannot be judged, so a fault could be missed.",
        causes="The tracer's range, speed or leads; a wrong datasheet or module count; or a fault that "
        "distorts the whole curve.",
        next_check="Open a recent sweep and read why it is not usable. Without usable sweeps, a rise in Rs "
        "cannot be seen.",
    ),
    "wrong_type": Kind(
        title="Check the module type",
        sign="values that do not fit its type",
        meaning="No module of the type in its settings could give these curves.",
        causes="The datasheet of another module; a wrong number of modules in series or of strings in "
        "parallel.",
        next_check="Compare the type and the counts in the settings with the module's label. Until they are "
        "right, the power and Rs shown here are wrong too.",
    ),
}
FINDINGS = tuple(KINDS)
FROM_FITS = tuple(name for name, kind in KINDS.items() if kind.from_fit)
# These can overheat: a bad joint, and a shorted bypass diode.
HAZARDS = ("series_resistance", "low_voltage")
# The finding that goes with a cause of lost power, where their names differ.
FINDING_OF_CAUSE = {"current": "low_current", "voltage": "low_voltage", "shape": "round_knee"}


def finding(name: str, evidence: str) -> Finding:
    kind = KINDS[name]
    return Finding(name, kind.title, evidence, kind.causes, kind.next_check)


def with_string_checks(advice: str) -> str:
    """The advice, with each check for one module replaced by that for a whole string."""
    for kind in KINDS.values():
        advice = advice.replace(kind.next_check, kind.string_check or kind.next_check)
    return advice


def in_order(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """One finding of each name, in the order of `KINDS`, with each sentence of its evidence once."""
    evidence: dict[str, list[str]] = {}
    for found in findings:
        evidence.setdefault(found.name, []).extend(re.split(r"(?<=\.) (?=[A-Z])", found.evidence))
    return tuple(
        finding(name, " ".join(filter(None, dict.fromkeys(evidence[name]))))
        for name in KINDS
        if name in evidence
    )
