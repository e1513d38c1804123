"""However a plant is reached, through slips, undos and restores, it ends as if filled rightly at once.

`Ledger` works out in plain Python where each simulated measurement belongs. Set SEEDS to try more ways.
"""

import os
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cache
from random import Random
from typing import NamedTuple

import pytest
from django.apps import apps
from django.db import connection

from pvportal.backup import archive, tables
from pvportal.jobs import queue
from pvportal.jobs.models import Job, Kind
from pvportal.mending import editing, merging, moving_sweeps, rereading, undoing
from pvportal.mending.corrections import Refused
from pvportal.pipeline.steps import work_off
from pvportal.sweeps.models import Upload
from pvportal.uploads import intake, withdrawal
from pvportal.uploads.settling.accepting import Settlement, accept
from tests.mending.helpers import few, half_read, held, named, read_all_again, send_files
from tests.spectra.making import spectra
from tests.support.plants import FIRST_NOON, HEADING, make_plant

pytestmark = pytest.mark.slow

KNOWN = ("A", "B", "C")
# Day 0 is never moved, so no module is left empty.
DAYS = range(1, 5)
STEPS = 16


class Measurement(NamedTuple):
    kind: str
    name: str
    day: int


@cache
def table(measurement, name):
    kind, own_name, day = measurement
    if kind == "sweep":
        return HEADING + few(own_name, [day]).replace(f'"{own_name}"', name)
    return spectra([day], name, added=0.001 * KNOWN.index(own_name))


def files(names):
    return {f"{n}.csv": table(*pair) for n, pair in enumerate(sorted(names.items()))}


@dataclass
class Ledger:
    """What stands and has not been undone. Uploads and corrections go by their ids."""

    uploads: dict = field(default_factory=dict)
    # By upload: a name that it alone has, and the known module that this means, if any.
    meanings: dict = field(default_factory=dict)
    # By upload: another such name, and its count in series.
    counts: dict = field(default_factory=dict)
    merges: dict = field(default_factory=dict)
    moves: dict = field(default_factory=dict)
    edits: dict = field(default_factory=dict)
    # By correction: the id and the measurements of an upload that was moved to another plant.
    away: dict = field(default_factory=dict)

    def module_of(self, name):
        leads_to = dict([*self.merges.values(), *self.meanings.values()])
        while leads_to.get(name):
            name = leads_to[name]
        return name

    def owners(self):
        moved = {each: target for chosen, target in self.moves.values() for each in chosen}
        live = set().union(*self.uploads.values())
        return {each: self.module_of(moved.get(each, each.name)) for each in live}

    def modules(self):
        return [name for name in KNOWN if self.module_of(name) == name]


class Operator:
    def __init__(self, seed, folder):
        self.random, self.folder, self.ledger = Random(seed), folder, Ledger()
        self.plant, self.other = make_plant(), make_plant("Other")
        self.saved = self.being_read = None
        self.first = self.send({Measurement("sweep", name, day) for name in KNOWN for day in (0, 1)})

    def send(self, measurements):
        sent = send_files(self.plant, files({each: each.name for each in measurements}))
        self.ledger.uploads[sent.id] = measurements
        return sent

    def some_measurements(self):
        every = [
            Measurement(kind, name, day)
            for kind in ("sweep", "sweep", "spectrum")
            for name in KNOWN
            for day in DAYS
        ]
        return set(self.random.sample(every, 5))

    def some_upload(self, among):
        ids = sorted(among.keys() & self.ledger.uploads.keys() - {self.first.id})
        return self.plant.uploads.get(id=self.random.choice(ids)) if ids else None

    def made(self, correction):
        work_off(self.plant)
        correction.refresh_from_db()
        assert correction.state != "waiting", list(Job.objects.values_list("error"))
        return correction.state == "done"

    def upload(self):
        self.send(self.some_measurements())

    def upload_with_new_names(self):
        name, string = (f"{word}{self.random.randrange(10**6)}" for word in ("Spare", "Row"))
        new = {Measurement("sweep", each, day) for each, day in ((name, 0), (name, 1), (string, 0))}
        sent = self.send(new)
        self.ledger.meanings[sent.id], self.ledger.counts[sent.id] = (name, None), (string, 1)

    def answer(self):
        if upload := self.some_upload(self.ledger.meanings):
            name, string = self.ledger.meanings[upload.id][0], self.ledger.counts[upload.id][0]
            meant, count = (
                self.random.choice([None, *self.ledger.modules()]),
                self.random.choice([None, 2, 3]),
            )
            settlement = Settlement(counts={named(self.plant, string)[0]: count})
            settlement.names[name] = meant and named(self.plant, meant)[0]
            accept(upload, "someone", settlement)
            self.ledger.meanings[upload.id], self.ledger.counts[upload.id] = (
                (name, meant),
                (string, count or 1),
            )

    def undo_upload(self):
        if upload := self.some_upload(self.ledger.uploads):
            intake.undo(upload, "someone")
            del self.ledger.uploads[upload.id]

    def move_upload(self):
        if upload := self.some_upload(self.ledger.uploads):
            correction = rereading.ask_to_move(upload, self.other, "someone")
            assert self.made(correction)
            self.ledger.away[correction.id] = upload.id, self.ledger.uploads.pop(upload.id)

    def merge(self):
        if len(self.ledger.modules()) > 1:
            pair = self.random.sample(self.ledger.modules(), 2)
            if self.made(correction := merging.ask(*named(self.plant, *pair), "someone")):
                self.ledger.merges[correction.id] = pair

    def move(self):
        owners, unread = self.ledger.owners(), self.being_read or set()
        one = self.random.choice(sorted(each for each in owners if each.day in DAYS))
        source, first, last = owners[one], one.day, one.day + self.random.randrange(2)
        target = self.random.choice([name for name in self.ledger.modules() if name != source] or [source])
        chosen = {each for each, owner in owners.items() if owner == source and first <= each.day <= last}
        dates = ((FIRST_NOON + timedelta(days=day)).date() for day in (first, last))
        modules = named(self.plant, source, target)
        if self.made(
            correction := moving_sweeps.ask(moving_sweeps.days(modules[0], *dates), modules[1], "someone")
        ):
            self.ledger.moves[correction.id] = chosen - unread, target

    def edit(self):
        name, parallel = self.random.choice(self.ledger.modules()), self.random.randint(2, 4)
        modules = self.plant.modules.filter(name=name)
        if modules.get().parallel != parallel:
            with editing.undoable(self.plant, modules, "Edit", "someone"):
                editing.edit(self.plant, modules, {"parallel": parallel}, "someone")
            self.ledger.edits[self.plant.corrections.first().id] = name, parallel

    def undo(self):
        ledger = self.ledger
        standing = {
            at: kind for kind in (ledger.merges, ledger.moves, ledger.edits, ledger.away) for at in kind
        }
        if standing:
            done = self.plant.corrections.get(id=self.random.choice(sorted(standing)))
            if self.made(undoing.ask(done, "someone")):
                entry = standing[done.id].pop(done.id)
                if standing[done.id] is ledger.away:
                    ledger.uploads.update([entry])

    def back_up(self):
        archive.write(self.folder / "backup.zip", with_originals=False)
        self.saved = deepcopy(self.ledger)

    def restore(self):
        if not self.saved:
            self.back_up()
        if connection.vendor == "sqlite":
            # A real restore starts from a new file.
            connection.cursor().execute("DELETE FROM sqlite_sequence")
        with archive.read(self.folder / "backup.zip") as backup:
            tables.fill(apps.get_models(include_auto_created=True), backup.tables)
        self.ledger, self.saved = self.saved, None
        # `half_read` has taken the job of the upload that it reads.
        for upload in Upload.objects.filter(state=Upload.State.READING):
            queue.request(Kind.READ, [upload.id], upload.plant_id)

    def act_during_an_import(self):
        known, measurements = set(self.ledger.owners()), self.some_measurements()
        self.being_read = measurements - known
        with half_read(self.send(measurements)):
            self.act(
                self.undo_upload,
                self.move_upload,
                self.answer,
                self.merge,
                self.move,
                self.undo,
                self.back_up,
            )
        self.being_read = None

    def act(self, *actions):
        action = self.random.choice(actions)
        print(action.__name__)
        with suppress(Refused, intake.UploadError):
            action()
        work_off(self.plant)
        work_off(self.other)

    def wander(self):
        rare = (self.upload, self.upload_with_new_names, self.undo_upload, self.move_upload, self.edit)
        common = (self.answer, self.merge, self.move, self.undo, self.act_during_an_import)
        self.act(self.upload_with_new_names)
        for _ in range(STEPS):
            self.act(*rare, *common, *common, self.move, self.undo, self.back_up, self.restore)
            stored = {
                (row.module.name, rows.model._meta.model_name, (row.time - FIRST_NOON).days)
                for rows in withdrawal.tables()
                for row in rows.filter(module__plant=self.plant).select_related("module")
            }
            assert stored == {(owner, each.kind, each.day) for each, owner in self.ledger.owners().items()}


def shortest_way(ledger):
    plant = make_plant("Direct")
    send_files(plant, files(ledger.owners()))
    work_off(plant)
    for field_name, values in (("series", ledger.counts), ("parallel", ledger.edits)):
        for name, value in values.values():
            editing.edit(plant, plant.modules.filter(name=name), {field_name: value}, "someone")
    return plant


def state(plant):
    counts = held(plant)
    measured = [
        sorted(rows.filter(module__plant=plant).values_list("module__name", "time", "digest"))
        for rows in withdrawal.tables()
    ]
    modules = sorted(plant.modules.values_list("name", "series", "parallel", "module_type__name"))
    verdicts = sorted(plant.verdicts.values_list("module__name", "state", "sweeps", "accepted"))
    return counts, measured, modules, verdicts


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", "3"))))
def test_any_way_ends_with_the_plant_of_the_shortest_way(transactional_db, tmp_path, seed):
    with queue.without_waking():
        operator = Operator(seed, tmp_path)
        operator.wander()
        expected = state(shortest_way(operator.ledger))
        assert state(operator.plant) == expected
        operator.plant.uploads.filter(state=Upload.State.UNDONE).delete()
        read_all_again(operator.plant)
        assert state(operator.plant) == expected
