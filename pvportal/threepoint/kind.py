"""Registers three-point readings as a kind of evidence."""

from datetime import date
from typing import Any

from pvportal.evidence import EvidenceKind
from pvportal.threepoint import alert_chart, conditions, work
from pvportal.threepoint.models import Reading
from pvportal.threepoint.pages import card


def _demo_files(modules: Any, last_day: date) -> dict[str, bytes]:
    # Only the demo pays for loading the simulator.
    from pvportal.threepoint import demo

    return demo.files(modules, last_day)


KIND = EvidenceKind(
    name=conditions.NAME,
    title="three-point readings",
    model=Reading,
    row_for=work.row_for,
    job="three-point",
    process=work.process,
    concerned=work.concerned,
    state="three_points__state",
    other_fault=None,
    conditions=conditions.evidence,
    alert_chart=alert_chart.drawing,
    card=card.context,
    demo_files=_demo_files,
)
