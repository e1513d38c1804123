import pytest

from fitting import datasheet_model
from fitting.records import Datasheet
from pvportal.readers import ReadError, read_datasheet
from tests.needs import shared_data

VALUES = {
    "Technol": "mtSiMono",
    "NCelS": 72,
    "NCelP": 2,
    "GRef": 1000,
    "TRef": "25.0",
    "PNomTolLow": "-3.00",
    "BifacialityFactor": "0.700",
    "Isc": "14.000",
    "Voc": "49.90",
    "Imp": "13.110",
    "Vmp": "41.96",
    "muISC": "7.28",
    "muVocSpec": "-128.0",
    "muPmpReq": "-0.340",
    "Gamma": "0.980",
    "muGamma": "-0.0001",
}


def pan(maker="Example Solar", **changes):
    lines = [
        *("PVObject_=pvModule", "  Version=7.2", "  PVObject_Commercial=pvCommercial"),
        *(f"    Manufacturer={maker}", "    Model=EX-550", "  End of PVObject pvCommercial"),
        *(f"  {key}={value}" for key, value in (VALUES | changes).items() if value is not None),
        "End of PVObject pvModule",
    ]
    return "\r\n".join(lines)


@pytest.fixture
def read(tmp_path):
    def written(content, name="module.PAN"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_datasheet(tmp_path / name)

    return written


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_pan_file_is_read_in_our_units(read, encoding):
    assert read(pan("Énergie Süd").encode(encoding), "any name.txt") == Datasheet(
        *(14, 49.9, 13.11, 41.96, 0.00728, -0.128, 72, "Énergie Süd EX-550"),
        *(pytest.approx(-1.8703, abs=1e-4), "crystalline", 0.7, 0.03),
    )


def test_a_makers_own_file_gives_a_model():
    sheet = read_datasheet(shared_data("pan/ET-M772BH550GL.PAN"))
    assert (sheet.name, sheet.cells_in_series, sheet.tolerance) == ("ET SOLAR ET-M772BH550GL", 72, None)
    assert datasheet_model(sheet)


@pytest.mark.parametrize(
    ("changes", "field", "value"),
    [
        ({"NCelS": 144, "NCelP": 1}, "cells_in_series", 72),
        ({"Voc": "49,90"}, "voc", 49.9),
        ({"muVocSpec": "0.0"}, "beta_voc", pytest.approx(-0.128, rel=0.03)),
        ({"muVocSpec": None}, "beta_voc", pytest.approx(-0.128, rel=0.03)),
        ({"muPmpReq": None}, "gamma_pmp", None),
        ({"BifacialityFactor": "0.000"}, "bifaciality", None),
        ({"PNomTolLow": "0.00"}, "tolerance", 0),
        ({"Technol": "mtuCSi_aSiH"}, "technology", "amorphous"),
        ({"Technol": "mtCIS"}, "technology", "cigs"),
        ({"Technol": "mtHIT"}, "technology", "heterojunction"),
        ({"Technol": "mtOther"}, "technology", None),
    ],
)
def test_the_ways_in_which_makers_fill_it_in(read, changes, field, value):
    assert getattr(read(pan(**changes)), field) == value


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bytes(range(256)) * 3, "binary format of old PVsyst"),
        ("", "not a PVsyst .PAN file"),
        ("PVObject_=pvGInverter\n", "does not describe a module"),
        (pan(Isc=None), "lacks Isc"),
        (pan(Voc="high"), "Voc is “high”"),
        (pan(GRef=800), "not for 1000 W/m²"),
        (pan(NCelS=0), "above zero"),
        (pan(Imp=15), "Imp must be below Isc"),
    ],
)
def test_a_faulty_pan_file_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(ReadError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("changes", "percent", "origin"),
    [
        ({"Technol": "mtCdTe", "muVocSpec": 0}, -0.358, "muPmpReq"),
        ({"Technol": "mtCIS", "muVocSpec": -20}, -0.272, "muPmpReq"),
        ({"Technol": "mtCIS", "muVocSpec": None, "muPmpReq": None}, -0.3, "typical"),
        ({"muVocSpec": 128}, -0.2565, "minus sign"),
        ({"muVocSpec": -0.128}, -0.2565, "diode model"),
    ],
)
def test_a_missing_or_impossible_voc_coefficient_is_estimated_with_a_note(tmp_path, changes, percent, origin):
    (tmp_path / "m.PAN").write_text(pan(**changes))
    notes = []
    sheet = read_datasheet(tmp_path / "m.PAN", notes.append)
    assert 100 * sheet.beta_voc / sheet.voc == pytest.approx(percent, rel=0.03)
    (note,) = notes
    assert "muVocSpec" in note
    assert origin in note


def test_a_name_loses_what_no_database_stores(read):
    assert read(pan("Exam\0ple")).name == "Example EX-550"
    assert read(pan("\0")).name == "EX-550"
