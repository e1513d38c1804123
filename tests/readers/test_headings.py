import numpy as np
import pytest

from tests.readers.making import assert_is_curve, curve, one_file, rows, text, two_columns


@pytest.mark.parametrize(
    "heading",
    [
        *(
            "V,I",
            "v,i",
            "U[V],I[A]",
            "U / V,I / A",
            "U in V,I in A",
            "voltage_v,current_a",
            "VOLTS,AMPS",
            "V,A",
        ),
        *(
            "Spannung,Strom",
            "Modulspannung (V),Modulstrom (A)",
            "Tensión (V),Corriente (A)",
            "Tensão,Corrente",
        ),
        *(
            "Tensione,Corrente",
            "Tension,Courant",
            "Jännite (V),Virta (A)",
            "电压(V),电流(A)",
            "组件电压（V）,组件电流（A）",
        ),
        *(
            "Vload_(V),ILoad_(A)",
            "Vpv,Ipv",
            "PV_V,PV_I",
            "MeasuredVoltage,MeasuredCurrent",
            "VoltageV,CurrentA",
        ),
        *(
            "Napięcie [V],Prąd [A]",
            "# V,I",
            '"Voltage\n(V)","Current\n(A)"',
            "Voltage,Current\nV,A",
            "V_A,I_A",
        ),
        *("Voltage (measured),Current (measured)", "DC Voltage,DC Current", "V1,I1", "Ch1 (V),Ch2 (A)"),
    ],
)
def test_voltage_and_current_are_known_by_many_names(heading):
    outcome = one_file(two_columns(heading))
    assert_is_curve(outcome.sweep)
    assert (outcome.modules, outcome.notices) == (["A7"], [])


@pytest.mark.parametrize(
    ("heading", "volts", "amps"),
    [
        ("V (mV),I (mA)", 1e3, 1e3),
        ("VOLTAGE_MV,CURRENT_MA", 1e3, 1e3),
        ("U [kV],I [µA]", 1e-3, 1e6),
        ("Voltage,Current\n[mV],[mA]", 1e3, 1e3),
        ("VoltagemV,CurrentmA", 1e3, 1e3),
        ("V_mV,I_mA", 1e3, 1e3),
        ("mV,mA", 1e3, 1e3),
        ("V,I", 1, -1),
        ("V,I", -1, -1),
    ],
)
def test_units_and_signs_are_made_standard(heading, volts, amps):
    assert_is_curve(one_file(heading + "\n" + text([[v * volts, i * amps] for v, i in rows()])).sweep)


def test_a_unit_in_the_cell_is_used():
    assert_is_curve(one_file("V,I\n" + text([[f"{v} V", f"{i * 1000:.1f} mA"] for v, i in rows()])).sweep)


@pytest.mark.parametrize("sign", [1, -1])
def test_points_far_past_voc_and_below_zero_do_not_flip_the_sign(sign):
    table = [[-15, 8.7], *rows(), *([37 + n, -20.0 * n] for n in range(1, 9))]
    sweep = one_file("V,I\n" + text([[v, sign * i] for v, i in table])).sweep
    assert (sweep.voltage[0], sweep.current[0], sweep.current[-1]) == (-15, 8.7, -160)


@pytest.mark.parametrize(
    "other",
    [
        *("V_STC,I_STC", "Dark Voltage,Dark Current", "Model Voltage,Model Current", "SunsVoc_V,SunsVoc_I"),
        *("Vmpp,Impp", "Inverter DC Voltage (V),Battery Current (A)", "Set Voltage,Current Limit", "P[A],i"),
        *("Voltage ADC counts,Current ADC counts", "Vfit,Ifit", "Voltage at max power,Current density"),
    ],
)
def test_only_the_measured_pair_is_taken(other):
    table = [[v * 1.1, i * 1.1, v, i] for v, i in rows()]
    assert_is_curve(one_file(f"{other},Voltage (V),Current (A)\n" + text(table)).sweep)


def test_words_above_the_heading_tell_measured_from_translated():
    table = [[v * 1.1, i * 1.1, v, i] for v, i in rows()]
    outcome = one_file("STC,,Measured,\nV,I,V,I\n" + text(table))
    assert_is_curve(outcome.sweep)
    assert outcome.modules == ["A7"]


@pytest.mark.parametrize("heading", ["x,y", "V_STC,I_STC", "Напряжение,Ток"])
def test_unknown_columns_are_asked_for_and_the_answer_serves_the_layout(heading):
    problem = one_file(two_columns(heading)).problem
    assert problem.whole_file and problem.question.remember
    assert "1,2" in dict(problem.question.choices)
    assert_is_curve(one_file(two_columns(heading, isc=5), {problem.question: "1,2"}).sweep, isc=5)
    assert_is_curve(one_file(two_columns(heading), {"columns": heading}).sweep)


def test_a_wrong_answer_is_named_and_asked_again():
    problem = one_file(two_columns("x,y"), {"columns": "x,z"}).problem
    assert "“z”" in problem.cause and problem.question.key == "columns"


@pytest.mark.parametrize("above", ["", "Roof, south side, in the morning\n\n", "Module,A7\n"])
@pytest.mark.parametrize("columns", [lambda v, i: [v, i], lambda v, i: [i, v], lambda v, i: [v, i, v * i]])
def test_columns_without_a_heading_are_told_apart_by_the_shape(above, columns):
    assert_is_curve(one_file(above + text([columns(*row) for row in rows()])).sweep)


def test_a_single_cell_without_a_heading_keeps_its_order():
    assert_is_curve(one_file(two_columns("", voc=0.65)).sweep, voc=0.65)


def test_three_unrelated_columns_without_a_heading_are_asked_about():
    assert one_file(text([[n, *row] for n, row in enumerate(rows())])).problem.question.key == "columns"


@pytest.mark.parametrize("heading", ["V,I\n", "V (V),I (A)\n", ""])
def test_milliamperes_that_do_not_say_so_are_asked_about(heading):
    content = heading + text([[v, i * 1000] for v, i in rows()])
    problem = one_file(content).problem
    assert problem.whole_file and "8,600 A" in problem.cause
    assert_is_curve(one_file(content, {problem.question: "mA"}).sweep)
    assert_is_curve(one_file(content, {"current_unit": "mA"}).sweep)


def test_an_answer_on_units_does_not_stray_to_other_files():
    question = one_file(text([[v, i * 1000] for v, i in rows()])).problem.question
    assert_is_curve(one_file(two_columns(""), {question: "mA"}).sweep)
    assert_is_curve(one_file(two_columns("V (V),I (A)"), {"current_unit": "mA"}).sweep)


@pytest.mark.parametrize(
    ("heading", "values", "expected"),
    [
        ("G,T", (900, 48), (900, 48)),
        ("E [W/m²],Tmod [K]", (900, 321.15), (900, 48)),
        ("Irradiance (kW/m^2),Cell temperature (°F)", (0.9, 118.4), (900, 48)),
        ("Einstrahlung,Modultemperatur", (900, 321.15), (900, 48)),
        ("poa_global,temp_air", (900, 20), (900, None)),
        ("GHI,Ambient temperature (C)", (700, 20), (None, None)),
        ("irradiance,temperature", (-9999, -127), (None, None)),
        ("irradiance,temperature", ("n/a", ""), (None, None)),
        ("辐照度(W/m2),组件温度(℃)", (900, 48), (900, 48)),
    ],
)
def test_sensors_are_those_of_the_module(heading, values, expected):
    sweep = one_file(f"V,I,{heading}\n" + text(rows(after=values))).sweep
    assert (sweep.irradiance, sweep.temperature) == pytest.approx(expected)


def test_a_sensor_that_changes_during_the_sweep_gives_its_median():
    table = np.column_stack([*curve(points=41), np.linspace(890, 910, 41)])
    assert one_file("V,I,G\n" + text(table)).sweep.irradiance == 900


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_numbered_rows_under_a_heading_that_lacks_their_column(separator):
    table = [['"V"', '"I"'], *([f'"{n}"', *row] for n, row in enumerate(rows(), 1))]
    assert_is_curve(one_file(text(table, separator)).sweep)


@pytest.mark.parametrize(
    "content",
    ["V;I\n" + text(rows(5), ";"), "Cell Temp Voltage Current Power\n" + text(rows(5, after=[1]), " ")],
    ids=["more", "fewer"],
)
def test_a_heading_that_does_not_match_its_rows_is_refused(content):
    assert "give each column one" in one_file(content).problem.cause


def test_headings_of_several_words_between_spaces():
    assert_is_curve(one_file("Module Voltage   Module Current\n" + text(rows(), "   ")).sweep)


@pytest.mark.parametrize(("heading", "count"), [("V_fwd,I_fwd,V_rev,I_rev", 2), ("V_raw,I_raw,V,I", 1)])
def test_two_takes_of_one_sweep_are_one_module(heading, count):
    assert one_file(heading + "\n" + text([row * 2 for row in rows()])).modules == ["A7"] * count
