"""The three-point card of a module's page."""

from typing import Any

from fitting.threepoint import words
from fitting.threepoint.verdict import FEWEST_DAYS, FEWEST_READINGS, Finding
from pvportal.plants.models import Module
from pvportal.threepoint.models import Outcome


def parameter_rows(finding: Finding, panels: int) -> list[dict[str, Any]]:
    """Changes in %, and watts for the whole string. None where a change cannot be told."""
    rows = []
    for name, change in finding.changes.items():
        watts = finding.watts[name]
        rows.append(
            {
                "key": name,
                "name": words.NAMES[name],
                **{end: change and 100 * getattr(change, end) for end in ("value", "low", "high")},
                "watts": watts and watts * panels,
                "direct": 100 * finding.direct_rs
                if name == "rs" and change
                else change and 100 * change.value,
                "networks": 100 * finding.networks[name],
            }
        )
    return rows


def context(module: Module) -> dict[str, Any] | None:
    outcome = Outcome.objects.filter(module=module).defer("days_json").first()
    if outcome is None:
        return None
    card = {
        "outcome": outcome,
        "fewest_days": FEWEST_DAYS,
        "fewest_readings": FEWEST_READINGS,
        **outcome.facts,
    }
    if outcome.latest:
        card["last_day"], finding = outcome.latest
        card |= {
            "finding": finding,
            "summary": words.summary(finding, outcome.state),
            "rows": sorted(parameter_rows(finding, outcome.facts["panels"]), key=lambda r: r["key"] != "rs"),
        }
    return card
