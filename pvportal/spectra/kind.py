"""Registers impedance spectra as a kind of evidence."""

from pvportal.evidence import EvidenceKind
from pvportal.spectra import sightings, work
from pvportal.spectra.alert_kinds import ALERT_KINDS
from pvportal.spectra.models import Spectrum
from pvportal.spectra.pages import card

KIND = EvidenceKind(
    name="spectra",
    title="impedance spectra",
    model=Spectrum,
    row_for=work.row_for,
    job="spectra",
    process=work.process,
    concerned=work.concerned,
    sightings=sightings.sightings,
    source=sightings.SOURCE,
    alert_kinds=ALERT_KINDS,
    card=card.context,
    demo_files="pvportal.spectra.demo.files",
)
