"""What all corrections share: how one is asked for, and how it is made so that a kill loses nothing.

A correction and its job are stored together. The worker makes the change and marks the correction done in
one transaction, so after a kill either all of it has happened, or none of it and the job is still there.
"""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from django.db import transaction
from django.db.models import Q

from pvportal.alerts import rechecks
from pvportal.alerts.locking import locked
from pvportal.alerts.mail.drafts import update_drafts
from pvportal.jobs import queue
from pvportal.jobs.models import Job, Kind
from pvportal.mending.models import Correction
from pvportal.mending.records import Record
from pvportal.plants.models import AuditEntry, Module, Plant
from pvportal.sweeps import changes
from pvportal.sweeps.models import Upload
from pvportal.uploads import intake, withdrawal


class Refused(Exception):
    """Nothing was changed. The message says why."""


@transaction.atomic
def ask(plant: Plant, kind: str, title: str, by: object, lane: str, **arguments: Any) -> Correction:
    correction = plant.corrections.create(kind=kind, title=title, by=str(by)[:254], arguments=arguments)
    queue.request(Kind.CORRECT, [correction.id], plant.id, lane)
    return correction


def close(correction: Correction, outcome: str = "", state: str = Correction.State.DONE) -> None:
    """Call this in the transaction that makes the change."""
    correction.state, correction.outcome = state, outcome
    correction.save()
    action = f"{correction.title}: {correction.get_state_display().lower()}. {outcome}"
    AuditEntry.record(correction.plant, correction.by, action.strip())
    # Alerts may have been waiting for this correction.
    queue.request(Kind.COMPARE, [correction.plant_id], correction.plant_id)


def close_with_record(
    correction: Correction, record: Record, module_ids: list[int], outcome: str = ""
) -> None:
    """Close a correction that can be undone. `module_ids` are those that it changed."""
    correction.undo = asdict(record)
    rechecks.begin(module_ids, correction.title, correction.id)
    update_drafts(correction.plant)
    close(correction, outcome)


def record_of(done: Correction) -> Record:
    """Read what it takes to undo a correction, or refuse if it cannot be undone now."""
    done.refresh_from_db()
    if done.undo is None:
        raise Refused("This cannot be undone, or has been undone already.")
    return Record(**done.undo)


def close_undo(correction: Correction, done: Correction, module_ids: list[int], outcome: str = "") -> None:
    """Close the undoing of `done`, and bring back the alerts that it ended."""
    plant = correction.plant
    done.state, done.undo = Correction.State.UNDONE, None
    done.save(update_fields=["state", "undo"])
    rechecks.resume(plant, done.id, f"It is back, since this was undone: {done}.")
    rechecks.begin(module_ids, correction.title)
    withdrawal.remove_left_over(plant, plant.modules.filter(id__in=module_ids))
    update_drafts(plant)
    close(correction, outcome)


def require_no_reading(plant: Plant, module_ids: list[int] | None = None) -> None:
    """Refuse while an upload is being worked on: not all of its measurements are there to be moved."""
    busy = plant.uploads.filter(state__in=Upload.BUSY)
    if module_ids is not None:
        busy = busy.filter(Q(clear_first=True) | Q(outdated__module__in=module_ids))
    if busy.exists():
        raise Refused("An upload is still being worked on. Try again when that has finished.")


def require_originals(uploads: Iterable[Upload]) -> None:
    if fault := intake.missing_file(uploads):
        raise Refused(fault)


@contextmanager
def holding(plant: Plant, module_ids: list[int]) -> Iterator[list[Module]]:
    """Open a transaction in which nobody else works on these modules. They are assessed again after it."""
    jobs = Job.objects.filter(kind=Kind.REFRESH, subject__in=module_ids)
    while True:
        with locked(plant.id):
            # The request locks the jobs' rows, so that no worker can take them before the commit.
            changes.reassess(plant, module_ids)
            # A worker that is fitting these modules now would store its fits under the old owner.
            if not jobs.exclude(owner="").exists():
                found = plant.modules.select_for_update().in_bulk(module_ids)
                if len(found) < len(module_ids):
                    raise Refused("One of the modules has since been merged or deleted.")
                yield [found[module_id] for module_id in module_ids]
                return
            transaction.set_rollback(True)
        time.sleep(0.2)
        queue.free_abandoned()
