from dataclasses import replace
from datetime import date, timedelta

import pytest

from fitting.simulate import EXAMPLE_DATASHEET
from pvportal.health import listing
from pvportal.health.models import Day, Period
from pvportal.inventory import maintenance
from pvportal.pipeline.steps import work_off
from pvportal.plants import module_types
from pvportal.plants.models import Module
from pvportal.sweeps import changes
from pvportal.sweeps.models import Fit, Sweep
from pvportal.uploads import intake
from tests.support.plants import FIRST_NOON, history, make_plant, rows, upload

pytestmark = pytest.mark.django_db


def status(plant):
    return {module.name: listing.status_of(module) for module in listing.worst_first(plant)}


def change(plant, owner, **values):
    type(owner).objects.filter(id=owner.id).update(**values)
    changes.modules_changed(plant, plant.modules.all())
    work_off(plant)


def test_modules_are_listed_worst_first_with_the_resistor_that_was_added():
    plant = make_plant()
    upload(plant, history("A"), history("B", 0.12), history("C", 0.4))
    found = status(plant)
    assert [(name, row["state"]) for name, row in found.items()] == [
        ("C", "severe"),
        ("B", "ageing"),
        ("A", "ok"),
    ]
    assert found["B"]["delta_rs_low"] < 0.12 < found["B"]["delta_rs_high"]
    assert found["B"]["delta_rs"] == pytest.approx(0.12, abs=0.006)


def test_verdicts_do_not_depend_on_the_order_of_arrival():
    parts = [
        rows("A", range(8)),
        rows("A", range(8, 20)) + rows("B", [3], per_day=1),
        rows("A", range(20, 30), added_rs=0.1) + rows("C", range(25)),
        rows("B", [29], per_day=1, added_rs=0.3),
    ]
    at_once, backwards = make_plant("One"), make_plant("Two")
    upload(at_once, *parts)
    for part in reversed(parts):
        upload(backwards, part)
    assert status(at_once) == status(backwards)
    assert [m.verdict.assessment for m in listing.worst_first(at_once)] == [
        m.verdict.assessment for m in listing.worst_first(backwards)
    ]


def test_later_ageing_cannot_change_the_calibration():
    plant = make_plant()
    upload(plant, rows("A", range(15)))
    before = Period.objects.get()
    assert before.recipe.calibration is not None
    upload(plant, rows("A", range(15, 40), added_rs=0.3))
    after = Period.objects.get()
    assert (after.own_calibration, after.recipe) == (before.own_calibration, before.recipe)


def test_a_module_with_one_sweep_borrows_its_types_calibration():
    plant = make_plant()
    upload(plant, rows("A", range(14)), rows("B", range(14)), rows("C", [0], per_day=1))
    ideality = {p.module.name: p.recipe.calibration.ideality for p in Period.objects.all()}
    assert (
        min(ideality["A"], ideality["B"]) - 0.01 <= ideality["C"] <= max(ideality["A"], ideality["B"]) + 0.01
    )


def test_a_change_of_method_refits_everything_baseline_included():
    plant = make_plant()
    upload(plant, history("A", 0.12))
    before = status(plant)["A"]
    change(plant, plant, method="lappalainen", objective="v", window="power:50")
    after = status(plant)["A"]
    (recipe,) = {fit.recipe for fit in Fit.objects.all()}
    assert (recipe.settings.method, recipe.settings.window) == ("lappalainen", "power:50")
    assert Fit.objects.count() == Sweep.objects.count()
    assert after["baseline_rs"] != before["baseline_rs"]
    assert after["delta_rs"] == pytest.approx(0.12, abs=0.01)


def test_the_most_specific_thresholds_hold():
    plant = make_plant()
    upload(plant, history("A", 0.12))

    def ohms(watch):
        return {
            "threshold_unit": "ohm",
            "threshold_watch": watch,
            "threshold_ageing": 2 * watch,
            "threshold_severe": 3 * watch,
        }

    for owner, watch, state in (
        (plant, 0.2, "ok"),
        (plant.module_types.get(), 0.1, "watch"),
        (plant.modules.get(), 0.01, "severe"),
    ):
        change(plant, owner, **ohms(watch))
        assert status(plant)["A"]["state"] == state


def test_the_cable_is_taken_out_of_rs():
    plant = make_plant()
    upload(plant, history("A", 0.12))
    before = status(plant)["A"]
    change(plant, plant.modules.get(), cable_resistance=0.1)
    after = status(plant)["A"]
    assert after["baseline_rs"] == pytest.approx(before["baseline_rs"] - 0.1, abs=0.001)
    assert after["delta_rs"] == pytest.approx(before["delta_rs"], abs=0.002)


def test_the_operator_can_choose_the_baseline():
    plant = make_plant()
    upload(plant, rows("A", range(14), added_rs=0.1), rows("A", range(14, 40)))
    assert status(plant)["A"]["delta_rs"] == pytest.approx(-0.1, abs=0.01)
    change(plant, plant.modules.get(), baseline_start=date(2026, 4, 16), baseline_end=date(2026, 4, 26))
    assert status(plant)["A"]["delta_rs"] == pytest.approx(0, abs=0.006)


def test_a_repair_is_held_against_the_old_baseline_and_keeps_the_history():
    plant = make_plant()
    upload(plant, history("A", 0.2), rows("A", range(31, 55), added_rs=0.05))
    unrepaired = status(plant)
    maintenance.log(plant, plant.modules.all(), "repair", FIRST_NOON + timedelta(days=30, hours=6))
    work_off(plant)
    assert [period.assessment.state for period in Period.objects.all()] == ["ageing", "watch"]
    assert status(plant)["A"]["sweeps"] == 3 * 55 == 3 * Day.objects.count()
    maintenance.remove(Module.objects.get().events.get(), "")
    work_off(plant)
    assert status(plant) == unrepaired


def test_cleaning_leaves_the_baseline():
    plant = make_plant()
    upload(plant, history("A", 0.12))
    maintenance.log(plant, plant.modules.all(), "cleaning", FIRST_NOON + timedelta(days=25))
    change(plant, plant)
    assert status(plant)["A"]["state"] == "ageing"


def test_sweeps_before_a_replacement_keep_the_former_type():
    plant = make_plant()
    upload(plant, history("A"))
    larger = replace(EXAMPLE_DATASHEET, name="Larger", voc=48.0, vmp=39.0, cells_in_series=72, beta_voc=-0.14)
    other = module_types.from_datasheet(plant, larger)
    maintenance.log(
        plant, plant.modules.all(), "replacement", FIRST_NOON + timedelta(days=40), new_type=other
    )
    work_off(plant)
    row = status(plant)["A"]
    assert (row["state"], row["accepted"], Module.objects.get().module_type) == ("ok", 93, other)


def test_days_follow_the_plants_zone():
    plant = make_plant()
    upload(plant, rows("A", [0]))
    assert list(Day.objects.values_list("day", "sweeps")) == [(date(2026, 4, 1), 3)]
    change(plant, plant, timezone="Etc/GMT-12")
    assert list(Day.objects.order_by("day").values_list("day", "sweeps")) == [
        (date(2026, 4, 1), 2),
        (date(2026, 4, 2), 1),
    ]


def test_a_module_with_no_type_still_gets_a_verdict():
    plant = make_plant()
    plant.module_types.all().delete()
    upload(plant, history("A", 0.4))
    assert status(plant)["A"]["delta_rs"] == pytest.approx(0.4, abs=0.03)


def test_on_a_first_visit_an_outlier_is_named_among_its_siblings():
    plant = make_plant()
    upload(
        plant, *(rows(f"S{n}", [0], per_day=1) for n in range(12)), rows("Odd", [0], per_day=1, added_rs=0.25)
    )
    assert {name: row["findings"] for name, row in status(plant).items() if row["findings"]} == {
        "Odd": ["series_resistance"]
    }


def test_an_outlier_is_no_longer_named_once_its_siblings_are_undone():
    plant = make_plant()
    upload(plant, rows("Odd", [0], per_day=1, added_rs=0.25))
    alone = status(plant)
    siblings = upload(plant, *(rows(f"S{n}", [0], per_day=1) for n in range(12)))
    assert status(plant)["Odd"]["findings"] == ["series_resistance"]
    intake.undo(siblings, "")
    work_off(plant)
    assert status(plant) == alone
