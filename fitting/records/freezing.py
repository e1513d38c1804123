"""Makes and copies frozen dataclasses quickly. Their own constructor takes half as long as a fit does.

Both fill in a twin class that is not frozen, whose attributes Python sets six times as fast, and then relabel
the object. They are for dataclasses with slots, two fields or more, and no `__post_init__`.
"""

from collections.abc import Callable
from dataclasses import fields, make_dataclass
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar, cast

Record = TypeVar("Record")


@cache
def _twin(kind: Any) -> tuple[Any, Callable[[Any], tuple[Any, ...]]]:
    """The twin, and what reads a record's values."""
    if hasattr(kind, "__post_init__"):
        raise TypeError(f"{kind.__name__} checks its values, so only its own constructor may make it.")
    names = [each.name for each in fields(kind)]
    optional = [(name, Any, None) for name in names]
    twin = make_dataclass(kind.__name__, optional, slots=True, eq=False, repr=False)
    return twin, attrgetter(*names)


def maker(kind: type[Record]) -> Callable[..., Record]:
    """A constructor that takes the values by position. Those left out at the end are None."""
    twin, _ = _twin(cast(Any, kind))

    def make(*values: Any) -> Record:
        record = twin(*values)
        record.__class__ = kind
        return record

    return make


def replace(record: Record, **changes: Any) -> Record:
    """As `dataclasses.replace`."""
    twin, values_of = _twin(cast(Any, type(record)))
    copy = twin(*values_of(record))
    for name, value in changes.items():
        setattr(copy, name, value)
    copy.__class__ = type(record)
    return copy
