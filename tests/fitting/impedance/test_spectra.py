import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from fitting.impedance import Arc, Circuit, analyse
from fitting.impedance.simulate import FREQUENCIES, simulate_spectrum
from validation.impedance import r0s, resistor_found, results
from validation.impedance_tables import HEALTHY, SHADED, WITH_RESISTOR

CASE = HEALTHY[9]
EXACT = CASE.circuit.impedance(FREQUENCIES)


def test_the_equivalent_capacitance_is_the_thesis_s():
    arc = Arc.from_q(10.917, 4.04e-5, 0.955)
    assert (arc.capacitance, arc.q) == pytest.approx((2.81e-5, 4.04e-5), rel=2e-3)


def test_the_thesis_s_tables_give_back_each_r0_and_the_resistor():
    healthy, resisted = results(HEALTHY, 11), results(WITH_RESISTOR, 12)
    assert all(each.accepted for each in healthy + resisted)
    true = [case.circuit.r0 for case in HEALTHY + WITH_RESISTOR]
    np.testing.assert_allclose(r0s(healthy + resisted), true, rtol=0.03)
    assert resistor_found(healthy, resisted) == pytest.approx(0.175, abs=0.012)


@pytest.mark.slow
def test_one_arc_is_not_taken_for_two_and_its_errors_are_honest():
    cases = HEALTHY + WITH_RESISTOR
    found = results(cases, 13, 5)
    assert np.mean([each.arcs == 2 for each in found]) <= 0.02
    for value, error in (
        (lambda circuit: circuit.r0, lambda fit: fit.r0_error),
        (lambda circuit: circuit.inductance, lambda fit: fit.inductance_error),
        (lambda circuit: circuit.arcs[0].capacitance, lambda fit: fit.arc_errors[0].capacitance),
    ):
        pairs = zip(cases * 5, found, strict=True)
        scores = [(value(each.fit.circuit) - value(case.circuit)) / error(each.fit) for case, each in pairs]
        assert 0.75 < np.std(scores) < 1.3


def test_the_shaded_spectra_show_two_arcs():
    for case, found in zip(SHADED * 2, results(SHADED, 14, 2), strict=True):
        assert (found.accepted, found.arcs) == (True, 2)
        assert found.fit.circuit.arcs[1].resistance == pytest.approx(case.circuit.arcs[1].resistance, rel=0.3)


@pytest.mark.parametrize(
    ("name", "exponents"),
    [("RC + RC", (1, 1)), ("RC + CPE", (1, 0.8)), ("RC + CPE", (0.8, 1)), ("CPE + CPE", (0.85, 0.8))],
)
def test_each_circuit_of_two_arcs_is_chosen_when_it_is_true(name, exponents):
    circuit = Circuit(3e-6, 0.3, (Arc(4, 1e-3, exponents[0]), Arc(2, 3e-5, exponents[1])))
    fit = analyse(FREQUENCIES, simulate_spectrum(circuit, np.random.default_rng(1), 0.001)).fit
    assert fit.name == name
    assert [arc.exponent for arc in fit.circuit.arcs] == pytest.approx(exponents, abs=0.02)


@pytest.mark.parametrize("drift", [-0.1, 0.1, 0.5])
def test_a_spectrum_that_drifts_is_refused(drift):
    assert {each.refusal for each in results(HEALTHY[::3], 15, drift=drift)} == {"drift"}


def test_a_sudden_cloud_is_refused():
    dim = HEALTHY[7].circuit.impedance(FREQUENCIES)
    assert "Kramers–Kronig" in analyse(FREQUENCIES, np.where(FREQUENCIES < 300, dim, EXACT)).reason


@pytest.mark.parametrize(
    ("voltage", "current", "refusal"),
    [(8.36, 3.86, None), (8.36, -3.86, None), (9.5, 2, "off_mpp"), (5, 4.2, "off_mpp"), (10.5, 0, "off_mpp")],
)
def test_the_operating_point_must_be_the_maximum_power_point(voltage, current, refusal):
    assert analyse(FREQUENCIES, EXACT, voltage, current).refusal == refusal


def test_an_unknown_operating_point_is_not_checked():
    found = analyse(FREQUENCIES, EXACT, 8.36)
    assert (found.accepted, found.mpp_error) == (True, None)


def test_what_cannot_give_r0_is_refused_with_its_cause():
    low, rng = np.geomspace(1, 300, 25), np.random.default_rng(2)
    three = replace(CASE.circuit, arcs=(Arc(2, 5e-3), Arc(2, 2e-4), Arc(2, 8e-6)))
    assert analyse(FREQUENCIES[:9], EXACT[:9]).refusal == "too_few_points"
    assert analyse([], []).refusal == "too_few_points"
    assert analyse(low, simulate_spectrum(CASE.circuit, rng, frequency=low)).refusal == "narrow_band"
    assert analyse(FREQUENCIES, simulate_spectrum(CASE.circuit, rng, 0.02)).refusal == "noisy"
    assert analyse(FREQUENCIES, three.impedance(FREQUENCIES)).refusal == "no_circuit"
    for odd in (np.full(38, 2.0), np.full(38, -2.0), 1j * FREQUENCIES, EXACT.conj(), rng.normal(size=38)):
        assert not analyse(FREQUENCIES, odd).accepted


@pytest.mark.parametrize("scale", [1e-3, 30, 1e5])
def test_neither_size_nor_order_nor_failed_points_matter(scale):
    order = np.random.default_rng(3).permutation(38)
    found = analyse([*FREQUENCIES[order], 0, 5, 7], [*(scale * EXACT[order]), 1, np.nan, 0])
    assert (found.points, found.arcs) == (38, 1)
    assert found.fit.circuit.r0 == pytest.approx(scale * CASE.circuit.r0, rel=1e-4)


def test_neither_fitting_nor_the_readers_load_it():
    code = "import sys, fitting, pvportal.readers; print('fitting.impedance' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
