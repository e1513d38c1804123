from typing import Any

from django.core.management.base import CommandError
from django.db import DatabaseError

from pvportal.management.base import NamedCommand


class UpkeepCommand(NamedCommand):
    """A backup or restore command. Unlike `PortalCommand`, it does not migrate first."""

    requires_system_checks: list[str] = []

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            return super().execute(*args, **options)
        except OSError as error:
            raise CommandError(f"{error.filename or 'Stopped'}: {error.strerror or error}.") from error
        except DatabaseError as error:
            raise CommandError(f"The database cannot be used: {error}") from error
