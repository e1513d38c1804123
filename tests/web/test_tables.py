import io
from datetime import UTC, datetime

import openpyxl
import pytest
from django.utils import timezone

from pvportal.web import tables

ROW = ["=1+1", " @x", -0.5, None, datetime(2026, 7, 1, 9, tzinfo=UTC)]


def exported(rf, kind, headings=("a", "b", "ΔRs (Ω)", "d", "e"), row=ROW):
    with timezone.override("Europe/Helsinki"):
        response = tables.export(rf.get("/", {"export": kind}), "Dach Süd", headings, [row])
    with response.file_to_stream as file:
        return file.read()


def test_text_stays_text_in_csv_and_times_are_local(rf):
    assert (
        exported(rf, "csv").decode()
        == "\ufeffa,b,ΔRs (Ω),d,e\r\n'=1+1,' @x,-0.5,,2026-07-01T12:00:00+03:00\r\n"
    )


def test_text_stays_text_in_xlsx_and_times_are_local(rf):
    cells = openpyxl.load_workbook(io.BytesIO(exported(rf, "xlsx"))).active[2]
    assert [cell.value for cell in cells] == [*ROW[:4], datetime(2026, 7, 1, 12)]
    assert cells[0].data_type == "s"


def only_cell(rf, heading, value):
    return openpyxl.load_workbook(io.BytesIO(exported(rf, "xlsx", [heading], [value]))).active["A2"]


@pytest.mark.parametrize(
    ("heading", "value", "form"),
    [
        ("Rs (Ω)", 0.853123456, "0.0000"),
        ("ΔRs (Ω)", -0.00123456, "0.0000"),
        ("Shunt (Ω)", 2345.678, "0"),
        ("Voc (V)", 38.21345, "0.00"),
        ("Irradiance (W/m²)", 812.345, "0"),
        ("Loss (%)", 1e-7, "0.0"),
        ("I0 (A)", 1.2345e-10, "0.00E+00"),
        ("Current (A)", 0.0, "0"),
        ("Sweeps", 12345, "General"),
    ],
)
def test_xlsx_shows_sensible_digits_and_keeps_them_all_as_csv_does(rf, heading, value, form):
    cell = only_cell(rf, heading, value)
    assert (cell.value, cell.number_format) == (value, form)
    assert exported(rf, "csv", [heading], [value]).decode().splitlines()[1] == repr(value)


def test_a_cell_can_be_a_code_in_csv_and_words_in_xlsx(rf):
    cell = tables.Worded("low_shunt", "Low shunt resistance")
    assert exported(rf, "csv", ["Findings"], [cell]).decode() == "\ufeffFindings\r\nlow_shunt\r\n"
    assert only_cell(rf, "Findings", cell).value == "Low shunt resistance"


@pytest.mark.parametrize("name", ["Inverter 1 String {}", "\N{SUN WITH FACE}" * 9 + "{}"])
def test_a_text_too_long_for_a_cell_goes_on_in_another_sheet(rf, name):
    names = [name.format(number) for number in range(2200)]
    book = openpyxl.load_workbook(io.BytesIO(exported(rf, "xlsx", ["Names", "Next"], [", ".join(names), 1])))
    start, note = book.active["A2"].value.split("…")
    pieces = [start, *(cell.value for cell in book["Continued"]["B"])]
    assert "".join(pieces) == ", ".join(names) and all(piece.endswith(", ") for piece in pieces[:-1])
    assert "“Continued”, from row 1" in note and book.active["B2"].value == 1
