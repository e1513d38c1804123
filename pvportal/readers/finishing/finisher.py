"""Turns what a reader found in one file into items."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from pvportal.readers.drafts import Draft, Found, Reading, ReadingsDraft, SpectrumDraft
from pvportal.readers.facts import Facts
from pvportal.readers.finishing import readings
from pvportal.readers.finishing.clock_changes import Timed, in_zone
from pvportal.readers.finishing.date_order import DateOrder
from pvportal.readers.finishing.file_times import FileTimes
from pvportal.readers.finishing.modules import Namer, is_scanned_input, place_of, possible_inverters
from pvportal.readers.finishing.points import Signs, contradiction, points_of
from pvportal.readers.finishing.sensors import module_reading
from pvportal.readers.finishing.timing import Timer, own_stamp
from pvportal.readers.identity import identity_of
from pvportal.readers.records import (
    Identity,
    Item,
    Notice,
    Place,
    Problem,
    Question,
    RawSpectrum,
    RawSweep,
    ReadError,
    ReadOptions,
    Weather,
)

_WEATHER_ROWS = 20_000
_MOST_IN_A_STRING = 10_000
_MOST_PLACES_KEPT = 10_000
_PASSES = {"first": 0, "second": 1}
_INVERTER_FROM = {
    "device": "The device that the file states",
    "column": "A column with an unknown heading",
    "name": "The file's name",
}


def _count(value: float | None) -> int | None:
    return int(value) if value is not None and value % 1 == 0 and 0 < value < _MOST_IN_A_STRING else None


def _identity(draft: Draft, path: tuple[str, ...]) -> Identity:
    """A column of bare serial numbers is never the module's beside an input, and always if it is the name."""
    found = identity_of(draft.facts.identity.items())
    if found.serials_are_own or not found.serials:
        return found
    if is_scanned_input(draft) or draft.part or not set(found.serials).isdisjoint(path):
        return found._replace(serials=())
    return found._replace(serials_are_own=found.serials == (draft.facts.names.get("module"),))


class Finisher:
    """For the file called `file`, which is number `index` in the upload. `said` is shared by the upload."""

    def __init__(
        self,
        file: str,
        index: int,
        options: ReadOptions,
        namer: Namer,
        order: DateOrder,
        file_times: FileTimes,
        said: set[object],
    ) -> None:
        self._file, self._options, self._namer, self._said = file, options, namer, said
        self._name, self._short_name = namer.names.of(file), file.rpartition("/")[2]
        self._name_doubt, self._not_measured = namer.names.doubt(file), namer.names.not_measured(file)
        self._timer = Timer(file, index, self._name, options, order, file_times, self._notify)
        self._day_of = partial(order.day, index, usual="")
        self._signs = Signs()
        self._notices: list[Notice] = []
        self._places: dict[object, Place | None] = {}

    def finish(self, findings: Iterable[tuple[str, Found]]) -> Iterator[Item]:
        """Yield the items for a reader's `findings`, each of which comes with the reader's name."""
        fold = _PASSES.get(self._options.answer(f"file:{self._file}", "repeated_hour"))
        weather: list[tuple[datetime, float | None, float | None]] = []
        for entry in in_zone(self._entries(findings), self._options.zone, fold):
            found = entry.payload
            if entry.skipped:
                self._notify(
                    f"clocks in {self._options.zone} skipped {entry.time:%Y-%m-%d %H:%M}, so the "
                    "instrument's clock was taken to be still on winter time",
                    "skipped",
                )
            if entry.repeated and isinstance(found, RawSweep | RawSpectrum | Reading):
                yield self._repeated(entry, found.line)
            elif isinstance(found, RawSweep | RawSpectrum):
                yield found if found.time is entry.time else replace(found, time=entry.time)
            elif not isinstance(found, Reading):
                yield found
            elif entry.time:
                weather.append((entry.time, *self._sensors(found)))
                if len(weather) == _WEATHER_ROWS:
                    yield self._weather(weather)
            while self._notices:
                yield self._notices.pop(0)
        if weather:
            yield self._weather(weather)

    def _weather(self, rows: list[tuple[datetime, float | None, float | None]]) -> Weather:
        times, irradiance, temperature = zip(*rows, strict=True)
        rows.clear()
        return Weather(
            self._file, times, np.array(irradiance, dtype=float), np.array(temperature, dtype=float)
        )

    def _repeated(self, entry: Timed[Item | Reading], line: int | None) -> Problem:
        choices = (("first", "Before the clocks went back"), ("second", "After the clocks went back"))
        question = Question(
            f"file:{self._file}", "repeated_hour", "Which time is meant?", choices, remember=False
        )
        cause = f"clocks in {self._options.zone} showed {entry.time:%Y-%m-%d %H:%M} twice"
        return Problem(self._file, line, cause, question=question)

    def _notify(self, text: str, kind: str, question: Question | None = None) -> None:
        """Queue a notice: once for each question, and otherwise once a file for each kind."""
        if (key := (question.layout, question.key) if question else (self._file, kind)) not in self._said:
            self._said.add(key)
            self._notices.append(Notice(self._file, text, question))

    def _entries(self, findings: Iterable[tuple[str, Found]]) -> Iterator[Timed[Item | Reading]]:
        for reader, found in findings:
            if isinstance(found, ReadingsDraft):
                yield Timed(self._readings(found))
                continue
            if not isinstance(found, Draft | Reading):
                yield Timed(found)
                continue
            if self._not_measured and type(found) is Draft:
                yield Timed(self._not_measured)
                return
            try:
                if isinstance(found, Reading):
                    yield Timed(found, self._timer.when(found).time)
                else:
                    item = self._measurement(reader, found)
                    yield Timed(item, item.time, (item.module, found.part))
            except ReadError as error:
                yield Timed(Problem(self._file, found.line, str(error), question=error.question))

    def _readings(self, draft: ReadingsDraft) -> Item:
        given = self._options.answer(f"file:{self._name.scope}", "module")
        # Like a file of sweeps, one that names no inverter goes by its own name and folders.
        nameless = Draft(draft.line, draft.layout, np.empty(0), np.empty(0), Facts(), part=draft.part)
        place = self._namer.place(nameless, self._name, given)
        device = place.name if place else ""
        day_of = partial(self._day_of, layout=draft.layout)
        try:
            return readings.finished(draft, self._file, device, day_of, self._options.zone)
        except ReadError as error:
            return Problem(self._file, draft.line, str(error), question=error.question)

    def _sensors(self, found: Draft | Reading) -> tuple[float | None, float | None]:
        if not found.facts.sensors:
            return None, None
        context = found.facts.sensors, found.layout, self._options, self._ask
        return module_reading("irradiance", *context), module_reading("temperature", *context)

    def _ask(self, text: str, question: Question) -> None:
        self._notify(text, question.key, question)

    def _place(self, draft: Draft) -> Place | None:
        names = draft.facts.names
        if names.get("module") and self._options.answer(draft.layout, "module_from") == "name":
            draft.facts = replace(
                draft.facts, names={role: names[role] for role in names if role != "module"}
            )
        place = self._cached_place(draft)
        if place and (inverter := self._answered_inverter(draft, place)):
            draft.facts = replace(draft.facts, names=draft.facts.names | {"inverter": inverter})
            return self._cached_place(draft)
        return place

    def _answered_inverter(self, draft: Draft, place: Place) -> str:
        """Return the inverter that a person chose for a name such as PV1, or ask for it."""
        if not (possible := possible_inverters(draft, place, self._name)):
            return ""
        if not (answer := self._options.answer(draft.layout, "inverter_from")):
            choices = [(where, f"{_INVERTER_FROM[where]}, here “{name}”") for where, name in possible.items()]
            choices.append(("none", f"Nothing: the plant has only one “{place.name}”"))
            question = Question(draft.layout, "inverter_from", "What names the inverter?", tuple(choices))
            self._ask(
                f"“{place.name}” has no inverter, so it could be mixed up with another inverter's",
                question,
            )
        return possible.get(answer, "")

    def _cached_place(self, draft: Draft) -> Place | None:
        key = (*draft.facts.names.items(), draft.part, draft.unnamed)
        if key not in self._places:
            if len(self._places) > _MOST_PLACES_KEPT:
                self._places.clear()
            self._places[key] = self._new_place(draft)
        return self._places[key]

    def _new_place(self, draft: Draft) -> Place | None:
        # The daily files of one module share an answer; different files and columns do not.
        layout = f"file:{self._name.scope}" + (f"#{draft.part}" if draft.part else "")
        given = self._options.answer(layout, "module", general=False)
        if not given and (given := self._options.answer(layout, "module")) and draft.part:
            given = f"{given}-{draft.part}"
        place = self._namer.place(draft, self._name, given)
        if place is None and (draft.part or not draft.unnamed):
            which = f"{self._short_name} ({draft.part})" if draft.part else self._short_name
            question = Question(layout, "module", f"Which module was measured in {which}?", remember=False)
            self._notify("no module is named in the file or its name", "module", question)
        elif (
            place
            and draft.facts.names.get("module")
            and not self._options.answer(draft.layout, "module_from")
        ):
            self._ask_about_shared_name(place.name, draft.layout)
        return place

    def _ask_about_shared_name(self, module: str, layout: str) -> None:
        """Ask whether a module name that several files state is really the module's type."""
        if other := self._namer.shared_by_files(module, self._name):
            choices = (("content", "What the file says"), ("name", "The file's name"))
            question = Question(layout, "module_from", "Which names the module?", choices)
            text = (
                f"files {other} and {self._name.module} both name “{module}”, so they are taken as one module"
            )
            self._notify(text, "shared", question)

    def _measurement(self, reader: str, draft: Draft) -> RawSweep | RawSpectrum:
        origin = self._file, draft.line, reader
        if isinstance(draft, SpectrumDraft):
            dc = draft.facts.values.get("voltage"), draft.facts.values.get("current")
            return RawSpectrum(*origin, draft.frequency, draft.impedance, *dc, **self._context(draft))
        voltage, current = points_of(draft, self._options, self._signs)
        if differs := contradiction(draft, voltage, current):
            if draft.strict:
                raise ReadError(f"{differs}: it may be cut off or edited")
            # In a file of unknown make, the stated values may be the nameplate's.
            self._notify(f"line {draft.line}: {differs}; check the columns and their units", "stated")
        return RawSweep(*origin, voltage, current, **self._context(draft), scanned=is_scanned_input(draft))

    def _context(self, draft: Draft) -> dict[str, Any]:
        """Return the fields that say where, when and in what weather a sweep was measured."""
        facts = draft.facts
        if self._name_doubt and not (own_stamp(draft).days and place_of(facts.names)):
            raise ReadError(str(self._name_doubt), question=self._name_doubt.question)
        when = self._timer.when(draft)
        module, path, short_name = self._place(draft) or (None, (), "")
        irradiance, temperature = self._sensors(draft)
        return {
            "module": module,
            "path": path,
            "short_name": short_name,
            "time": when.time,
            **({"date_only": True} if when.date_only else {}),
            **({"date_answered": True} if when.answered and type(draft) is Draft else {}),
            "series": _count(facts.values.get("series")),
            "parallel": _count(facts.values.get("parallel")),
            "cable_resistance": facts.cable_resistance(),
            "irradiance": irradiance,
            "temperature": temperature,
            "module_model": facts.names.get("model") or None,
            "mixed": module is None and draft.unnamed,
            "identity": _identity(draft, path) if facts.identity and module else None,
        }
