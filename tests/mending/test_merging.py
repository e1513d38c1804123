import pytest

from pvportal.alerts import handling
from pvportal.alerts.models import Alert
from pvportal.inventory import maintenance
from pvportal.jobs import processes
from pvportal.jobs.models import Job, Kind
from pvportal.mending import corrections, merging, moving_sweeps, renaming, undoing
from pvportal.mending.corrections import Refused
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import MaintenanceEvent
from pvportal.sweeps import changes
from pvportal.uploads import intake
from tests.alerts.helpers import see
from tests.mending.helpers import few, held, merge, named, read_all_again, undo
from tests.spectra.making import spectra, upload_spectra
from tests.support.plants import FIRST_NOON, history, upload

pytestmark = pytest.mark.slow


def test_a_merge_takes_everything_along_and_undoing_it_gives_everything_back(plant):
    upload(plant, few("A", [0, 1]), few("B", [2]))
    upload_spectra(plant, spectra([0], "A"))
    plant.modules.filter(name="A").update(cable_resistance=0.2)
    renaming.rename(*named(plant, "A"), "A2", "someone")
    maintenance.log(plant, plant.modules.filter(name="A2"), "cleaning", FIRST_NOON, "Moss")
    maintenance.log(plant, plant.modules.all(), "inspection", FIRST_NOON)

    def state():
        events = MaintenanceEvent.objects.order_by("id").values()
        rows = (plant.modules.order_by("id").values(), events, plant.aliases.values())
        measured = [[*m.sweeps.order_by("id"), *m.spectrum_set.all()] for m in plant.modules.order_by("id")]
        return [*map(list, rows), measured]

    before, done = state(), merge(plant, "A2")
    assert held(plant) == {"B": 3}
    merged = plant.modules.get()
    assert (merged.spectrum_set.count(), merged.impedance.spectra, merged.cable_resistance) == (1, 1, 0.2)
    assert sorted(merged.events.values_list("kind", "note")) == [("cleaning", "Moss"), ("inspection", "")]
    assert [alias.name for alias in merged.aliases.all()] == ["A", "A2"]
    assert plant.audit_entries.first().action == "Merge A2 into B: done. 3 measurements were moved."
    assert undo(done) == {"A2": 2, "B": 1}
    assert state() == before


def test_a_module_in_service_cannot_vanish_into_a_retired_one(plant):
    upload(plant, few("A", [0]), few("B", [1]))
    plant.modules.filter(name="B").update(retired=FIRST_NOON.date())
    with pytest.raises(Refused, match="B is retired"):
        merge(plant)
    assert merge(plant, "B", "A").state == "done"


def test_a_merge_can_be_undone_after_new_uploads_and_readings(plant):
    upload(plant, few("A", [0]), few("B", [1]))
    done = merge(plant)
    upload(plant, few("A", [2, 3]), few("B", [4]))
    assert read_all_again(plant) == {"B": 5}
    assert undo(done) == read_all_again(plant) == {"A": 3, "B": 2}


def test_a_sweep_that_both_have_is_kept_once_and_never_lost(plant):
    first = upload(plant, few("B", [0]))
    second = upload(plant, few("B", [0]).replace('"B"', "A"), few("A", [1]))
    changes.set_exclusion(plant.modules.get(name="A").sweeps.earliest("time"), "Cloud", "someone")
    done = merge(plant)
    second.refresh_from_db()
    assert (held(plant), second.stored, second.duplicates) == ({"B": 2}, 1, 1)
    assert plant.modules.get().sweeps.earliest("time").fit.excluded
    assert undo(done) == {"A": 2, "B": 1}
    assert plant.modules.get(name="A").sweeps.earliest("time").exclusion == "Cloud"
    merge(plant)
    intake.undo(first, "someone")
    assert held(plant) == {"B": 2}


def test_of_two_like_alerts_one_takes_over_and_both_keep_their_history(plant):
    see(plant, {"A": 2, "B": 3})
    own = plant.alerts.get(module__name="A")
    handling.move(plant, plant.alerts.filter(id=own.id), Alert.State.ACKNOWLEDGED, "someone", "Seen")
    done = merge(plant)
    assert sorted(plant.modules.get().alerts.values_list("severity", "active")) == [(2, False), (3, True)]
    assert own.events.filter(note="Seen").exists()
    undo(done)
    own.refresh_from_db()
    assert (own.module.name, own.active, own.state) == ("A", True, "acknowledged")


def test_a_handled_alert_is_not_raised_anew_by_a_merge_or_its_undoing(plant):
    upload(plant, history("A", 0.3))
    plant.modules.create(name="B")
    handling.move(plant, plant.alerts.all(), Alert.State.ACKNOWLEDGED, "someone")
    before = list(plant.alerts.values_list("id", "state"))
    done = merge(plant)
    assert before and list(plant.modules.get().alerts.values_list("id", "state")) == before
    undo(done)
    assert list(plant.alerts.values_list("id", "state")) == before


def test_merges_are_undone_from_the_last(plant):
    upload(plant, few("A", [0]), few("B", [1]), few("C", [2]))
    first, second = merge(plant), merge(plant, "B", "C")
    assert read_all_again(plant) == {"C": 3}
    with pytest.raises(Refused, match="Undo the later merge first"):
        undo(first)
    assert undo(second) == {"B": 2, "C": 1}
    assert undo(first) == read_all_again(plant) == {"A": 1, "B": 1, "C": 1}


def test_what_was_moved_or_forgotten_since_the_merge_holds_after_its_undoing(plant):
    upload(plant, few("A", [0, 1]), few("B", [2]), few("C", [3]))
    done = merge(plant)
    merged, other = named(plant, "B", "C")
    moving_sweeps.ask(moving_sweeps.one_sweep(merged.sweeps.earliest("time")), other, "someone")
    work_off(plant)
    renaming.forget(plant.aliases.get(), "someone")
    assert undo(done) == read_all_again(plant) == {"A": 1, "B": 1, "C": 2}


def test_a_second_click_changes_nothing_more(plant):
    upload(plant, few("A", [0]), few("B", [1]))
    first, _ = (merging.ask(*named(plant, "A", "B"), "someone") for _ in range(2))
    assert held(plant) == {"B": 2}
    first.refresh_from_db()
    undoing.ask(first, "someone")
    assert undo(first) == {"A": 1, "B": 1}
    assert [each.state for each in plant.corrections.order_by("id")] == [
        "undone",
        "refused",
        "done",
        "refused",
    ]


def test_a_reading_stops_a_merge_and_a_taken_name_its_undoing(plant):
    done = upload(plant, few("A", [0]), few("B", [1]))
    intake.read_again(done, "someone", {})
    with pytest.raises(Refused, match="still being worked on"):
        merge(plant)
    work_off(plant)
    merged = merge(plant)
    renaming.rename(plant.modules.create(name="New"), "A", "someone")
    with pytest.raises(Refused, match="now belongs to another module"):
        undo(merged)


def test_modules_are_held_only_once_no_worker_is_fitting_them(plant, monkeypatch):
    module, waits = plant.modules.create(name="A"), []
    changes.reassess(plant, [module.id])
    Job.objects.filter(kind=Kind.REFRESH).update(owner=processes.this_process())
    monkeypatch.setattr(corrections.time, "sleep", lambda _: waits.append(Job.objects.update(owner="")))
    with corrections.holding(plant, [module.id]):
        assert waits == [1]


def test_a_merge_is_undone_though_an_old_restore_gave_its_id_to_another_module(plant):
    upload(plant, few("A", [0, 1]), few("B", [2]))
    old_id, done = plant.modules.get(name="A").id, merge(plant)
    plant.modules.create(id=old_id, name="New")
    assert undo(done) == {"A": 2, "B": 1, "New": 0}
