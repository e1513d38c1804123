"""Small simulated tracer files, and reading them from memory."""

import io
import zipfile
from unittest import mock

import numpy as np
import openpyxl

from pvportal.readers import (
    ANY_LAYOUT,
    Notice,
    Problem,
    RawSweep,
    ReadOptions,
    Skipped,
    Source,
    read,
    reading,
)
from pvportal.readers.reading import READER_FAULT


def curve(isc=8.6, voc=37.0, points=40):
    voltage = np.linspace(0, voc, points)
    current = isc * (1 - 0.01 * voltage / voc) * (1 - np.exp((voltage - voc) / (0.07 * voc)))
    return voltage.round(4), current.round(4)


def rows(*before, isc=8.6, voc=37.0, points=40, after=()):
    return [[*before, v, i, *after] for v, i in zip(*curve(isc, voc, points), strict=True)]


def text(table, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in table)


def two_columns(heading="V,I", **shape):
    return (heading + "\n" if heading else "") + text(rows(**shape))


def long_table(*keys, heading="module,time,voltage,current"):
    """A sweep for each key; the nth has an Isc of n + 1."""
    return heading + "\n" + "".join(text(rows(*key, isc=n + 1)) for n, key in enumerate(keys))


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def zipped(files, compression=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression) as archive:
        for name, content in files.items():
            archive.writestr(name, as_bytes(content))
    return buffer.getvalue()


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append([float(cell) if isinstance(cell, np.floating) else cell for cell in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def source(name, content):
    content = as_bytes(content)
    return Source(name, len(content), lambda: io.BytesIO(content))


class Outcome:
    def __init__(self, items):
        self.items = list(items)
        self.sweeps, self.problems, self.notices, self.skipped = (
            [item for item in self.items if isinstance(item, kind)]
            for kind in (RawSweep, Problem, Notice, Skipped)
        )
        assert READER_FAULT not in [problem.cause for problem in self.problems]
        self.modules = [sweep.module for sweep in self.sweeps]
        self.times = [sweep.time and sweep.time.isoformat() for sweep in self.sweeps]
        self.lengths = [len(sweep.voltage) for sweep in self.sweeps]
        self.iscs = [round(float(sweep.current.max()), 3) for sweep in self.sweeps]
        self.said = " | ".join(notice.text for notice in self.notices)
        self.questions = {
            each.question.key: each.question for each in self.problems + self.notices if each.question
        }

    @property
    def sweep(self):
        assert not self.problems
        (only,) = self.sweeps
        return only

    @property
    def problem(self):
        (only,) = self.problems
        return only


def upload(files, answers=None, **options):
    """`answers` maps a key, or a question, to its answer."""
    by_layout = {}
    for key, answer in (answers or {}).items():
        layout, key = (ANY_LAYOUT, key) if isinstance(key, str) else (key.layout, key.key)
        by_layout.setdefault(layout, {})[key] = answer
    sources = [source(name, content) for name, content in files.items()]
    chosen = ReadOptions(answers=by_layout, **options)
    outcome = Outcome(read(sources, chosen))
    # Whatever is tested on a small upload holds for a large one, which takes the compiled shortcuts.
    with mock.patch.object(reading, "BULK_BYTES", 0):
        assert exactly(read(sources, chosen)) == exactly(outcome.items)
    return outcome


def exactly(items):
    values = ([getattr(item, name) for name in item.__slots__] for item in items)
    return [[each.tobytes() if isinstance(each, np.ndarray) else each for each in row] for row in values]


def one_file(content, answers=None, name="A7_2026-06-17_1230.csv", **options):
    return upload({name: content}, answers, **options)


def assert_is_curve(sweep, **shape):
    voltage, current = curve(**shape)
    order = np.argsort(sweep.voltage)
    np.testing.assert_allclose(sweep.voltage[order], voltage, atol=1e-9)
    np.testing.assert_allclose(sweep.current[order], current, atol=1e-9)
