"""Layouts of outdoor test stands and laboratory programs."""

import numpy as np
import pytest

from pvportal.readers import RawSpectrum
from tests.readers.making import assert_is_curve, curve, long_table, one_file, rows, text

VOLTAGE, CURRENT = curve()
NOON = "2026-06-17 12:00"


@pytest.mark.parametrize("key_points", [{"Isc (A)": 8.6, "Voc (V)": 37}, {}])
@pytest.mark.parametrize(
    "cells",
    [
        [*CURRENT, *VOLTAGE],
        [*VOLTAGE, *CURRENT],
        np.ravel([VOLTAGE, CURRENT], "F"),
        np.ravel([CURRENT, VOLTAGE], "F"),
    ],
)
def test_a_count_and_then_points_in_any_order(cells, key_points):
    nights = [[f"2026-06-17 01:{n:02}", 0, *(0 for _ in key_points), 0] for n in range(20)]
    day = [NOON, 900, *key_points.values(), 40, *cells]
    outcome = one_file(text([["time", "POA", *key_points, "Points"], *nights, day, day[:-3]]))
    assert_is_curve(outcome.sweeps[0])
    assert [sweep.irradiance for sweep in outcome.sweeps] == [900]
    assert "cut off" in outcome.problem.cause


def test_points_whose_order_nothing_shows_are_asked_about():
    content = text([["time", "n"], [NOON, 6, 1, 2, 3, 4, 5, 6, 6, 5, 4, 3, 2, 1]])
    question = one_file(content).problem.question
    assert one_file(content, {question: "voltage"}).sweep.voltage.tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    "cell",
    [
        "V*I#" + "#".join(f"{v}*{i}" for v, i in rows()),
        "I(mA)*V#" + "#".join(f"{i * 1000:.1f}*{v}" for v, i in rows()),
        str([[float(v), float(i)] for v, i in rows()]),
        " ".join(f"{i}:{v}" for v, i in rows()).replace(".", ","),
    ],
    ids=["named", "current first", "lists", "decimal commas"],
)
def test_all_points_in_one_cell(cell):
    outcome = one_file(f'time;curve data;isc;voc\n2026-06-17 01:00;;0;0\n{NOON};"{cell}";8.6;37\n')
    assert_is_curve(outcome.sweep)


def test_currents_headed_only_by_a_name():
    table = text([v, i, i / 2] for v, i in rows())
    outcome = one_file("Voltage,East,String 2\n" + table, name="data.csv")
    assert (outcome.modules, outcome.iscs) == (["East", "String 2"], [8.6, 4.3])
    assert one_file("Voltage,East,West\n" + text([v, i, v * i] for v, i in rows())).problem.question


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Year,Month,Day,Time", (2026, 6, 7, "12:30:05")),
        ("Uhrzeit,Tag,Monat,Jahr", ("12:30:05", "07", "06", 26)),
        ("YYYY,MM,DD,hh,mm,ss", (2026, 6, 7, 12, 30, 5)),
        ("second,min,hour,day,month,year", (5, 30, 12, 7, "Jun", 2026)),
    ],
)
def test_a_time_in_several_columns(heading, cells):
    later = [8 if cell in (7, "07") else cell for cell in cells]
    outcome = one_file(long_table(cells, later, heading=f"{heading},V,I"), name="A7.csv")
    assert outcome.times == ["2026-06-07T12:30:05", "2026-06-08T12:30:05"]


def test_a_heading_may_show_the_times_format():
    heading = "Date (dd/mm/yyyy),Time hh:mm:ss,V,I"
    assert one_file(long_table(("17/06/2026", "09:30:05"), heading=heading)).times == ["2026-06-17T09:30:05"]


def test_labview_states_its_time_and_units_above_the_table():
    above = "Date\t2026/06/17\nTime\t09:30:05.5\nY_Unit_Label\tVolts\tmA\n"
    above += "X_Dimension\tTime\tTime\n***End_of_Header***\n"
    outcome = one_file(above + "X_Value\tVoltage\tCurrent\n" + text(rows(""), "\t"), name="A7.lvm")
    assert (outcome.modules, outcome.times, outcome.iscs) == (["A7"], ["2026-06-17T09:30:05.500000"], [0.009])


FREQUENCY = np.logspace(5, 0, 21)
IMPEDANCE = 0.3 + 4 / (1 + 5e-4j * FREQUENCY)
IVIUM = "Method=Impedance\nstarttime=17.06.2026 12:30:00\nprimary_data\n3\n21\n"
SPECTRUM = text(zip(IMPEDANCE.real, IMPEDANCE.imag, FREQUENCY, strict=True), " ")


@pytest.mark.parametrize(
    "content",
    [
        SPECTRUM,
        IVIUM + SPECTRUM + "osc_data\n" + text(rows(1), " "),
    ],
    ids=["bare", "ivium"],
)
def test_a_spectrum_with_its_frequency_last_is_no_sweep(content):
    (spectrum,) = one_file(content).items
    assert isinstance(spectrum, RawSpectrum)
    np.testing.assert_allclose(spectrum.impedance, IMPEDANCE)


def test_another_ivium_measurement_is_named():
    content = "Method=LinearSweep\nprimary_data\n3\n40\n" + text(rows(1), " ")
    assert "no impedance spectrum" in one_file(content).problem.cause


def test_a_pv_analyzer_file_with_its_columns_reversed_keeps_its_sensors():
    above = [
        ["Measurement Date", "6/17/2026", ""],
        ["Array Location", "S1", ""],
        ["Irradiance (W/m^2)", 900, ""],
    ]
    table = [*above, ["VOLTS", "AMPS", "WATTS"], *([v, i, v * i] for v, i in rows())]
    for first in (0, 2):
        sweep = one_file(text([*table[:first], *(row[::-1] for row in table[first:])])).sweep
        assert (sweep.module, sweep.irradiance) == ("S1", 900)
