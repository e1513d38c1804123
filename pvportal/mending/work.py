"""Makes the corrections that have been asked for."""

from collections.abc import Callable

from django.db import transaction

from pvportal.mending import corrections, merging, moving_sweeps, rereading, undoing
from pvportal.mending.models import Correction

_MAKERS: dict[str, Callable[..., None]] = {
    Correction.Kind.MERGE: merging.merge,
    Correction.Kind.UNDO: undoing.undo,
    Correction.Kind.MOVE_SWEEPS: moving_sweeps.move,
    Correction.Kind.MOVE_UPLOAD: rereading.move,
    Correction.Kind.READ_ALL_AGAIN: rereading.read_all,
}


def process(correction_id: int) -> None:
    if correction := Correction.objects.filter(id=correction_id, state=Correction.State.WAITING).first():
        try:
            _MAKERS[correction.kind](correction, **correction.arguments)
        except corrections.Refused as cause:
            with transaction.atomic():
                corrections.close(correction, str(cause), Correction.State.REFUSED)
