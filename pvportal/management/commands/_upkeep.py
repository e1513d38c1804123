from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.db import DatabaseError


class UpkeepCommand(BaseCommand):
    """Takes the database as it finds it: unlike the other commands, it does not migrate first."""

    requires_system_checks: list[str] = []

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            return super().execute(*args, **options)
        except OSError as error:
            raise CommandError(f"{error.filename or 'Stopped'}: {error.strerror or error}.") from error
        except DatabaseError as error:
            raise CommandError(f"The database cannot be used: {error}") from error
