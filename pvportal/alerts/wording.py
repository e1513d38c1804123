"""An alert's words as people read them, on its page and in mail."""

from dataclasses import dataclass

from pvportal.alerts.catalogue import kind_of
from pvportal.alerts.models import Alert
from pvportal.plants import nouns
from pvportal.plants.models import Module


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
        return self._said(kind_of(self.alert.source, self.alert.key).meaning)

    @property
    def outcome(self) -> str:
        return self._said(self.alert.outcome)

    @property
    def repair_note(self) -> str:
        return self._said(self.alert.repair_note)

    @property
    def advice(self) -> str:
        if self.alert.repair == Alert.Repair.WAITING:
            return self._said(kind_of(self.alert.source, self.alert.key).check)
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
