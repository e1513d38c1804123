import pytest

from tests.readers.making import curve, one_file, rows, text, two_columns

IN_MILLIAMPERES = [
    "Current in mA",
    "# All currents are given in milliamps.",
    "CURRENT IN MA",
    "Strom in mA",
    "Corriente en mA",
    "Modulstrom in mA",
    "Note: I [mA]",
    "Units: V, mA",
    "Current,mA",
    "V,mA",
    "Measured 2026-06-17; voltage in V, current in mA",
    "Voltage in V and current in mA\nOperator,AB",
]
ABOUT_SOMETHING_ELSE = [
    "Current in A",
    "Isc,8600,mA",
    "Isc (mA),8600",
    "Isc in mA",
    "Current (mA): 8600",
    "Current limit in mA,100",
    "Resolution: 1 mA",
    "Step,5mV",
    "Site,Boston,MA",
    "Grid,11 kV",
    "Irradiance sensor in mV",
    "Imp (mA),Vmp (mV)\n8000,30000",
    "Operator,Emma",
    "Operator,Ma",
    "Comment,Ma",
    "String Ma",
    "Measured in A block",
]


@pytest.mark.parametrize("remark", IN_MILLIAMPERES)
def test_a_remark_gives_the_unit(remark):
    sweep = one_file(f"{remark}\n{two_columns()}").sweep
    assert (sweep.voltage.max(), sweep.current.max()) == pytest.approx((37, 0.0086), rel=1e-4)


@pytest.mark.parametrize("remark", ABOUT_SOMETHING_ELSE)
def test_other_mentions_change_nothing(remark):
    sweep = one_file(f"{remark}\n{two_columns()}").sweep
    assert (sweep.voltage.max(), sweep.current.max()) == pytest.approx((37, 8.6), rel=1e-4)


@pytest.mark.parametrize(
    "remark",
    [
        "The logger writes mA",
        "Current limit in mA",
        "Current in units of 10 mA",
        "Current in mA\nCurrent in µA",
        "Current not in mA",
        "Current in mA, 200 points",
        "Current in mA, 25 C",
        "Current in mA 2026-06-17",
    ],
)
def test_a_remark_that_is_not_plain_is_asked_about(remark):
    content = f"{remark}\n{two_columns()}"
    problem = one_file(content).problem
    assert "a remark above the table mentions" in problem.cause
    assert one_file(content, {problem.question: "mA"}).iscs == [0.009]
    assert one_file(content, {problem.question: "A"}).iscs == [8.6]


def test_the_headings_own_unit_stands():
    assert one_file("Current in mA\n" + two_columns("V,I (A)")).iscs == [8.6]


def test_voltage_and_sensors_take_their_units_too():
    remark = "Voltage in kV; irradiance in kW/m2; temperature in °F\n"
    table = "V,I,Irradiance,Temperature\n" + text(rows(voc=0.8, after=[0.9, 113]))
    sweep = one_file(remark + table).sweep
    assert (sweep.voltage.max(), sweep.irradiance, sweep.temperature) == pytest.approx((800, 900, 45))


@pytest.mark.parametrize("remark", ["Current in mA", "Current unit: mA"])
def test_the_unit_holds_for_every_kind_of_table_and_all_its_sweeps(remark):
    voltage, current = curve()
    cells = [";".join(map(str, each)) for each in (voltage, current)]
    for tables in (
        "".join(f"Module,{name}\n{two_columns()}" for name in "AB"),
        text([["V", *voltage], ["I", *current]] * 2),
        text([["module", *voltage], ["A", *current], ["B", *current]]),
        text([["module", "V", "I"], ["A", *cells], ["B", *cells]]),
        text(rows() * 2),
    ):
        assert one_file(f"{remark}\n{tables}").iscs == [0.009, 0.009], tables[:40]


def test_a_later_table_may_go_back_to_amperes():
    tables = (
        f"Module,{name}\nCurrent in {unit}\n{two_columns()}\n\n" for name, unit in (("A1", "mA"), ("A2", "A"))
    )
    assert one_file("".join(tables)).iscs == [0.009, 8.6]
