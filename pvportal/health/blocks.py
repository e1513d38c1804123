"""Divides a plant's strings into the blocks that are judged together."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from pvportal.health import codec
from pvportal.plants.models import Module, Plant

# Enough for sound medians, and few enough that a small upload stays quick in a plant of any size.
_SIZE = 128
_LAST_NUMBER = re.compile(r"\d+\D*$")


class Member(NamedTuple):
    id: int
    # Its inverter and combiner, or else what its name shares with its neighbours'.
    group: str
    # A person has said which way it faces.
    faces_alike: bool


class Block(NamedTuple):
    """Strings of one type and orientation, in whole groups and in order of name."""

    members: list[Member]

    @property
    def ids(self) -> list[int]:
        return [member.id for member in self.members]

    @property
    def digest(self) -> str:
        return codec.digest(repr(self.members))


def group_of(name: str, inverter: str, combiner: str) -> str:
    return " / ".join(filter(None, (inverter, combiner))) or _LAST_NUMBER.sub("", name)


def blocks_of(plant: Plant, day: date = date.max) -> Iterator[Block]:
    """Yield the blocks as they were on a day. A module that was retired before it stands alone."""
    cohorts: dict[object, dict[str, list[Member]]] = defaultdict(lambda: defaultdict(list))
    columns = ("id", "name", "inverter", "combiner", "orientation", "faces_alike", "module_type", "retired")
    for at, name, inverter, combiner, facing, alike, kind, retired in plant.modules.order_by(
        "sort_key", "id"
    ).values_list(*columns):
        alone = name == Module.MIXED or (retired is not None and retired < day)
        group, facing = group_of(name, inverter, combiner), facing.strip().casefold()
        member = Member(at, group, bool(facing) if alike is None else alike)
        cohorts[at if alone else (kind, facing)][group].append(member)
    for groups in cohorts.values():
        blocks: list[list[Member]] = [[]]
        for members in groups.values():
            for start in range(0, len(members), _SIZE):
                blocks[-1] += members[start : start + _SIZE]
                if len(blocks[-1]) >= _SIZE:
                    blocks.append([])
        if len(blocks) > 1 and len(blocks[-1]) < _SIZE / 2:
            rest = blocks.pop()
            blocks[-1] += rest
        yield from map(Block, blocks)
