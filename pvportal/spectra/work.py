from pvportal.jobs.models import Kind
from pvportal.spectra.models import Spectrum
from pvportal.sweeps.evidence import EvidenceKind

KIND = EvidenceKind(Spectrum, lambda item: None, Kind.SPECTRA, lambda ids: ())


def process(module_id: int) -> None:
    """Bring the module's results up to date."""
