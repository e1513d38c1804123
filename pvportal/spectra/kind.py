"""Registers impedance spectra as a kind of evidence."""

from pvportal.evidence import EvidenceKind
from pvportal.spectra import alert_chart, conditions, work
from pvportal.spectra.models import Spectrum
from pvportal.spectra.pages import card

KIND = EvidenceKind(
    name=conditions.NAME,
    title="impedance spectra",
    model=Spectrum,
    row_for=work.row_for,
    job="spectra",
    process=work.process,
    concerned=work.concerned,
    sightings=conditions.sightings,
    conditions=conditions.evidence,
    alert_chart=alert_chart.drawing,
    card=card.context,
    demo_files="pvportal.spectra.demo.files",
)
