import pytest

from tests.readers.making import long_table, one_file, rows, text, two_columns, upload, zipped

POINTS = two_columns()


def modules_of(*names, content=POINTS):
    return upload(dict.fromkeys(names, content)).modules


@pytest.mark.parametrize(
    ("name", "module", "time"),
    [
        ("A7_2026-06-17_12-30-05.csv", "A7", "2026-06-17T12:30:05"),
        ("20260617T123005Z-A7.CSV", "A7", "2026-06-17T12:30:05+00:00"),
        ("A7 20260617123005.txt", "A7", "2026-06-17T12:30:05"),
        ("IV_curve_A7_17.06.2026 12.30.dat", "A7", "2026-06-17T12:30:00"),
        ("A7_17Jun2026.csv", "A7", "2026-06-17T12:00:00"),
        ("A7_260617_123005.csv", "A7", "2026-06-17T12:30:05"),
        ("A7_1781699405.csv", "A7", "2026-06-17T12:30:05+00:00"),
        ("A7_2026-06-17_0003.csv", "A7", "2026-06-17T12:00:00"),
        ("A7_2026-06-17 (1).csv", "A7", "2026-06-17T12:00:00"),
        ("Roof_2026-06-17_S4.csv", "Roof_S4", "2026-06-17T12:00:00"),
        ("A7/2026/06/17/123005.csv", "A7", "2026-06-17T12:30:05"),
        ("2026-06-17/A7_12-30-05.csv", "A7", "2026-06-17T12:30:05"),
        ("export.zip/A7/2026-06-17.csv", "A7", "2026-06-17T12:00:00"),
        ("2026-06-17.csv", None, "2026-06-17T12:00:00"),
        ("A7_2026-06-17_3.csv", "A7", "2026-06-17T12:00:00"),
        ("A7_2026-06-17_123005123.csv", "A7", "2026-06-17T12:30:05"),
        ("m1-2026-06-17T12-30-00+02-00.csv", "m1", "2026-06-17T12:30:00+02:00"),
        ("A7_2026-06.csv", "A7", None),
        ("A7_sweep3 - Copy.csv", "A7", None),
        ("Module 12.csv", "Module 12", None),
        ("SN_120304.csv", "SN_120304", None),
        ("String 01-02-03.csv", "String 01-02-03", None),
        ("sweeps.csv", None, None),
        ("I-V data (2).csv", None, None),
    ],
)
def test_a_files_name_gives_the_module_and_the_time(name, module, time):
    outcome = one_file(POINTS, name=name)
    assert (outcome.modules, outcome.times) == ([module], [time])


@pytest.mark.parametrize(
    "names",
    [
        ("String_1.csv", "String_2.csv", "String_10.csv"),
        ("Inv1/String1.csv", "Inv2/String1.csv", "Inv2/CB1/String1.csv"),
        ("site/barn/A1.csv", "site/house/A1.csv"),
        ("barn/A1.csv", "house/A1.csv"),
        ("Inv1/curve_1.csv", "Inv1/curve_2.csv"),
        ("Farm_test_1.csv", "Farm_test_2.csv"),
        ("Inv1_IV_1.csv", "Inv1_IV_2.csv"),
        ("2026-06-17_01_02.csv", "2026-06-17_01_03.csv"),
        ("2026-06-17_11.csv", "2026-06-17_12.csv"),
        ("LR5_20261301.csv", "LR5_20261302.csv"),
        ("Inv1_2026-06-17_1.csv", "Inv1_2026-06-17_2.csv"),
        ("String (1).csv", "String (2).csv"),
        ("site/1/1.csv", "site/1/2.csv", "site/2/1.csv", "site/2/2.csv"),
        (
            "site/01/02/01.csv",
            "site/02/01/01.csv",
            "site/01/01/02.csv",
            "site/01/02/02.csv",
            "site/01/01/01.csv",
        ),
        ("Inv1/1.csv", "Inv1/11.csv", "Inv11/1.csv"),
    ],
)
def test_different_modules_keep_different_names(names):
    modules = modules_of(*names)
    assert len(set(modules) - {None}) == len(names), modules


def test_folders_build_the_tree_whatever_the_upload_is_called():
    for outer in ("", "June visit/", "2026-06-17/", "x.zip/", "x.zip/x/", "Barn/IV curves/2026/June/"):
        sweep = one_file(POINTS, name=outer + "Inverter1/Combiner2/String3.csv").sweep
        assert (sweep.module, sweep.path) == ("Inverter1-Combiner2-String3", ("Inverter1", "Combiner2")), (
            outer
        )


def test_daily_files_and_folders_are_one_module():
    assert set(
        modules_of("A7_2026-06-17.csv", "A7_2026-06-18.csv", "site/2026-06-19/A7.csv", "A7_260620.csv")
    ) <= {"A7"}


def test_a_name_in_the_file_gets_the_inverter_that_it_is_filed_under():
    def named(name):
        return long_table([name], heading="module,V,I")

    assert modules_of("Inv1/a.csv", "b.csv", content=named("B7")) == ["Inv1-B7", "B7"]
    assert modules_of("Inv1/a.csv", "Inv2/a.csv", content=named("String 1")) == [
        "Inv1-String 1",
        "Inv2-String 1",
    ]
    assert modules_of("Inv1/a.csv", "Inv2/a.csv", content=named("M1")) == ["Inv1-M1", "Inv2-M1"]
    assert modules_of("Inv1/a.csv", "Inv2/a.csv", content=named("LR5123456")) == ["LR5123456"] * 2


def test_columns_build_the_tree():
    sweeps = one_file(
        long_table((1, 2, 3), (2, 2, 3), heading="inverter,combiner,string,V,I"), name="data.csv"
    ).sweeps
    assert [sweep.module for sweep in sweeps] == [f"Inverter {n}-Combiner 2-String 3" for n in (1, 2)]
    assert sweeps[0].path == ("Inverter 1", "Combiner 2")


def test_unnamed_daily_files_share_one_question_and_other_files_do_not():
    files = {
        "logs.zip": zipped(
            dict.fromkeys(["2026-06-17 1200.csv", "2026-06-18 1200.csv", "sweep1.csv"], POINTS)
        )
    }
    daily, other = (each.question for each in upload(files).notices if each.question.key == "module")
    assert not daily.remember
    assert upload(files, {daily: "A7"}).modules == ["A7", "A7", None]
    assert upload(files, {daily: "A7", other: "B1"}).modules == ["A7", "A7", "B1"]


def test_an_answer_overrules_the_files_name_but_not_its_content():
    files = {"A7.csv": POINTS, "b.csv": long_table(["B7"], heading="module,V,I")}
    assert upload(files, {"module": "C1"}).modules == ["C1", "B7"]


def test_a_type_that_passes_for_the_module_is_pointed_out_and_can_be_overruled():
    files = dict.fromkeys(["String1.csv", "String2.csv"], "Module,Example 300\n" + POINTS)
    question = upload(files).questions["module_from"]
    assert upload(files, {question: "name"}).modules == ["String1", "String2"]
    assert "module_from" not in upload(files, {question: "content"}).questions


def test_a_serial_number_above_the_points_may_be_the_tracers():
    assert modules_of("A1.csv", "A2.csv", content="Serial number,77\nDevice,X\n" + POINTS) == ["A1", "A2"]
    assert modules_of("A1.csv", content="Module serial number,77\n" + POINTS) == ["77"]
    assert modules_of("A1.csv", content=long_table(["LR77"], heading="serial,V,I")) == ["LR77"]


def test_strings_side_by_side_under_a_stated_inverter_stay_apart():
    content = "Inverter,WR1\nV1,I1,V2,I2\n" + text([row * 2 for row in rows()])
    assert modules_of("data.csv", content=content) == ["WR1-1", "WR1-2"]


@pytest.mark.parametrize(
    ("heading", "keys", "names"),
    [
        ("Inverter,String", [("X01", "PV1"), ("X02", "PV1")], ["X01-PV1", "X02-PV1"]),
        ("Inverter,Module", [("Roof", "M1"), ("Barn", "M1")], ["Roof-M1", "Barn-M1"]),
        (
            "Serial_Number,PV_Input",
            [("AB123456", "PV1"), ("AB123456", "PV2")],
            ["AB123456-PV1", "AB123456-PV2"],
        ),
        ("SN,String", [("AB123456", "PV1"), ("AB123457", "PV1")], ["AB123456-PV1", "AB123457-PV1"]),
        ("Device,Input", [("North", 1), ("North", 2)], ["North-Input 1", "North-Input 2"]),
        ("Device,String", [("WR1", 1), ("WR2", 1)], ["WR1-String 1", "WR2-String 1"]),
        ("Inverter,MPPT,String", [("A", 1, 1), ("A", 2, 1)], ["A-MPPT 1-String 1", "A-MPPT 2-String 1"]),
        ("Inverter,MPPT,String", [("A", 1, "PV1"), ("A", 2, "PV3")], ["A-PV1", "A-PV3"]),
        ("Device,String", [("Tracer 200", "S1"), ("Tracer 200", "S2")], ["S1", "S2"]),
    ],
)
def test_a_name_does_not_depend_on_the_other_rows(heading, keys, names):
    def read(*chosen):
        return modules_of("scan.csv", content=long_table(*chosen, heading=f"{heading},V,I"))

    assert read(*keys) == read(*keys[::-1])[::-1] == [read(key)[0] for key in keys] == names


@pytest.mark.parametrize(
    ("file", "above", "inverter"),
    [
        ("scan.csv", "Device name,North\n", "North-"),
        ("scan.csv", "SN: AB123456\n", "AB123456-"),
        ("roof.zip/scan.csv", "Inverter,INV7\n", "roof-INV7-"),
        ("INV7_final_2026-06-17.csv", "", "INV7-"),
        ("June/WR 2/scan.csv", "", "WR 2-"),
        ("Q3.zip/first.csv", "", ""),
    ],
)
def test_inputs_side_by_side_get_their_inverter_from_wherever_it_stands(file, above, inverter):
    content = above + "PV1 Voltage,PV1 Current,PV2 Voltage,PV2 Current\n" + text([row * 2 for row in rows()])
    assert modules_of(file, content=content) == [f"{inverter}PV1", f"{inverter}PV2"]


@pytest.mark.parametrize(
    ("file", "heading", "key", "answer", "name"),
    [
        ("scan.csv", "Serial_Number,String", ("AB123456", 1), "device", "AB123456-String 1"),
        ("scan.csv", "SN,String", ("AB123456", "S1"), "device", "AB123456-S1"),
        ("scan.csv", "Device name,Channel", ("North", 1), "device", "North-Channel 1"),
        ("scan.csv", "ESN,String", ("AB123456", "PV1"), "column", "AB123456-PV1"),
        ("scan.csv", "设备名称,String", ("N01", "S1"), "column", "N01-S1"),
        ("scan.csv", "Firmware,String", ("V1.2b", "PV1"), "none", "PV1"),
        ("AB123456_20260617.csv", "String", ("PV1",), "name", "AB123456-PV1"),
        ("AB123456_20260617.csv", "String", ("S1",), "name", "AB123456-S1"),
        ("Barn 2026-06-17.csv", "String", ("PV1",), "name", "Barn-PV1"),
        ("scan.csv", "Device,String", ("Tracer 200", "S1"), "none", "S1"),
    ],
)
def test_what_may_be_the_inverter_is_asked_about(file, heading, key, answer, name):
    files = {file: long_table(key, heading=f"{heading},V,I")}
    question = upload(files).questions["inverter_from"]
    assert answer in dict(question.choices)
    answered = upload(files, {question: answer})
    assert answered.modules == [name] and "inverter_from" not in answered.questions


@pytest.mark.parametrize(
    ("file", "content"),
    [
        ("scan.csv", long_table(["PV1"], heading="String,V,I")),
        ("PV1_morning.csv", long_table(["PV1"], heading="String,V,I")),
        ("Barn.csv", long_table(["S1"], heading="String,V,I")),
        ("String3.csv", "Serial number,77\n" + POINTS),
        ("scan.csv", long_table(["AB123456", "S1", 900], heading="SN,String,Irradiance,V,I")),
    ],
    ids=["no hint", "named for the input", "a site's log", "named by its file", "with a sensor"],
)
def test_no_inverter_is_asked_for_without_a_sign_of_one(file, content):
    assert "inverter_from" not in upload({file: content}).questions


def test_an_uploaded_folder_joins_a_stated_name_only_beside_another():
    content = long_table(["M1"], heading="module,V,I")
    assert modules_of("B1/a.csv", content=content) == ["M1"]
    assert modules_of("B1/a.csv", "B2/a.csv", content=content) == ["B1-M1", "B2-M1"]


@pytest.mark.parametrize("name", ["A" * 5000, "roof 7 east " * 500 + "1"], ids=["letters", "words"])
def test_a_very_long_name_does_not_hide_the_table(name):
    assert modules_of("a.csv", content=long_table([name], heading="module,V,I")) == [name]


def test_an_input_that_lacks_its_current_column_is_named():
    heading = "PV1 Voltage(V),PV1 Current(A),PV2 Voltage(V),PV2 Current(A),PV3 Voltage(V)\n"
    points = (line.split(",") for line in POINTS.splitlines()[1:])
    result = upload({"scan.csv": heading + "".join(f"{v},{i},{v},{i},{v}\n" for v, i in points)})
    assert result.modules == ["PV1", "PV2"]
    assert any("PV3 Voltage(V)" in str(each) for each in result.notices)
