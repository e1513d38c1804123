"""What reading an upload leaves open about its strings: their count in series, their type and their names."""

from collections.abc import Iterable
from typing import NamedTuple

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from pvportal.plants.models import Module, Plant
from pvportal.readers import ANY_LAYOUT, RawSweep
from pvportal.sweeps.models import ModuleQuestion, OutdatedSpan, Upload
from pvportal.uploads.settling import matching
from pvportal.uploads.settling.lengths import String, apparent_count

# With no type to go by: hardly any single module gives more.
_HIGHEST_MODULE_VOC = 250.0
_BATCH = 500


class _Seen(NamedTuple):
    """Of two sweeps, the greater tells the count better."""

    whole: bool
    isc: float
    voc: float
    temperature: float | None


class Survey:
    """Notes each module's best sweep while an upload is read, and raises the questions at its end."""

    def __init__(self, upload: Upload) -> None:
        self._upload, self._answers = upload, upload.answers.get(ANY_LAYOUT, {})
        self._best: dict[int, _Seen] = {}
        self._counted: set[int] = set()

    def see(self, module_id: int, sweep: RawSweep) -> None:
        if sweep.series:
            self._counted.add(module_id)
        isc, last = float(sweep.current.max()), int(sweep.voltage.argmax())
        sensor = sweep.temperature if sweep.temperature and -30 < sweep.temperature < 90 else None
        seen = _Seen(
            isc > 0.1 and float(sweep.current[last]) < 0.3 * isc, isc, float(sweep.voltage[last]), sensor
        )
        if module_id not in self._best or seen[:2] > self._best[module_id][:2]:
            self._best[module_id] = seen

    def finish(self) -> list[str]:
        """Returns notices. A question is stored before the upload closes, and so before any verdict."""
        upload = self._upload
        forget_answered(upload.plant)
        matching.propose(upload)
        joined, notices = matching.join_accepted(upload, self._answers.get("names") == "match")
        if self._answers.get("names") == "new":
            matching.refuse(upload.outdated.values("module_id"))
        for source, target in joined.items():
            if source in self._best:
                self._best.setdefault(target, self._best.pop(source))
            if source in self._counted:
                self._counted.add(target)
        modules = upload.plant.modules.filter(id__in=upload.outdated.values("module_id"))
        swept = [module for module in modules.select_related("module_type") if module.id in self._best]
        with transaction.atomic():
            if series := self._answers.get("series"):
                notices += self._give_count(swept, int(series))
            self._ask(swept, set(matching.new_modules(upload).values_list("id", flat=True)))
        return notices

    def _lacks_count(self, module: Module) -> bool:
        return module.series == 1 and not module.size_confirmed and module.id not in self._counted

    def _give_count(self, modules: list[Module], series: int) -> list[str]:
        lacking = [module for module in modules if self._lacks_count(module)]
        for module in lacking:
            module.series, module.size_confirmed = series, True
        change(self._upload, [module.id for module in lacking], series=series, size_confirmed=True)
        kept = [module for module in modules if module.series != series and module.id not in self._counted]
        return (
            [f"{len(kept)} known strings, such as {kept[0]}, keep the count that they have."] if kept else []
        )

    def _ask(self, modules: list[Module], new: set[int]) -> None:
        rows = []
        asked = ModuleQuestion.objects.filter(module__plant=self._upload.plant, asks_count=True)
        before = set(asked.values_list("module_id", flat=True))
        for module in modules:
            _, isc, voc, temperature = self._best[module.id]
            if module.module_type:
                string = String(module.id, None, voc, isc, temperature)
                several = apparent_count(string, module.module_type.datasheet) >= 1.5
            else:
                several = module.id in new and voc > _HIGHEST_MODULE_VOC
            asks_count = several and self._lacks_count(module)
            if module.id in before and not (asks_count and self._best[module.id].whole):
                continue  # A logger's night sweeps do not answer what its day sweeps asked.
            if asks_count or not module.module_type:
                seen = {"voc": voc, "isc": isc, "temperature": temperature}
                rows.append(ModuleQuestion(module=module, upload=self._upload, asks_count=asks_count, **seen))
        ModuleQuestion.objects.bulk_create(
            sorted(rows, key=lambda row: row.module_id),
            _BATCH,
            update_conflicts=True,
            unique_fields=["module"],
            update_fields=["upload", "asks_count", "voc", "isc", "temperature"],
        )


def change(upload: Upload, module_ids: Iterable[int], **values: object) -> None:
    """Change modules while `upload` is being read. They are fitted again when it closes."""
    ids = sorted(module_ids)
    for offset in range(0, len(ids), _BATCH):
        Module.objects.filter(id__in=ids[offset : offset + _BATCH]).update(**values)
    OutdatedSpan.objects.bulk_create(OutdatedSpan(module_id=each, upload=upload) for each in ids)


def held_back(plant: Plant) -> QuerySet[ModuleQuestion, int]:
    """The ids of the modules that may raise no alert.

    Their count or name is an open question, or their verdict is still from when it was.
    """
    rows = ModuleQuestion.objects.filter(module__plant=plant)
    stale = Q(asks_count=True) & Exists(OutdatedSpan.objects.filter(module=OuterRef("module")))
    return rows.filter(ModuleQuestion.OPEN | stale).values_list("module_id", flat=True)


def forget_answered(plant: Plant) -> None:
    rows = ModuleQuestion.objects.filter(module__plant=plant, module__module_type__isnull=False)
    rows.exclude(module__in=held_back(plant)).delete()
