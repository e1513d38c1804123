"""Keyset pagination: pages stay stable when rows change, and late pages are as fast as the first."""

from collections.abc import Callable
from typing import Any, Self

from django.db.models import QuerySet
from pydantic import BaseModel, Field, ValidationInfo, model_validator


class Paging(BaseModel):
    cursor: str = Field(
        "0-0", pattern=r"^[0-9]{1,18}-[0-9]{1,18}$", description="`next_cursor` of the page before."
    )
    limit: int = Field(100, ge=1, le=1000)

    @model_validator(mode="after")
    def _reject_unknown_parameters(self, info: ValidationInfo) -> Self:
        """Ninja ignores unknown parameters, so a misspelt filter would return every row."""
        known = type(self).model_fields
        for name in info.context["request"].GET if info.context else ():
            if name not in known:
                raise ValueError(f"There is no parameter “{name}”. There are: {', '.join(known)}")
        return self


class Page(BaseModel):
    next_cursor: str | None = Field(description="Null on the last page.")


def page(rows: QuerySet[Any], paging: Paging, serialise: Callable[[Any], Any], group: str = "pk") -> Any:
    """Return one page of `rows`, ordered by the integer field `group` and then by primary key."""
    last_group, last_key = map(int, paging.cursor.split("-"))
    later = rows.filter(**{f"{group}__gte": last_group}).exclude(**{group: last_group, "pk__lte": last_key})
    found = list(later.order_by(group, "pk")[: paging.limit + 1])
    items = found[: paging.limit]
    more = len(found) > len(items)
    cursor = f"{getattr(items[-1], group)}-{items[-1].pk}" if more else None
    return {"items": [serialise(row) for row in items], "next_cursor": cursor}
