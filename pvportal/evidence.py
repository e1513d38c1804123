"""The register of evidence other than sweeps, such as impedance spectra.

Each app in the setting `EVIDENCE_APPS` has a `kind.py` with its `KIND`, and its routes in `pages/urls.py`.
Uploads, the pipeline, alerts, pages and the demo learn of it only from here.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any, Protocol

from django.conf import settings

from fitting.verdicts.records import Sighting
from pvportal.plants.models import Module, Plant
from pvportal.readers import Place
from pvportal.sweeps.models import Measurement, Upload

# The id of an `Original`, and a file's name inside it.
Origin = tuple[int, str]


class Importer(Protocol):
    """Stores records that each hold many modules' measurements, for one reading of an upload."""

    def takes(self, item: object) -> bool: ...

    def store(self, item: Any, origin: Origin) -> int:
        """Return how many measurements it has met, whether or not they were stored already."""

    def notices(self) -> Iterable[str]: ...

    @property
    def left_out(self) -> list[Place]:
        """The inputs that it has left out: see `uploads.unused`."""


@dataclass(frozen=True, kw_only=True)
class EvidenceKind:
    # Stored with its alerts, and the folder of its templates.
    name: str
    # Plural, for use in a sentence.
    title: str
    model: type[Measurement]
    # Turns a record from `readers.read` into an unsaved row with its digest; None if it is of another kind.
    # The record must be a `RawMeasurement`, for its module and time.
    row_for: Callable[[Any], Measurement | None] = lambda item: None
    # In place of `row_for`. It is made with the upload and its `ModuleFinder`.
    importer: Callable[[Upload, Any], Importer] | None = None
    # The kind of `Job` that calls `process(module_id)` after a module's data or settings change.
    job: str
    process: Callable[[int], None]
    # Filters module ids to those that need the job: they have such measurements, or results of them.
    concerned: Callable[[Collection[int]], Iterable[int]] = lambda module_ids: ()
    # In place of `concerned`, where one job serves several modules. The first is called with module ids
    # before their refresh; the second asks for the jobs, after a plant's modules are compared.
    note_changes: Callable[[Collection[int]], None] = lambda module_ids: None
    plan: Callable[[Plant], None] = lambda plant: None
    # What it shows of each of these modules that has any, for the one judgement.
    sightings: Callable[[Collection[int]], Mapping[int, Sighting]] = lambda module_ids: {}
    # The `source` of its sightings, where that is not its `name`.
    source: str = ""
    # An `alerts.kinds.AlertKind` for the key of each of its faults.
    alert_kinds: Mapping[str, Any] = field(default_factory=dict)
    # An `alerts.conditions.Source` of what concerns the whole plant, and is no fault of a module.
    conditions: Callable[[Plant], Any] | None = None
    # The `card` that the template `<name>/card.html` shows on a module's page; None for no card.
    card: Callable[[Module], dict[str, Any] | None]
    # The dotted path of a function (demo modules, last day) -> {file name: bytes}. Only the demo imports it.
    demo_files: str = ""


@cache
def kinds() -> tuple[EvidenceKind, ...]:
    return tuple(import_module(f"{app}.kind").KIND for app in settings.EVIDENCE_APPS)
