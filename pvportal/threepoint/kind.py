"""Registers three-point readings as a kind of evidence."""

from pvportal.evidence import EvidenceKind
from pvportal.threepoint import sightings, work
from pvportal.threepoint.alert_kinds import ALERT_KINDS
from pvportal.threepoint.models import Reading
from pvportal.threepoint.pages import card

KIND = EvidenceKind(
    name="threepoint",
    title="three-point readings",
    model=Reading,
    row_for=work.row_for,
    job="three-point",
    process=work.process,
    concerned=work.concerned,
    sightings=sightings.sightings,
    source=sightings.SOURCE,
    alert_kinds=ALERT_KINDS,
    card=card.context,
    demo_files="pvportal.threepoint.demo.files",
)
