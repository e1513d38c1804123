"""Keeps one copy of a sweep that came twice with different dates, because its file states none."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from django.db import transaction
from django.db.models import F, QuerySet

from pvportal.sweeps import points
from pvportal.sweeps.models import OutdatedSpan, Sweep, Upload
from pvportal.uploads import intake, measurements


class _Copy(NamedTuple):
    """Describes one stored copy. The fields are columns of `Sweep`."""

    id: int
    module_id: int
    original__upload: int
    time: datetime | None
    exclusion: str


@transaction.atomic
def drop(upload: Upload) -> list[str]:
    """Delete all but one copy of each sweep: the one whose date was given last. Return notices."""
    sweeps = Sweep.objects.filter(module__in=upload.outdated.values("module_id"))
    pairs = list(_undated(upload, sweeps))
    notices = _notices(upload, pairs)
    _remove(upload, pairs)
    pairs = list(_dated_otherwise(upload, sweeps))
    _remove(upload, pairs)
    return notices + _notices(upload, pairs)


def _by_points(sweeps: QuerySet[Sweep], *, with_flat: bool = True) -> Iterator[tuple[tuple[int, int], _Copy]]:
    for packed, *columns in sweeps.values_list("points", *_Copy._fields).iterator(500):
        if with_flat or not points.is_flat(packed):
            copy = _Copy(*columns)
            yield (copy.module_id, points.digest(bytes(packed), None)), copy


def _undated(upload: Upload, sweeps: QuerySet[Sweep]) -> Iterator[tuple[_Copy, _Copy]]:
    """Yield (copy to drop, copy to keep) for each sweep that is stored both without a date and with one."""
    loose = sweeps.filter(time=None)
    undated = dict(_by_points(loose))
    if not undated:
        return
    dated = sweeps.filter(time__isnull=False, module__in=loose.values("module_id"))
    if all(copy.original__upload != upload.id for copy in undated.values()):
        dated = dated.filter(original__upload=upload)
    yield from ((undated.pop(key), copy) for key, copy in _by_points(dated) if key in undated)


def _dated_otherwise(upload: Upload, sweeps: QuerySet[Sweep]) -> Iterator[tuple[_Copy, _Copy]]:
    """Yield (copy to drop, copy to keep) for files of one name that two uploads dated differently."""
    names = {file.rpartition("/")[2] for file in intake.files_without_time(upload)}
    if not names:
        return
    rows = sweeps.filter(time__isnull=False).values_list("id", "original__upload", "original__name", "member")
    files: dict[int, dict[int, str]] = defaultdict(dict)
    for sweep_id, upload_id, original, member in rows.iterator(2000):
        if (member or original).rpartition("/")[2] in names:
            files[upload_id][sweep_id] = f"{original}/{member}" if member else original
    if len(files) < 2:
        return
    kept: dict[tuple[int, int], _Copy] = {}
    senders = Upload.objects.filter(id__in=files).defer("exclusions")
    for sender in sorted(senders, key=lambda each: (each.dated or each.created, each.id), reverse=True):
        undated = intake.files_without_time(sender)
        ids = [sweep_id for sweep_id, file in files[sender.id].items() if file in undated]
        for batch in measurements.batches(ids):
            for key, copy in _by_points(Sweep.objects.filter(id__in=batch), with_flat=False):
                if kept.setdefault(key, copy).original__upload != sender.id:
                    yield copy, kept[key]


def _remove(upload: Upload, pairs: list[tuple[_Copy, _Copy]]) -> None:
    for ids in measurements.batches([dropped.id for dropped, _ in pairs]):
        Sweep.objects.filter(id__in=ids).only("id").delete()
    for dropped, kept in pairs:
        if dropped.exclusion and not kept.exclusion:
            Sweep.objects.filter(id=kept.id).update(exclusion=dropped.exclusion)
    modules = {dropped.module_id for dropped, _ in pairs}
    OutdatedSpan.objects.bulk_create(OutdatedSpan(module_id=each, upload=upload) for each in modules)
    # An upload with duplicates is read again if the one that stored them is undone.
    for owner, count in Counter(dropped.original__upload for dropped, _ in pairs).items():
        Upload.objects.filter(id=owner).update(stored=F("stored") - count, duplicates=F("duplicates") + count)


def _notices(upload: Upload, pairs: list[tuple[_Copy, _Copy]]) -> list[str]:
    def day(copy: _Copy) -> str:
        return f"{copy.time.astimezone(upload.plant.zone):%Y-%m-%d}" if copy.time else ""

    def these(count: int) -> str:
        return "1 sweep" if count == 1 else f"{count:,} sweeps"

    held = Counter(day(kept) for dropped, kept in pairs if dropped.original__upload == upload.id)
    moved = Counter(day(gone) for gone, _ in pairs if gone.original__upload != upload.id and gone.time)
    return [
        *(
            f"{these(count)} came in another upload too, dated {date}. A new date given here replaces that."
            for date, count in held.items()
        ),
        *(
            f"{these(count)} came before, dated {date}. The date of this upload has replaced that."
            for date, count in moved.items()
        ),
    ]
