"""What the pages quote for strings of real plants, which have neither sensors nor a datasheet."""

from datetime import date

import pytest

from pvportal.alerts import repair_log
from pvportal.health import power
from pvportal.pipeline.steps import work_off
from tests.needs import shared_data
from tests.support.bare_files import upload_zip
from tests.support.plants import make_plant

pytestmark = [pytest.mark.django_db, pytest.mark.slow]


def verdicts(letter, **answers):
    plant = make_plant()
    plant.module_types.all().delete()
    upload_zip(plant, shared_data(f"scans/plant_{letter}.zip").read_bytes(), **answers)
    return {module.name: module.verdict for module in plant.modules.select_related("verdict")}


def test_strings_that_all_stop_together_have_lost_all_their_power():
    found = verdicts("b")
    for name in ("INV1-PV1", "INV1-PV3", "INV1-PV5", "INV1-PV7"):
        assert found[name].loss_percent == 100
        assert found[name].loss_watts == pytest.approx(11_750, rel=0.02)
        drawn = [day.performance for day in power.stored_days(found[name])]
        assert min(drawn[:-3]) > 0.9 and drawn[-3:] == [0, 0, 0]
        # The other inverters had sunshine meanwhile, so it is no snow.
        assert (found[name].assessment.attention, found[name].power_loss_low) == ("severe", 1)

    mended = found["INV1-PV3"]
    assert not mended.awaits_measurement
    repair_log.log(mended.module, "crew")
    work_off(mended.plant)
    mended.refresh_from_db()
    assert mended.awaits_measurement and mended.loss_percent == 100


def test_a_dead_string_is_sized_by_its_own_past_and_a_drawn_line_is_no_hazard():
    found = verdicts("d")
    for name in ("INV5-PV1", "INV5-PV2", "INV5-PV3", "INV5-PV4"):
        assert found[name].loss_watts == pytest.approx(8800, rel=0.03)
        live = [day.performance for day in power.stored_days(found[name]) if day.performance > 0.5]
        assert live == pytest.approx([1] * len(live), abs=0.15)
    assert not found["INV3-PV2"].hazard


def test_a_change_is_not_bounded_if_the_baseline_had_no_current_to_compare():
    lost = verdicts("a")["INV3-PV20"].assessment.power
    assert lost.loss.value > 0.1
    assert lost.change.low is None


def test_a_dull_first_scan_is_no_baseline_and_makes_no_string_seem_larger():
    found = [each.assessment for each in verdicts("d").values() if each.rs]
    assert min(each.baseline.start for each in found) > date(2025, 12, 19)
    loads = [each.snapshot.shape.load for each in found]
    assert max(loads) < 2.5 * min(loads)


def test_a_sweep_with_no_current_says_nothing_of_the_curves_shape():
    found = verdicts("d", series="18")
    assert [(found[name].findings, found[name].hazard) for name in ("INV2-PV18", "INV5-PV1")] == [
        (["low_current"], False)
    ] * 2
