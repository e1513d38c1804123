"""Operating data through `ingest`, `status` and a backup, as an operator runs them."""

import io
import json
from datetime import date

import numpy as np
import pytest
from django.core.management import call_command

from fitting.simulate.operating import String
from pvportal.plants.models import Plant
from tests.needs import shared_data
from tests.operating.logs import export, faulty, logged, status
from tests.support.portal import Portal
from validation.operating_data import measured, peak_ohms, scaled, with_resistor

ROOF = ("INV1-A", "INV1-B", "INV2-A")
START = date(2014, 6, 1)


def ingest(path, *options):
    call_command("ingest", "--plant", path.name, path, *options, stdout=io.StringIO(), stderr=io.StringIO())
    return Plant.objects.get(name=path.name)


def roof(folder, days, spoil=lambda readings: readings):
    """Ingest a sound year of the measured roof, and then some spoilt days."""
    shared_data("operating")
    sound, start = measured("roof"), np.datetime64(START)
    spoilt, kept = spoil(sound), (sound.time >= start - 365) & (sound.time < start + days)
    volts, amps = (
        np.where(sound.time < start, getattr(sound, name), getattr(spoilt, name))[:, kept].round(2).tolist()
        for name in ("voltage", "current")
    )
    time, path = sound.time[kept].astype(str), folder / "roof.csv"
    rows = (
        f"{name},{at},{v},{i}\n"
        for name, *own in zip(ROOF, volts, amps, strict=True)
        for at, v, i in zip(time, *own, strict=True)
    )
    path.write_text("module,timestamp,dc_voltage_v,dc_current_a\n" + "".join(rows))
    found = status(ingest(path, "--answer", "series=10"))
    assert [found[name]["attention"] for name in ROOF[1:]] == ["none", "none"]
    return found[ROOF[0]]


def test_a_resistor_on_the_measured_roof_is_found_dated_and_sized(db, tmp_path):
    row = roof(tmp_path, 91, lambda readings: with_resistor(readings, 0, 0.03))
    assert (row["attention"], row["findings"]) == ("warning", ["series_resistance"])
    assert row["delta_rs"] == pytest.approx(0.03 * peak_ohms(measured("roof"), 0) / 10, rel=0.25)
    assert abs((date.fromisoformat(row["since"]) - START).days) <= 3


def test_lost_substrings_on_the_measured_roof_are_low_voltage(db, tmp_path):
    row = roof(tmp_path, 45, lambda readings: scaled(readings, 0, voltage=28 / 30))
    assert (row["attention"], row["findings"]) == ("warning", ["low_voltage"])
    assert row["power_change"] == pytest.approx(-2 / 30, abs=0.015)


def test_a_dead_string_on_the_measured_roof_is_severe_after_two_days(db, tmp_path):
    row = roof(tmp_path, 2, lambda readings: scaled(readings, 0, current=0))
    assert (row["attention"], row["since"]) == ("severe", str(START))


def test_the_untouched_roof_raises_nothing(db, tmp_path):
    row = roof(tmp_path, 200)
    assert (row["attention"], Plant.objects.get().alerts.count()) == ("none", 0)
    assert row["power_rate_low"] < row["power_rate"] < row["power_rate_high"]


def test_floridas_export_gives_the_rate_of_rdtools_and_dates_its_lost_voltage(db):
    (row,) = status(ingest(shared_data("operating/florida.zip"))).values()
    assert row["power_rate"] == pytest.approx(-0.0078, abs=0.003)
    assert (row["findings"], row["since"][:7]) == (["low_voltage"], "2015-03")


@pytest.mark.parametrize("name", ["nevada.zip", "snow.csv"])
def test_a_trackers_limit_and_snow_raise_no_fault_of_a_string(db, name):
    plant = ingest(shared_data(f"operating/{name}"))
    assert {row["attention"] for row in status(plant).values()} in ({"none"}, {"unknown"})
    assert not plant.alerts.exclude(module=None)


def test_each_portals_export_gives_its_strings_and_their_energy(db):
    folder = shared_data("exports")
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        rows = status(plant := ingest(folder / name)).values()
        assert sorted(row["energy_kwh"] for row in rows) == pytest.approx(expected["energy_kwh"], rel=0.03)
        assert all(row["readings"] and not row["sweeps"] for row in rows)
        assert not (plant.alerts.all() or plant.visits.all())


def test_a_restored_backup_has_the_readings_and_goes_on_from_them(portal, tmp_path):
    logs = logged({"INV1": [faulty(30, lost_substrings=4), *[String()] * 3]}, 60)
    for name, span in (("a.csv", (0, 50)), ("b.csv", (45, 60))):
        (tmp_path / name).write_text(export(logs, *span))
    portal.run("ingest", "--plant", "Roof", "a.csv")
    portal.run("backup", "all.zip")
    (tmp_path / "other").mkdir()
    other = Portal(tmp_path / "other")
    other.run("restore", tmp_path / "all.zip")
    assert other.status("Roof") == portal.status("Roof")
    other.run("ingest", "--plant", "Roof", tmp_path / "b.csv")
    row = other.status("Roof")["INV1-PV1"]
    assert (row["findings"], row["readings"]) == (["low_voltage"], 60 * 48)
