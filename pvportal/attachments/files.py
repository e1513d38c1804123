"""Removes stored files that nothing needs. Attachments and uploads with the same bytes share one file."""

from collections.abc import Sequence
from typing import Any

from django.db import connection, transaction

from pvportal.attachments.models import Attachment
from pvportal.plants.models import Plant
from pvportal.sweeps.models import Original
from pvportal.uploads import originals


@transaction.atomic
def remove_unneeded(files: Sequence[Original], leaving: Plant | None = None) -> None:
    """Remove those of the files that no row names, not counting the rows of a plant that is `leaving`."""
    # The same bytes must not arrive between the check and the removal. Their row is written before their
    # file is put in place, so they wait for this lock; on SQLite, for the transaction itself.
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            tables = f"{Original._meta.db_table}, {Attachment._meta.db_table}"
            cursor.execute(f"LOCK TABLE {tables} IN SHARE ROW EXCLUSIVE MODE")
    checksums = [file.sha256 for file in files]
    uploaded = Original.objects.filter(sha256__in=checksums).exclude(upload__plant=leaving)
    attached = Attachment.objects.filter(sha256__in=checksums).exclude(module__plant=leaving)
    needed = {*uploaded.values_list("sha256", flat=True), *attached.values_list("sha256", flat=True)}
    for file in files:
        if file.sha256 not in needed:
            originals.path_of(file).unlink(missing_ok=True)


def remove_after_commit(instance: Attachment, **signal: Any) -> None:
    file = instance.original
    transaction.on_commit(lambda: remove_unneeded([file]), robust=True)
