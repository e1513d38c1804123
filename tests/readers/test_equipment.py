import json
from dataclasses import asdict, astuple, replace
from pathlib import Path

import pytest

from fitting.records import Datasheet
from fitting.single_diode.technology import TECHNOLOGIES, technology_of
from pvportal.readers import ReadError, check_datasheet, read_datasheet, read_module_list, search_cec
from pvportal.readers.equipment.cec import LIST_FILE
from tests.readers.making import source, workbook

GOOD = Datasheet(13.847, 49.5, 12.965, 41.65, 0.00526, -0.1396, 72, "Example 540")


def test_a_sound_datasheet_raises_no_doubt():
    assert check_datasheet(GOOD) == []
    assert check_datasheet(Datasheet(8.72, 32.8, 7.94, 22.9, 0.0047, -0.124, 54)) == []


@pytest.mark.parametrize(
    ("field", "value", "proposed", "fatal"),
    [
        ("alpha_isc", 0.038, 0.00526, True),
        ("alpha_isc", 5.26, 0.00526, True),
        ("alpha_isc", 0.00038, 0.00526, False),
        ("alpha_isc", -0.005, None, False),
        ("beta_voc", -0.282, -0.1396, False),
        ("beta_voc", -139.6, -0.1396, True),
        ("beta_voc", 0.1396, -0.1396, True),
        ("beta_voc", 0, None, True),
        ("cells_in_series", 144, 72, True),
        ("cells_in_series", 36, 72, False),
        ("cells_in_series", 1, None, True),
        ("cells_in_series", 0, None, True),
        ("isc", 13847, 13.847, True),
        ("imp", 14, None, True),
        ("vmp", 4.165, None, True),
        ("voc", float("nan"), None, True),
        ("gamma_pmp", -0.35, -1.89, False),
        ("gamma_pmp", -0.0035, -1.89, True),
        ("gamma_pmp", 1.89, -1.89, True),
        ("gamma_pmp", float("nan"), None, True),
        ("bifaciality", 70, 0.7, True),
        ("tolerance", 3, 0.03, True),
        ("tolerance", -0.03, 0.03, True),
        ("technology", "wood", None, True),
    ],
)
def test_the_usual_slips_are_noticed_and_the_right_value_proposed(field, value, proposed, fatal):
    (doubt,) = check_datasheet(replace(GOOD, **{field: value}))
    assert (doubt.field, doubt.fatal) == (field, fatal)
    assert doubt.proposed == (proposed and pytest.approx(proposed, rel=1e-3))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_datasheet_file(tmp_path, encoding):
    (tmp_path / "d.json").write_text(
        json.dumps({**asdict(GOOD), "cells_in_series": 72.0, "isc": "13.847"}), encoding
    )
    assert read_datasheet(tmp_path / "d.json") == GOOD


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{", "not valid JSON"),
        ("[]", "one JSON object"),
        ('{"isc": 9}', "lacks voc, imp"),
        ({"voc": "high"}, "voc must be a plain number"),
        ({"isc": True}, "isc must be a plain number"),
        ({"cells_in_series": 60.5}, "whole number"),
        ({"alpha_isc": 0.038, "beta_voc": -0.282}, r"alpha_isc: .*%/K.*beta_voc: .*%/K"),
        ({"beta_voc": -0.282}, '"confirmed": true'),
        ({"cells_in_series": 144, "confirmed": True}, "72 are in series"),
        ({"gamma_pmp": -0.35}, r"Is it in %/K\? That would be -1.89 W/K"),
        ({"tolerance": 3}, "For 3 %, give 0.03"),
        ({"tolerance": "3 %"}, "tolerance must be a plain number .0.03 for 3 %"),
        ({"technology": "wood"}, "choose from amorphous"),
        (None, "no such file"),
    ],
)
def test_a_faulty_datasheet_file_is_refused_with_its_cause(tmp_path, content, cause):
    if content:
        (tmp_path / "d.json").write_text(
            content if isinstance(content, str) else json.dumps(asdict(GOOD) | content)
        )
    with pytest.raises(ReadError, match=cause):
        read_datasheet(tmp_path / "d.json")


def test_the_optional_values_of_a_datasheet_file(tmp_path):
    full = replace(GOOD, gamma_pmp=-1.89, technology="Mono-c-Si", bifaciality=0.7, tolerance=0)
    (tmp_path / "d.json").write_text(json.dumps(asdict(full)))
    assert read_datasheet(tmp_path / "d.json") == full


def test_an_unusual_value_can_be_confirmed(tmp_path):
    (tmp_path / "d.json").write_text(json.dumps(asdict(GOOD) | {"beta_voc": -0.282, "confirmed": True}))
    assert read_datasheet(tmp_path / "d.json").beta_voc == -0.282


def test_the_cec_list_is_searched_by_words_in_any_order():
    (found,) = search_cec("cs6k 300ms CANADIAN", limit=1)
    assert astuple(found)[:8] == (
        9.7,
        39.7,
        9.2,
        32.6,
        0.00325,
        -0.120966,
        60,
        "Canadian Solar Inc. CS6K-300MS",
    )
    assert (found.gamma_pmp, found.technology) == (pytest.approx(-1.2, abs=0.03), "crystalline")
    assert len(search_cec("solar", limit=7)) == 7
    assert search_cec(" - ") == search_cec("no such module") == []


@pytest.mark.parametrize(
    ("name", "technology"), [("first solar fs-387", "cdte"), ("VBHN325SA16", "heterojunction")]
)
def test_the_cec_lists_broad_classes_do_not_hide_the_technology(name, technology):
    assert technology_of(search_cec(name)[0]) is TECHNOLOGIES[technology]


def test_a_module_list_gives_good_rows_and_names_the_bad():
    content = """Our plant

Name;Inverter;Combiner;Type;Series;Parallel;Cable length (m);Cross-section (mm²);Cable (Ω);Remark
A1;Inv1;CB1;Example 300;20;2;58;4;;
A2;Inv1;CB1;Example 300;;;;;0,35;new
;Inv1;CB1;Example 300;20;1;;;;
A3;Inv1;CB1;Example 300;2,5;1;;;;
A4;Inv1;CB1;Example 300;20;1;58;;;
A5;Inv1;CB1;Example 300;20;1;;;-1;
A1;Inv1;CB1;Example 300;20;1;;;;
"""
    found = read_module_list(source("list.csv", content))
    first, second = found.modules
    assert (first.name, first.inverter, first.combiner, first.module_type) == (
        "A1",
        "Inv1",
        "CB1",
        "Example 300",
    )
    assert (first.series, first.parallel, first.cable_resistance) == (20, 2, pytest.approx(0.5))
    assert (second.series, second.cable_resistance) == (None, 0.35)
    assert [problem.line for problem in found.problems] == [6, 7, 8, 9, 10]
    assert found.ignored_columns == ("Remark",)


@pytest.mark.parametrize(
    "heading",
    [
        ("String", "Wechselrichter", "Modultyp", "Module in Reihe"),
        ("module", "inverter", "module_type", "modules_in_series"),
        ("Name", "Inverter", "Module", "Modules per string"),
    ],
)
def test_listed_modules_get_the_names_that_their_sweeps_get(heading):
    table = [heading, ["String 1", "Inv1", "X", 20], ["String 1", "Inv2", "X", 21]]
    found = read_module_list(source("list.xlsx", workbook({"Notes": [["Plant"]], "List": table})))
    assert [(each.name, each.module_type, each.series) for each in found.modules] == [
        ("Inv1-String 1", "X", 20),
        ("Inv2-String 1", "X", 21),
    ]


def test_a_list_of_names_alone():
    found = read_module_list(source("list.csv", "Module name\nRoof east 1\nRoof east 2\n"))
    assert [each.name for each in found.modules] == ["Roof east 1", "Roof east 2"]


@pytest.mark.parametrize("content", [b"", "a,b\n1,2\n", "name,type\n", bytes(range(256))])
def test_a_list_that_cannot_be_read_is_one_problem(content):
    found = read_module_list(source("list.csv", content))
    assert not found.modules and [problem.whole_file for problem in found.problems] == [True]


@pytest.mark.slow
def test_the_cec_list_has_the_values_of_its_source():
    import pandas
    import pvlib

    source_name = "sam-library-cec-modules-2019-03-05.csv"
    ours = pandas.read_csv(LIST_FILE)
    source = pandas.read_csv(Path(pvlib.__file__).parent / "data" / source_name, skiprows=[1, 2])
    pandas.testing.assert_frame_equal(ours, source[ours.columns], check_dtype=False)
