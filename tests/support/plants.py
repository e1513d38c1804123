"""Simulated plants, filled through the real pipeline in this process."""

import io
import json
import zlib
from dataclasses import asdict
from datetime import UTC, datetime, timedelta

import numpy as np
from django.contrib.auth.models import User

from fitting.simulate import EXAMPLE_DATASHEET, Faults, Tracer, build_module, sweep
from pvportal.jobs import queue
from pvportal.pipeline.steps import work_off
from pvportal.plants import module_types
from pvportal.plants.models import Membership, Plant
from pvportal.uploads import intake, originals
from tests.support.browser import PASSWORD

HEADING = "module,timestamp,voltage_v,current_a\n"
FIRST_NOON = datetime(2026, 4, 1, 11, tzinfo=UTC)


def rows(module, days, per_day=3, points=60, **faults):
    """Long-table rows of simulated sweeps on these days from FIRST_NOON. The same call gives the same rows.

    `faults` are those of `fitting.simulate.Faults`, such as `added_rs=0.1`.
    """
    panel, lines = build_module(EXAMPLE_DATASHEET), []
    for day in days:
        noise, sky = np.random.default_rng([zlib.crc32(module.encode()), day]), np.random.default_rng(day)
        for number in range(per_day):
            time = FIRST_NOON + timedelta(days=day, seconds=number * 7200 // per_day)
            light, heat = sky.uniform(800, 1000), sky.uniform(40, 55)
            curve = sweep(panel, light, heat, noise, tracer=Tracer(points=points), faults=Faults(**faults))
            start = '"{}",{:%Y-%m-%dT%H:%M:%SZ}'.format(module.replace('"', '""'), time)
            lines += [f"{start},{v:.4f},{i:.4f}\n" for v, i in zip(curve.voltage, curve.current, strict=True)]
    return "".join(lines)


def history(module, added_rs=0.0):
    """Three healthy weeks, then ten days with a resistor added."""
    return rows(module, range(21)) + rows(module, range(21, 31), added_rs=added_rs)


def make_plant(name="Roof", **fields):
    plant = Plant.objects.create(name=name, **fields)
    module_types.from_datasheet(plant, EXAMPLE_DATASHEET)
    return plant


def make_member(plant, role, email=None):
    email = email or f"{role.label.lower()}{plant.id}@example.org"
    user = User.objects.create_user(email, email, PASSWORD)
    Membership.objects.create(plant=plant, user=user, role=role)
    return user


def upload_files(plant, files):
    kept = [originals.keep(name, io.BytesIO(text.encode())) for name, text in files.items()]
    with queue.without_waking():
        accepted = intake.accept(plant, kept, "command")
    work_off(plant)
    accepted.refresh_from_db()
    return accepted


def upload(plant, *tables):
    return upload_files(plant, {"sweeps.csv": HEADING + "".join(tables)})


def write_datasheet(folder):
    path = folder / "datasheet.json"
    path.write_text(json.dumps(asdict(EXAMPLE_DATASHEET)))
    return path
