"""Stores an upload's readings, except those that are stored already and those of unconnected inputs."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from functools import cache
from itertools import pairwise, repeat
from typing import Any
from zlib import crc32

import numpy as np

from pvportal.evidence import Origin
from pvportal.jobs import bulk
from pvportal.operating import days, packing
from pvportal.operating.models import Block
from pvportal.operating.packing import Ints, Readings
from pvportal.plants.models import Module
from pvportal.plants.nouns import note_voltages
from pvportal.readers import Place, RawInput, RawReadings
from pvportal.sweeps.models import OutdatedSpan, Upload
from pvportal.uploads import measurements, placements, unused
from pvportal.uploads.discovery import ModuleFinder
from pvportal.uploads.settling import matching

_COLUMNS = ("module_id", "original_id", "member", "line", "time", "digest", "readings", "points")
# An open input reads zero or a step of its converter, and a logger may write a false value or two.
_LEAST_AMPERES, _LEAST_VOLTS, _LEAST_READINGS = 0.1, 5.0, 3
_DAY_BITS = 20
_MOST_NAMES_SHOWN = 500


def _place(each: RawInput) -> Place:
    return Place(each.module or Module.UNNAMED, each.path, each.short_name)


class Importer:
    """Stores one upload's readings as blocks. It is an `evidence.Importer`."""

    def __init__(self, upload: Upload, finder: ModuleFinder) -> None:
        self._upload, self._plant, self._finder = upload, upload.plant, finder
        self._module_ids: dict[RawInput, int] = {}
        # An input that gets current later in the upload stays here, so that the upload is read once more.
        self._left_out: dict[RawInput, None] = {}
        self._differing: Counter[int] = Counter()
        self._last_time = 0
        stamp = bulk.stamper()
        self._stamp = cache(lambda seconds: stamp(days.moment(seconds)))

    @property
    def left_out(self) -> list[Place]:
        return list(map(_place, self._left_out))

    def takes(self, item: object) -> bool:
        return isinstance(item, RawReadings)

    def store(self, item: RawReadings, origin: Origin) -> int:
        if not item.inputs:
            return 0
        self._find_modules(item)
        sensors = [item.irradiance, item.temperature, item.air_temperature]
        values = [item.voltage, item.current]
        if any(each is not None for each in sensors):
            values += [np.full_like(item.current, np.nan) if each is None else each for each in sensors]
        day = days.on_clock(self._plant, item.time) // days.DAY
        begins = np.r_[True, day[1:] != day[:-1]]
        begins[item.bounds[:-1]] = True
        starts = np.flatnonzero(begins)
        readings, day = Readings(np.diff(starts, append=len(day)), item.time, values), day[starts]
        which = np.searchsorted(item.bounds, starts, side="right") - 1
        names = np.array([crc32(_place(each).name.encode(errors="replace")) for each in item.inputs])
        origins = (names[which] << _DAY_BITS) + day
        modules = self._follow_moves(
            np.array([self._module_ids.get(each, 0) for each in item.inputs])[which], origins
        )
        seen = int(readings.counts[modules > 0].sum())
        readings = self._only_new(readings, modules, day)
        kept = readings.counts > 0
        readings = readings._replace(counts=readings.counts[kept])
        bulk.insert(
            Block,
            _COLUMNS,
            self._rows(readings, modules[kept], day[kept], origins[kept], origin, item.line),
            "DO NOTHING",
        )
        first, last = days.moment(int(item.time.min())), days.moment(int(item.time.max()))
        # Where nothing is new, the upload's answers may still change a module.
        changed = set(modules[kept].tolist())
        bulk.create(
            OutdatedSpan(
                module_id=each, upload=self._upload, first=first if each in changed else last, last=last
            )
            for each in sorted(set(modules.tolist()) - {0})
        )
        self._last_time = max(self._last_time, int(item.time.max()))
        return seen

    def _find_modules(self, item: RawReadings) -> None:
        """Find or create the modules of the inputs that have current, or are known to have a string."""
        new = {each: n for n, each in enumerate(item.inputs) if each not in self._module_ids}
        if not new:
            return
        flowing = (item.current > _LEAST_AMPERES) & (item.voltage > _LEAST_VOLTS)
        counts = np.array([np.count_nonzero(flowing[a:b]) for a, b in pairwise(item.bounds.tolist())])
        live = counts >= np.minimum(np.diff(item.bounds), _LEAST_READINGS)
        dark = [_place(each) for each, n in new.items() if not live[n] and each not in self._left_out]
        dead = (
            unused.with_strings(self._plant, dark) | matching.spelled_like_known(self._plant, dark)
            if dark
            else set()
        )
        connected = [each for each, n in new.items() if live[n] or _place(each) in dead]
        self._module_ids |= zip(connected, self._finder.meet_inputs(connected), strict=True)
        spans = {each: slice(*item.bounds[n : n + 2]) for each, n in new.items() if live[n] and counts[n]}
        note_voltages(
            (self._module_ids[each], float(np.median(item.voltage[span][flowing[span]])))
            for each, span in spans.items()
        )
        self._left_out |= dict.fromkeys(each for each in new if each not in self._module_ids)

    def _follow_moves(self, modules: Ints, origins: Ints) -> Ints:
        keys = (
            (module, (origin,)) for module, origin in zip(modules.tolist(), origins.tolist(), strict=True)
        )
        moved = dict(placements.moved(self._plant, keys))
        # So that a module which was created only for its name is removed when the upload ends.
        emptied = set(modules[list(moved)].tolist())
        bulk.create(OutdatedSpan(module_id=each, upload=self._upload) for each in emptied)
        modules[list(moved)] = list(moved.values())
        return modules

    def _only_new(self, readings: Readings, modules: Ints, day: Ints) -> Readings:
        """Leave out the readings of no module, and those at whose time the module has one already."""
        span = days.midnight(self._plant, day.min()), days.midnight(self._plant, day.max() + 1)
        blocks = Block.objects.filter(time__gte=span[0], time__lt=span[1]).values_list("module_id", "points")
        stored = [
            row
            for ids in measurements.batches(np.unique(modules).tolist())
            for row in blocks.filter(module__in=ids)
        ]
        if not stored and modules.all():
            return readings
        keep = np.repeat(modules > 0, readings.counts)
        wanted = np.repeat(modules, readings.counts) << 33 | readings.time
        for offset in range(0, len(stored), 5000):
            owners, packed = zip(*stored[offset : offset + 5000], strict=True)
            old = packing.unpack(packed)
            keys = np.repeat(owners, old.counts) << 33 | old.time
            order = np.argsort(keys, kind="stable")
            at = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
            held = np.flatnonzero(keys[at] == wanted)
            keep[held] = False
            differs = ~np.isclose(readings.values[1][held], old.values[1][at[held]], 0.02, _LEAST_AMPERES)
            self._differing.update((wanted[held[differs]] >> 33).tolist())
        counts = np.add.reduceat(keep, np.cumsum(readings.counts) - readings.counts, dtype=np.int64)
        return Readings(counts, readings.time[keep], [each[keep] for each in readings.values])

    def _rows(
        self, readings: Readings, modules: Ints, day: Ints, origins: Ints, origin: Origin, line: int
    ) -> Iterator[tuple[Any, ...]]:
        packed = list(packing.pack(readings, origins.tolist()))
        starts = readings.time[np.cumsum(readings.counts) - readings.counts]
        # With the day in front, a module's new digests go to the end of its index.
        digests = day << 32 | packing.checksums_of(packed, starts)
        shared, times = map(repeat, (*origin, line)), map(self._stamp, starts.tolist())
        counts = readings.counts.tolist()
        return zip(modules.tolist(), *shared, times, digests.tolist(), counts, packed, strict=False)

    def notices(self) -> Iterator[str]:
        if names := [_place(each).name for each in self._left_out if each not in self._module_ids]:
            more = f" and {len(names) - _MOST_NAMES_SHOWN:,} more" if len(names) > _MOST_NAMES_SHOWN else ""
            yield (
                "left out as never connected, with no current: "
                f"{', '.join(names[:_MOST_NAMES_SHOWN])}{more}. "
                "If one has a string, upload it in a module list"
            )
        if (
            example := self._differing
            and Module.objects.filter(id=self._differing.most_common(1)[0][0]).first()
        ):
            yield (
                f"{self._differing.total():,} readings, such as those of {example}, differ from those "
                "stored for the same time, and were not stored. If they are another inverter's, undo this "
                "upload and name that inverter in the file. If they are corrections, undo the earlier one"
            )
        if (last := days.moment(self._last_time).date()) > date.today() + timedelta(days=1):
            yield f"some readings are dated in the future, up to {last}: check the date"
