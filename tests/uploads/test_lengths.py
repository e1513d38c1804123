import numpy as np
import pytest

from fitting.simulate import EXAMPLE_DATASHEET, Tracer, build_module, sweep
from pvportal.uploads.settling.lengths import String, propose


def proposed(*places, known=None, temperature=46, drift=0, sensor=False):
    """Each place is the numbers of working modules in its strings. The cells warm by `drift` in all."""
    panel, noise, strings = build_module(EXAMPLE_DATASHEET), np.random.default_rng(1), []
    for place, lengths in enumerate(places):
        for length in lengths:
            warmth = temperature + drift * (len(strings) / sum(map(len, places)) - 0.5) + noise.normal(0, 1)
            curve = sweep(panel, noise.uniform(750, 950), warmth, noise, tracer=Tracer(points=30))
            seen = (length * curve.voltage.max(), curve.current.max(), warmth if sensor else None)
            strings.append(String(len(strings), place, *seen))
    counts = propose(strings, EXAMPLE_DATASHEET, known or {})
    return [[counts[each.id] for each in strings if each.place == place] for place in range(len(places))]


@pytest.mark.parametrize(
    "lengths",
    [[20, 20, 19, 20, 20, 20], [20, 19, 19, 20, 20, 20], [20, 19], [20, 17, 20, 19.33], [19, 20, 20, 20] * 4],
)
def test_a_string_that_lost_modules_gets_its_neighbours_count(lengths):
    assert proposed(lengths) == [[20] * len(lengths)]


@pytest.mark.parametrize(
    "places",
    [
        [[20] * 5, [19] * 5],
        [[20] * 8, [20] * 8, [12] * 2],
        [[20, 20, 20, 20, 18, 18]] * 2,
        [[20] * 30 + [19] * 5],
        [[20, 18] * 4],
        [[1] * 4],
    ],
)
def test_a_plant_with_two_lengths_gets_both(places):
    assert proposed(*places) == places


def test_a_lost_module_is_not_hidden_by_a_real_shorter_length():
    assert proposed([20, 20, 19, 20], [19] * 4, [19, 18, 19, 19]) == [[20] * 4, [19] * 4, [19] * 4]
    assert proposed([20, 19, 20, 20, 20, 19, 19, 19, 19]) == [[20] * 5 + [19] * 4]


def test_strings_in_a_folder_each_are_compared_with_one_another():
    assert proposed([20], [20], [19], [20]) == [[20]] * 4


def test_the_days_warming_makes_no_second_length():
    assert proposed(*[[24] * 6] * 8, drift=22) == [[24] * 6] * 8


def test_a_sensor_or_the_known_strings_settle_a_cold_or_hot_day():
    assert proposed([20] * 5, temperature=10, sensor=True) == [[20] * 5]
    assert proposed([20] * 5, temperature=63, known={"elsewhere": 20}) == [[20] * 5]
    assert proposed([18], known={0: 20}) == [[20]]


@pytest.mark.parametrize(("voc", "isc"), [(1, 0.001), (1, 0.15), (0.001, 0.001)])
def test_a_broken_string_gets_its_neighbours_count_and_does_not_change_theirs(voc, isc):
    curve = sweep(build_module(EXAMPLE_DATASHEET), 880, 46, np.random.default_rng(1))
    sound = 20 * curve.voltage.max(), curve.current.max()
    strings = [String(n, "CB1", *sound) for n in range(8)]
    strings[1] = String(1, "CB1", voc * sound[0], isc * sound[1])
    assert propose(strings, EXAMPLE_DATASHEET, {}) == dict.fromkeys(range(8), 20)
