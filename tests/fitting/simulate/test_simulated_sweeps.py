from dataclasses import replace

import numpy as np
import pytest
from pvlib.pvsystem import i_from_v

from fitting.records import Datasheet
from fitting.simulate import EXAMPLE_DATASHEET, TRACERS, Faults, Shade, Tracer, build_module, sweep

MODULE = build_module(EXAMPLE_DATASHEET)
FINE = Tracer(2000, 0.0, 0.0)


def exact(module=MODULE, irradiance=1000, temperature=25, **options):
    return sweep(module, irradiance, temperature, np.random.default_rng(0), **{"tracer": FINE, **options})


def voltage_at(curve, current):
    return np.interp(current, curve.current[::-1], curve.voltage[::-1])


@pytest.mark.parametrize("two_diode", [True, False])
@pytest.mark.parametrize(
    "sheet",
    [
        EXAMPLE_DATASHEET,
        Datasheet(8.72, 32.8, 7.94, 22.9, 0.0047, -0.124, 54),
        Datasheet(18.4, 41.7, 17.4, 34.6, 0.0074, -0.104, 60),
        Datasheet(2.54, 218.5, 2.36, 180.4, 0.001, -0.61, 264),
    ],
)
def test_a_module_reproduces_its_datasheet(sheet, two_diode):
    module = build_module(sheet, two_diode=two_diode)
    cold, warm = exact(module), exact(module, temperature=50)
    peak = np.argmax(cold.voltage * cold.current)
    assert (cold.current[0], cold.voltage[-1]) == pytest.approx((sheet.isc, sheet.voc), rel=1e-6)
    assert (cold.current[peak], cold.voltage[peak]) == pytest.approx((sheet.imp, sheet.vmp), rel=1e-3)
    assert (warm.voltage[-1] - sheet.voc) / 25 == pytest.approx(sheet.beta_voc, rel=1e-4)
    assert (warm.current[0] - sheet.isc) / 25 == pytest.approx(sheet.alpha_isc, rel=0.05)


def test_an_impossible_datasheet_is_named():
    with pytest.raises(ValueError, match="maximum power point"):
        build_module(replace(EXAMPLE_DATASHEET, imp=9.399, vmp=39.0))


def test_a_single_diode_module_agrees_with_pvlib():
    module = build_module(EXAMPLE_DATASHEET, two_diode=False)
    curve = exact(module, 800, 55, faults=Faults(added_rs=0.2, shunt_resistance=50))
    light, saturation, _, a = module.junction_at(800, 55)
    rs, rsh = module.rs_at(800, 55) + 0.2, 1 / (module.shunt_conductance + 1 / 50)
    assert curve.current == pytest.approx(
        i_from_v(curve.voltage, light, saturation, rs, rsh, 60 * a), abs=1e-7
    )


def test_rs_follows_heat_and_light_unless_steady():
    assert MODULE.rs_at(1000, 65) == pytest.approx(1.12 * MODULE.rs)
    assert MODULE.rs_at(500, 25) == pytest.approx(1.05 * MODULE.rs)
    assert MODULE.steady().rs_at(500, 65) == MODULE.rs


def test_strings_scale_and_lose_voltage_by_the_substring():
    one, string = exact(), exact(series=20, parallel=2)
    assert string.voltage == pytest.approx(20 * one.voltage)
    assert string.current == pytest.approx(2 * one.current, abs=1e-6)
    broken = exact(series=20, faults=Faults(lost_modules=1, lost_substrings=1))
    assert broken.voltage[-1] == pytest.approx((19 - 1 / 3) * one.voltage[-1])


def test_soiling_takes_current():
    assert exact(faults=Faults(soiling=0.1)).current[0] == pytest.approx(0.9 * exact().current[0])


def test_shade_costs_a_substring_and_a_diode_drop_above_the_shaded_current():
    shaded, clear = exact(faults=Faults(shade=(Shade(0.6, cells=4),))), exact()
    assert np.all(np.diff(shaded.current) < 0)
    assert voltage_at(shaded, 7.0) == pytest.approx(2 / 3 * voltage_at(clear, 7.0) - 0.5, abs=0.01)
    assert voltage_at(shaded, 1.0) == pytest.approx(voltage_at(clear, 1.0), abs=0.2)


def test_a_cell_that_breaks_down_early_costs_only_a_few_volts():
    module = replace(MODULE, breakdown_voltage=4.0)
    shaded = exact(module, faults=Faults(shade=(Shade(0.6),)))
    assert voltage_at(exact(module), 7.0) - voltage_at(shaded, 7.0) == pytest.approx(4.4, abs=0.2)


def test_impossible_faults_are_named():
    with pytest.raises(ValueError, match="More substrings"):
        exact(faults=Faults(lost_substrings=2, shade=(Shade(0.5, substrings=2),)))
    with pytest.raises(ValueError, match="depth"):
        Shade(1.5)


def test_changing_light_tilts_the_flat_leg():
    assert exact(light_change=0.1).current[1000] / exact().current[1000] == pytest.approx(1.05, abs=0.001)


def test_a_sweep_depends_on_its_seed_alone():
    first, again, other = (sweep(MODULE, 900, 45, np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert np.array_equal(first.current, again.current)
    assert not np.array_equal(first.current, other.current)


def test_noise_spikes_and_rounding_have_the_stated_size():
    clean = exact().current
    noisy = exact(tracer=replace(FINE, current_noise=0.01)).current
    assert np.std(noisy - clean) == pytest.approx(0.094, rel=0.05)
    spiky = exact(tracer=replace(FINE, spikes=0.05)).current
    assert np.mean(np.abs(spiky - clean) > 0.4) == pytest.approx(0.05, abs=0.015)
    levels = np.unique(exact(tracer=replace(FINE, bits=8)).current)
    assert np.diff(levels).min() == pytest.approx(1.25 * 9.4 / 256)


def test_points_can_crowd_near_voc_or_keep_to_a_window():
    crowded = exact(tracer=replace(TRACERS["capacitor"], voltage_noise=0.0))
    assert np.mean(crowded.voltage > 0.95 * 39.6) == pytest.approx(0.8, abs=0.001)
    window = exact(tracer=replace(FINE, power_window=0.2))
    power = window.voltage * window.current
    assert power[[0, -1]] / power.max() == pytest.approx([0.8, 0.8], abs=0.025)


def test_sensors_read_the_conditions():
    curve = exact(irradiance=900, temperature=45, tracer=Tracer(sensors=True))
    assert (curve.irradiance, curve.temperature) == pytest.approx((900, 45), rel=0.1)
    assert exact().irradiance is None
