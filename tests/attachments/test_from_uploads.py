import io
import zipfile

import pytest

from pvportal.attachments import keeping, naming
from pvportal.pipeline.steps import work_off
from pvportal.uploads import importing, intake, originals
from pvportal.uploads.settling import joining
from tests.attachments.making import attach, pdf, photo
from tests.mending.helpers import few
from tests.support.plants import HEADING

KNOWN = ["S1", "S1-2", "S10", "INV1-S4", "INV2-S4", "42", "Roof east", "LR72H2309114455"]


@pytest.mark.parametrize(
    ("file", "meant"),
    [
        ("S1.jpg", "S1"),
        ("string 01 thermal (2).JPG", "S1"),
        ("S1_thermal_2.jpg", "S1"),
        ("2026-04-01_S10_IR.jpg", "S10"),
        ("S10_20260401_1203.jpg", "S10"),
        ("S1-2.jpg", "S1-2"),
        ("visit.zip/INV2/S4.jpg", "INV2-S4"),
        ("visit.zip/S10/IMG_0042.jpg", "S10"),
        ("42.jpg", "42"),
        ("EL roof east.tif", "Roof east"),
        ("LR72H2309114455_EL.png", "LR72H2309114455"),
        *(
            (file, None)
            for file in ("IMG_0042.jpg", "S1-3.jpg", "S1b.jpg", "S11.jpg", "S4.jpg", "S1 S10.jpg")
        ),
        *(
            (file, None)
            for file in ("INV3-S1.jpg", "v.zip/INV3/S1.jpg", "S1.zip/logo.png", "v.zip/S1/S10.jpg")
        ),
    ],
)
def test_a_file_belongs_only_to_a_string_that_it_names_beyond_doubt(file, meant):
    assert naming.Names(enumerate(KNOWN)).module_of(file) == (KNOWN.index(meant) if meant else None)


def send_zip(plant, files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    upload = intake.accept(
        plant, [originals.keep("v.zip", io.BytesIO(packed.getvalue()))], "command", "someone"
    )
    work_off(plant)
    upload.refresh_from_db()
    return upload


def test_photos_among_sweeps_are_attached_and_go_when_the_upload_is_undone(plant):
    files = {f"{name}.csv": HEADING + few(name, [0]) for name in ("S1", "S2")}
    files |= {"S1.jpg": photo(), "S1.pdf": pdf(), "S2 invoice.pdf": pdf(), "S2 cut.jpg": photo()[:99]}
    upload = send_zip(plant, files | {"IMG_7.jpg": photo("blue"), "__MACOSX/._S2.jpg": b"x"})
    said = {each.file.removeprefix("v.zip/"): each.text for each in upload.remarks.all()}
    assert said["S1.jpg"] == "attached to S1, under Photos"
    assert "tracer's own plot" in said["S1.pdf"] and "add it under Photos" in said["IMG_7.jpg"]
    assert said["S2 cut.jpg"].startswith("not attached to S2. This file cannot be read")
    assert (upload.stored, upload.skipped, upload.unreadable_files) == (2, 4, 0)

    intake.read_again(upload, "someone", {})
    work_off(plant)
    assert sorted(upload.attachments.values_list("name", flat=True)) == ["S1.jpg", "S2 invoice.pdf"]
    keeping.change(upload.attachments.get(name="S1.jpg"), "Hot cell", None, "someone")
    intake.undo(upload, "someone")
    work_off(plant)
    assert list(plant.modules.values_list("name", "attachments__caption")) == [("S1", "Hot cell")]


def test_photos_past_those_that_are_listed_are_attached_too(plant, module, monkeypatch):
    monkeypatch.setattr(importing, "MOST_REMARKS", 1)
    upload = send_zip(plant, {"a.json": "{}", "S1.jpg": photo()})
    assert (upload.skipped, module.attachments.count()) == (1, 1)


def test_photos_follow_a_new_name_that_turns_out_to_be_a_known_string(plant):
    known = plant.modules.create(name="Roof-S1")
    upload = send_zip(plant, {"a.csv": HEADING + few("Rf-S1", [0]), "Rf-S1.jpg": photo()})
    attach(plant.modules.get(name="Rf-S1"), photo("blue"))
    joining.change(upload, {"Rf-S1": "Roof-S1"})
    intake.read_again(upload, "someone", {})
    work_off(plant)
    assert (plant.modules.get(), known.attachments.count()) == (known, 2)
