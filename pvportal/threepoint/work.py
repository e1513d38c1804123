from pvportal.jobs.models import Kind
from pvportal.threepoint.models import Reading
from pvportal.sweeps.evidence import EvidenceKind

KIND = EvidenceKind(Reading, lambda item: None, Kind.THREE_POINT, lambda ids: ())


def process(module_id: int) -> None:
    """Bring the module's results up to date."""
