"""Undoes a correction. Each kind has an `undo` beside the function that makes it."""

from collections.abc import Callable
from typing import NamedTuple

from django.db import transaction

from pvportal.mending import corrections, editing, merging, moving_sweeps, rereading
from pvportal.mending.models import Correction
from pvportal.mending.records import Record


class _Undoer(NamedTuple):
    # Runs when the undo is asked for. Returns the lane for the work, or raises `Refused`.
    prepare: Callable[[Correction, Record], str]
    # Runs in a worker, with the undo and the correction that it undoes.
    undo: Callable[[Correction, Correction], None]


_UNDOERS: dict[str, _Undoer] = {
    Correction.Kind.MERGE: _Undoer(merging.prepare_undo, merging.undo),
    Correction.Kind.MOVE_SWEEPS: _Undoer(moving_sweeps.prepare_undo, moving_sweeps.undo),
    Correction.Kind.MOVE_UPLOAD: _Undoer(rereading.prepare_undo, rereading.undo_move),
    Correction.Kind.EDIT: _Undoer(editing.prepare_undo, editing.undo),
}


@transaction.atomic
def ask(done: Correction, by: object) -> Correction:
    record = corrections.record_of(done)
    lane = _UNDOERS[done.kind].prepare(done, record)
    return corrections.ask(done.plant, Correction.Kind.UNDO, f"Undo “{done}”", by, lane, done_id=done.id)


def undo(correction: Correction, done_id: int) -> None:
    done = correction.plant.corrections.get(id=done_id)
    _UNDOERS[done.kind].undo(correction, done)
