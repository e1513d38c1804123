"""Layouts other than one table with a row a point."""

import numpy as np
import pytest

from tests.readers.making import assert_is_curve, curve, one_file, rows, text, workbook

NOON, LATER = "2026-06-17 12:00:00", "2026-06-17 12:10:00"
ARRAYS = {
    "semicolons": lambda values: ";".join(map(str, values)),
    "quoted list": lambda values: f'"{values.tolist()}"',
    "bare list": lambda values: str(values.tolist()),
    "tight list": lambda values: f'"{values.tolist()}"'.replace(" ", ""),
    "numpy's print": lambda values: f'"{values}"',
    "numpy's repr": lambda values: f'"{list(values)}"',
    "decimal commas": lambda values: '"' + ";".join(map(str, values)).replace(".", ",") + '"',
}


@pytest.mark.parametrize("separator", [",", "\t"])
@pytest.mark.parametrize("form", ARRAYS)
def test_arrays_in_cells(form, separator):
    others = [f"Sensor {n} voltage" for n in range(200)]
    table = [["time", "module", "Voltage", "Current", *others]]
    table += [
        [time, "B7", *map(ARRAYS[form], curve(isc)), *[1.5] * 200] for time, isc in ((NOON, 1), (LATER, 2))
    ]
    outcome = one_file(text(table, separator))
    assert (outcome.modules, outcome.iscs, outcome.problems) == (["B7", "B7"], [1, 2], [])
    assert_is_curve(outcome.sweeps[1], isc=2)


def test_a_bad_row_of_arrays_fails_alone_and_nights_are_counted():
    voltage, current = map(ARRAYS["semicolons"], curve())
    nights = [[f"2026-06-17 01:{n:02}", "", "", 0, 12] for n in range(40)]
    table = [[NOON, voltage, current + ";1", 900, 48], [NOON, "0;1;...;9", "3;2;...;0", 900, 48]]
    outcome = one_file("time,V,I,G,T\n" + text([*nights, *table, [LATER, voltage, current, 900, 48]]))
    assert outcome.times == ["2026-06-17T12:10:00"]
    assert ["40 voltages and 41" in outcome.problems[0].cause, "shortened" in outcome.problems[1].cause] == [
        True
    ] * 2
    assert "and 35 more" in outcome.said


def test_arrays_under_unknown_headings_are_asked_about():
    content = "time,xs,ys\n" + text([[NOON, *map(ARRAYS["semicolons"], curve())]])
    question = one_file(content).problem.question
    assert_is_curve(one_file(content, {question: "2,3"}).sweep)


@pytest.mark.parametrize("corner", ["time", "", "Zeit"])
@pytest.mark.parametrize("unit", ["", " V"])
def test_a_matrix(corner, unit):
    voltage = curve()[0]
    table = [
        [corner, *(f"{v}{unit}" for v in voltage)],
        [NOON, *curve(1)[1]],
        [LATER, *curve(2)[1][:-3], "", "", ""],
    ]
    outcome = one_file(text(table))
    assert (outcome.lengths, outcome.times[1]) == ([40, 37], "2026-06-17T12:10:00")
    assert_is_curve(outcome.sweeps[0], isc=1)


def test_a_matrix_whose_heading_may_only_count_is_asked_about():
    content = text([["time", *range(40)], [NOON, *curve(voc=39)[1]]])
    question = one_file(content).problem.question
    assert_is_curve(one_file(content, {question: "volts"}).sweep, voc=39)
    assert not one_file(content, {question: "numbers"}).sweeps


def test_one_voltage_column_and_a_current_column_for_each_time():
    outcome = one_file(f"V,{NOON},{LATER}\n" + text(np.column_stack([*curve(1), curve(2)[1]])))
    assert (outcome.iscs, outcome.modules, outcome.times[1]) == ([1, 2], ["A7"] * 2, "2026-06-17T12:10:00")


@pytest.mark.parametrize(
    ("heading", "modules"),
    [
        ("V1,I1,V2,I2,V3,I3", ["A7-1", "A7-2", "A7-3"]),
        ("V,I,V,I,V,I", ["A7-1", "A7-2", "A7-3"]),
        ("V,I,V.1,I.1,V.2,I.2", ["A7", "A7-1", "A7-2"]),
        ("V_B1,I_B1,V_B2,I_B2,V_B3,I_B3", ["B1", "B2", "B3"]),
        ("B1,,B2,,B3,\nV,I,V,I,V,I", ["B1", "B2", "B3"]),
    ],
)
def test_sweeps_side_by_side_stay_apart_whatever_their_lengths(heading, modules):
    columns = [rows(isc=1, points=30) + [["", ""]] * 10, rows(isc=2), rows(isc=3, points=20) + [[0, 0]] * 20]
    outcome = one_file(heading + "\n" + text([[*a, *b, *c] for a, b, c in zip(*columns, strict=True)]))
    assert (outcome.modules, outcome.iscs, outcome.lengths) == (modules, [1, 2, 3], [30, 40, 20])
    assert not outcome.notices


def test_a_row_a_sweep_with_columns_for_each_point():
    table = [
        [f"2026-06-17 12:{n:02}", 28 + n / 9, 8.2, 29 + n / 9, 8, 30 + n / 9, 7.6, 900, 48] for n in range(9)
    ]
    outcome = one_file("time,V1,I1,V2,I2,V3,I3,G,T\n" + text(table))
    assert outcome.lengths == [3] * 9
    assert (outcome.sweeps[0].voltage.tolist(), outcome.sweeps[0].irradiance) == ([28, 29, 30], 900)


def test_sweeps_that_run_across_the_sheet():
    voltage, current = curve()
    assert_is_curve(one_file(text([["Voltage (V)", *voltage], ["Current (mA)", *current * 1000]])).sweep)


@pytest.mark.parametrize(
    "report",
    [
        "Module,B7\nDate,17.06.2026\nTime,12:00:00\nIrradiance (W/m2),900\nPassword,secret\n",
        "# Module: B7\n# Date: 2026-06-17 12:00:00\n# Irradiance = 900 W/m2\n",
        "Module:,B7,,Date:,17/06/2026\nTime:,12:00,,G:,900\n",
        "date,time,module,G [W/m2]\n17.06.2026,12:00:00,B7,900\n\n"
        "Voltage,Current\n45,10\nmode,auto\nspeed,fast\n",
        "Calibration date,2020-01-01\nModule,B7\nModule area,1.6\n"
        "Measurement time,17 June 2026 12:00\nPOA,900\n",
    ],
)
def test_a_report_above_the_points(report):
    outcome = one_file(report + "\nU_raw[V],I_raw[A]\n" + text(rows()), name="data.csv")
    assert_is_curve(outcome.sweep)
    assert (outcome.modules, outcome.times, outcome.sweep.irradiance) == (
        ["B7"],
        ["2026-06-17T12:00:00"],
        900,
    )
    assert "secret" not in repr(outcome.items)


def test_a_report_below_the_points():
    outcome = one_file("V,I\n" + text(rows()) + f"\nModule,B7\nTime,{NOON}\n", name="data.csv")
    assert (outcome.modules, outcome.times, outcome.notices) == (["B7"], ["2026-06-17T12:00:00"], [])


@pytest.mark.parametrize("heading", ["V,I\n", ""])
def test_stacked_reports_keep_the_module_and_day_but_not_the_sensors(heading):
    first = "Module,B7\nDate,2026-06-17\nTime,12:00\nIrradiance,900\nV,I\n" + text(rows(isc=1))
    outcome = one_file(first + "\nTime,12:10\n" + heading + text(rows(isc=2)))
    assert (outcome.modules, outcome.times[1], outcome.iscs) == (["B7"] * 2, "2026-06-17T12:10:00", [1, 2])
    assert [sweep.irradiance for sweep in outcome.sweeps] == [900, None]


@pytest.mark.parametrize("table", ["Isc,Voc\n8.6,37\n", "Dark voltage,Dark current\n" + text(rows(isc=2))])
def test_another_table_below_the_points_is_not_taken_for_more(table):
    assert_is_curve(one_file("V,I\n" + text(rows()) + "\n" + table).sweep)


def test_stated_key_points_that_differ_are_pointed_out():
    outcome = one_file("Isc (A),17.2\nV,I\n" + text(rows()))
    assert_is_curve(outcome.sweep)
    assert "states Isc 17.2 A but its points give 8.6 A" in outcome.said


def test_wiring_in_the_report_is_used():
    report = "Modules in series,20\nStrings in parallel,2\nCable length (m),58\nCable cross-section (mm²),4\n"
    sweep = one_file(report + "Cells in series,60\nV,I\n" + text(rows())).sweep
    assert (sweep.series, sweep.parallel, sweep.cable_resistance) == (20, 2, pytest.approx(0.5))


@pytest.mark.parametrize(
    ("sheets", "modules"),
    [
        (("B1", "B2"), ["B1", "B2"]),
        (("Sheet1", "Sheet2"), ["A7-Sheet1", "A7-Sheet2"]),
        (("2026-06-17", "2026-06-18"), ["A7"] * 2),
    ],
)
def test_the_sheets_of_a_workbook_are_modules_or_days(sheets, modules):
    outcome = one_file(workbook({name: [["V", "I"], *rows()] for name in sheets}), name="A7.xlsx")
    assert outcome.modules == modules


def test_a_summary_of_key_points_is_skipped():
    outcome = one_file(
        "time,module,Isc,Voc,Pmax,Irradiance\n" + text([[NOON, n, 8.6, 37, 240, 900] for n in range(5)])
    )
    assert len(outcome.items) == len(outcome.skipped) == 1


def test_a_sheet_of_translated_points_is_left_out():
    sheets = {"Measured": [["V", "I"], *rows()], "STC": [["V", "I"], *rows(isc=9.5)]}
    outcome = one_file(workbook(sheets))
    assert (outcome.modules, outcome.iscs) == (["A7"], [8.6])
    assert "“STC”" in outcome.said


def test_an_unreadable_cell_of_a_matrix_is_named():
    outcome = one_file(text([["time", *curve()[0]], [NOON, "ERR", *curve()[1][1:]]]))
    assert outcome.lengths == [39] and "line 2" in outcome.said


@pytest.mark.parametrize(
    ("report", "separator"), [(f"Module,B7\nDate,{NOON}\n", "\t"), (f"Module B7\nDate {NOON}\n", " ")]
)
def test_a_report_need_not_use_the_tables_separator(report, separator):
    outcome = one_file(report + text([["V", "I"], *rows()], separator))
    assert (outcome.modules, outcome.times) == (["B7"], ["2026-06-17T12:00:00"])


@pytest.mark.parametrize(("first", "swept"), [("{v} V,{i}", [1, 2, 3, 4]), ("N/A,N/A", [2, 3, 4])])
def test_an_odd_column_does_not_turn_sweeps_side_by_side_into_rows(first, swept):
    heading = ",".join(f"PV{n} Voltage,PV{n} Current" for n in range(1, 5))
    lines = [first.format(v=v, i=i) + "".join(f",{v + n / 10},{i}" for n in range(3)) for v, i in rows()]
    outcome = one_file("\n".join([heading, *lines, ""]))
    assert outcome.modules == [f"PV{n}" for n in swept]
    assert set(outcome.lengths) == {40}
    assert ("“PV1 Current” has no values" in outcome.said) == (1 not in swept)
