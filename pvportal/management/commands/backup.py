import argparse
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError
from django.db import DatabaseError, connection

from pvportal.backup import archive, database, tables
from pvportal.jobs.models import Heartbeat
from pvportal.management.commands._upkeep import UpkeepCommand


class Command(UpkeepCommand):
    help = "Write the database, the original files and the secret key to one file. The portal may be running."

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("target", metavar="FILE.zip|FOLDER", help="in a folder, the time names the file")

    def handle(self, *args: Any, target: str, **options: Any) -> None:
        path = Path(target)
        if path.is_dir() or target.endswith("/"):
            path /= database.stamped("pvportal-{}.zip")
        if path.exists():
            raise CommandError(f"{path} exists already. Choose another name, or give a folder.")
        # A nightly job with the wrong environment must not go on reporting success.
        if not tables.has_data(connection):
            raise CommandError(
                f"The portal in {settings.DATA_DIR} has no data. Check PVPORTAL_DATA_DIR and DATABASE_URL."
            )
        manifest = archive.write(path)
        self.stdout.write(f"{path}: {archive.summary(manifest)}")
        if missing := manifest["missing"]:
            raise CommandError(
                f"The backup is written, but {settings.DATA_DIR / 'originals'} lacks {len(missing):,} of the "
                f"uploaded files, such as {missing[0]}."
            )
        # The backup is valid even if a full disk keeps us from recording its time.
        with suppress(DatabaseError):
            Heartbeat.beat("backup")
