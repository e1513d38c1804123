from datetime import timedelta

import numpy as np
import pytest

from pvportal.dashboard.visit import overlays
from pvportal.dashboard.visit.summary import Summary
from tests.support.bare_files import MORNING, bare_files, saved_in_a_zip, upload_zip
from tests.support.plants import make_plant
from tests.visits.making import not_passed

pytestmark = pytest.mark.django_db


def without_current(seed):
    """String2 keeps its voltage, and String5 has none."""
    noise = np.random.default_rng(seed)
    return {
        name: "Voltage,Current\n"
        + "".join(f"{v:.3f},{noise.normal(0.002, 0.004):.4f}\n" for v in np.linspace(0, voc, 60))
        for name, voc in (("String2.csv", 820), ("String5.csv", 0.4))
    }


def test_a_string_without_current_among_sunny_neighbours_fails():
    plant = make_plant()
    upload_zip(
        plant, saved_in_a_zip(bare_files("String{}.csv") | without_current(1)), time="files", series="20"
    )
    visit = plant.visits.get()
    assert not_passed(visit) == {"String2": "fail", "String5": "fail"}
    assert float(Summary(visit).irradiance[0].split()[0]) == pytest.approx(880, rel=0.03)
    assert visit.results.get(module__name="String2").irradiance is None
    rows = list(visit.results.order_by("module__name"))
    equal = overlays.equalised(rows, overlays.measured(rows, 60))
    assert [equal[row.sweep_id][1].max() > 1 for row in rows] == [True, False, True, True, False, True]

    upload_zip(plant, saved_in_a_zip(without_current(2), MORNING + timedelta(days=1)), time="files")
    visit = plant.visits.get()
    assert not_passed(visit) == {"String2": "fail", "String5": "fail"}
    assert Summary(visit).cost.watts == pytest.approx(2 * visit.results.first().rated)


def test_sweeps_after_dark_fail_nothing():
    plant = make_plant()
    sound = {
        name: text for name, text in bare_files("String{}.csv").items() if name not in without_current(1)
    }
    upload_zip(plant, saved_in_a_zip(sound), time="files", series="20")
    for hours in (11, 12):
        files = saved_in_a_zip(without_current(hours), MORNING + timedelta(hours=hours))
        upload_zip(plant, files, time="files", series="20")
    assert not_passed(plant.visits.get()) == {"String2": "repeat", "String5": "repeat"}
