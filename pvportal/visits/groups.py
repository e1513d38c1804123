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
        lacks = f"about {100 * self.shortfall:.0f} % less current than the other strings. Is that dirt, or"
        if len(self.module_ids) == 1:
            return f"{self.name} has {lacks} does it face another way?"
        return f"The {len(self.module_ids):,} strings of {self.name} have {lacks} do they face another way?"


def questions_of(visit: Visit) -> list[GroupQuestion]:
    if not visit.results.filter(group_shortfall__gt=0).exists():
        return []
    groups = defaultdict(list)
    for module_id, shortfall, name, *place in visit.results.order_by(*BY_NAME).values_list(
        "module", "group_shortfall", "module__name", "module__inverter", "module__combiner"
    ):
        groups[group_of(name, *place), any(place)].append((module_id, shortfall, name))
    questions = []
    for (group, is_named), members in groups.items():
        if low := [member for member in members if member[1] > 0]:
            ids, shortfalls, names = zip(*low, strict=True)
            is_whole = is_named and len(low) == len(members)
            name = group if is_whole else " to ".join(dict.fromkeys((names[0], names[-1])))
            questions.append(GroupQuestion(name, list(ids), median(shortfalls)))
    return questions
