"""Registers three-point readings as a kind of evidence."""

from datetime import date
from typing import Any

from django.db.models import Q

from pvportal.health.models import FLAGGED_STATES
from pvportal.sweeps.evidence import EvidenceKind
from pvportal.threepoint import conditions, work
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
    flagged=Q(three_points__state__in=FLAGGED_STATES),
    conditions=conditions.evidence,
    card=card.context,
    demo_files=_demo_files,
)
