from typing import Any

from django.core.management.commands import migrate

from pvportal.backup import database


class Command(migrate.Command):
    help = "Upgrade the database, after backing up an embedded one. Every other command does this for you."

    def handle(self, *args: Any, **options: Any) -> None:
        if not options["plan"] and not options["check_unapplied"]:
            database.before_migrating()
        super().handle(*args, **options)
