"""Models, dark curves, odd units, several sensors and unset clocks: none may pass in silence."""

import numpy as np
import pytest

from tests.readers.making import (
    assert_is_curve,
    curve,
    long_table,
    one_file,
    rows,
    text,
    two_columns,
    upload,
    workbook,
)

POINTS = two_columns()


@pytest.mark.parametrize(
    "name",
    [
        "A7_STC.csv",
        "PV model.csv",
        "A7_ref_2026-06-17.csv",
        "site/STC/A7.csv",
        "A7_simulated.csv",
        "A7 expected.csv",
        "A7_theoretical.csv",
    ],
)
def test_a_file_marked_as_not_measured_is_left_out_until_the_operator_says_otherwise(name):
    outcome = one_file(POINTS, name=name)
    assert not outcome.sweeps and "left out" in outcome.said
    assert_is_curve(one_file(POINTS, {outcome.questions["measured"]: "yes"}, name=name).sweep)


@pytest.mark.parametrize("name", ["Reference module.csv", "REF2.csv", "A7_OPC_STC.csv", "Refinery_A7.csv"])
def test_a_reference_module_is_measured_like_any_other(name):
    assert_is_curve(one_file(POINTS, name=name).sweep)


@pytest.mark.parametrize(
    "heading", ["J (mA/cm2)", "Current density [mA cm-2]", "j_mA_cm2", "Stromdichte in mA/cm²"]
)
def test_a_current_density_takes_the_stated_area_or_asks_for_it(heading):
    table = f"V,{heading}\n" + text([v, i * 4] for v, i in rows())
    assert_is_curve(one_file("Cell area (cm2),250\n" + table).sweep)
    assert_is_curve(one_file("Area: 25000 mm2\n" + table, {"columns": "1,2"}).sweep)
    question = one_file("Module area (m2),1.6\n" + table).problem.question
    assert_is_curve(one_file(table, {question: "250"}).sweep)


def test_beside_the_current_its_density_is_not_used():
    assert_is_curve(one_file("V,J (mA/cm2),I\n" + text([v, 4 * i, i] for v, i in rows())).sweep)


@pytest.mark.parametrize(
    "heading",
    [
        "V,I (nA)",
        "V,current_pA",
        "V,I (10 mA)",
        "V,I [a.u.]",
        "V,Current density",
        "V,I\nV,nA",
        "V,I\nV,counts",
        "V,Current_x10",
        "V,I (A) x 1e-3",
        "V,I / 10^-3 A",
        "Current unit: nA\nV,I",
    ],
)
def test_a_unit_that_is_not_understood_is_asked_about(heading):
    question = one_file(two_columns(heading)).problem.question
    assert question.key == "current_unit"
    assert one_file(two_columns(heading), {question: "mA"}).iscs == [0.009]


@pytest.mark.parametrize(
    "heading",
    [
        "V,电流(毫安)",
        "V,I (мА)",
        "Volts,mAmps",
        "Current unit,mA\nV,I",
        "# Unit of current = mA\nV,I",
        "Stromeinheit: mA\nU,I",
    ],
)
def test_milliamperes_are_known_however_they_are_stated(heading):
    assert one_file(two_columns(heading)).iscs == [0.009]


def test_among_currents_headed_by_a_name_a_mean_or_a_model_is_no_module():
    table = "Voltage,A7,A8,Average,Simulation\n" + text([v, i, i, i, i] for v, i in rows())
    assert one_file(table).modules == ["A7", "A8"]


def test_a_row_of_units_does_not_name_the_currents_below_it():
    points = text([v, i, i] for v, i in rows())
    assert one_file("Voltage,A7,A8\nV,-,-\n" + points).modules == ["A7", "A8"]
    assert one_file("V,x,x\n" + points).problem.question.key == "columns"


def test_currents_headed_by_a_name_take_the_unit_stated_above():
    table = "Current unit,mA\nVoltage,A7,A8\n" + text([v, i, i] for v, i in rows())
    assert one_file(table).iscs == [0.009, 0.009]


def test_a_sheet_that_is_left_out_for_its_name_is_read_on_an_answer():
    book = workbook(
        {name: [["V", "I"], *rows(isc=isc)] for name, isc in {"A7": 7, "Reference": 8, "STC": 9}.items()}
    )
    question = one_file(book).notices[0].question
    assert "Reference" in question.text
    assert one_file(book, {question: "no"}).iscs == [7]
    outcome = one_file(book, {question: "yes"})
    assert (outcome.modules, outcome.iscs) == (["A7", "Reference"], [7, 8])


def test_new_years_day_is_not_taken_for_a_clock_that_was_never_set():
    table = long_table(["01-01-25 12:00"], heading="time,V,I")
    assert one_file(table, {"date_order": "dmy"}).times == ["2025-01-01T12:00:00"]


@pytest.mark.parametrize("mark", ["Reference", "expected", "Simulation", "STC corrected"])
def test_series_sheets_and_folders_are_marked_by_the_same_words_as_files(mark):
    series = one_file("kind,V,I\n" + text([*rows("measured"), *rows(mark, isc=9)]))
    sheets = one_file(workbook({"A7": [["V", "I"], *rows()], mark: [["V", "I"], *rows(isc=9)]}))
    folders = upload({"site/A7.csv": POINTS, f"site/{mark}/A7.csv": two_columns(isc=9)})
    for outcome in (series, sheets, folders):
        assert outcome.iscs == [8.6]
        assert mark.lower() in (outcome.said + str(outcome.problems)).lower()


@pytest.mark.parametrize(
    "content",
    [
        "Date,Time,AM/PM,V,I\n" + text(rows("2026-06-07", "1:30", "PM")),
        "Half,Year,Month,Day,Hour,Minute,V,I\n" + text(rows("p.m.", 2026, 6, 7, 1, 30)),
        "Date Time V I\n" + text(rows("2026-06-07 1:30:00 PM"), " "),
        "Date,2026-06-07,1:30,PM\n" + POINTS,
    ],
    ids=["column", "parts", "spaces", "above"],
)
def test_an_am_or_pm_in_a_cell_of_its_own_is_not_lost(content):
    assert one_file(content).times == ["2026-06-07T13:30:00"]


def test_a_sensors_raw_signal_is_not_its_reading():
    outcome = with_sensors("Irradiance (mV),Module temp (ohm)", (90, 118), above=False)
    assert (outcome.sweep.irradiance, outcome.sweep.temperature) == (None, None)
    assert set(outcome.questions) == {"irradiance_sensor", "temperature_sensor"}


@pytest.mark.parametrize("heading", ["x (mV),y (mA)", "Vfit_mV,Isc_mA", "Temp (mV),Time [mA]"])
def test_an_answer_about_columns_keeps_their_units(heading):
    sweep = one_file(two_columns(heading), {"columns": "1,2"}).sweep
    assert (sweep.voltage.max(), sweep.current.max()) == pytest.approx((0.037, 0.0086))


def driven(isc, sign):
    voltage = np.linspace(0, 45, 60)
    current = isc - 13 * np.exp((voltage - 45) / 2.5) - isc * np.exp((voltage - 45) / 3)
    return voltage, sign * (current + np.random.default_rng(1).normal(0, 0.003, 60))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_logs_nights_keep_the_sign_of_its_days(sign):
    sweeps = [driven(0, sign), driven(8, sign), (curve()[0], np.full(40, -0.004 * sign)), driven(0.2, sign)]
    table = [
        [f"2026-06-17 0{n}:00", v, i] for n, each in enumerate(sweeps) for v, i in zip(*each, strict=True)
    ]
    for sweep, (_, current) in zip(one_file("time,V,I\n" + text(table)).sweeps, sweeps, strict=True):
        np.testing.assert_allclose(sweep.current, sign * current)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_file_of_dark_curves_gives_no_sweep(sign):
    outcome = one_file("V,I\n" + text(zip(*driven(0, sign), strict=True)), name="A7.csv")
    assert outcome.items == [outcome.problem] and "dark curve" in outcome.problem.cause


def with_sensors(heading, values, above, answers=None):
    if above:
        return one_file(text(zip(heading.split(","), values, strict=True)) + POINTS, answers)
    return one_file(f"V,I,{heading}\n" + text(rows(after=values)), answers)


@pytest.mark.parametrize("above", [True, False])
@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Irr rear,Irr front,Temp front,Temp rear", (85, 900, 41, 48)),
        ("Irradiación trasera [W/m²],Irradiación [W/m²],Temperatura [°C]", (85, 900, 48)),
        ("RefCell irradiance,RefCell temperature,Cabinet temp (C),Module temp", (900, 30, 24, 48)),
        ("POA before (W/m2),POA during (W/m2),Temp 1,Temp 2,Temp 3", (700, 900, -127, 48, 49)),
    ],
)
def test_the_modules_own_sensors_are_preferred(heading, values, above):
    outcome = with_sensors(heading, values, above)
    assert (outcome.sweep.irradiance, outcome.sweep.temperature, outcome.notices) == (900, 48, [])


@pytest.mark.parametrize("above", [True, False])
@pytest.mark.parametrize(
    ("heading", "values", "taken"),
    [("Temp 1,Temp 2", (25, 48), 25), ("Temp front", (48,), 48), ("Temperature east", (48,), None)],
)
def test_a_doubtful_sensor_is_asked_about(heading, values, taken, above):
    outcome = with_sensors(heading, values, above)
    assert outcome.sweep.temperature == taken
    question = outcome.questions["temperature_sensor"]
    for answer, value in ((heading.split(",")[-1], 48), ("none", None)):
        outcome = with_sensors(heading, values, above, {question: answer})
        assert (outcome.sweep.temperature, outcome.notices) == (value, [])


@pytest.mark.parametrize(
    "shown",
    [
        "00/00/0000 00:00",
        "1970-01-01 00:02",
        "01.01.2000 00:07",
        "0000-00-00 00:00:00",
        "2001-01-01 00:04",
        "03/01/01 10:00",
    ],
)
def test_a_clock_that_was_never_set_gives_way_to_the_name_or_an_answer(shown):
    files = {"A7.csv": long_table([shown], heading="time,V,I")}
    outcome = upload(files)
    assert outcome.times == [None] and "never set" in outcome.said
    assert upload(files, {outcome.questions["time"]: "2026-06-17 09:00"}).times == ["2026-06-17T09:00:00"]
    assert one_file(files["A7.csv"]).times == ["2026-06-17T12:30:00"]
