"""Registers impedance spectra as a kind of evidence."""

from django.db.models import Q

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
    state="impedance__state",
    other_fault=Q(impedance__lasting_mismatch=True),
    conditions=conditions.evidence,
    alert_chart=alert_chart.drawing,
    card=card.context,
    demo_files="pvportal.spectra.demo.files",
)
