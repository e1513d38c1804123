import io
import zipfile

import pytest

from pvportal.mending import merging, rereading
from pvportal.pipeline.steps import work_off
from tests.inventory.test_lists import panels, send
from tests.support.plants import make_plant

MAY, JUNE = "2026-05-01T10:00", "2026-06-01T10:00"


@pytest.fixture
def string(plant):
    send(plant, 'Name,Series,Serial number,Batch\nS1,3,"A1,A2,A3",X\nM1,,C1,X\n')
    return plant.modules.get(name="S1")


@pytest.fixture
def panel(plant, string):
    return plant.modules.get(name="M1")


@pytest.fixture
def replace(post):
    def log(module, time=MAY, **data):
        entry = {"action": "log", "kind": "replacement", "time": time, "same_work": "further"}
        return post(f"modules/{module.id}/settings/", **entry | data)

    return log


def periods(module):
    """Each panel's batch, and the months in which it came and went."""
    module.refresh_from_db()
    return {
        each.number: (
            each.batch or module.batch,
            *(end and end.month for end in (each.installed, each.removed)),
        )
        for each in module.serial_numbers.all()
    }


def remove(post, module, month):
    post(f"modules/{module.id}/settings/", action="remove", id=module.events.get(time__month=month).id)


def test_a_replaced_module_keeps_its_old_number_until_the_entry_is_removed(panel, replace, post):
    replace(panel, new_serials="C2", new_batch="Y")
    assert periods(panel) == {"C1": ("X", None, 5), "C2": ("Y", 5, None)}
    replace(panel, JUNE)
    assert periods(panel) == {"C1": ("X", None, 5), "C2": ("Y", 5, 6)} and panel.batch == ""
    remove(post, panel, 6)
    assert periods(panel) == {"C1": ("X", None, 5), "C2": ("Y", 5, None)}
    remove(post, panel, 5)
    assert periods(panel) == {"C1": ("X", None, None)} and panel.batch == "X"


def test_replacements_may_be_logged_in_any_order(panel, replace):
    replace(panel, JUNE, new_serials="C3", new_batch="Z")
    replace(panel, MAY, new_serials="C2", new_batch="Y")
    assert periods(panel) == {"C1": ("X", None, 5), "C2": ("Y", 5, 6), "C3": ("Z", 6, None)}


def test_one_panel_of_a_string_is_replaced_and_the_entry_corrected(string, replace):
    replace(string, old_serials="a2", new_serials="N1")
    kept = {"A1": ("X", None, None), "A3": ("X", None, None)}
    assert periods(string) == kept | {"A2": ("X", None, 5), "N1": ("unknown", 5, None)}
    replace(string, JUNE, new_serials="N2", new_batch="Y", same_work="same")
    assert periods(string) == kept | {"A2": ("X", None, 6), "N2": ("Y", 6, None)}
    replace(string, JUNE, kind="repair", same_work="same")
    assert periods(string) == kept | {"A2": ("X", None, None)}


@pytest.mark.parametrize(
    ("data", "error"),
    [
        ({"new_serials": "N1"}, "Say which panel"),
        ({"old_serials": "A7"}, "had no panel A7"),
        ({"old_serials": "A1", "new_serials": "C1"}, "C1 is in M1"),
        ({"old_serials": "A1", "new_serials": "A2"}, "has the panel A2 already"),
        ({"old_serials": "A1", "new_serials": "a1"}, "same as the old"),
        ({"new_serials": "1.23E+15"}, "rounded"),
        ({"everywhere": "on", "old_serials": "A1"}, "only for one module"),
    ],
)
def test_a_swap_that_cannot_be_right_is_not_logged(string, replace, data, error):
    assert error in replace(string, **data)
    assert not string.events.exists()


def test_other_work_changes_no_panel_and_says_so(panel, replace):
    assert "only with a replacement" in replace(panel, kind="cleaning", new_serials="C2")
    assert periods(panel) == {"C1": ("X", None, None)} and panel.events.get().kind == "cleaning"


def test_an_old_list_does_not_undo_a_replacement(plant, string, panel, replace):
    replace(string, old_serials="A2", new_serials="N1")
    replace(panel, new_serials="C2", new_batch="Y")
    before = periods(string), periods(panel)
    outcome = send(plant, 'Name,Serial number,Batch\nS1,"A1,A2,A3",X\nM1,C1,X\n')
    assert (periods(string), periods(panel)) == before
    assert (outcome.changed, len(outcome.to_check)) == (0, 2)


def test_the_form_sets_one_module_and_another_sets_many(plant, string, panel, post):
    path, kept = f"modules/{panel.id}/settings/", {"series": 1, "parallel": 1, "threshold_unit": "percent"}
    assert "A1 is in S1" in post(path, **kept, serial_numbers="a1")
    assert "is not possible" in post(path, **kept, position="148.1, 11.5")
    post(path, **kept, serial_numbers="C9", position="48°30'N 11°15'E")
    post("modules/edit/", modules=f"{panel.id},{string.id}", batch="Q", row="4")
    assert periods(panel) == {"C9": ("Q", None, None)}
    assert (panel.row, panel.latitude, panel.longitude) == ("4", 48.5, 11.25)


def test_a_merge_and_its_undo_keep_the_panels(plant, string, replace, post):
    replace(string, old_serials="A2", new_serials="N1", new_batch="Y")
    plant.modules.filter(id=string.id).update(row="7", latitude=48.5, longitude=11.25)
    target = plant.modules.create(name="String 1", series=3)
    target.serial_numbers.create(number="A1")
    before = periods(string)
    merged = merging.ask(string, target, "someone")
    work_off(plant)
    assert periods(target) == before and target.serial_numbers.count() == 4
    assert (target.row, target.coordinates) == ("7", "48.500000,11.250000")
    post("settings/corrections/", action="undo", id=merged.id)
    assert periods(string) == before and periods(target) == {"A1": ("", None, None)}


def test_a_period_keeps_its_clock_time_with_its_entry_in_a_new_zone(plant, panel, replace, post):
    replace(panel, new_serials="C2")
    former_zone, plant.timezone = plant.zone, "Asia/Tokyo"
    plant.save()
    rereading.ask_to_read_all(plant, former_zone, "someone")
    remove(post, panel, 5)
    assert periods(panel) == {"C1": ("X", None, None)}


def test_the_plants_zip_has_every_panel_and_rebuilds_the_installed(plant, string, replace, client):
    replace(string, old_serials="A2", new_serials="N1", new_batch="Y")
    copy = zipfile.ZipFile(io.BytesIO(client.get(f"/plants/{plant.id}/settings/backup/").getvalue()))
    assert "S1,A2,X,,2026-05-01T10:00" in copy.read("replaced panels.csv").decode()
    rebuilt = make_plant("Rebuilt")
    for name in ("module list.csv", "serial numbers.csv"):
        assert send(rebuilt, copy.read(name)).problems == []
    assert panels(rebuilt) | {"A2": ("S1", "X")} == panels(plant)


def test_the_old_number_may_be_typed_as_search_takes_it(plant, replace):
    send(plant, "Name,Series,Serial number\nS1,20,LR5-2401\n")
    string = plant.modules.get()
    replace(string, old_serials="lr5 24o1", new_serials="B1")
    assert periods(string) == {"LR5-2401": ("", None, 5), "B1": ("", 5, None)}
