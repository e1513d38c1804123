"""The current that a whole inverter or combiner lacks is one question: dirt, or another orientation?"""

from collections import defaultdict
from dataclasses import dataclass
from statistics import median

from pvportal.health.blocks import group_of
from pvportal.visits.listing import BY_NAME
from pvportal.visits.models import Visit


@dataclass(frozen=True)
class GroupQuestion:
    name: str
    module_ids: list[int]
    shortfall: float

    def __str__(self) -> str:
        return (
            f"All {len(self.module_ids):,} of {self.name} have about {100 * self.shortfall:.0f} % less "
            "current than the other strings. Is that dirt, or do they face another way?"
        )


def questions_of(visit: Visit) -> list[GroupQuestion]:
    rows = visit.results.filter(group_shortfall__gt=0).order_by(*BY_NAME)
    groups = defaultdict(list)
    for module_id, shortfall, name, *place in rows.values_list(
        "module", "group_shortfall", "module__name", "module__inverter", "module__combiner"
    ):
        groups[group_of(name, *place), any(place)].append((module_id, shortfall, name))
    questions = []
    for (group, is_named), members in groups.items():
        ids, shortfalls, names = zip(*members, strict=True)
        name = group if is_named else " to ".join(dict.fromkeys((names[0], names[-1])))
        questions.append(GroupQuestion(name, list(ids), median(shortfalls)))
    return questions
