import io
from datetime import UTC, datetime

import openpyxl
from django.utils import timezone

from pvportal.web import tables

ROW = ["=1+1", " @x", -0.5, None, datetime(2026, 7, 1, 9, tzinfo=UTC)]


def exported(rf, kind):
    with timezone.override("Europe/Helsinki"):
        response = tables.export(
            rf.get("/", {"export": kind}), "Dach Süd", ["a", "b", "ΔRs (Ω)", "d", "e"], [ROW]
        )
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
