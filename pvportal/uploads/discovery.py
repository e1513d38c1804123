"""Finds the module that a sweep belongs to, and creates it if it is new."""

from collections.abc import Iterable, Sequence

import numpy as np
from django.db.models import Exists, OuterRef

from pvportal.jobs import bulk
from pvportal.plants import aliases
from pvportal.plants.models import NAME_LENGTH, Module
from pvportal.readers import Place, RawInput, RawSweep, distinct_name
from pvportal.sweeps.models import GivenName, OutdatedSpan, Upload
from pvportal.uploads import known_names, placements
from pvportal.uploads.settling import answers, given, moments
from pvportal.uploads.text import storable

_Key = tuple[str | None, tuple[str, ...], bool]


def tidy_name(stated: str) -> str:
    return " ".join(storable(stated).split())


def tidy_place(place: Place) -> Place:
    return Place(tidy_name(place.name), tuple(map(storable, place.path)), tidy_name(place.short_name))


def module_name(item: object) -> str:
    stated = tidy_name(getattr(item, "module", None) or "")
    return stated or (Module.MIXED if getattr(item, "mixed", False) else Module.UNNAMED)


class ModuleFinder:
    """`stated` collects what the files say of each module, by its id and the name of its field."""

    def __init__(self, upload: Upload) -> None:
        self._upload, self._plant = upload, upload.plant
        self._types = {kind.name.casefold(): kind.id for kind in self._plant.module_types.all()}
        self._meant_here = answers.by_name(upload, answers.MEANS_HERE)
        self._parter = moments.SameMomentNamer(upload)
        self._ids: dict[_Key, int] = {}
        # By the identity of the sweeps last met.
        self._keys: dict[int, _Key] = {}
        self._moved: dict[int, int] = {}
        # The ids of the modules that are an export's inputs.
        self.inputs: set[int] = set()
        self.stated: dict[tuple[int, str], object] = {}

    @property
    def named(self) -> set[int]:
        """The ids of the modules that the files have named so far."""
        return set(self._ids.values())

    def id_of(self, sweep: RawSweep) -> int:
        return self._moved.get(id(sweep)) or self._ids[self._keys[id(sweep)]]

    def meet(self, sweeps: Sequence[RawSweep]) -> None:
        """Find or create the modules of these sweeps, for `id_of` to return."""
        self._find(sweeps)
        self._follow_moves(sweeps)

    def meet_inputs(self, inputs: Sequence[RawInput]) -> list[int]:
        """Find or create the modules of an export's inputs, and return their ids."""
        none = np.empty(0)
        named = [
            RawSweep("", None, "", none, none, module=each.module, path=each.path, short_name=each.short_name)
            for each in inputs
        ]
        self._find(named)
        self.inputs.update(ids := [self._ids[self._keys[id(each)]] for each in named])
        return ids

    def _find(self, sweeps: Sequence[RawSweep]) -> None:
        self._keys = {id(sweep): self._key(sweep) for sweep in sweeps}
        first = {self._keys[id(sweep)]: sweep for sweep in reversed(sweeps)}
        drafts = {key: self._draft(key, sweep) for key, sweep in first.items() if key not in self._ids}
        self._use_known_names(drafts, first)
        modules = self._stored(drafts.values())
        # M1 under another inverter is another module, though it came in another upload.
        for (_, path, _), draft in drafts.items():
            known = modules[draft.name].filed_under
            draft.name = tidy_name(distinct_name(draft.name, path, known))[-NAME_LENGTH:]
        modules |= self._stored([draft for draft in drafts.values() if draft.name not in modules])
        for key, draft in drafts.items():
            self._note_stated(modules[draft.name], draft, first[key])
            self._ids[key] = modules[draft.name].id

    def _use_known_names(self, drafts: dict[_Key, Module], sweeps: dict[_Key, RawSweep]) -> None:
        """Rename the drafts that the plant knows with more levels in their names, or fewer."""
        places = {
            key: tidy_place(Place(draft.name, sweeps[key].path, sweeps[key].short_name))
            for key, draft in drafts.items()
            if sweeps[key].path and sweeps[key].short_name and key[0] == sweeps[key].module
        }
        known = known_names.resolve(self._plant, places.values()) if places else {}
        for key, place in places.items():
            drafts[key].name = known.get(place, place.name)

    def _key(self, sweep: RawSweep) -> _Key:
        parted = sweep.module and self._parter.parts and isinstance(sweep, RawSweep) and sweep.file
        return self._parter.name_of(sweep) if parted else sweep.module, sweep.path, sweep.mixed

    def _follow_moves(self, sweeps: Sequence[RawSweep]) -> None:
        named = {id(sweep): self._ids[self._keys[id(sweep)]] for sweep in sweeps}
        moved = list(placements.placed(self._plant, [(sweep, named[id(sweep)]) for sweep in sweeps]))
        self._moved = {id(sweep): module_id for sweep, module_id in moved}
        # So that a module which was created only for its name is removed when the upload ends.
        OutdatedSpan.objects.bulk_create(
            OutdatedSpan(module_id=module_id, upload=self._upload)
            for module_id in {named[id(sweep)] for sweep, _ in moved}
        )

    def _stored(self, drafts: Iterable[Module]) -> dict[str, Module]:
        named = {draft.name: draft for draft in drafts}
        if not named:
            return {}
        found = self._by_alias(named)
        found |= {module.name: module for module in self._plant.modules.filter(name__in=named)}
        if meant := {name: self._meant_here[name] for name in named.keys() & self._meant_here}:
            known = aliases.modules_called(self._plant, set(meant.values()))
            found |= {name: known[other] for name, other in meant.items() if other in known}
        if new := sorted(named.keys() - found):
            # Sorted, so that two imports of the same modules take their locks in the same order.
            bulk.create(named[name] for name in new)
            found |= {module.name: module for module in self._plant.modules.filter(name__in=new)}
        return found

    def _by_alias(self, drafts: dict[str, Module]) -> dict[str, Module]:
        """Find modules by alias. Each is returned with the alias's `filed_under` in place of its own."""
        found, uses = {}, []
        answered = Exists(GivenName.objects.filter(alias=OuterRef("id")))
        known = self._plant.aliases.filter(name__in=drafts).annotate(answered=answered)
        for alias in known.select_related("module"):
            if not alias.filed_under and drafts[alias.name].filed_under:
                alias.filed_under = drafts[alias.name].filed_under
                alias.save(update_fields=["filed_under"])
            alias.module.filed_under = alias.filed_under
            found[alias.name] = alias.module
            if alias.answered:
                uses.append(GivenName(upload=self._upload, alias=alias))
        bulk.create(uses)
        return found

    def _draft(self, key: _Key, sweep: RawSweep) -> Module:
        levels = [storable(level) for level in sweep.path]
        return Module(
            plant_id=self._plant.id,
            name=tidy_name(key[0] or "")[-NAME_LENGTH:] or module_name(sweep),
            filed_under=levels,
            # With more than two levels, the outer ones (a site, a block) go with the inverter.
            inverter=" / ".join(levels[:-1] or levels)[-NAME_LENGTH:],
            combiner=levels[-1][:NAME_LENGTH] if len(levels) > 1 else "",
            series=sweep.series or 1,
            parallel=sweep.parallel or 1,
            cable_resistance=sweep.cable_resistance,
            discovered=True,
        )

    def _note_stated(self, module: Module, draft: Module, sweep: RawSweep) -> None:
        if draft.filed_under and not module.filed_under:
            Module.objects.filter(id=module.id).update(filed_under=draft.filed_under)
        model = (sweep.module_model or "").strip().casefold()
        draft.module_type_id = self._types.get(model, self._upload.module_type_id)
        for field in given.STATED_FIELDS:
            if (value := given.value_of(draft, field)) is not None:
                self.stated.setdefault((module.id, field), value)
