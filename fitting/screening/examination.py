"""Holds what screening finds in one sweep."""

from typing import NamedTuple

from fitting.screening.form import Fault
from fitting.screening.steps import Steps


class Examination(NamedTuple):
    """`power`, `isc` and `voc` are at the terminals: measured, or the best estimate. `steps` is None if the
    sweep was too dim or too disturbed to look for them.
    """

    fault: Fault | None = None
    power: float | None = None
    isc: float | None = None
    voc: float | None = None
    steps: Steps | None = None

    def refused(self, fault: Fault | None) -> "Examination":
        return self if fault is self.fault else Examination(fault, *self[1:])
