"""Weather on a tilted module: seasons, the course of the day, spells of cloud."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from fitting.records import Array

DAY = 86400.0
YEAR_DAYS = 365.2422


@dataclass(frozen=True, slots=True)
class Site:
    """Modules face the equator. Angles are in degrees; `sunshine` is the share of the time free of cloud.

    The air's daily mean swings by `seasonal_swing` (K) to either side of `air_temperature` (°C).
    """

    latitude: float = 40.0
    longitude: float = 0.0
    tilt: float = 35.0
    sunshine: float = 0.65
    air_temperature: float = 14.0
    seasonal_swing: float = 11.0


@dataclass(frozen=True, slots=True, eq=False)
class Weather:
    """For each time: W/m² in the module's plane, °C of the cells, and the `light_change` during a sweep."""

    irradiance: Array
    temperature: Array
    light_change: Array


DEFAULT_SITE = Site()


def weather(times: ArrayLike, seed: int, site: Site = DEFAULT_SITE) -> Weather:
    """The weather at `times` (POSIX seconds). A moment's weather does not depend on the others asked for."""
    days = np.atleast_1d(np.asarray(times, dtype=np.float64)) / DAY
    hour_angle = 2 * np.pi * (days % 1 - 0.5) + np.radians(site.longitude)
    summer = -np.cos(2 * np.pi * (days + 10) / YEAR_DAYS)
    beam, diffuse = _clear_sky(np.radians(23.44) * summer, hour_angle, site)

    def wander(stream: int, period_days: float) -> Array:
        return _smooth_noise(days / period_days, seed, stream)

    # Fronts that last days, and single clouds that last minutes.
    cover = ndtr(0.85 * wander(0, 1.5) + 0.527 * wander(1, 0.01))
    cloud = np.clip((cover - site.sunshine) / 0.15, 0, 1)
    haze = 1 + 0.025 * wander(2, 1.0)
    irradiance = haze * (beam * (1 - cloud) + diffuse + beam * cloud * 0.25 * ndtr(wander(3, 0.2)))
    at_cloud_edge = 4 * cloud * (1 - cloud)
    light_change = (0.0003 + 0.03 * at_cloud_edge) * wander(4, 1 / DAY)

    warm_season = -np.cos(2 * np.pi * (days - 20) / YEAR_DAYS) * np.copysign(1, site.latitude)
    air = site.air_temperature + site.seasonal_swing * warm_season + 3 * wander(5, 3.0)
    air += 4 * np.cos(hour_angle - np.pi / 4)
    kelvin_per_watt = 0.028 * np.exp(0.15 * wander(6, 0.25))
    return Weather(irradiance, air + kelvin_per_watt * irradiance, light_change)


def _clear_sky(declination: Array, hour_angle: Array, site: Site) -> tuple[Array, Array]:
    """Beam and diffuse irradiance in the module's plane, with Meinel's law for the air mass."""

    def sun_height(latitude: float) -> Array:
        angle = np.radians(latitude)
        height = np.sin(angle) * np.sin(declination) + np.cos(angle) * np.cos(declination) * np.cos(
            hour_angle
        )
        return np.maximum(height, 0.0)

    normal = 1353 * 0.7 ** (np.maximum(sun_height(site.latitude), 1e-6) ** -0.678)
    return normal * sun_height(site.latitude - np.copysign(site.tilt, site.latitude)), 0.11 * normal


def _smooth_noise(position: Array, seed: int, stream: int) -> Array:
    """Standard normal everywhere, and independent from one whole number to the next."""
    knot = np.floor(position)
    turn = np.pi / 2 * (position - knot)
    key = np.random.SeedSequence([seed, stream]).generate_state(1, np.uint64)
    index = knot.astype(np.int64).view(np.uint64) + key
    return np.cos(turn) * _hashed_normal(index) + np.sin(turn) * _hashed_normal(index + np.uint64(1))


def _hashed_normal(index: np.ndarray) -> Array:
    """The SplitMix64 generator, read at any place in its sequence."""
    bits = index * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ndtri(((bits >> np.uint64(12)) + 0.5) / 2**52)
