import argparse
from itertools import chain
from pathlib import Path
from typing import Any

from pvportal.attachments.models import Attachment
from pvportal.backup import archive, database, recovery
from pvportal.management.commands._upkeep import UpkeepCommand
from pvportal.sweeps.models import Original
from pvportal.uploads import originals


class Command(UpkeepCommand):
    help = "Put a backup into this installation, on SQLite or PostgreSQL, whichever it was made on."

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE.zip")
        mode = parser.add_mutually_exclusive_group()
        mode.add_argument(
            "--replace", action="store_true", help="even if there is data; a copy of it is kept"
        )
        mode.add_argument("--check", action="store_true", help="only verify the file's checksums")

    def handle(self, *args: Any, file: Path, replace: bool, check: bool, **options: Any) -> None:
        with archive.read(file) as backup:
            if check:
                self.stdout.write(f"{file} is intact: {archive.summary(backup.manifest)}")
                return
            former = recovery.restore(backup, replace=replace)
        self.stdout.write(f"Restored {archive.summary(backup.manifest)}")
        if former:
            self.stdout.write(f"The database that was here is kept in {former}")
        database.migrate()
        attached = (each.original for each in Attachment.objects.defer("thumbnail").iterator())
        files = chain(Original.objects.iterator(), attached)
        if missing := sum(not originals.path_of(each).exists() for each in files):
            self.stderr.write(
                f"{missing:,} uploaded files are in neither the backup nor {originals.folder()}."
            )
