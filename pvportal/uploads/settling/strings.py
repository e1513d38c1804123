"""Lists the strings whose count or type an upload has given or left open, and proposes counts."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from statistics import median

from django.db.models import Q, QuerySet
from natsort import natsorted, ns

from pvportal.plants.models import Module, Plant
from pvportal.readers.namesakes import place_in
from pvportal.sweeps.models import ModuleQuestion, Upload
from pvportal.uploads.settling import given, lengths, matching
from pvportal.uploads.settling.types import TypeChoice


@dataclass
class OpenString:
    """`reads_as` is the count that its Voc suggests, where that is less than the proposed one.

    `given` names the fields that it has from this upload.
    """

    module: Module
    seen: lengths.String
    asks_count: bool
    given: set[str] = field(default_factory=set)
    kind: TypeChoice | None = None
    count: int | None = None
    reads_as: int | None = None

    @property
    def name(self) -> str:
        return self.module.name


@dataclass(frozen=True)
class LikeStrings:
    """Groups strings of one type and length. Without a type, no count can be proposed."""

    kind: TypeChoice | None
    count: int | None
    strings: list[OpenString]
    answered: bool = False

    @property
    def key(self) -> str:
        return (
            f"{self.kind.key if self.kind else 'none'}-{self.count or 0}{'-given' if self.answered else ''}"
        )

    @property
    def vocs(self) -> list[float]:
        return sorted(string.seen.voc for string in self.strings)

    @property
    def low(self) -> list[OpenString]:
        return [string for string in self.strings if string.reads_as]

    @property
    def temperatures(self) -> list[tuple[int, float]]:
        """List the counts near the proposed one, each with the cell temperature (°C) that it implies."""
        if (
            self.answered
            or not (self.kind and self.count)
            or all(each.seen.temperature is not None for each in self.strings)
        ):
            return []
        sheet, seen = self.kind.sheet, [string.seen for string in self.strings]
        near = [
            (count, median(lengths.implied_temperature(each, sheet, count) for each in seen))
            for count in range(max(self.count - 1, 1), self.count + 2)
        ]
        return [(count, warmth) for count, warmth in near if count == self.count or -10 < warmth < 80]


def questions_of(upload: Upload) -> QuerySet[ModuleQuestion]:
    """Return the questions that the upload raised, and those on other modules that it has swept."""
    own = upload.plant.modules.filter(matching.measured_in(upload)).values("id")
    rows = ModuleQuestion.objects.filter(module__plant=upload.plant_id)
    return rows.filter(Q(upload=upload) | Q(module__in=own))


def _place(name: str, inverter: str, combiner: str) -> Hashable:
    return (inverter, combiner) if inverter or combiner else place_in(name)


def open_strings(upload: Upload, matches: Mapping[int, int]) -> list[OpenString]:
    """Return the strings to ask about. For a new name in `matches`, that is its known string."""
    own = {*questions_of(upload).values_list("module_id", flat=True), *matches.values()} - matches.keys()
    rows = ModuleQuestion.objects.filter(module__plant=upload.plant_id, voc__isnull=False)
    found = {}
    for row in rows.filter(ModuleQuestion.COUNT_OPEN | Q(module__module_type=None)).select_related("module"):
        if (module := row.module).id in own:
            place = _place(module.name, module.inverter, module.combiner)
            seen = lengths.String(module.id, place, row.voc or 0.0, row.isc or 0.0, row.temperature)
            found[module.id] = OpenString(module, seen, row.asks_count)
    for value in given.still_applied(upload):
        if value.field in (given.SERIES, given.TYPE) and value.module_id not in matches:
            unseen = OpenString(value.module, lengths.String(value.module_id, None, 0.0, 0.0), False)
            found.setdefault(value.module_id, unseen).given.add(value.field)
    return natsorted(found.values(), key=lambda string: string.name, alg=ns.IGNORECASE)


def _known_counts(plant: Plant, kind: TypeChoice) -> dict[Hashable, int]:
    counts: dict[Hashable, Counter[int]] = defaultdict(Counter)
    sized = (
        plant.modules.filter(module_type=kind.stored, series__gt=1) if kind.stored else plant.modules.none()
    )
    for series, name, inverter, combiner in sized.values_list("series", "name", "inverter", "combiner"):
        counts[_place(name, inverter, combiner)][series] += 1
    return {place: each.most_common(1)[0][0] for place, each in counts.items()}


def like_strings(plant: Plant, strings: Collection[OpenString]) -> list[LikeStrings]:
    """Propose a count for each string that lacks one, by its `kind`. Single modules are left out."""
    by_kind: dict[TypeChoice | None, list[OpenString]] = defaultdict(list)
    answered: dict[tuple[TypeChoice | None, int], list[OpenString]] = defaultdict(list)
    for string in strings:
        if given.SERIES in string.given:
            string.count = string.module.series
            answered[string.kind, string.count].append(string)
        elif string.seen.voc and given.value_of(string.module, given.SERIES) is None:
            by_kind[string.kind].append(string)
    groups = []
    for kind, own in by_kind.items():
        counts = (
            lengths.propose([s.seen for s in own], kind.sheet, _known_counts(plant, kind)) if kind else {}
        )
        by_count: dict[int | None, list[OpenString]] = defaultdict(list)
        for string in own:
            string.count = counts.get(string.module.id)
            if string.asks_count or (string.count or 1) > 1:
                by_count[string.count].append(string)
        groups += [LikeStrings(kind, count, alike) for count, alike in by_count.items()]
    for group in groups:
        _mark_low(group)
    groups += [LikeStrings(kind, count, own, answered=True) for (kind, count), own in answered.items()]
    return sorted(groups, key=lambda group: (group.answered, -len(group.strings)))


def _mark_low(group: LikeStrings) -> None:
    if not (group.kind and group.count):
        return
    places: dict[Hashable, list[tuple[OpenString, float]]] = defaultdict(list)
    counts = lengths.apparent_counts([string.seen for string in group.strings], group.kind.sheet)
    for string in group.strings:
        places[string.seen.place].append((string, counts[string.seen.id]))
    overall = median(apparent for own in places.values() for _, apparent in own)
    for own in places.values():
        usual = median(apparent for _, apparent in own) if len(own) > 2 else overall
        for string, apparent in own:
            if 0 < (count := round(group.count * apparent / usual)) < group.count:
                string.reads_as = count
