"""Files in the layouts of named instruments, all simulated."""

import pytest

from tests.readers.making import assert_is_curve, curve, one_file, rows, text, upload, workbook, zipped

PMAX = round(max(v * i for v, i in rows()), 1)
SOLMETRIC = f"""Measurement Date,6/17/2026
Measurement Time,1:56:15 PM (GMT-6)
Project File,C:\\Users\\secret
Array Location,Roof, north-Combiner2-String3

,MEASUREMENTS,MODEL PREDICTIONS
Pmax,{PMAX},300
Voc,37.0,40
Isc,8.6,9.5
Irradiance (W/m^2),900
Temperature Thermocouple 1 (Deg C),=NA()
Temperature Thermocouple 2 (Deg C),47
Irradiance used in model (W/m^2),915
Cell Temperature used in model (Deg C),50.5,Method: SmartTemp
Module Mfr,Example Solar, Inc.
Module Model,Example 300
# of Modules in String,20
# of Strings in Parallel,2
Wire Gauge (mm^2),4
Wire Length (m; one way),58

IV Measurements:
VOLTS,AMPS,WATTS
""" + text([[v, i, round(v * i, 2)] for v, i in rows()])


def test_solmetric_gives_the_tree_the_wiring_and_the_measured_values():
    sweep = one_file(SOLMETRIC).sweep
    assert_is_curve(sweep)
    assert (sweep.module, sweep.path) == ("Roof, north-Combiner2-String3", ("Roof, north", "Combiner2"))
    assert (sweep.series, sweep.parallel, sweep.cable_resistance) == (20, 2, pytest.approx(0.5))
    assert (sweep.irradiance, sweep.temperature, sweep.module_model) == (900, 47, "Example 300")
    assert sweep.time.isoformat() == "2026-06-17T13:56:15-06:00"


def test_solmetric_in_feet_and_wire_gauge():
    content = SOLMETRIC.replace("(mm^2),4", "(AWG),10").replace("(m; one way),58", "(ft; one way),500")
    # Wire tables give No. 10 copper 0.999 Ω per 1,000 ft.
    assert one_file(content).sweep.cable_resistance == pytest.approx(0.999, abs=0.002)


def test_solmetric_model_values_never_stand_in_for_sensors():
    sweep = one_file(SOLMETRIC.replace("^2),900", "^2),none").replace("C),47", "C),(none)")).sweep
    assert (sweep.irradiance, sweep.temperature) == (None, None)


def test_solmetric_dates_follow_the_computer_so_a_doubtful_one_is_asked_about():
    assert one_file(SOLMETRIC.replace("6/17", "17/6")).times == ["2026-06-17T13:56:15-06:00"]
    assert one_file(SOLMETRIC.replace("6/17", "6/7")).problem.question.key == "date_order"


@pytest.mark.parametrize("lines", [22, 23, 40])
def test_solmetric_cut_off_is_refused(lines):
    outcome = one_file("".join(SOLMETRIC.splitlines(keepends=True)[:lines]))
    assert outcome.problem.whole_file and not outcome.sweeps


def test_solmetric_projects_of_several_systems_stay_apart():
    content = SOLMETRIC.replace("Roof, north", "Inverter1")
    files = {f"Project/{system}/Inverter1/Combiner2/String3/a.csv": content for system in ("X1", "X2")}
    assert upload(files).modules == [f"{system}-Inverter1-Combiner2-String3" for system in ("X1", "X2")]


def prova(number, isc, unit="mA", first="Sample No."):
    above = f"{first},{number},\nDate & Time ,05-07-2026 12:0{number},\n"
    above += f"Vopen (V),37,\nIshort ({unit}),{isc * 1000},\n"
    return (
        above
        + f"V (V),I ({unit}),P (mW)\n"
        + text([[v, i * 1000, v * i * 1000] for v, i in rows(isc=isc)[::-1]])
    )


@pytest.mark.parametrize("end", ["", "END OF SAMPLE\n\n"])
def test_prova_samples_are_day_first_and_a_failed_one_passes(end):
    outcome = one_file(end.join([prova(1, 2), prova(2, 0), prova(3, 3, first="Sample Number"), ""]))
    assert (outcome.iscs, outcome.problems, outcome.notices) == ([2, 0, 3], [], [])
    assert outcome.times == [f"2026-07-05T12:0{n}:00" for n in (1, 2, 3)]


def test_prova_amperes_that_are_milliamperes_are_corrected_in_dim_samples_too():
    outcome = one_file(prova(1, 0.02, "A") + prova(2, 2, "A"))
    assert outcome.iscs == [0.02, 2]
    assert "read as mA" in outcome.said


def test_a_prova_sample_without_points_fails_alone():
    empty = "".join(prova(1, 1).splitlines(keepends=True)[:5])
    outcome = one_file(empty + prova(2, 2) + empty + prova(3, 3))
    assert (outcome.iscs, len(outcome.problems)) == ([2, 3], 2)
    assert outcome.times == ["2026-07-05T12:02:00", "2026-07-05T12:03:00"]


def entec(pm=PMAX):
    beside = [
        [8400, "05/03/26", "11:20:05"],
        ["Pm(W)"],
        [pm],
        ["Mod_ser", "Mod_par"],
        [28, 1],
        ["G(W/m2)", "Tc(°C)"],
        [900, 48],
    ]
    table = [
        [v, i, v * i, v * 1.1, i * 1.1, v * i * 1.21, *(beside[n : n + 1] or [[]])[0]]
        for n, (v, i) in enumerate(rows())
    ]
    return "V(V);I(A);P(W);V_STC(V);I_STC(A);P_STC(W);Pm_STC(W);Data;Hora\n" + text(table, ";")


def test_entec_takes_the_measured_pair_and_the_labels_beside_it():
    outcome = one_file(entec().encode("cp1252"), name="INV1_S04.csv")
    sweep = outcome.sweep
    assert_is_curve(sweep)
    assert (sweep.module, sweep.series, sweep.irradiance, sweep.temperature) == ("INV1_S04", 28, 900, 48)
    assert (outcome.times, outcome.notices) == (["2026-03-05T11:20:05"], [])


def test_entec_points_that_contradict_the_stated_power_are_refused():
    assert "states Pmax 500 W" in one_file(entec(500)).problem.cause


RUN = {
    "A7/260617_12_30_05/run_info_260617_12_30_05.txt": "Irradiance: 900 W/m^2\n"
    "Temperature at sensor #2 is 20.00 degrees Celsius\nTemperature at sensor #1 is 48.00 degrees Celsius\n",
    "A7/260617_12_30_05/iv_swinger2_260617_12_30_05.csv": "Volts, Amps, Watts, Ohms\n"
    + text(rows(after=(1, "inf"))),
    "A7/260617_12_30_05/adc_pairs_260617_12_30_05.csv": "CH0 (voltage), CH1 (current)\n0,95\n40,94\n",
}


@pytest.mark.parametrize(
    "files",
    [RUN, {"runs.zip": zipped(RUN)}, {name.split("/")[-1]: each for name, each in RUN.items()}],
    ids=["folder", "zip", "loose"],
)
def test_iv_swinger_finds_its_sensors_beside_the_points(files):
    outcome = upload(files)
    assert_is_curve(outcome.sweep)
    assert (outcome.sweep.irradiance, outcome.sweep.temperature) == (900, 48)
    assert outcome.times == ["2026-06-17T12:30:05"]
    assert ["adc_pairs" in each.file for each in outcome.skipped] == [True]


SPANISH = ("Número de prueba", "Fecha y hora", "Marcador", "Irradiación frontal [W/m²]", "Número de módulos")
ITALIAN = ("Numero test", "Data e ora", "Marcatore", "Irraggiamento frontale [W/m²]", "Numero di moduli")
GERMAN = ("Testnummer", "Datum und Uhrzeit", "Marker", "Einstrahlung vorne [W/m²]", "Anzahl der Module")


def ht(words=SPANISH, markers=("S2", "S1"), sweeps=(2, 1)):
    test, time, marker, irradiance, modules = words
    full, samples = [], []
    for number, name in zip((2, 1), markers, strict=True):
        full += [
            [test, str(number), time, "04-11-2025 12:30", f"{marker} 1", "Inv1" if name else "----"],
            [f"{marker} 2", name or "----", irradiance, f" 90{number}", modules, "20"],
            ["Isc@STC [A]", "9.50", "Isc@OPC [A]", f" {number}.00", "Isc@Nominal [A]", "9.60"],
            [],
        ]
    for isc in sweeps:
        voltage, current = curve(isc)
        samples += [["VOpc", *voltage], ["IOpc", *current], ["POpc", *voltage * current], []]
    return workbook({"min": full, "full": full, "samples": samples})


@pytest.mark.parametrize("words", [SPANISH, ITALIAN, GERMAN])
def test_ht_tests_are_matched_to_their_points_by_order(words):
    outcome = one_file(ht(words), name="export.xlsx")
    assert (outcome.modules, outcome.iscs) == (["Inv1-S2", "Inv1-S1"], [2, 1])
    assert [(sweep.irradiance, sweep.series, sweep.path) for sweep in outcome.sweeps] == [
        (902, 20, ("Inv1",)),
        (901, 20, ("Inv1",)),
    ]
    assert outcome.times == ["2025-11-04T12:30:00"] * 2


def test_ht_sheets_out_of_step_are_refused():
    assert "2 tests" in one_file(ht(sweeps=(1,))).problem.cause
    swapped = one_file(ht(sweeps=(1, 2)))
    assert (len(swapped.problems), swapped.sweeps) == (2, [])


def test_ht_tests_without_markers_are_asked_about_one_by_one():
    outcome = one_file(ht(markers=("", "")))
    assert outcome.modules == [None, None]
    assert len({notice.question.layout for notice in outcome.notices}) == 2
