"""Merges one file's problems."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from pvportal.readers.records import Item, Notice, Problem, Skipped

_MOST_HELD = 200


def merge_problems(items: Iterable[Item]) -> Iterator[Item]:
    """Merge the problems that one answer cures, and put them last.

    If nothing was read, fail the whole file.
    """
    asked: dict[tuple[str, str], Problem] = {}
    counts: Counter[tuple[str, str]] = Counter()
    held: list[Item] = []
    anything = False
    for item in items:
        if isinstance(item, Problem) and item.question:
            key = item.question.layout, item.question.key
            asked.setdefault(key, item)
            counts[key] += 1
            continue
        anything |= not isinstance(item, Problem | Notice | Skipped)
        held.append(item)
        if anything or len(held) > _MOST_HELD:
            yield from held[: None if anything else -1]
            held = [] if anything else held[-1:]
    for key, problem in asked.items():
        more = f" (and {counts[key] - 1:,} more like it)" if counts[key] > 1 else ""
        held.append(replace(problem, cause=problem.cause + more))
    problems = [(index, item) for index, item in enumerate(held) if isinstance(item, Problem)]
    if not anything and problems and not any(problem.whole_file for _, problem in problems):
        index, problem = problems[-1]
        held[index] = replace(problem, whole_file=True)
    yield from held
