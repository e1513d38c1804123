"""Long lists of rows in one form, shown a page at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from django.core.paginator import Page, Paginator
from django.http import QueryDict

_ROWS = 50


@dataclass(frozen=True)
class Listing:
    """`shown` is whether the operator has turned to it."""

    key: str
    page: Page[Any]
    total: int
    search: str
    shown: bool


def listing(key: str, rows: Sequence[Any], name: Callable[[Any], str], data: QueryDict) -> Listing:
    """The form's `turn` button says "key:page". The page is otherwise the one that was shown."""
    search = data.get(f"find-{key}", "").strip()
    turned, _, number = data.get("turn", "").partition(":")
    searched = search != data.get(f"found-{key}", "")
    if turned != key:
        number = "1" if searched else data.get(f"page-{key}", "1")
    found = [row for row in rows if search.casefold() in name(row).casefold()]
    page = Paginator(found, _ROWS).get_page(number)
    return Listing(key, page, len(rows), search, turned == key or bool(search) or searched or page.number > 1)
