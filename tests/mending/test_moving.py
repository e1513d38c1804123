from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from pvportal.inventory import maintenance
from pvportal.mending import archiving, moving_sweeps, renaming, rereading
from pvportal.mending.corrections import Refused
from pvportal.plants.models import MaintenanceEvent
from pvportal.sweeps import changes
from pvportal.sweeps.models import Sweep
from pvportal.uploads import intake, originals, withdrawal
from pvportal.uploads.settling.accepting import Settlement, accept
from tests.mending.helpers import change_zone, few, held, move, named, read_all_again, undo, without_offset
from tests.spectra.making import spectra, upload_spectra
from tests.support.plants import FIRST_NOON, make_plant, upload, upload_files
from tests.threepoint import logs

pytestmark = pytest.mark.slow


def test_moved_days_stay_moved_through_readings_renames_and_longer_files(plant):
    upload(plant, few("A", range(4)), few("B", [9]))
    assert move(plant, "A", "B", 2, 3) == read_all_again(plant) == {"A": 2, "B": 3}
    renaming.rename(*named(plant, "A"), "Z", "someone")
    upload(plant, few("A", range(5)))
    assert held(plant) == read_all_again(plant) == {"Z": 3, "B": 3}


def test_a_sweep_can_be_moved_on_and_back(plant):
    upload(plant, few("A", [0, 1]), few("B", [8]), few("C", [9]))
    move(plant, "A", "B", 1)
    assert move(plant, "B", "C", 1) == read_all_again(plant) == {"A": 1, "B": 1, "C": 2}
    assert move(plant, "C", "A", 1) == read_all_again(plant) == {"A": 2, "B": 1, "C": 1}


def test_a_sweep_with_the_same_points_on_another_day_is_not_taken_along(plant):
    one = few("A", [0])
    upload(plant, one, one.replace("04-01", "04-02"), few("B", [9]))
    assert move(plant, "A", "B", 1) == read_all_again(plant) == {"A": 1, "B": 2}


def test_an_emptied_and_deleted_module_does_not_come_back(plant):
    upload(plant, few("A", [0]), few("B", [9]))
    move(plant, "A", "B", 1)
    plant.modules.filter(name="A").delete()
    assert read_all_again(plant) == {"B": 2}


def test_a_new_zone_shifts_sweeps_and_log_and_keeps_moves_and_exclusions(plant):
    upload(plant, without_offset(few("A", [0, 1])), few("B", [9]))
    upload(plant, without_offset(few("A", [1, 2])))
    move(plant, "A", "B", 1)
    changes.set_exclusion(Sweep.objects.get(time__day=2), "Cloud", "someone")
    maintenance.log(plant, plant.modules.filter(name="B"), "cleaning", FIRST_NOON)
    assert change_zone(plant, "Asia/Tokyo") == {"A": 2, "B": 2}
    found = Sweep.objects.order_by("time").values_list("time", "module__name", "exclusion")
    assert [(time.hour, *rest) for time, *rest in found] == [
        (2, "B", ""),
        (2, "A", "Cloud"),
        (2, "A", ""),
        (11, "B", ""),
    ]
    assert MaintenanceEvent.objects.get().time == datetime(2026, 4, 1, 2, tzinfo=UTC)


def test_an_undone_upload_is_not_brought_back_by_a_new_zone(plant):
    upload(plant, few("B", [0]))
    intake.undo(upload(plant, few("A", [0])), "someone")
    held(plant)
    assert change_zone(plant, "Asia/Tokyo") == {"B": 1}


def test_an_upload_is_read_in_its_new_plant_and_leaves_nothing_of_its_own_behind(plant):
    other = make_plant("Other", timezone="Asia/Tokyo")
    moved = upload(plant, without_offset(few("A", [0, 1])), few("B", [0]))
    upload(plant, few("B", [0]))
    changes.set_exclusion(Sweep.objects.get(time__day=2), "Cloud", "someone")
    plant.module_types.update(name="Ours")
    plant.uploads.update(module_type=plant.module_types.get())
    rereading.ask_to_move(moved, other, "someone")
    assert (held(plant), held(other)) == ({"B": 1}, {"A": 2, "B": 1})
    assert (plant.uploads.count(), other.uploads.get().originals.count()) == (1, 1)
    excluded = Sweep.objects.get(exclusion="Cloud")
    assert excluded.time.astimezone(ZoneInfo("Asia/Tokyo")).hour == 11
    assert excluded.module.module_type == other.module_types.get(name="Ours")
    assert "from the plant Roof" in other.audit_entries.get().action


def test_an_upload_stays_if_its_new_plant_is_archived_meanwhile(plant):
    other = make_plant("Other")
    correction = rereading.ask_to_move(upload(plant, few("A", [0])), other, "someone")
    archiving.archive(other, "someone")
    assert held(plant) == {"A": 1}
    correction.refresh_from_db()
    assert correction.state == "refused"


def test_nothing_is_read_again_whose_file_is_gone(plant):
    done = upload(plant, few("Only here", [0]))
    originals.path_of(done.originals.get()).unlink()
    with pytest.raises(Refused, match="missing from the data folder"):
        rereading.ask_to_move(done, make_plant("Other"), "someone")
    with pytest.raises(Refused, match="missing from the data folder"):
        change_zone(plant, "Asia/Tokyo")
    with pytest.raises(intake.UploadError, match="missing from the data folder"):
        accept(done, "someone", Settlement())
    with pytest.raises(intake.UploadError, match="missing from the data folder"):
        intake.read_again(done, "someone", {})
    assert held(plant) == {"Only here": 1}


def test_sweeps_in_service_cannot_vanish_into_a_retired_module(plant):
    upload(plant, few("A", [0]), few("B", [1]))
    plant.modules.filter(name="B").update(retired=FIRST_NOON.date())
    source, target = named(plant, "A", "B")
    with pytest.raises(Refused, match="B is retired"):
        moving_sweeps.ask(moving_sweeps.one_sweep(source.sweeps.first()), target, "someone")


def test_a_move_takes_every_kind_along_and_its_undo_parts_sweeps_of_the_same_times(plant):
    def owners():
        return [dict(rows.values_list("id", "module__name")) for rows in withdrawal.tables()]

    upload(plant, few("A1", range(3)), few("B", range(3)))
    upload_spectra(plant, spectra([1], "A1"))
    upload_files(plant, {"readings.csv": logs.readings(first_day=1)})
    before = owners()
    assert move(plant, "A1", "B", 2, 30) == {"A1": 1, "B": 5}
    assert [list(kind.values()).count("A1") for kind in owners() if kind].count(0) == 2
    assert undo(plant.corrections.get()) == {"A1": 3, "B": 3}
    assert owners() == before
