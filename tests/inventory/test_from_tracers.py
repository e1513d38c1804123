import pytest

from pvportal.mending import rereading
from pvportal.pipeline.steps import work_off
from pvportal.uploads import intake
from tests.inventory.test_lists import panels, send
from tests.support.plants import make_plant, rows, upload_files


def points(day=0):
    return [line.split(",", 2)[2] for line in rows("any", [day], 1).splitlines()]


def with_header(*lines, day=0):
    return "\n".join([f"Date,2026-04-{day + 1:02} 12:00", *lines, "Voltage,Current", *points(day)]) + "\n"


def with_columns(heading, *sweeps):
    lines = (
        f"{cells},2026-04-01 12:{n:02},{point}\n" for n, cells in enumerate(sweeps) for point in points(n)
    )
    return f"{heading},time,voltage,current\n" + "".join(lines)


def undo(plant, upload):
    intake.undo(upload, "someone")
    work_off(plant)


@pytest.mark.parametrize(
    "position", [("Latitude,48.5", "Longitude,11.25"), ("GPS,48.5,11.25",), ("GPS: 48.5 N, 11.25 E",)]
)
def test_a_header_gives_the_modules_identity_and_not_the_instruments(plant, position):
    others = ("Serial number,T-1", "Instrument S/N,T-2", "Sensor serial,T-3", "Charge,85")
    header = with_header(*others, "Module S/N,LR123456", "Batch,B-24", "Row,7", *position)
    upload_files(plant, {"A1.csv": header, "A2.csv": with_header(*others, "GPS,0,0", day=1)})
    assert panels(plant) == {"LR123456": ("A1", "B-24")}
    assert list(plant.modules.order_by("name").values_list("row", "latitude", "longitude", "batch")) == [
        ("7", 48.5, 11.25, "B-24"),
        ("", None, None, ""),
    ]


@pytest.mark.parametrize(
    ("heading", "sweeps", "stored"),
    [
        ("module,serial number,batch", ["A1,N1,X", "A2,N2,X"], {"N1": ("A1", "X"), "N2": ("A2", "X")}),
        ("module,module serial", ["A1,N1"], {"N1": ("A1", "")}),
        ("serial", ["LR1", "LR2"], {"LR1": ("LR1", ""), "LR2": ("LR2", "")}),
        # The tracer's, two tracers', and two inverters'.
        ("module,serial number", ["A1,T1"], {}),
        ("module,serial number", ["A1,T1", "A2,T1", "A3,T2"], {}),
        ("Serial_Number,PV_Input", ["XX000001,PV1", "XX000002,PV1"], {}),
        ("module,device", ["A1,T1", "A2,T2"], {}),
    ],
)
def test_a_column_of_serial_numbers_counts_if_it_is_the_modules(plant, heading, sweeps, stored):
    assert upload_files(plant, {"sweeps.csv": with_columns(heading, *sweeps)}).stored == len(sweeps)
    assert panels(plant) == stored


def test_two_serial_numbers_under_one_name_are_noticed(plant):
    upload = upload_files(plant, {"sweeps.csv": with_columns("module,module S/N", "A1,N1", "A1,N2")})
    assert panels(plant) == {"N2": ("A1", "")} and "different serial numbers" in upload.remarks.get().text


def test_a_column_that_counts_the_lines_is_no_row(plant):
    table = "".join(f"{n},48.5,11.2{n:02},{point}\n" for n, point in enumerate(points()))
    assert upload_files(plant, {"A1_2026-04-01.csv": "row,lat,lon,V,I\n" + table}).stored == 1
    assert plant.modules.values_list("row", "longitude").get() == ("", 11.2)


def test_points_under_a_few_words_on_the_module_are_no_module_list(plant):
    text = "\n".join(["Module,Batch", "A1,B1", *points()])
    (question,) = upload_files(plant, {"A1_2026-04-01.csv": text}).questions
    assert question["key"] == "columns"


def test_what_a_person_entered_wins_and_stays(plant):
    send(plant, "Name,Serial,Row\nA1,N1,1\n")
    upload = upload_files(plant, {"A1.csv": with_header("Module S/N,N2", "Batch,B1", "Row,2", "GPS,48.5,11")})
    assert panels(plant) == {"N1": ("A1", "B1")}
    assert "serial number N2, which was not stored" in upload.remarks.get().text
    send(plant, "Name,Batch\nA1,B1\n")
    undo(plant, upload)
    assert panels(plant) == {"N1": ("A1", "B1")}
    assert plant.modules.values_list("row", "latitude").get() == ("1", None)


def test_a_moved_upload_takes_its_serial_numbers_along(plant):
    sweeps = [f"A{n},N{n},X,48.{n:02}1,11" for n in range(32)]
    upload = upload_files(plant, {"sweeps.csv": with_columns("module,serial,batch,lat,lon", *sweeps)})
    before, other = panels(plant), make_plant("Other")
    rereading.ask_to_move(upload, other, "someone")
    work_off(plant)
    work_off(other)
    assert (len(before), panels(plant), panels(other)) == (32, {}, before)
    assert other.modules.get(name="A31").coordinates == "48.311000,11.000000"


def test_undoing_an_upload_leaves_what_the_others_state(plant):
    first = upload_files(plant, {"A1.csv": with_header("Module S/N,N1", "Batch,B1", "Row,2")})
    second = upload_files(plant, {"A1.csv": with_header("Module S/N,N1", "Batch,B2", day=1)})
    undo(plant, first)
    assert panels(plant) == {"N1": ("A1", "B2")} and plant.modules.get().row == ""
    undo(plant, second)
    assert not plant.modules.exists()
