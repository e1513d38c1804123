"""From simulated exports to attention and alerts."""

from datetime import timedelta
from unittest.mock import Mock

import numpy as np
import pytest

from fitting.simulate import EXAMPLE_DATASHEET
from fitting.simulate.operating import Fault, String
from pvportal.health import comparing
from pvportal.inventory import maintenance
from pvportal.mending import archiving, purging
from pvportal.operating.models import Block, Group, Month, Operation, Year
from pvportal.pipeline.steps import work_off
from pvportal.plants import module_types
from pvportal.plants.models import Plant
from pvportal.sweeps.changes import modules_changed
from pvportal.uploads import intake
from tests.mending.helpers import merge, undo
from tests.operating.logs import day, export, faulty, logged, status
from tests.support.plants import upload_files

SOUND = String()
FAULTY = logged(
    {
        "INV1": [SOUND, faulty(40, ohms=5), SOUND, faulty(45, lost_substrings=4), SOUND],
        "INV2": [SOUND, faulty(50, lost_current=0.16), SOUND, faulty(70, lost_current=1), SOUND],
    },
    80,
)
MENDED = logged({"INV1": [String(faults=(Fault(day(40), day(70), ohms=5),)), SOUND, SOUND, SOUND]}, 110)
UNMENDED = logged({"INV1": [faulty(40, ohms=5), SOUND, SOUND, SOUND]}, 110)
# A resistor shows only in strong sun, so the day before cannot always be ruled out.
RESISTOR_CAME = (day(39), day(40))


@pytest.fixture
def plant(db):
    return Plant.objects.create(name="Roof")


def send(plant, logs, *span):
    return upload_files(plant, {"export.csv": export(logs, *span)})


def flagged(plant):
    return {name: row["attention"] for name, row in status(plant).items() if row["attention"] != "none"}


def alerted(plant):
    alerts = plant.alerts.exclude(state="resolved")
    return sorted({str(alert.module or alert.title) for alert in alerts})


def log(plant, kind, number):
    time = plant.midnight(day(number)) + timedelta(hours=4)
    maintenance.log(plant, plant.modules.filter(name="INV1-PV1"), kind, time)
    work_off(plant)


def change(plant, **fields):
    plant.modules.update(**fields)
    modules_changed(plant, plant.modules.all())
    work_off(plant)


def verdict(plant, name="INV1-PV1"):
    return plant.verdicts.get(module__name=name)


def test_each_fault_is_named_dated_sized_and_alerted(plant):
    send(plant, FAULTY)
    rows = status(plant)
    found = {name: row["findings"] for name, row in rows.items() if row["attention"] != "none"}
    assert found == {
        "INV1-PV2": ["series_resistance"],
        "INV1-PV4": ["low_voltage"],
        "INV2-PV2": ["low_current"],
        "INV2-PV4": ["low_current"],
    }
    assert [rows[name]["since"] for name in ("INV1-PV4", "INV2-PV2", "INV2-PV4")] == [
        str(day(number)) for number in (45, 50, 70)
    ]
    assert verdict(plant, "INV1-PV2").fault_since in RESISTOR_CAME
    assert [rows[name]["attention"] for name in ("INV2-PV2", "INV2-PV4")] == ["warning", "severe"]
    assert rows["INV1-PV4"]["power_change"] == pytest.approx(-4 / 60, abs=0.005)
    assert (rows["INV2-PV4"]["power_loss"], rows["INV1-PV1"]["sources"]) == (1, ["operating"])
    assert alerted(plant) == sorted(found)
    assert all("sweep" in alert.advice.lower() for alert in plant.alerts.all())
    # Ohms for each module need the count in series.
    assert rows["INV1-PV2"]["delta_rs"] is None
    change(plant, series=20)
    assert status(plant)["INV1-PV2"]["delta_rs"] == pytest.approx(5 / 20, rel=0.15)
    assert verdict(plant, "INV2-PV4").loss_watts == pytest.approx(5000, rel=0.2)


@pytest.mark.parametrize(
    ("unit", "limits", "attention"),
    [("percent", (200, 300, 400), "none"), ("ohm", (0.1, 0.5, 1), "watch"), ("power", (1, 2, 20), "warning")],
)
def test_the_plants_own_limits_decide(plant, unit, limits, attention):
    send(plant, UNMENDED, 0, 70)
    Plant.objects.update(loss_watch=20, loss_warning=30, loss_severe=40)
    names = ("threshold_watch", "threshold_ageing", "threshold_severe")
    change(plant, threshold_unit=unit, **dict(zip(names, limits, strict=True)))
    assert status(plant)["INV1-PV1"]["attention"] == attention


@pytest.mark.parametrize("kind", ["repair", "replacement"])
@pytest.mark.parametrize(("logs", "left"), [(MENDED, []), (UNMENDED, ["INV1-PV1"])], ids=["worked", "failed"])
def test_a_fault_outlasts_logged_work_until_readings_show_it_gone(plant, kind, logs, left):
    send(plant, logs, 0, 70)
    before = flagged(plant)
    log(plant, kind, 70)
    assert flagged(plant) == before != {}
    assert (verdict(plant).awaits_measurement, alerted(plant)) == (True, ["INV1-PV1"])
    send(plant, logs, 70, 110)
    assert list(flagged(plant)) == alerted(plant) == left
    assert not verdict(plant).awaits_measurement
    assert verdict(plant).fault_since in (RESISTOR_CAME if left else [None])
    assert {alert.repair for alert in plant.alerts.all()} == {"failed" if left else "worked"}


def test_an_accepted_state_is_the_baseline_at_once_and_a_later_fault_still_shows(plant):
    worse = String(faults=(Fault(day(40), ohms=5), Fault(day(90), lost_substrings=4)))
    logs = logged({"INV1": [worse, SOUND, SOUND, SOUND]}, 115)
    send(plant, logs, 0, 70)
    log(plant, "accepted", 75)
    assert (flagged(plant), alerted(plant)) == ({}, [])
    send(plant, logs, 70, 115)
    assert (verdict(plant).findings, verdict(plant).fault_since) == (["low_voltage"], day(90))


def test_a_fault_goes_with_its_upload_and_follows_a_merge(plant):
    send(plant, UNMENDED, 0, 40)
    later = send(plant, UNMENDED, 40, 70)
    plant.modules.create(name="East")
    merged = merge(plant, "INV1-PV1", "East")
    assert list(flagged(plant)) == ["East"]
    undo(merged)
    assert verdict(plant).findings == ["series_resistance"]
    assert (status(plant)["East"]["attention"], verdict(plant, "East").sources) == ("unknown", [])
    intake.undo(later, "someone")
    assert (flagged(plant), alerted(plant)) == ({"East": "unknown"}, [])


def test_a_known_string_that_never_gave_current_is_dead(plant):
    plant.modules.create(name="INV1-PV1")
    send(plant, logged({"INV1": [faulty(0, lost_current=1), SOUND, SOUND, SOUND]}, 5))
    assert flagged(plant) == {"INV1-PV1": "severe"}


def test_a_string_that_was_always_weak_is_a_fault_once_its_nameplate_is_known(plant):
    send(plant, logged({"INV1": [faulty(0, lost_current=0.2), SOUND, SOUND, SOUND]}, 8))
    assert flagged(plant) == {"INV1-PV1": "unknown"}
    change(plant, series=20, module_type=module_types.from_datasheet(plant, EXAMPLE_DATASHEET))
    assert flagged(plant) == {"INV1-PV1": "warning"}


def test_an_inverters_outage_is_one_alert_that_ends_with_it(plant):
    out = String(faults=(Fault(day(20), day(28), lost_current=1),))
    logs = logged({"INV1": 3, "INV2": [out] * 4}, 32)
    send(plant, logs, 0, 27)
    assert alerted(plant) == ["No current from INV2"]
    assert flagged(plant) == {f"INV2-PV{n}": "unknown" for n in range(1, 5)}
    send(plant, logs, 27, 32)
    assert (alerted(plant), flagged(plant)) == ([], {})


def test_a_silent_logger_is_one_alert(plant):
    logs = logged({"INV1": 3, "INV2": 3}, 20)
    files = {"1.csv": export({"INV1": logs["INV1"]}), "2.csv": export({"INV2": logs["INV2"]}, 0, 12)}
    upload_files(plant, files)
    assert alerted(plant) == ["No readings from INV2"]


@pytest.mark.parametrize(
    ("voltage", "current", "attention", "alert"),
    [
        (np.nan, np.nan, "unknown", "No usable readings from INV1-PV1"),
        (600, 3, "unknown", "No usable readings from INV1-PV1"),
        (np.nan, 0, "severe", "INV1-PV1"),
    ],
    ids=["blank", "frozen", "no voltage"],
)
def test_an_input_whose_values_stop_is_not_called_fine(plant, voltage, current, attention, alert):
    logs = logged({"INV1": 4}, 50)
    own = logs["INV1"]
    stopped = (own.time >= np.datetime64(day(30))) & (own.time < np.datetime64(day(45)))
    own.voltage[0, stopped], own.current[0, stopped] = voltage, current
    send(plant, logs, 0, 45)
    assert (flagged(plant), alerted(plant)) == ({"INV1-PV1": attention}, [alert])
    send(plant, logs, 45, 50)
    assert (flagged(plant), alerted(plant)) == ({}, [])


def test_a_plant_is_compared_once_after_all_its_inverters(plant, monkeypatch):
    logs = logged({f"INV{n}": 3 for n in range(8)}, 3)
    send(plant, logs, 0, 2)
    work_off(plant)
    monkeypatch.setattr(comparing, "compare_modules", compare := Mock(wraps=comparing.compare_modules))
    send(plant, logs, 2, 3)
    work_off(plant)
    assert 0 < compare.call_count < 4


def test_a_loss_that_all_strings_share_is_one_alert(plant):
    send(plant, logged({"INV1": [faulty(60, lost_substrings=12)] * 4}, 130))
    assert len(flagged(plant)) == 4
    assert [alert.module for alert in plant.alerts.all()] == [None]


def test_deleting_a_plant_removes_its_readings(plant):
    send(plant, UNMENDED, 0, 20)
    archiving.delete(plant, "someone")
    Plant.objects.update(purging=True)
    purging.purge(plant.id)
    assert not any(model.objects.exists() for model in (Plant, Block, Group, Month, Year, Operation))
