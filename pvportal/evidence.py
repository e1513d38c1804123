"""The register of evidence other than sweeps, such as impedance spectra.

Each app in the setting `EVIDENCE_APPS` has a `kind.py` with its `KIND`, and its routes in `pages/urls.py`.
Uploads, the pipeline, alerts, pages and the demo learn of it only from here.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib import import_module
from typing import Any

from django.conf import settings
from django.db.models import Q

from pvportal.plants.models import Module, Plant
from pvportal.sweeps.models import Measurement


@dataclass(frozen=True)
class EvidenceKind:
    # Stored with its alerts, and the folder of its templates.
    name: str
    # Plural, for use in a sentence.
    title: str
    model: type[Measurement]
    # For an item of this kind that the readers gave: an unsaved row with its values and digest. Else None.
    # The item has the fields of a `RawSweep` that say where and when it was measured.
    row_for: Callable[[Any], Measurement | None]
    # The kind of `Job` that runs `process` on a module after its sweeps, settings or measurements change...
    job: str
    process: Callable[[int], None]
    # ...if the module is among those, of the ids given, that have such measurements or results of them.
    concerned: Callable[[Collection[int]], Iterable[int]]
    # For a query of modules: the lookup of this evidence's `State`, and a match for any other fault it shows.
    state: str
    other_fault: Q | None
    # An `alerts.conditions.Source`.
    conditions: Callable[[Plant], Any]
    # The evidence for a module's alert of the given key: a `charts.layout.Drawing`, or None.
    alert_chart: Callable[[Module, str], Any]
    # The `card` that the template `<name>/card.html` shows on a module's page; None for no card.
    card: Callable[[Module], dict[str, Any] | None]
    # Simulated files by name, given the demo's modules and its last day.
    demo_files: Callable[[Any, date], dict[str, bytes]]


@cache
def kinds() -> tuple[EvidenceKind, ...]:
    return tuple(import_module(f"{app}.kind").KIND for app in settings.EVIDENCE_APPS)
