from datetime import UTC, datetime

import numpy as np
import pytest

from fitting.simulate import Site, weather

NOONS = datetime(2024, 1, 1, 12, tzinfo=UTC).timestamp() + 86400 * np.arange(365)


def test_a_moment_has_the_same_weather_however_it_is_asked_for():
    year = weather(NOONS, seed=1)
    assert weather(NOONS[100], seed=1).temperature[0] == pytest.approx(year.temperature[100])
    assert not np.allclose(weather(NOONS, seed=2).irradiance, year.irradiance)


def test_nights_are_dark_and_noons_are_as_sunny_as_the_site():
    assert weather(NOONS + 43200, seed=1).irradiance.max() == 0
    assert weather(NOONS, seed=1, site=Site(sunshine=1.0)).irradiance.min() > 650
    assert 0.55 < np.mean(weather(NOONS, seed=1).irradiance > 700) < 0.8


@pytest.mark.parametrize(("latitude", "sign"), [(40, 1), (-40, -1)])
def test_summer_is_warmer_in_either_hemisphere(latitude, sign):
    temperature = weather(NOONS, seed=1, site=Site(latitude=latitude)).temperature
    assert sign * (temperature[180:240].mean() - temperature[:60].mean()) > 15


def test_light_changes_during_a_sweep_only_among_clouds():
    assert np.abs(weather(NOONS, seed=1, site=Site(sunshine=1.0)).light_change).max() < 0.002
    assert np.abs(weather(NOONS, seed=1).light_change).max() > 0.02
