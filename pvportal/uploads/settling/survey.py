"""Ends the reading of an upload: applies its answers about strings, and asks what is still open."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from pvportal.plants.models import Module, Plant
from pvportal.plants.nouns import note_voltages
from pvportal.readers import RawSweep
from pvportal.sweeps.models import ModuleQuestion, OutdatedSpan, Upload
from pvportal.uploads.discovery import ModuleFinder
from pvportal.uploads.settling import answers, given, identities, joining, matching, types
from pvportal.uploads.settling.lengths import String, apparent_count

_BATCH = 500


class _BestSweep(NamedTuple):
    """Holds what a sweep says of the count. Whole sweeps tell it best, then those in more sun."""

    whole: bool
    isc: float
    voc: float
    temperature: float | None


class Survey:
    """Notes each module's best sweep while an upload is read, and raises the questions at its end."""

    def __init__(self, upload: Upload) -> None:
        self._upload = upload
        self._best: dict[int, _BestSweep] = {}
        self._counted: set[int] = set()
        self._identities = identities.Statements(upload)

    def see(self, module_id: int, sweep: RawSweep) -> None:
        self._identities.see(module_id, sweep)
        if sweep.series:
            self._counted.add(module_id)
        isc, last = sweep.current.item(sweep.current.argmax()), sweep.voltage.argmax()
        merit = isc > 0.1 and sweep.current.item(last) < 0.3 * isc, isc
        if module_id not in self._best or merit > self._best[module_id][:2]:
            sensor = sweep.temperature if sweep.temperature and -30 < sweep.temperature < 90 else None
            self._best[module_id] = _BestSweep(*merit, sweep.voltage.item(last), sensor)

    def finish(self, finder: ModuleFinder) -> list[str]:
        """Apply the answers and store the open questions, before any verdict is made. Return notices."""
        upload, stated, named = self._upload, finder.stated, finder.named | self._best.keys()
        forget_answered(upload.plant)
        matching.propose(upload)
        joined, notices = joining.apply_answers(upload, named)
        for source, target in joined:
            named.add(target.id)
            self._identities.join(source.id, target.id)
            for field in given.STATED_FIELDS:
                stated.setdefault(
                    (target.id, field), given.value_of(source, field) or stated.get((source.id, field))
                )
            if source.id in self._best:
                self._best.setdefault(target.id, self._best.pop(source.id))
            if source.id in self._counted:
                self._counted.add(target.id)
        with transaction.atomic():
            changed = upload.plant.modules.filter(id__in=upload.outdated.values("module_id"))
            modules = {module.id: module for module in changed if module.id in named}
            answered = self._answered(
                finder.inputs | {to.id for each, to in joined if each.id in finder.inputs}
            )
            notices += self._add_default_type(modules, stated, answered)
            given.give(upload, modules, stated, answered)
            swept = [module for module in modules.values() if module.id in self._best]
            note_voltages((module.id, self._best[module.id].voc) for module in swept)
            self._ask(swept, set(matching.new_modules(upload).values_list("id", flat=True)))
        return notices + self._identities.finish() + self._overruled(modules, stated, answered)

    def _answered(self, inputs: set[int]) -> dict[tuple[int, str], int | None]:
        upload = self._upload
        for_all = answers.for_all(upload, answers.SERIES)
        counts = {} if for_all is None else dict.fromkeys(self._best.keys() - self._counted | inputs, for_all)
        counts |= answers.by_module(upload, answers.SERIES)
        found = {(each, given.SERIES): int(count) if count else None for each, count in counts.items()}
        if (parallel := answers.for_all(upload, answers.PARALLEL)) is not None:
            count = int(parallel) if parallel not in ("", "1") else None
            found |= {(each, given.PARALLEL): count for each in self._best.keys() | inputs}
        if chosen := answers.by_module(upload, answers.TYPE):
            ids = {"": None, **dict(upload.plant.module_types.values_list("name", "id"))}
            found |= {(each, given.TYPE): ids[name] for each, name in chosen.items() if name in ids}
        return found

    def _add_default_type(
        self, modules: Mapping[int, Module], stated: dict[tuple[int, str], Any], answered: given.Values
    ) -> list[str]:
        untyped = [
            each
            for each, module in modules.items()
            if not (module.module_type_id or stated.get((each, given.TYPE)) or (each, given.TYPE) in answered)
        ]
        currents = [self._best[each].isc for each in untyped if each in self._best]
        choice = types.default(self._upload, currents) if untyped else None
        if choice is None:
            return []
        stated |= dict.fromkeys(((each, given.TYPE) for each in untyped), choice.stored_by(self._upload).id)
        return [f"{len(untyped):,} modules got the type {choice}."] if choice.file else []

    def _overruled(
        self, modules: Mapping[int, Module], stated: given.Values, answered: given.Values
    ) -> list[str]:
        """Return notices on the modules that keep another count or type than the upload gives."""
        chosen = {
            key: value
            for key, value in stated.items()
            if key[1] == given.TYPE and self._upload.module_type_id
        }
        notices = []
        for field, noun in ((given.SERIES, "count"), (given.TYPE, "type")):
            kept = [
                modules[each]
                for (each, name), value in {**chosen, **answered}.items()
                if name == field and each in modules and value and getattr(modules[each], field) != value
            ]
            if kept:
                example = min(kept, key=lambda module: module.sort_key)
                notices.append(
                    f"{len(kept)} known modules, such as {example}, keep the {noun} that they have."
                )
        return notices

    def _lacks_count(self, module: Module) -> bool:
        return given.value_of(module, given.SERIES) is None and module.id not in self._counted

    def _ask(self, modules: list[Module], new: set[int]) -> None:
        rows = []
        asked = ModuleQuestion.objects.filter(module__plant=self._upload.plant, asks_count=True)
        before = set(asked.values_list("module_id", flat=True))
        sheets = {kind.id: kind.datasheet for kind in self._upload.plant.module_types.all()}
        for module in modules:
            _, isc, voc, temperature = self._best[module.id]
            if module.module_type_id:
                string = String(module.id, None, voc, isc, temperature)
                several = apparent_count(string, sheets[module.module_type_id]) >= 1.5
            else:
                several = module.id in new and voc > Module.HIGHEST_PANEL_VOLTAGE
            asks_count = several and self._lacks_count(module)
            if module.id in before and not (asks_count and self._best[module.id].whole):
                continue  # A logger's night sweeps do not answer what its day sweeps asked.
            if asks_count or not module.module_type_id:
                seen = {"voc": voc, "isc": isc, "temperature": temperature}
                rows.append(ModuleQuestion(module=module, upload=self._upload, asks_count=asks_count, **seen))
        ModuleQuestion.objects.bulk_create(
            sorted(rows, key=lambda row: row.module_id),
            _BATCH,
            update_conflicts=True,
            unique_fields=["module"],
            update_fields=["upload", "asks_count", "voc", "isc", "temperature"],
        )


@transaction.atomic
def take_back(upload: Upload) -> None:
    """Withdraw the names and settings that an undone upload gave. Its answers stay stored."""
    joining.take_back(upload)
    given.take_back(upload)
    identities.take_back(upload)


def held_back(plant: Plant) -> QuerySet[ModuleQuestion, int]:
    """Return the ids of the modules that may raise no alert.

    Their count or name is an open question, or their verdict is still from when it was.
    """
    rows = ModuleQuestion.objects.filter(module__plant=plant)
    stale = Q(asks_count=True) & Exists(OutdatedSpan.objects.filter(module=OuterRef("module")))
    return rows.filter(ModuleQuestion.OPEN | stale).values_list("module_id", flat=True)


def forget_answered(plant: Plant) -> None:
    """Delete the questions of modules whose type, count and name are all known."""
    rows = ModuleQuestion.objects.filter(module__plant=plant, module__module_type__isnull=False)
    rows.filter(match=None).exclude(module__in=held_back(plant)).delete()
