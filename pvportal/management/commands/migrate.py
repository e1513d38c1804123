from typing import Any

from django.core.management.commands import migrate

from pvportal.backup import database


class Command(migrate.Command):
    help = "Upgrade the database, after backing up an embedded one. Every other command does this for you."

    def handle(self, *args: Any, **options: Any) -> None:
        if not options["plan"] and not options["check_unapplied"]:
            self.after_migration = database.prepare_upgrade()
        super().handle(*args, **options)

    def migration_progress_callback(self, action: str, migration: Any = None, fake: bool = False) -> None:
        if action == "apply_success":
            self.after_migration()
        super().migration_progress_callback(action, migration, fake)
