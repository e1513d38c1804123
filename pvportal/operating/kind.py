"""Registers operating data as a kind of evidence."""

from pvportal.evidence import EvidenceKind
from pvportal.operating import conditions, planning
from pvportal.operating.alert_kinds import ALERT_KINDS
from pvportal.operating.importing import Importer
from pvportal.operating.models import Block
from pvportal.operating.pages import history


def _process(group_id: int) -> None:
    # Only a plant with operating data pays for loading scipy.
    from pvportal.operating import work

    work.process(group_id)


KIND = EvidenceKind(
    name=conditions.NAME,
    title="days of operating data",
    model=Block,
    importer=Importer,
    job=planning.JOB,
    process=_process,
    note_changes=planning.note_changes,
    plan=planning.plan,
    sightings=conditions.sightings,
    alert_kinds=ALERT_KINDS,
    conditions=conditions.evidence,
    card=history.card,
)
