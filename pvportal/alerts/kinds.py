"""What comes with each kind of alert on a module. Each source of evidence lists its own kinds by key."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from fitting.verdicts.wording.sentences import CHECK_OF_REPAIR
from pvportal.alerts import figures
from pvportal.alerts.models import Alert
from pvportal.charts.layout import Drawing
from pvportal.health.models import Verdict


@dataclass(frozen=True, kw_only=True)
class AlertKind:
    # For a reader who has not seen the manual.
    meaning: str = ""
    chart: Callable[[Alert], Drawing | None] = lambda alert: None
    # Labels and values, ready to show.
    figures: Callable[[Verdict], Sequence[tuple[str, str]]] = figures.of_verdict_row
    # How to check a repair, and what is said if it worked.
    check: str = CHECK_OF_REPAIR
    gone: str = "The measurements since no longer show the fault."
    # The keys of the alerts from sweeps that may be of the same fault. Those give the better figures.
    confirmed_by: tuple[str, ...] = ()
    # The key under which its own source may name the same fault. That alert takes over, with no all-clear.
    also_named: str = ""

    def is_confirmed(self, level: int, from_sweeps: Mapping[str, int]) -> bool:
        """Return whether sweeps show the same fault at this `level` or worse. Theirs are given by key."""
        return any(from_sweeps.get(key, 0) >= level for key in self.confirmed_by)
