"""Registers three-point readings as a kind of evidence."""

from pvportal.evidence import EvidenceKind
from pvportal.threepoint import alert_chart, conditions, work
from pvportal.threepoint.models import Reading
from pvportal.threepoint.pages import card

KIND = EvidenceKind(
    name=conditions.NAME,
    title="three-point readings",
    model=Reading,
    row_for=work.row_for,
    job="three-point",
    process=work.process,
    concerned=work.concerned,
    sightings=conditions.sightings,
    conditions=conditions.evidence,
    alert_chart=alert_chart.drawing,
    card=card.context,
    demo_files="pvportal.threepoint.demo.files",
)
