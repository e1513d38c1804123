"""Simulated strings as a hand-held tracer saves them: two columns, with no date, count or name inside."""

import io
import zipfile
import zlib
from datetime import datetime, timedelta

import numpy as np

from fitting.simulate import EXAMPLE_DATASHEET, Faults, Tracer, build_module, sweep
from pvportal.jobs import queue
from pvportal.pipeline.steps import work_off
from pvportal.readers import ANY_LAYOUT
from pvportal.uploads import intake, originals

MORNING = datetime(2025, 6, 10, 10)


def bare_file(name, series=20, **faults):
    noise = np.random.default_rng(zlib.crc32(name.encode()))
    panel = build_module(EXAMPLE_DATASHEET)
    curve = sweep(panel, 880, 46, noise, tracer=Tracer(points=60), faults=Faults(**faults))
    points = zip(curve.voltage, curve.current, strict=True)
    return "Voltage,Current\n" + "".join(f"{series * v:.2f},{i:.4f}\n" for v, i in points)


def bare_files(pattern, strings=6, **lengths):
    """`pattern` takes the string's number. `s4=19` gives the fourth string another length than 20."""
    names = {n: pattern.format(n) for n in range(1, strings + 1)}
    return {name: bare_file(name, lengths.get(f"s{n}", 20)) for n, name in names.items()}


def saved_in_a_zip(files, start=MORNING, seconds_apart=180):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for number, (name, text) in enumerate(files.items()):
            saved = start + timedelta(seconds=number * seconds_apart)
            archive.writestr(zipfile.ZipInfo(name, saved.timetuple()[:6]), text)
    return buffer.getvalue()


def upload_zip(plant, content, **answers):
    kept = [originals.keep("visit.zip", io.BytesIO(content))]
    with queue.without_waking():
        accepted = intake.accept(plant, kept, "command", answers={ANY_LAYOUT: answers} if answers else None)
    work_off(plant)
    accepted.refresh_from_db()
    return accepted
