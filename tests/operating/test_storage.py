from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvportal.mending import moving_sweeps
from pvportal.operating import packing
from pvportal.operating.models import Block, Group, Month
from pvportal.plants.models import Plant
from pvportal.uploads import intake
from tests.mending.helpers import merge, named, send_files, undo
from tests.operating.logs import day, export, faulty, logged, operation, readings
from tests.support.plants import rows, upload, upload_files

A_DAY = 48
NAMES = ["INV1-PV1", "INV1-PV2", "INV1-PV3"]
LOGS = logged({"INV1": 3}, 6)


@pytest.fixture
def plant(db):
    return Plant.objects.create(name="Roof")


def each(days):
    return dict.fromkeys(NAMES, days * A_DAY)


def stored():
    return Block.objects.aggregate(count=Block.tally)["count"]


@given(st.lists(st.tuples(st.integers(1, 300), st.booleans()), min_size=1, max_size=5), st.integers(0, 99))
def test_blocks_give_back_what_was_packed(shapes, seed):
    rng, blocks, expected = np.random.default_rng(seed), [], []
    for count, sensors in shapes:
        time = 1_780_000_000 + np.cumsum(rng.integers(1, 280, count))
        values = np.array(
            [
                rng.uniform(0, 2000, count).round(2),
                rng.uniform(0, 4000, count).round(3),
                *rng.integers(-40, 110, (3, count)),
            ],
            np.float32,
        )
        values[rng.random(values.shape) < 0.1] = np.nan
        blocks += packing.pack(packing.Readings(np.array([count]), time, values[: 5 if sensors else 2]), [7])
        values[5 if sensors else 2 :] = np.nan
        expected.append(np.vstack([time, values]))
    found, expected = packing.unpack(blocks), np.hstack(expected)
    assert found.time.tolist() == expected[0].tolist()
    np.testing.assert_allclose(found.values, expected[1 : 1 + len(found.values)], atol=1e-3)


def test_an_export_gives_strings_with_their_energy_and_no_sweeps(plant):
    sent = upload_files(plant, {"june.csv": export(LOGS)})
    assert (readings(plant), sent.stored, sent.duplicates) == (each(6), 18 * A_DAY, 0)
    log = LOGS["INV1"]
    assert operation(plant, "INV1-PV1").energy == pytest.approx(
        log.voltage[0] @ log.current[0] / 2, rel=0.005
    )
    assert set(plant.modules.values_list("inverter", flat=True)) == {"INV1"}
    assert not (plant.modules.filter(sweeps__isnull=False) or plant.visits.all() or plant.alerts.all())


@pytest.mark.parametrize(("undone", "days_left"), [(0, 4.5), (1, 3.5)])
def test_overlapping_exports_store_nothing_twice_and_each_outlasts_the_other(plant, undone, days_left):
    sent = [upload_files(plant, {"a.csv": export(LOGS, *span)}) for span in ((0, 3.5), (1.5, 6))]
    assert (readings(plant), stored(), sent[1].duplicates) == (each(6), 18 * A_DAY, 6 * A_DAY)
    intake.undo(sent[undone], "someone")
    assert (readings(plant), stored()) == (each(days_left), 3 * days_left * A_DAY)
    intake.undo(sent[1 - undone], "someone")
    assert readings(plant) == {}
    assert not (plant.modules.exists() or Month.objects.exists() or Group.objects.exists())


def test_other_values_for_the_same_times_are_not_stored_silently(plant):
    upload_files(plant, {"a.csv": export(LOGS)})
    other = upload_files(plant, {"b.csv": export(logged({"INV1": [faulty(0, lost_current=0.5)]}, 2))})
    assert other.stored == 0
    assert "such as those of INV1-PV1, differ" in other.remarks.get().text


@pytest.mark.parametrize("order", [1, -1])
def test_an_input_without_current_is_a_string_only_once_it_has_had_some(plant, order):
    logs = logged({"INV1": [*[faulty(9)] * 3, faulty(3, lost_current=1), faulty(0, lost_current=1)]}, 6)
    for span in [(0, 3), (3, 6)][::order]:
        sent = upload_files(plant, {"a.csv": export(logs, *span)})
    assert readings(plant) == each(6) | {"INV1-PV4": 6 * A_DAY}
    assert "never connected, with no current: INV1-PV5." in sent.remarks.get().text


def test_inputs_meet_the_strings_that_a_tracer_measured_even_if_they_are_dead(plant):
    upload(plant, rows("Inv1/String1", [0], 1), rows("Inv1/String2", [0], 1))
    sent = send_files(plant, {"a.csv": export(logged({"INV1": [faulty(9), faulty(0, lost_current=1)]}, 2))})
    sent.answers = {"*": {"names": "match"}}
    sent.save()
    assert readings(plant) == {"Inv1/String1": 2 * A_DAY, "Inv1/String2": 2 * A_DAY}


def test_counts_are_given_by_answers_and_go_with_their_upload(plant):
    plant.modules.create(name="INV1-PV1")
    sent = send_files(plant, {"a.csv": export(LOGS, 0, 1)})
    sent.answers = {"*": {"series": "20", "parallel": "2"}}
    sent.save()
    assert readings(plant) == each(1)
    assert set(plant.modules.values_list("series", "parallel")) == {(20, 2)}
    intake.undo(sent, "someone")
    assert readings(plant) == {}
    assert set(plant.modules.values_list("series", "parallel")) == {(1, 1)}


def test_a_merge_joins_readings_and_its_undo_parts_them(plant):
    upload_files(plant, {"a.csv": export(LOGS, 0, 4)})
    upload_files(plant, {"b.csv": export({"NEW": LOGS["INV1"]}, 2.5, 6)})
    before = readings(plant)
    merged = merge(plant, "NEW-PV1", "INV1-PV1")
    assert readings(plant)["INV1-PV1"] == 6 * A_DAY and "NEW-PV1" not in readings(plant)
    undo(merged)
    assert readings(plant) == before


def test_moved_days_stay_moved_when_their_upload_is_read_again(plant):
    upload_files(plant, {"a.csv": export(LOGS, 0, 2.5)})
    later = upload_files(plant, {"b.csv": export(LOGS, 1, 6)})
    plant.modules.create(name="Other")
    source, target = named(plant, "INV1-PV1", "Other")
    move = moving_sweeps.ask(moving_sweeps.days(source, day(2), day(3)), target, "someone")
    expected = each(6) | {"INV1-PV1": 4 * A_DAY, "Other": 2 * A_DAY}
    assert readings(plant) == expected
    intake.read_again(later, "someone", {})
    assert readings(plant) == expected
    move.refresh_from_db()
    undo(move)
    assert readings(plant) == each(6)


def test_inverters_on_their_own_clocks_are_compared_moment_by_moment(plant):
    logs = logged({"A": 1, "B": 1, "C": 1}, 3, minutes=5)
    for n, log in enumerate(logs.values()):
        log.time[:] += np.timedelta64(timedelta(seconds=40 * n))
    upload_files(plant, {f"{name}.csv": export({name: log}) for name, log in logs.items()})
    assert set(readings(plant).values()) == {3 * 288}
    assert abs(operation(plant, "B-PV1").observation.loss_against_siblings.value) < 0.03
