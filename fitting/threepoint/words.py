"""A finding in plain words, the same on the page, in alerts and on the command line."""

from fitting.threepoint.verdict import Finding
from fitting.verdicts.records import State

NAMES = {"current": "Current", "voltage": "Voltage", "rs": "Series resistance", "shunt": "Shunt leakage"}
CAUSES = {
    "current": "loss of current",
    "voltage": "loss of voltage",
    "rs": "raised series resistance",
    "shunt": "a shunt",
}
_CHECKS = {
    "current": "Look for dirt and shade, and check the irradiance sensor.",
    "voltage": "Check that the temperature sensor is still fixed to the module, then the bypass diodes.",
    "rs": "Check the connectors, cables and junction box.",
    "shunt": "Look for shade, cracked cells and hot spots.",
}


def percent(share: float) -> str:
    return f"{100 * share:+z.1f}".replace("-", "−")


def summary(finding: Finding, state: str = "") -> str:
    if not finding.causes:
        if state in ("", State.OK):
            return "Nothing has clearly got worse."
        return "The latest readings scatter too much to show whether the earlier loss is still there."
    cause, *rivals = finding.causes
    change = finding.changes[cause]
    assert change
    small = "The change is within the limits, or too uncertain. " if state == State.OK else ""
    doubt = f" It could also be {' or '.join(CAUSES[name] for name in rivals)}." if rivals else ""
    return (
        f"{small}The likeliest cause is {CAUSES[cause]}. "
        f"{NAMES[cause]} has changed by {percent(change.value)} % "
        f"(95 % interval {percent(change.low)} to {percent(change.high)} %).{doubt}"
    )


def advice(finding: Finding) -> str:
    return " ".join([*(_CHECKS[name] for name in finding.causes), "Confirm it with a whole sweep."])
