import io
from zipfile import ZipFile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from pvportal.inventory.module_list import apply_list
from pvportal.mending import rereading
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import SerialNumber
from pvportal.readers import ReadError, position_in, read_module_list, serials_in
from pvportal.sweeps.models import Upload
from pvportal.uploads import intake
from tests.readers.making import source, workbook
from tests.support.plants import HEADING, make_plant, rows, upload_files

LIST = """Name;Serial number;Batch;Row;Latitude;Longitude
S1;A001, A002;B-24;7;48,1372;11,5756
S2;A003;B-24;8;48°08'14"N;11°34'30"E
"""


def send(plant, content):
    return apply_list(plant, source("list.csv", content))


def panels(plant):
    rows = SerialNumber.objects.filter(module__plant=plant).select_related("module")
    return {panel.number: (panel.module.name, panel.batch or panel.module.batch) for panel in rows}


@pytest.mark.parametrize(
    ("text", "position"),
    [
        ("48.5, -11.25", (48.5, -11.25)),
        ("48.5,-11.25", (48.5, -11.25)),
        ("48,5 −11,25", (48.5, -11.25)),
        ("48,5; 11,25", (48.5, 11.25)),
        ("33°30'S 70°15′00″W", (-33.5, -70.25)),
        ("N 48° 30.000' E 011° 15.000'", (48.5, 11.25)),
        ("11.25E 48.5N", (48.5, 11.25)),
        ("0, 0", None),
        ("", None),
    ],
)
def test_coordinates_are_read_as_people_write_them(text, position):
    assert position_in(text) == position


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("151.2, -33.8", "swapped"),
        ("5334000, 691000", "not possible"),
        ("48,137", "not a latitude and a longitude"),
        ("48°70'N 11°E", "is not a latitude"),
        ("40N 3O", "east or west"),
        ("40N 3S", "one of E and W"),
    ],
)
def test_coordinates_that_cannot_be_right_are_refused(text, cause):
    with pytest.raises(ReadError, match=cause):
        position_in(text)


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("A1;A2\nA3, a1", ["A1", "A2", "A3"]),
        ("LR50001 LR50002", ["LR50001", "LR50002"]),
        ("LR5 2024/0815", ["LR5 2024/0815"]),
        ("1,234,567,890", ["1234567890"]),
        ("'0012345.0", ["0012345"]),
        ("2024E0815", ["2024E0815"]),
        ("n/a", []),
    ],
)
def test_a_cell_may_hold_several_serial_numbers(text, numbers):
    assert sorted(map(str.upper, serials_in(text))) == numbers


@pytest.mark.parametrize(
    "heading",
    [
        "module,serial number,batch,row,latitude,longitude",
        "String,Module S/N,Lot No.,Row number,Lat (°),Lng",
        "Strang,Seriennummer,Charge,Reihe,Breitengrad,Längengrad",
        "Nombre,Número de serie,Lote,Fila,Latitud,Longitud",
    ],
)
def test_the_columns_go_by_their_usual_names(heading):
    found = read_module_list(source("list.csv", f"{heading}\nS1,10001;10002;10003,B1,7,48.5,11.25\n"))
    (module,) = found.modules
    assert (module.name, module.series, found.ignored_columns) == ("S1", None, ())
    assert module.identity[:4] == (("10001", "10002", "10003"), "B1", "7", (48.5, 11.25))


def test_serial_numbers_that_a_spreadsheet_has_rounded_are_not_stored():
    table = [["Name", "Serial"], ["A", 123456789012], ["B", 1.2345678901234567e18], ["C", "1,23E+15"]]
    table += [[name, 1234567890123450.0 + 10 * n] for n, name in enumerate("DEF")]
    found = read_module_list(source("list.xlsx", workbook({"List": table})))
    assert [each.identity.serials for each in found.modules] == [("123456789012",), *[()] * 5]
    assert ["as text" in each.cause for each in found.unread_cells] == [True] * 5


@pytest.mark.parametrize("again", ["S1", ""])
def test_a_string_may_have_a_row_for_each_panel(plant, again):
    outcome = send(plant, f"String,Serial number,Batch\nS1,A1,X\n{again},A2,X\n{again},A3,Y\nS2,A4,Y\n")
    assert (outcome.added, outcome.problems, outcome.to_check) == (2, [], [])
    assert panels(plant) == {"A1": ("S1", "X"), "A2": ("S1", "X"), "A3": ("S1", "Y"), "A4": ("S2", "Y")}


def test_modules_that_go_by_their_serial_numbers_are_found(plant):
    plant.modules.create(name="LR123456")
    assert send(plant, "String,Module serial number,Batch\nS1,LR123456,X\n").added == 0
    assert send(plant, "S/N,Batch\nLR777,Y\n").added == 1
    assert panels(plant) == {"LR123456": ("LR123456", "X"), "LR777": ("LR777", "Y")}


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_the_list_changes_nothing_when_sent_again_or_sent_back(plant, client, post, kind):
    send(plant, LIST)
    send(plant, "Name,Serial,Batch\nS3,0012,X\nS3,=A5,X\nS3,A6,Y\n")
    before = list(plant.modules.values()), list(SerialNumber.objects.values())
    assert send(plant, LIST).unchanged == 2
    exported = client.get(f"/plants/{plant.id}/settings/modules/?export={kind}").getvalue()
    page = post("settings/modules/", file=SimpleUploadedFile(f"list.{kind}", exported))
    assert "0 added, 0 changed, 3 unchanged" in page and "Check these" not in page
    assert (list(plant.modules.values()), list(SerialNumber.objects.values())) == before


def test_the_command_applies_a_list(plant, tmp_path, capsys):
    (tmp_path / "list.csv").write_text(LIST, "utf-8")
    (tmp_path / "sweeps.csv").write_text(HEADING + rows("S1", [0], 1))
    call_command("ingest", str(tmp_path), plant=plant.name)
    assert "1 added, 1 changed" in capsys.readouterr().err
    assert panels(plant)["A002"] == ("S1", "B-24") and plant.modules.get(name="S1").sweeps.count() == 1


def test_a_panel_is_in_one_string_but_a_list_may_move_it(plant):
    send(plant, LIST)
    (note,) = send(plant, "Name,Serial\nS2,a001\n").to_check
    assert "S1 has the serial number a001" in note.cause and panels(plant)["A003"][0] == "S2"
    assert len(send(plant, "Name,Serial\nS3,A9\nS4,A9\n").to_check) == 1
    send(plant, "Name,Serial\nS2,A001\nS1,A002 ; A003\n")
    assert {number: name for number, (name, _) in panels(plant).items()} == {
        "A001": "S2",
        "A002": "S1",
        "A003": "S1",
        "A9": "S3",
    }


def test_swapped_and_distant_coordinates_are_named(plant):
    send(plant, LIST)
    outcome = send(plant, "Name,Row,Lat,Lon\nS3,9,11.575,48.137\nS4,9,49.137,11.575\nS5,9,48.137,11.576\n")
    assert ["swapped" in outcome.to_check[0].cause, "111 km" in outcome.to_check[1].cause] == [True, True]
    assert plant.modules.values_list("row", "latitude").get(name="S3") == ("9", None)


def test_a_whole_list_that_is_swapped_does_not_fit_the_time_zone(plant):
    plant.timezone = "Europe/Berlin"
    assert "swapped" in send(plant, "Name,Lat,Lon\nS1,11.575,48.137\n").to_check[0].cause
    assert send(plant, "Name,Lat,Lon\nS1,48.137,11.575\n").to_check == []


def test_undoing_a_list_brings_the_serial_numbers_back(plant, post):
    send(plant, LIST)
    before = panels(plant)
    page = post(
        "settings/modules/", file=SimpleUploadedFile("b.csv", b"Name,Serial,Batch\nS1,Z1,Z\nS9,Z9,\n")
    )
    assert "S1 no longer has the serial number A001 and 1 more" in page
    post("settings/corrections/", action="undo", id=plant.corrections.get().id)
    assert panels(plant) == before and plant.modules.count() == 2


def test_a_list_among_uploads_is_applied_once_and_goes_with_its_upload(plant):
    packed = io.BytesIO()
    with ZipFile(packed, "w") as archive:
        archive.writestr("list.csv", LIST + "S3;1E+15\n")
        archive.writestr("sweeps.csv", HEADING + rows("S1", [0], 1))
    intake.accept(plant, intake.keep_files([source("visit.zip", packed.getvalue())]), "api")
    work_off(plant)
    upload = plant.uploads.get()
    assert panels(plant)["A003"] == ("S2", "B-24") and upload.skipped == 0
    notes = list(map(str, upload.remarks.all()))
    assert "2 added, 1 changed" in notes[-2] and "line 4: a spreadsheet has rounded" in notes[-1]

    plant.modules.filter(name="S2").update(row="9")
    intake.read_again(upload, "", {})
    work_off(plant)
    assert plant.modules.get(name="S2").row == "9" and list(map(str, upload.remarks.all())) == notes

    other = make_plant(name="Other")
    rereading.ask_to_move(Upload.objects.get(id=upload.id), other, "")
    work_off(plant)
    work_off(other)
    assert not panels(plant) and not plant.modules.exists() and len(panels(other)) == 3

    intake.undo(other.uploads.get(), "")
    work_off(other)
    assert not other.modules.exists()


def test_an_upload_from_before_lists_were_applied_does_not_apply_one_when_read_again(plant):
    upload = upload_files(plant, {"list.csv": LIST})
    intake.undo(upload, "")
    work_off(plant)
    plant.uploads.update(applied_lists=None)
    intake.read_again(upload, "", {})
    work_off(plant)
    assert "Settings → Module list" in upload.remarks.get().text and not plant.modules.exists()


def test_names_with_a_point_are_not_taken_for_voltages(plant):
    upload_files(plant, {"list.csv": "module,serial number\n1.1,A001\n1.10,A002\n"})
    assert panels(plant) == {"A001": ("1.1", ""), "A002": ("1.10", "")}


def test_fences_titles_and_footers_become_no_modules(plant):
    listed = "```csv\nName,Row\n---,---\nS1,7.0\nS2\nPage 1 of 1\n```\n"
    (note,) = send(plant, listed).problems
    assert "“Page 1 of 1” looks like a note" in note.cause
    assert list(plant.modules.order_by("name").values_list("name", "row")) == [("S1", "7"), ("S2", "")]


def test_an_inverter_merged_down_its_strings_keeps_their_panels_apart(plant):
    send(plant, "Inverter,Combiner,String,Serial\nI1,C1,S1,A1\n,,S2,A2\nI2,,S1,A3\n,,S2,A4\n")
    assert [name for name, _ in panels(plant).values()] == ["I1-C1-S1", "I1-C1-S2", "I2-S1", "I2-S2"]
    send(plant, "Name,Inverter\nEast,I3\nWest,\n")
    assert plant.modules.get(name="West").inverter == ""


def test_an_installers_spelling_and_panel_numbers_reach_the_known_strings(plant):
    for name in ("Inv1-String1", "Inv1-String2", "Inv1-String3"):
        plant.modules.create(name=name, inverter="Inv1")
    done = send(plant, "Inverter,String,Module,Serial\n1,S01,1,A1\n1,S01,2,A2\n1,S02,1,A3\n")
    assert [name for name, _ in panels(plant).values()] == ["Inv1-String1", "Inv1-String1", "Inv1-String2"]
    assert set(plant.modules.values_list("inverter", flat=True)) == {"Inv1"} and done.added == 0
    assert "was taken as Inv1-String1 (and 1 more like it)" in done.to_check[0].cause
    (note,) = send(plant, "Name,Serial\n1.3,A4\n").to_check
    assert "“1.3” was added, but may mean Inv1-String3" in note.cause


def test_a_list_waits_until_it_is_known_which_string_a_name_means(plant):
    listed = "Name,Serial\nS01,A001\n"
    upload_files(plant, {"first.csv": HEADING + rows("String1", [0], 1)})
    upload = upload_files(plant, {"second.csv": HEADING + rows("S01", [1], 1), "list.csv": listed})
    assert "waits" in upload.remarks.get(file="list.csv").text
    assert "answer, then send" in send(plant, listed).problems[0].cause
    plant.uploads.filter(id=upload.id).update(answers={"*": {"names": "match"}})
    intake.read_again(upload, "", {})
    work_off(plant)
    assert panels(plant) == {"A001": ("String1", "")} and plant.modules.count() == 1
