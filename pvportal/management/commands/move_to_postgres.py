from typing import Any

from pvportal.backup import database, recovery
from pvportal.management.commands._upkeep import UpkeepCommand


class Command(UpkeepCommand):
    help = "Copy the embedded database into the empty PostgreSQL database at DATABASE_URL."

    def handle(self, *args: Any, **options: Any) -> None:
        moved, former = recovery.move_to_postgres()
        for table in moved:
            if table.count:
                self.stdout.write(f"{table.count:>12,}  {table.name}")
        self.stdout.write(
            f"Every table has as many rows in PostgreSQL. The embedded database is kept in {former}\n"
            "Keep the data folder, which holds the original files, and set DATABASE_URL for every process."
        )
        database.migrate()
