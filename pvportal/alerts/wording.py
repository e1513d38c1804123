"""An alert's words as people read them, on its page and in mail."""

from dataclasses import dataclass

from fitting.verdicts.findings.catalogue import KINDS, RESISTANCE_EXPLAINED
from pvportal.alerts.models import Alert
from pvportal.plants import nouns
from pvportal.plants.models import Module

# What each kind of alert means, for a reader who has not seen the manual.
_MEANINGS = {
    **{name: kind.meaning for name, kind in KINDS.items()},
    "rs": f"{RESISTANCE_EXPLAINED} The baseline is Rs in the module's first sweeps.",
    "three_points": "This is estimated from three points of the curve, and is less sure than a whole sweep.",
    "r0": "R0 is the resistance that an impedance spectrum shows. It rises with bad joints and connectors.",
    "second_arc": "The impedance of cells that are alike draws one semicircle. A second one shows that some "
    "cells differ from the rest. It has nothing to do with an arc fault.",
}


def noun_for(module: Module | None) -> str:
    return module.noun if module else "plant"


@dataclass(frozen=True)
class Worded:
    """Verdicts say "module" of whatever was swept. A person who is sent to it must know if it is a string."""

    alert: Alert

    def _said(self, text: str) -> str:
        return nouns.about(text, self.alert.module)

    @property
    def summary(self) -> str:
        return self._said(self.alert.summary)

    @property
    def meaning(self) -> str:
        return self._said(_MEANINGS.get(self.alert.key, ""))

    @property
    def outcome(self) -> str:
        return self._said(self.alert.outcome)

    @property
    def repair_note(self) -> str:
        return self._said(self.alert.repair_note)

    @property
    def advice(self) -> str:
        if self.alert.repair == Alert.Repair.WAITING:
            return self._said(
                "Sweep the module in steady, bright sun, with no shade on it, and upload the file."
            )
        return self._said(self.alert.advice)

    @property
    def latest(self) -> str:
        """How it stands, with what has come of a repair."""
        if self.alert.repair == Alert.Repair.FAILED:
            return f"The repair did not work. {self.repair_note}"
        if self.alert.repair == Alert.Repair.WAITING:
            return f"{self.summary} A repair has been logged. {self.repair_note}"
        return self.brief

    @property
    def brief(self) -> str:
        """The one thing to say of it in a list."""
        if not self.alert.active:
            return self.outcome
        return self.repair_note or self.summary
