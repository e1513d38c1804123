"""How far the work on an upload has come, told from what it has stored so far."""

import zipfile
from pathlib import Path
from typing import IO, Any

from django.db.models import Count, Sum

from pvportal.jobs.models import Job
from pvportal.sweeps.models import Sweep, Upload
from pvportal.uploads import originals

_SAMPLE_BYTES = 2**16
# Counting takes longer as an upload grows, so a large one is asked after less often.
_SWEEPS_A_SECOND_OF_DELAY = 100_000


def context(upload: Upload, phase: str) -> dict[str, Any]:
    sweeps, share = Sweep.objects.filter(original__upload=upload), 0.0
    counts = sweeps.aggregate(sweeps=Count("id"), fitted=Count("fit")) if phase == "fitting" else {}
    if counts.get("sweeps"):
        share = counts["fitted"] / counts["sweeps"]
    elif phase == "reading" and not upload.clear_first:
        latest = sweeps.select_related("original").order_by("-original_id", "-id").first()
        share = _share_read(upload, latest) if latest else 0.0
    waiting = Job.objects.filter(plant_id=upload.plant_id, failed=False, owner="")
    return {
        **counts,
        "phase": phase,
        "percent": min(int(100 * share), 99),
        "delay": 1 + upload.stored // _SWEEPS_A_SECOND_OF_DELAY,
        "hindrance": waiting.exclude(error="").values_list("error", flat=True).first(),
    }


def _share_read(upload: Upload, latest: Sweep) -> float:
    """Files are read in order, so this is the share of the bytes that lie before the latest sweep."""
    original, line, within = latest.original, latest.line or 0, 0.0
    before = upload.originals.filter(id__lt=original.id).aggregate(size=Sum("size", default=0))["size"]
    if latest.member:
        within = _share_of_archive(originals.path_of(original), latest.member, line)
    elif original.compressed:
        with originals.open_original(original) as stream:
            within = _offset(stream, line, original.size) / original.size
    return (before + within * original.size) / upload.size


def _offset(stream: IO[bytes], line: int, size: int) -> float:
    """Where a line starts, if the file's lines are as long as its first ones."""
    sample = stream.read(_SAMPLE_BYTES)
    lines = max(sample.count(b"\n"), sample.count(b"\r"))
    return min(line * len(sample) / lines, size) if lines else 0.0


def _share_of_archive(path: Path, member: str, line: int) -> float:
    try:
        with zipfile.ZipFile(path) as archive:
            files, current = archive.infolist(), archive.getinfo(member)
            before = sum(each.file_size for each in files[: files.index(current)])
            with archive.open(current) as stream:
                done = before + _offset(stream, line, current.file_size)
    except (KeyError, NotImplementedError, zipfile.BadZipFile):
        # A ZIP inside a ZIP, a name that was mended, Deflate64, or a workbook's sheet.
        return 0.0
    return done / sum(each.file_size for each in files)
