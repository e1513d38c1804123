"""Questions different sweeps of one name at one moment: they are mostly of different strings."""

from collections import Counter
from datetime import datetime
from pathlib import PurePosixPath

from django.db.models import Count

from pvportal.plants.models import Module
from pvportal.readers import ANY_LAYOUT, Question, RawSweep
from pvportal.sweeps.models import Sweep, Upload
from pvportal.uploads import intake
from pvportal.uploads.settling import answers

KEY = "same_moment"
_MOST_LOOKED_AT = 50


class SameMomentNamer:
    """Gives sweeps the names that the answer asks for."""

    def __init__(self, upload: Upload) -> None:
        self._answer = answers.for_all(upload, KEY)
        self._seen: Counter[tuple[str, str, datetime | None]] = Counter()
        self.parts = self._answer in ("files", "order")

    def name_of(self, sweep: RawSweep) -> str:
        """Return the sweep's name. Call this once for each sweep, in the order of its file."""
        name = sweep.module or ""
        if self._answer == "files":
            path = PurePosixPath(sweep.file)
            folders = [part for part in path.parts[:-1] if not part.lower().endswith(".zip")]
            return "-".join([*folders, path.stem, name])
        self._seen[sweep.file, name, sweep.time] += 1
        number = self._seen[sweep.file, name, sweep.time]
        return f"{name} ({number})" if number > 1 else name


def question(upload: Upload, first: datetime, last: datetime) -> Question | None:
    """Return the question if a string has two sweeps at one moment between `first` and `last`."""
    modules = upload.plant.modules.filter(id__in=upload.outdated.values("module_id"))
    named = modules.exclude(name__in=(Module.MIXED, Module.UNNAMED))
    sweeps = Sweep.objects.filter(module__in=named, time__range=(first, last), date_only=False)
    shared = sweeps.values_list("module", "time").annotate(copies=Count("*")).filter(copies__gt=1)
    # A time that a person gave, or that the file was saved at, is not the moment of the sweep.
    undated = intake.files_without_time(upload)
    for module_id, time, _ in shared.order_by("-time", "module")[:_MOST_LOOKED_AT]:
        found = (
            sweeps.filter(module=module_id, time=time).select_related("original", "module").defer("points")
        )
        if any(each.original.upload_id == upload.id and each.file not in undated for each in found):
            return _question(upload, list(found), time)
    return None


def _question(upload: Upload, sweeps: list[Sweep], time: datetime) -> Question:
    files = list(dict.fromkeys(sweep.file.rpartition("/")[2] for sweep in sweeps))
    text = (
        f"{sweeps[0].module} has {len(sweeps)} different sweeps at "
        f"{time.astimezone(upload.plant.zone):%Y-%m-%d %H:%M:%S}, in {' and '.join(files[:2])}. "
        "Are such sweeps of one string?"
    )
    apart = (
        ("files", "No: put each file's name before the names in it")
        if len({(sweep.original_id, sweep.member) for sweep in sweeps}) > 1
        else ("order", f"No: call the second in each file “{sweeps[0].module} (2)”, and so on")
    )
    return Question(
        ANY_LAYOUT, KEY, text, (("one", "Yes: it was swept more than once"), apart), remember=False
    )
