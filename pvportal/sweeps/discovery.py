"""Finds the module that a sweep belongs to, and creates it if it is new."""

from collections.abc import Sequence

from pvportal.plants.models import NAME_LENGTH, Module, ModuleType
from pvportal.sweeps.models import Upload
from pvportal.sweeps.text import storable
from pvportal.tracers import RawSweep

UNNAMED = "Unnamed module"


def module_name(stated: str | None) -> str:
    return " ".join(storable(stated or "").split()) or UNNAMED


class ModuleFinder:
    def __init__(self, upload: Upload) -> None:
        self._plant = upload.plant
        self._types = {kind.name.casefold(): kind for kind in self._plant.module_types.all()}
        only_type = next(iter(self._types.values())) if len(self._types) == 1 else None
        self._chosen_type = upload.module_type
        self._default_type = upload.module_type or only_type
        self.ids: dict[str | None, int] = {}
        self.kept_other_type: list[str] = []

    def meet(self, sweeps: Sequence[RawSweep]) -> None:
        """Afterwards `ids` has each sweep's module, by its name as stated."""
        new = {sweep.module: sweep for sweep in reversed(sweeps) if sweep.module not in self.ids}
        if not new:
            return
        drafts = {module_name(stated): self._draft(sweep) for stated, sweep in new.items()}
        # Sorted, so that two imports of the same modules take their locks in the same order.
        Module.objects.bulk_create([drafts[name] for name in sorted(drafts)], ignore_conflicts=True)
        modules = {module.name: module for module in self._plant.modules.filter(name__in=drafts)}
        for name, module in modules.items():
            self._fill_gaps(module, drafts[name])
        self.ids.update({stated: modules[module_name(stated)].id for stated in new})

    def _draft(self, sweep: RawSweep) -> Module:
        levels = [storable(level) for level in sweep.path]
        return Module(
            plant=self._plant,
            name=module_name(sweep.module),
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
            for name in ("inverter", "combiner", "module_type_id", "cable_resistance")
            if getattr(module, name) in (None, "") and getattr(draft, name) not in (None, "")
        }
        if gaps:
            Module.objects.filter(id=module.id).update(**gaps)
            module.changes.create()
        elif self._chosen_type and module.module_type_id != draft.module_type_id:
            self.kept_other_type.append(module.name)
