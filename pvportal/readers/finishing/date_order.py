"""Settles whether 03/04 is in March or in April."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from functools import cached_property

from pvportal.readers.cells.stamps import CERTAIN, Stamp
from pvportal.readers.records import Question, ReadError, ReadOptions

# A file's dates: each with its layout, and the order that its instrument writes, if known.
Dates = Iterator[tuple[Stamp, str, str]]
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def _agreed(possible: Iterable[frozenset[str]], days: Mapping[str, date]) -> str:
    """Return the one order, among those of `days`, that all the evidence allows."""
    orders = set(days).intersection(*possible)
    return min(orders) if len({days[order] for order in orders}) == 1 else ""


class DateOrder:
    """`dates` reads a file once more for its dates, which is done only when one of them is in doubt."""

    def __init__(self, files: int, dates: Callable[[int], Dates], options: ReadOptions) -> None:
        self._files, self._dates, self._options = files, dates, options
        self._surveyed: dict[int, tuple[frozenset[str], str, str] | None] = {}
        self._allowed: dict[int, frozenset[str]] = {}

    def _survey(self, file: int) -> tuple[frozenset[str], str, str] | None:
        """Return the orders that a file's dates allow, with its layout and its instrument's order."""
        if file not in self._surveyed:
            found, undated = None, 0
            for stamp, layout, usual in self._dates(file):
                undated += not stamp.days
                if CERTAIN in stamp.days or undated > 20:
                    break
                if stamp.days:
                    orders: frozenset[str] = frozenset(stamp.days) & (
                        found[0] if found else frozenset(_ORDERS)
                    )
                    found = orders or frozenset(stamp.days), layout, usual or stamp.usual
                    if len(orders) <= 1:
                        break
            self._surveyed[file] = found
        return self._surveyed[file]

    @cached_property
    def _upload(self) -> set[tuple[frozenset[str], str, str]]:
        return {found for file in range(self._files) if (found := self._survey(file))}

    def _order(self, file: int, stamp: Stamp, layout: str, usual: str) -> str:
        """Choose the order of day and month. Evidence beats an answer, which may be from other files."""
        days, own = stamp.days, self._survey(file)
        if order := _agreed([own[0]] if own else [], days):
            return order
        if order := _agreed([orders for orders, other, _ in self._upload if other == layout], days):
            return order
        for order in (self._options.answer(layout, "date_order").lower(), usual, stamp.usual):
            if order in days:
                return order
        return _agreed([orders for orders, _, fixed in self._upload if not fixed], days)

    def day(self, file: int, stamp: Stamp, layout: str, usual: str) -> date:
        """Return the stamp's date. Raise ReadError if it is unclear, with a question if one would help."""
        days = stamp.days
        if CERTAIN in days:
            return days[CERTAIN]
        allowed = self._allowed.get(file, frozenset(days)) & frozenset(days)
        if not allowed:
            earlier = " or ".join(_ORDERS[order] for order in sorted(self._allowed[file]))
            raise ReadError(
                f"the date in “{stamp.text}” cannot be {earlier}, as the file's earlier dates are"
            )
        if len({days[order] for order in allowed}) > 1:
            if (order := self._order(file, stamp, layout, usual)) not in allowed:
                choices = tuple(
                    (each, f"{_ORDERS[each].capitalize()}: {_spelled(day)}") for each, day in days.items()
                )
                raise ReadError(
                    f"“{stamp.text}” can be {' or '.join(dict.fromkeys(map(_spelled, days.values())))}",
                    question=Question(layout, "date_order", "In which order are day and month?", choices),
                )
            allowed = frozenset([order])
        self._allowed[file] = allowed
        return days[min(allowed)]


def _spelled(day: date) -> str:
    return f"{day.day} {day:%B %Y}"
