"""What a verdict says of a module's power. Losses and changes are fractions; intervals are of 95 %."""

from dataclasses import dataclass, field
from datetime import date

from fitting.records import Basis

# A string that has lost this share of its power is an open or a short circuit. The rest is noise.
NEARLY_ALL = 0.98
UNKNOWN_CAUSE = "unknown"


@dataclass(frozen=True, slots=True)
class Estimate:
    """An end of the interval is None where the evidence sets no limit on that side."""

    value: float
    low: float | None
    high: float | None


@dataclass(frozen=True, slots=True)
class Steps:
    """Steps that the best recent sweeps still show. `depth` is the share of the current that they take."""

    number: int
    depth: float
    substrings: int
    loss: float


@dataclass(frozen=True, slots=True)
class Shade:
    """A loss that keeps to certain `hours` of the local clock. `loss` is what it costs during them."""

    hours: tuple[int, ...]
    days: int
    loss: float


@dataclass(frozen=True, slots=True)
class Power:
    """One module's power on the days up to `day`."""

    day: date
    basis: Basis
    # Against the nameplate. Without a datasheet: against the siblings or the baseline, if there is either.
    loss: Estimate | None
    # What the loss is a share of, in W per module.
    rated: float
    # The loss that the type's tolerance and the module's age allow.
    allowed: float = 0.0
    # The loss that the warranty allows on `day`.
    warranted: float | None = None
    # Since the baseline, and how much of a fall the time since then allows.
    change: Estimate | None = None
    allowed_change: float = 0.0
    # The performance in the baseline, by the same basis as the change.
    baseline: float | None = None
    # The change in a year, as a share of the nameplate.
    per_year: Estimate | None = None
    # The shortfall against the siblings' median.
    behind_siblings: Estimate | None = None
    # A loss that most of the siblings share.
    shared_loss: float | None = None
    # The parts of `loss`: current, voltage, steps, series_resistance, shunt, and shape for the rest.
    # Operating data call the rest `UNKNOWN_CAUSE`.
    causes: dict[str, float] = field(default_factory=dict)
    steps: Steps | None = None
    # Whether anything would have shown dirt that lies evenly, and a small loss of voltage.
    current_checked: bool = False
    voltage_checked: bool = False
    # Its current was low in too few sweeps to rule out a cloud altogether.
    needs_repeat: bool = False
    has_nameplate: bool = True
    # Later sweeps had too little current to be rated, so the figures may be out of date.
    stale: bool = False
    # A large share of the current that is missing beside the siblings, and that a cloud could have taken.
    doubtful_current: float = 0.0
    # The current that its whole inverter or combiner lacks beside the others: dirt, or another orientation.
    group_shortfall: float = 0.0
    # The time of the latest sweep that the figures rest on, in POSIX seconds, and its Pmp per module.
    sweep: tuple[float, float] | None = None
    # Which reference shows the most loss beyond what it allows: "nameplate", "siblings" or "baseline".
    against: str = "nameplate"
    # A person has accepted its state as the baseline, so only a further loss counts.
    accepted: bool = False

    def excess(self, proven: bool = True) -> float:
        """The largest loss beyond what is allowed, against the nameplate, the siblings or its own past."""
        losses = [0.0]
        for estimate, allowed in ((self.loss, self.allowed), (self.behind_siblings, 0.0)):
            if estimate and (loss := estimate.low if proven else estimate.value) is not None:
                losses.append(loss - allowed)
        if self.change and (change := self.change.high if proven else self.change.value) is not None:
            losses.append(-change - self.allowed_change)
        return max(losses)

    @property
    def warranty_met(self) -> bool | None:
        """None without a warranty, or while the interval reaches across its line."""
        if self.warranted is None or self.loss is None:
            return None
        if self.loss.low is not None and self.loss.low > self.warranted:
            return False
        return True if self.loss.high is not None and self.loss.high <= self.warranted else None
