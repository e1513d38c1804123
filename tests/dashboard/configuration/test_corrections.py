import io
from zipfile import ZipFile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from pvportal.mending import renaming
from pvportal.plants.models import Membership, Plant, Role
from pvportal.readers import read_datasheet
from pvportal.sweeps.models import Sweep
from pvportal.uploads import intake
from tests.mending.helpers import few, held, merge, named, undo
from tests.support.plants import HEADING, make_plant, upload, upload_files


@pytest.fixture
def path_of_a(plant):
    upload(plant, few("A", [0, 1]), few("B", [2]))
    return f"modules/{plant.modules.get(name='A').id}/correct/"


def test_a_module_is_renamed_retired_and_brought_back(plant, post, path_of_a):
    assert "If they are the same module, merge them" in post(path_of_a, action="rename", name="B")
    assert "<h1>Roof</h1>" in post(path_of_a, action="rename", name="Roof")
    assert "was retired on" in post(path_of_a, action="retire")
    assert "was retired on" not in post(path_of_a, action="return")
    post(path_of_a, action="forget", id=plant.aliases.get().id)
    assert [entry.action.split()[0] for entry in plant.audit_entries.all()] == [
        "Forgot",
        "Brought",
        "Retired",
        "Renamed",
    ]


def test_unlike_modules_are_merged_only_once_that_is_confirmed(plant, client, post, path_of_a):
    plant.modules.filter(name="B").update(series=20)
    assert "no module called “Z”" in post(path_of_a, action="merge", into="Z")
    assert "Their sizes differ" in post(path_of_a, action="merge", into="b")
    assert "Under way" in post(path_of_a, action="merge", into="b", confirmed="on")
    assert held(plant) == {"B": 3}
    assert b"Merge A into B" in client.get(f"/plants/{plant.id}/settings/corrections/?export=csv").getvalue()
    post("settings/corrections/", action="undo", id=plant.corrections.get().id)
    assert held(plant) == {"A": 2, "B": 1}


def test_sweeps_go_to_a_new_module_only_when_that_is_asked_for(plant, post, path_of_a):
    assert "It will be added" in post(path_of_a, action="move", first="2026-04-01", to="C")
    assert "no sweep on those days" in post(path_of_a, action="move", first="2026-05-01", to="C", create="on")
    assert "Check the years" in post(path_of_a, action="move", first="9999-12-31", to="B")
    assert plant.modules.count() == 2
    post(path_of_a, action="move", first="2026-04-01", to="C", create="on")
    post(f"sweeps/{Sweep.objects.latest('time').id}/move/", to="C")
    assert held(plant) == {"A": 1, "B": 0, "C": 2}
    assert plant.modules.get(name="C").module_type


def test_an_upload_goes_only_to_a_plant_where_one_may_upload(plant, post, path_of_a):
    other, path = make_plant("Other"), f"uploads/{plant.uploads.get().id}/move/"
    Membership.objects.create(plant=other, user=plant.memberships.get().user, role=Role.VIEWER)
    assert "no other plant" in post(path, to=other.id)
    other.memberships.update(role=Role.OPERATOR)
    post(path, to=other.id)
    assert (held(plant), held(other)) == ({}, {"A": 2, "B": 1})


def test_the_zone_and_the_uploads_change_together_or_not_at_all(plant, post):
    upload(plant, few("A", [0]).replace("Z,", ","))
    values = {"name": plant.name, "timezone": "Asia/Tokyo", "currency": "EUR", "read_again": "on"}
    plant.uploads.update(state="reading")
    assert "still being worked on" in post("settings/", **values)
    assert Plant.objects.get().timezone == "UTC"
    plant.uploads.update(state="read")
    post("settings/", **values)
    assert Sweep.objects.get().time.hour == 2


def test_a_plant_is_deleted_only_by_its_name(plant, post, client):
    assert "not the plant’s name" in post("settings/archive/", action="delete", name="roof")
    assert Plant.objects.get().archived is None
    assert "removed permanently on" in post("settings/archive/", action="delete", name="Roof")
    assert "Archived plants" in client.get("/").text
    assert "This plant is archived" in post("settings/archive/", action="keep")
    post("settings/archive/", action="return")
    assert "Archived plants" not in client.get("/").text


def test_the_backup_has_this_plants_files_and_records_alone(plant, client, tmp_path):
    table = HEADING + few("A", [0])
    done = upload_files(plant, {"../visit/a.csv": table})
    upload(make_plant("Other"), few("Foreign", [0]))
    backup = ZipFile(io.BytesIO(client.get(f"/plants/{plant.id}/settings/backup/").getvalue()))
    contents = {name: backup.read(name).decode() for name in backup.namelist()}
    assert contents[f"uploads/{done.id}/visit/a.csv"] == table
    assert "\nA," in contents["module list.csv"] and "Downloaded a backup" in contents["audit log.csv"]
    assert not [text for text in contents.values() if "Foreign" in text]
    sheet = backup.extract(next(name for name in contents if name.startswith("module types/")), tmp_path)
    assert read_datasheet(sheet).voc == plant.module_types.get().voc


def test_a_plant_rebuilt_from_its_zip_has_no_undone_upload_and_no_ghost(plant, client):
    upload(plant, few("A", [0]), few("B", [1]), few("=C", [2]))
    intake.undo(upload(plant, few("Wrong", [0])), "someone")
    renaming.rename(*named(plant, "A"), "Z", "someone")
    held(plant)
    merge(plant, "=C", "B")
    backup = ZipFile(io.BytesIO(client.get(f"/plants/{plant.id}/settings/backup/").getvalue()))
    for text in (
        backup.read("README.txt").decode(),
        client.get(f"/plants/{plant.id}/settings/archive/").text,
    ):
        assert "Only a backup of the whole portal" in text
    rebuilt = make_plant("Rebuilt")
    Membership.objects.create(plant=rebuilt, user=plant.memberships.get().user, role=Role.MANAGER)
    listing = SimpleUploadedFile("list.csv", backup.read("module list.csv"))
    assert (
        "rows were not used"
        not in client.post(reverse("module-list", args=[rebuilt.id]), {"file": listing}).text
    )
    for name in backup.namelist():
        if name.startswith("uploads/"):
            upload_files(rebuilt, {name: backup.read(name).decode()})
    assert held(rebuilt) == held(plant) == {"Z": 1, "B": 2}


def test_a_module_list_is_undone_with_the_modules_and_names_that_it_added(plant, client, path_of_a):
    before = list(plant.modules.order_by("id").values())
    text = b"Name,Inverter,Other name of\na,INV1,\nNew,,\nOld,,New\nB,,A\nLost,,Nowhere\n"
    page = client.post(
        reverse("module-list", args=[plant.id]), {"file": SimpleUploadedFile("l.csv", text)}
    ).text
    assert "If B and A are the same, merge them" in page and "no module “Nowhere”" in page
    assert (held(plant), plant.aliases.get().module.name) == ({"A": 2, "B": 1, "New": 0}, "New")
    undo(plant.corrections.get())
    assert list(plant.modules.order_by("id").values()) == before
    assert not plant.aliases.exists()


def test_a_merged_modules_link_leads_on_and_a_name_differs_by_more_than_case(plant, client, post, path_of_a):
    assert "a module called “B” already" in post(path_of_a, action="rename", name="b")
    source, target = named(plant, "A", "B")
    merge(plant)
    assert client.get(source.get_absolute_url()).url == target.get_absolute_url()
    assert "Nothing was changed" in post(path_of_a, action="retire")
    assert client.get(f"/plants/{plant.id}/modules/999999/").status_code == 404


def test_a_tick_for_one_target_does_not_confirm_a_merge_into_another(plant, post, path_of_a):
    plant.modules.create(name="C", series=20)
    page = post(path_of_a, action="merge", into="C", confirmed="on", preview="")
    assert "Sweeps: 2, from 2026-04-01 to 2026-04-02" in page and 'name="confirmed" required>' in page
    assert not plant.corrections.exists()
