"""Seeded: generated files come back as they were written, and mutated ones never raise."""

import random
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from pvportal.readers import describe, read_module_list
from tests.readers.making import (
    as_bytes,
    curve,
    long_table,
    one_file,
    rows,
    source,
    text,
    two_columns,
    workbook,
    zipped,
)
from tests.readers.test_instruments import SOLMETRIC, entec, prova
from tests.readers.test_weather import LOG

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.slow]

HEADINGS = [
    ("module", "timestamp", "voltage", "current"),
    ("Modul", "Zeitstempel", "Spannung", "Strom"),
    ("Módulo", "Fecha", "Tensión", "Corriente"),
    ("Paneeli", "Aika", "Jännite", "Virta"),
]
DATES = [
    "%Y-%m-%dT%H:%M:%S",
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d/%m/%y %H:%M:%S",
    "%d %b %Y %H:%M:%S",
]


def generated(rng):
    separator = rng.choice(",;\t|")
    point = "." if separator == "," else rng.choice(".,")
    (volts, per_volt), (amps, per_ampere) = (
        rng.choice([("V", 1), ("mV", 1e3)]),
        rng.choice([("A", 1), ("mA", 1e3)]),
    )
    sign, date = rng.choice([1, -1]), rng.choice(DATES)
    module, time, voltage, current = (
        rng.choice([str, str.upper, str.lower])(each) for each in rng.choice(HEADINGS)
    )
    table, sweeps = [[module, time, f"{voltage} ({volts})", f"{current} [{amps}]", "extra"]], []
    for n in range(rng.randint(1, 5)):
        name, when = (
            rng.choice(["A7", "Süd 2", "007", "x.1,5"]),
            datetime(2026, 3, 13 + n, 9) + timedelta(seconds=rng.randrange(30_000)),
        )
        points = np.array(curve(rng.uniform(0.5, 18), rng.uniform(20, 1400), rng.randint(5, 90)))[
            :, :: rng.choice([1, -1])
        ]
        sweeps.append((name, when, points))
        for v, i in points.T:
            numbers = [
                f"{value:.4f}".replace(".", point)
                for value in (v * per_volt, sign * i * per_ampere, rng.random())
            ]
            table.append([f'"{name}"' if separator in name else name, when.strftime(date), *numbers])
    order = rng.sample(range(5), 5)
    lines = [separator.join(row[n] for n in order) for row in table]
    for _ in range(rng.randint(0, 3)):
        lines.insert(rng.randrange(len(lines)), "")
    content = rng.choice(["\n", "\r\n", "\r"]).join(
        [*rng.choice([[], ["A title, of sorts", ""]]), *lines, ""]
    )
    return content.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), sweeps


def check_round_trip(seed):
    content, sweeps = generated(random.Random(seed))
    outcome = one_file(content)
    assert outcome.items == outcome.sweeps, seed
    for sweep, (name, when, points) in zip(outcome.sweeps, sweeps, strict=True):
        assert (sweep.module, sweep.time) == (name, when), seed
        np.testing.assert_allclose([sweep.voltage, sweep.current], points, atol=1e-9, err_msg=str(seed))


def test_generated_tables_come_back_as_written():
    for seed in range(150):
        check_round_trip(seed)


ARRAYS = [";".join(map(str, each)) for each in curve(points=8)]
ORIGINALS = {
    "long": long_table(("A", "25/10/2026 02:30"), ("B", "25/10/2026 12:00")),
    "bare": two_columns("", points=8),
    "side": "B1,,B2,\nV,I,V,I\n" + text([row * 2 for row in rows(points=9)]),
    "arrays": "time,module,V,I\n" + text([["2026-06-17 12:00", "A", *ARRAYS]] * 2),
    "matrix": text([["time", *curve(points=8)[0]], ["2026-06-17 12:00", *curve(points=8)[1]]]),
    "across": text([["V", *curve(points=8)[0]], ["I", *curve(points=8)[1]]]),
    "points": "time,V1,I1,V2,I2,V3,I3\n" + "2026-06-17 12:00,28,8.2,29,8,30,7.6\n" * 3,
    "solmetric": SOLMETRIC,
    "prova": prova(1, 2) + prova(2, 3, "A"),
    "entec": entec(),
    "weather": LOG,
    "list": "name,inverter,series,cable length,gauge\nA,1,20,58,10\nB,2,20,58,10\n",
    "zip": zipped({"a.csv": two_columns(points=8), "b.zip": zipped({"c.csv": two_columns(points=8)})}),
    "workbook": workbook({"S": [["V", "I"], *rows(points=8)]}),
}
SPLICES = [
    *(
        b"\n",
        b"\r",
        b",",
        b";",
        b"\t",
        b" ",
        b'"',
        b"\0",
        b"\xff",
        b"[",
        b"(",
        b"-",
        b".",
        b":",
        b"/",
        b"#",
        b"\n\n",
    ),
    *(
        b"nan",
        b"1e308",
        b"-1e308",
        b"1e-320",
        b"9" * 30,
        b"0",
        b"V,I\n",
        b"time",
        b"module",
        b"Total",
        b"Isc,1\n",
    ),
    *(each.encode() for each in ("²", "٣", "①", "\u2028", "\x85", "\x0c", "9999-12-31 23:59", "+99:99")),
]


def mutated(content, rng):
    data = bytearray(as_bytes(content))
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        at = rng.randrange(min(len(data), rng.choice([60, 400, 10**6])) + 1)
        match rng.randrange(6):
            case 0:
                del data[at : at + rng.choice([1, 3, 20, 200])]
            case 1:
                data[at : at + 1] = rng.randbytes(1)
            case 2:
                data[at:at] = data[rng.randrange(len(data) + 1) :][:60]
            case 3 if rng.random() < 0.3:
                del data[at:]
            case _:
                data[at : at + rng.choice([0, 0, 1, 5])] = rng.choice(SPLICES)
    return bytes(data)


def check_mutation(kind, seed):
    content = mutated(ORIGINALS[kind], random.Random(seed))
    if kind == "list":
        found = read_module_list(source("a.csv", content))
        assert found.modules or found.problems, seed
        return
    outcome = one_file(content, name="a.zip" if kind == "zip" else "a.csv", zone=ZoneInfo("Europe/Berlin"))
    assert outcome.items and all(map(describe, outcome.items)), seed
    for sweep in outcome.sweeps:
        assert len(sweep.voltage) == len(sweep.current) > 0, seed
        assert np.abs([sweep.voltage, sweep.current]).max() < 1e100, seed
        assert sweep.time is None or sweep.time.utcoffset() is not None, seed


@pytest.mark.parametrize("kind", ORIGINALS)
def test_mutated_files_give_sound_sweeps_or_a_message(kind):
    for seed in range(6 if kind == "workbook" else 80):
        check_mutation(kind, seed)
