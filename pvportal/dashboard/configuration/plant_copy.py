"""A copy of all that was put into one plant, as a ZIP that needs no portal to open."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from itertools import product
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.core import serializers
from django.http import HttpRequest, StreamingHttpResponse
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.text import slugify
from django.views.decorators.http import require_GET

from pvportal.alerts.models import AlertEvent
from pvportal.attachments.models import Attachment
from pvportal.inventory import exports
from pvportal.mending.models import Correction
from pvportal.plants.access import plant_view
from pvportal.plants.models import AuditEntry, MaintenanceEvent, Plant, Role
from pvportal.sweeps.models import Original, Sweep, Upload
from pvportal.uploads import originals
from pvportal.visits.models import VisitSettings
from pvportal.web import tables

Member = tuple[str, Iterable[bytes]]


class _Pipe(io.RawIOBase):
    """Holds what the ZIP has written until it is sent, so that gigabytes need neither disk nor memory."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def write(self, data: Any) -> int:
        self._parts.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        parts, self._parts = self._parts, []
        return b"".join(parts)


def _zipped(members: Iterable[Member]) -> Iterator[bytes]:
    pipe: Any = _Pipe()
    with ZipFile(pipe, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, chunks in members:
            with archive.open(name, "w", force_zip64=True) as member:
                for chunk in chunks:
                    member.write(chunk)
                    yield pipe.take()
    yield pipe.take()


def _csv(name: str, headings: Iterable[str], rows: Iterable[Sequence[Any]]) -> Member:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(headings)
    writer.writerows(map(tables.csv_cell, row) for row in rows)
    return f"{name}.csv", [text.getvalue().encode("utf-8-sig")]


def _table(name: str, columns: dict[str, str], rows: Any) -> Member:
    return _csv(name, columns, rows.values_list(*columns.values()))


def _module_list(plant: Plant) -> Member:
    """List the modules, then their other names, so that the files reach renamed and merged modules."""
    columns, modules = [*exports.HEADINGS, "Retired"], exports.module_rows(plant, "retired")
    gap = [""] * (len(columns) - 1)
    others = [(name, *gap, module) for name, module in plant.aliases.values_list("name", "module__name")]
    return _csv("module list", [*columns, "Other name of"], [*((*row, "") for row in modules), *others])


def _records(plant: Plant) -> Iterator[Member]:
    yield "README.txt", [render_to_string("configuration/backup_readme.txt", {"plant": plant}).encode()]
    yield "settings.json", [serializers.serialize("json", [plant], indent=1).encode()]
    for kind in plant.module_types.all():
        sheet = asdict(replace(kind.datasheet, name=kind.name)) | {"confirmed": True}
        yield f"module types/{kind.id}-{slugify(kind.name)}.json", [json.dumps(sheet, indent=1).encode()]
    yield _module_list(plant)
    for name, (headings, rows) in exports.panel_tables(plant).items():
        yield _csv(name, headings, rows)
    yield _table("other names", {"Name": "name", "Module": "module__name"}, plant.aliases)
    made = plant.corrections.filter(state=Correction.State.DONE).exclude(kind=Correction.Kind.UNDO)
    yield _table("merges and moves", {"Time": "asked", "Who": "by", "What": "title"}, made.order_by("id"))
    of_module = {"Module": "module__name", "Time": "time"}
    events = MaintenanceEvent.objects.filter(module__plant=plant)
    yield _table("maintenance", of_module | {"What": "kind", "Note": "note", "By": "by"}, events)
    excluded = Sweep.objects.filter(module__plant=plant).exclude(exclusion="")
    yield _table("excluded sweeps", of_module | {"Why": "exclusion"}, excluded)
    columns = {"Module": "alert__module__name", "Alert": "alert__title", "Time": "time", "What": "kind"}
    history = AlertEvent.objects.filter(alert__plant=plant)
    yield _table("alerts", columns | {"Who": "actor", "Note": "note"}, history)
    yield _table("audit log", {"Time": "time", "Who": "actor", "What": "action"}, plant.audit_entries)


def _visits(plant: Plant) -> Iterator[Member]:
    columns = {"First day": "first_day", "Last day": "last_day", "Name": "name", "Remarks": "remarks"}
    yield _table("visits", columns, plant.visits.filter(strings__gt=0))
    for settings in VisitSettings.objects.filter(plant=plant):
        fields = [field.name for field in settings._meta.fields if field.name != "logo"]
        yield (
            "visit settings.json",
            [serializers.serialize("json", [settings], fields=fields, indent=1).encode()],
        )
        if settings.logo:
            yield "logo.png", [bytes(settings.logo)]


def _issued(plant: Plant) -> Iterator[Member]:
    for noun, issued in (("report", plant.issued_reports), ("claim", plant.issued_claims)):
        for number, kind in product(issued.values_list("number", flat=True), ("pdf", "xlsx")):
            # A query, so that each file is read only when its turn comes.
            content = issued.filter(number=number).values_list(kind, flat=True)
            yield f"issued {noun}s/{noun} {number}.{kind}", (bytes(each) for each in content.iterator())


def _photo_list(attached: Sequence[Attachment]) -> Member:
    headings = ("Module", "File", "Caption", "Time", "Log entry", "Entry's time", "By", "SHA-256")
    rows = (
        (
            *(each.module.name, _path_of(each), each.caption, each.time),
            *((each.event.kind, each.event.time) if each.event else ("", "")),
            *(each.by, each.sha256),
        )
        for each in attached
    )
    return _csv("photos", headings, rows)


def _path_of(attachment: Attachment) -> str:
    folder = slugify(attachment.module.name, allow_unicode=True) or "module"
    return f"photos/{folder}/{attachment.id}-{attachment.name}"


def _uploaded(plant: Plant) -> Iterator[tuple[str, Original]]:
    in_force = plant.uploads.exclude(state__in=(Upload.State.UNDOING, Upload.State.UNDONE))
    lists = dict(in_force.values_list("id", "applied_lists"))
    for original in Original.objects.filter(upload__in=in_force):
        if original.name in (lists.get(original.upload_id) or ()):
            continue  # In a rebuilt plant, it would overwrite the ZIP's own, newer list.
        # The name came from outside, and must not lead out of its folder when the ZIP is unpacked.
        parts = [part for part in original.name.replace("\\", "/").split("/") if part.strip(". ")]
        yield "/".join([f"uploads/{original.upload_id}", *(parts or ["file"])]), original


def _files(stored: Iterable[tuple[str, Original]]) -> Iterator[Member]:
    missing = []
    for name, original in stored:
        if originals.path_of(original).exists():
            yield name, originals.chunks(original)
        else:
            missing.append(name)
    if missing:
        yield "files missing from the server.txt", ["\n".join(missing).encode()]


@plant_view(Role.MANAGER)
@require_GET
def download(request: HttpRequest, plant: Plant) -> StreamingHttpResponse:
    AuditEntry.record(plant, request.user, "Downloaded a backup of the plant")
    attached = list(
        Attachment.objects.filter(module__plant=plant).select_related("module", "event").defer("thumbnail")
    )
    files = [*_uploaded(plant), *((_path_of(each), each.original) for each in attached)]
    members = [*_records(plant), *_visits(plant), *_issued(plant), _photo_list(attached), *_files(files)]
    name = f"{slugify(plant.name) or 'plant'}-{timezone.localdate()}.zip"
    headers = {"Content-Disposition": content_disposition_header(True, name) or ""}
    return StreamingHttpResponse(filter(None, _zipped(members)), "application/zip", headers=headers)
