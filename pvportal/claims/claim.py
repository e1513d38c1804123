"""What the data prove of the chosen modules. Every figure is the one judgement's."""

from collections import defaultdict
from functools import cached_property

from pvportal.claims.batches import Batch
from pvportal.claims.choosing import Choice, with_batches
from pvportal.claims.proof import CLAIMED, Case, Outcome
from pvportal.claims.units import units_of
from pvportal.plants.models import ModuleType
from pvportal.sweeps.models import ModuleQuestion

_ORDER = {outcome: place for place, outcome in enumerate(Outcome)}


class Claim:
    """`cases` are in order of outcome, then of loss."""

    def __init__(self, choice: Choice, declared_clean: bool = False) -> None:
        self.choice, self.plant, self.declared_clean = choice, choice.plant, declared_clean
        self._at_these_places = [Case(unit, declared_clean) for unit in units_of(self.plant, choice.modules)]
        cases = [
            case for case in self._at_these_places if case.unit.batch == choice.batch or not choice.batch
        ]
        if choice.hand_picked:
            # Whoever picks a replaced module means the old one, until the new one has been measured.
            replaced = {case.unit.module.id for case in cases if case.unit.until}
            cases = [
                c
                for c in cases
                if c.unit.until or c.unit.fit or not (c.unit.since and c.unit.module.id in replaced)
            ]
        self.cases = sorted(
            cases, key=lambda case: (_ORDER[case.outcome], -(case.loss.value if case.loss else -1))
        )

    @cached_property
    def by_outcome(self) -> dict[Outcome, list[Case]]:
        groups = defaultdict(list)
        for case in self.cases:
            groups[case.outcome].append(case)
        return dict(groups)

    @property
    def claimed(self) -> list[Case]:
        return [case for case in self.cases if case.outcome in CLAIMED]

    @cached_property
    def provisional(self) -> str:
        """Why the figures may still change. Empty if nothing is under way or open."""
        asked = ModuleQuestion.objects.filter(
            ModuleQuestion.OPEN, module__in=self.choice.modules.values("id")
        )
        if question := asked.select_related("module").first():
            return f"For {question.module}, the name or the number of modules in series is not confirmed."
        if any(case.unit.is_being_judged for case in self.cases):
            return "Some modules are being judged again, so the figures may change."
        return ""

    @cached_property
    def types(self) -> list[ModuleType]:
        return list(dict.fromkeys(case.unit.module_type for case in self.cases if case.unit.module_type))

    @cached_property
    def batches(self) -> list[Batch]:
        """Each batch whole, so that a choice of its worst modules does not pass for all of it."""
        names = {case.unit.batch for case in self.cases} - {""}
        others = with_batches(self.plant, names).exclude(id__in=self.choice.modules.values("id"))
        groups = defaultdict(list)
        for case in (*self._at_these_places, *map(Case, units_of(self.plant, others))):
            groups[case.unit.batch].append(case)
        batches = [Batch(name, groups[name]) for name in sorted(names)]
        loose = [case for case in self.cases if not case.unit.batch]
        return batches + [Batch("", loose)] * bool(loose)
