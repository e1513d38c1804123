"""Finds the module that a sweep belongs to, and creates it if it is new."""

from collections.abc import Iterable, Sequence

from pvportal.jobs import bulk
from pvportal.plants.models import NAME_LENGTH, Module, ModuleType
from pvportal.readers import RawSweep, distinct_name
from pvportal.sweeps.models import OutdatedSpan, Upload
from pvportal.uploads import placements
from pvportal.uploads.text import storable

_Key = tuple[str | None, tuple[str, ...], bool]


def tidy_name(stated: str) -> str:
    return " ".join(storable(stated).split())


def module_name(item: object) -> str:
    stated = tidy_name(getattr(item, "module", None) or "")
    return stated or (Module.MIXED if getattr(item, "mixed", False) else Module.UNNAMED)


def _key(sweep: RawSweep) -> _Key:
    return sweep.module, sweep.path, sweep.mixed


class ModuleFinder:
    def __init__(self, upload: Upload) -> None:
        self._upload, self._plant = upload, upload.plant
        self._types = {kind.name.casefold(): kind for kind in self._plant.module_types.all()}
        only_type = next(iter(self._types.values())) if len(self._types) == 1 else None
        self._chosen_type = upload.module_type
        self._default_type = upload.module_type or only_type
        self._ids: dict[_Key, int] = {}
        # By the identity of the sweeps last met: those that a person has moved to another module.
        self._moved: dict[int, int] = {}
        self.kept_other_type: list[str] = []

    def id_of(self, sweep: RawSweep) -> int:
        return self._moved.get(id(sweep)) or self._ids[_key(sweep)]

    def meet(self, sweeps: Sequence[RawSweep]) -> None:
        """Afterwards `id_of` knows each sweep's module."""
        first = {_key(sweep): sweep for sweep in reversed(sweeps)}
        drafts = {key: self._draft(sweep) for key, sweep in first.items() if key not in self._ids}
        modules = self._stored(drafts.values())
        # M1 under another inverter is another module, though it came in another upload.
        for (_, path, _), draft in drafts.items():
            known = modules[draft.name].filed_under
            draft.name = tidy_name(distinct_name(draft.name, path, known))[-NAME_LENGTH:]
        modules |= self._stored([draft for draft in drafts.values() if draft.name not in modules])
        for key, draft in drafts.items():
            self._fill_gaps(modules[draft.name], draft)
            self._ids[key] = modules[draft.name].id
        self._follow_moves(sweeps)

    def _follow_moves(self, sweeps: Sequence[RawSweep]) -> None:
        moved = list(placements.placed(self._plant, [(sweep, self._ids[_key(sweep)]) for sweep in sweeps]))
        self._moved = {id(sweep): module_id for sweep, module_id in moved}
        # So that a module which was created only for its name is removed when the upload ends.
        OutdatedSpan.objects.bulk_create(
            OutdatedSpan(module_id=module_id, upload=self._upload)
            for module_id in {self._ids[_key(sweep)] for sweep, _ in moved}
        )

    def _stored(self, drafts: Iterable[Module]) -> dict[str, Module]:
        named = {draft.name: draft for draft in drafts}
        if not named:
            return {}
        found = self._by_alias(named)
        found |= {module.name: module for module in self._plant.modules.filter(name__in=named)}
        if new := sorted(named.keys() - found):
            # Sorted, so that two imports of the same modules take their locks in the same order.
            bulk.create(named[name] for name in new)
            found |= {module.name: module for module in self._plant.modules.filter(name__in=new)}
        return found

    def _by_alias(self, drafts: dict[str, Module]) -> dict[str, Module]:
        """Each module has the levels that go with this name of it, in place of its own."""
        found = {}
        for alias in self._plant.aliases.filter(name__in=drafts).select_related("module"):
            if not alias.filed_under and drafts[alias.name].filed_under:
                alias.filed_under = drafts[alias.name].filed_under
                alias.save(update_fields=["filed_under"])
            alias.module.filed_under = alias.filed_under
            found[alias.name] = alias.module
        return found

    def _draft(self, sweep: RawSweep) -> Module:
        levels = [storable(level) for level in sweep.path]
        return Module(
            plant_id=self._plant.id,
            name=module_name(sweep),
            filed_under=levels,
            # With more than two levels, the outer ones (a site, a block) go with the inverter.
            inverter=" / ".join(levels[:-1] or levels)[-NAME_LENGTH:],
            combiner=levels[-1][:NAME_LENGTH] if len(levels) > 1 else "",
            module_type=self._type_of(sweep),
            series=sweep.series or 1,
            parallel=sweep.parallel or 1,
            cable_resistance=sweep.cable_resistance,
            discovered=True,
        )

    def _type_of(self, sweep: RawSweep) -> ModuleType | None:
        return self._types.get((sweep.module_model or "").strip().casefold(), self._default_type)

    def _fill_gaps(self, module: Module, draft: Module) -> None:
        """A file supplies what is unknown of a module, and overrules nothing."""
        gaps = {
            name: getattr(draft, name)
            for name in ("filed_under", "inverter", "combiner", "module_type_id", "cable_resistance")
            if getattr(module, name) in (None, "", []) and getattr(draft, name) not in (None, "", [])
        }
        if gaps:
            Module.objects.filter(id=module.id).update(**gaps)
            if gaps.keys() & {"module_type_id", "cable_resistance"}:
                module.outdated.create()
        if (
            "module_type_id" not in gaps
            and self._chosen_type
            and module.module_type_id != draft.module_type_id
        ):
            self.kept_other_type.append(module.name)
