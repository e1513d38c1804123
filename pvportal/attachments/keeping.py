"""Adds, changes and deletes attachments."""

import io
from pathlib import PurePosixPath
from typing import IO

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from pvportal.attachments import images, pictures
from pvportal.attachments.models import TEXT_LENGTH, Attachment
from pvportal.plants.models import AuditEntry, MaintenanceEvent, Module
from pvportal.sweeps.models import Upload
from pvportal.uploads import originals
from pvportal.uploads.text import storable

MOST_BYTES = images.MOST_MEGABYTES * 2**20


def attach(
    module: Module,
    name: str,
    file: IO[bytes],
    by: object,
    *,
    caption: str = "",
    event: MaintenanceEvent | None = None,
    upload: Upload | None = None,
) -> tuple[Attachment, bool]:
    """Keep the file for the module, or raise ValidationError. Return its attachment, and whether it is new.

    A file that the module has already takes the caption and the entry, if those are given.
    """
    content = file.read(MOST_BYTES + 1)
    media_type = pictures.media_type(content)
    if len(content) > MOST_BYTES:
        raise ValidationError(f"This file is too large. It may have {images.MOST_MEGABYTES} MB.")
    now = timezone.now()
    fields = {
        "name": _file_name(name, media_type),
        "caption": caption,
        "event": event,
        "upload": upload,
        "time": pictures.time_taken(content, module.plant.zone) or now,
        "added": now,
        "by": str(by),
        "media_type": media_type,
        "size": len(content),
        "thumbnail": pictures.draw(content, pictures.THUMBNAIL),
    }
    kept = originals.keep(name, io.BytesIO(content))
    try:
        with transaction.atomic():
            attachment, is_new = module.attachments.get_or_create(sha256=kept.sha256, defaults=fields)
            if is_new and not upload:
                AuditEntry.record(module.plant, by, f"Attached “{attachment.name}” to {module}")
            elif not upload:
                change(attachment, caption or attachment.caption, event or attachment.event, by)
            originals.commit([kept])
    finally:
        originals.discard([kept])
    return attachment, is_new


def _file_name(given: str, media_type: str) -> str:
    """Make a name that is safe to save under: with no folder, and with an ending that fits the content."""
    printable = "".join(filter(str.isprintable, " ".join(storable(given).split())))
    path = PurePosixPath(printable.replace("\\", "/").rpartition("/")[2].strip(". ") or "file")
    _, endings = pictures.TYPES[media_type]
    stem, ending = (path.stem, path.suffix) if path.suffix.lower() in endings else (path.name, endings[0])
    return stem[: TEXT_LENGTH - len(ending)] + ending


@transaction.atomic
def change(attachment: Attachment, caption: str, event: MaintenanceEvent | None, by: object) -> None:
    module = attachment.module
    if (caption, event) != (attachment.caption, attachment.event):
        action = f"Changed the caption or log entry of “{attachment.name}” of {module}"
        AuditEntry.record(module.plant, by, action)
    attachment.caption, attachment.event, attachment.upload = caption, event, None
    attachment.save(update_fields=["caption", "event", "upload"])


@transaction.atomic
def delete(attachment: Attachment, by: object) -> None:
    module = attachment.module
    AuditEntry.record(module.plant, by, f"Deleted “{attachment.name}” from {module}")
    attachment.delete()


def rejoin_entries(*modules: Module) -> None:
    """Bring attachments and their log entries together again, after a merge or its undo has parted them."""
    parted = Attachment.objects.filter(module__in=modules).exclude(event__module=F("module"))
    for attachment in parted.select_related("event"):
        if (event := attachment.event) is None:
            continue
        same = {name: getattr(event, name) for name in MaintenanceEvent.same_if}
        if twin := attachment.module.events.filter(**same).first():
            attachment.event = twin
        elif event.module.attachments.filter(sha256=attachment.sha256).exists():
            attachment.event = None
        else:
            attachment.module = event.module
        attachment.save(update_fields=["event", "module"])
