"""Makes `icontains` and `iexact` ignore case in every script on SQLite, whose LIKE knows only ASCII."""

import unicodedata
from typing import Any

from django.db.backends.signals import connection_created
from django.db.models import CharField, TextField, lookups


def install() -> None:
    connection_created.connect(_add_function)
    for field in (CharField, TextField):
        field.register_lookup(_IContains)
        field.register_lookup(_IExact)


def _fold(text: object) -> str | None:
    # Composed, since macOS stores the й or ü of a file's name as two characters.
    return None if text is None else unicodedata.normalize("NFC", str(text).casefold())


def _add_function(connection: Any, **others: Any) -> None:
    if connection.vendor == "sqlite":
        connection.connection.create_function("casefold", 1, _fold, deterministic=True)


class _Folding(lookups.Lookup):
    def as_sqlite(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        column, column_parameters = self.process_lhs(compiler, connection)
        pattern, pattern_parameters = self.process_rhs(compiler, connection)
        like = self.get_rhs_op(connection, f"casefold({pattern})")  # type: ignore[attr-defined]
        return f"casefold({column}) {like}", [*column_parameters, *pattern_parameters]


class _IContains(_Folding, lookups.IContains):
    pass


class _IExact(_Folding, lookups.IExact):
    pass
