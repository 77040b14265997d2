"""True atmospheres with room for their clouds, and what the processor is told of them."""

from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from goesr.config.ancillary import Nwp
from goesr.framework.nwp.choice import NwpTime
from goesr.framework.nwp.climatology import Climatology
from goesr.framework.nwp.state import Atmosphere
from goesr.framework.rtm import levels
from goesr.framework.rtm.levels import LEVEL_COUNT, LOG_PRESSURE, PRESSURE_HPA, Profiles
from goesr.framework.scene.opened import Record
from goesr.framework.simd.arrays import Array
from goesr.framework.surface.builtin import ground_at
from goesr.tables.estimator.draws import Draws, chosen_of
from goesr.tables.physics.training import at_level, training_set

GLOBAL_FORECAST = "nwp/gfs.t12z.pgrbf120.2p5deg.grib2"
_FORECAST_TIME = datetime(2011, 1, 15, 12, tzinfo=UTC)
_POOL = 6000
_LAND_SHARE = 0.55  # more than the Earth's, since land is the harder half
_FORECAST_SHARE = 0.7  # of the profiles; the others are the regressions' set, which holds the extremes
_LEVEL = np.arange(LEVEL_COUNT, dtype=np.float32)
_PRESSURE = PRESSURE_HPA.astype(np.float32)
_TROPOSPHERE = _PRESSURE > 100
_LAYERING = 0.3  # of ln(humidity), in sheets that a coarse forecast does not hold
_MATCHED_HPA = np.array([850.0, 500.0, 250.0, 100.0])
_CLOUD_FOLLOWS_HUMIDITY = 0.55  # a correlation, and our assumption

# Cloud amounts of King et al. (2013), for sea and land.
_CLOUD_AMOUNT = (0.72, 0.55)
_CLOUDLESS_AIR = 0.6  # the share of clear pixels that are not gaps in a cloudy air mass
# The highest cloud is high, middle or low (Stubenrauch et al. 2013).
_HIGHEST = (0.45, 0.17, 0.38)
# These make about 40 % of cloudy air multi-layered (Wang et al. 2000).
# The split between (sea, land) is our assumption.
_MIDDLE_UNDER_HIGH, _LOW_UNDER_OTHERS = 0.3, (0.65, 0.35)


class Room(NamedTuple):
    """Where an air mass can hold a layer of cloud."""

    moist: Array
    top_m: Array


class Air(NamedTuple):
    true: Profiles
    told: Profiles
    has_forecast: Array  # otherwise the processor has only the climatology
    land: Array
    surface_level: Array
    surface_m: Array
    view_zenith_deg: Array
    low_humidity: Array  # relative, 1 km above the ground, before any cloud moistens it
    cloud_chance: Array
    high: Room
    middle: Room
    low: Room


def _places(random: np.random.Generator) -> tuple[Array, Array]:
    """Whole degrees, evenly over the Earth to 80°."""
    latitude = np.degrees(np.arcsin(random.uniform(-0.985, 0.985, _POOL)))
    return np.rint(latitude), random.integers(-180, 180, _POOL).astype(float)


@cache
def _real_columns(data: Path) -> tuple[Profiles, Array, Array]:
    """Profiles, the height of their ground, and whether that is land. The regressions' set comes last."""
    latitude, longitude = _places(np.random.default_rng(0))
    forecast = NwpTime(_FORECAST_TIME.timestamp(), (str(data / GLOBAL_FORECAST),))
    atmosphere = Atmosphere(_FORECAST_TIME, (forecast,), Nwp(required=True), Record())
    profiles = atmosphere.profiles_at((latitude + 90).astype(int), (longitude + 180).astype(int))
    ground, others = ground_at(latitude.astype(np.float32), longitude.astype(np.float32)), training_set(data)
    land, others_m = ground.land_fraction > 0.5, at_level(others.profiles.height_m, others.surface_level)
    return (
        Profiles(*np.concatenate([profiles, others.profiles], axis=1).astype(np.float32)),
        np.r_[ground.surface_elevation * land, np.maximum(others_m, 0)].astype(np.float32),
        np.r_[land, others_m > 150],
    )


@cache
def _interest(data: Path) -> Array:
    """High ground, and ground near freezing, are hard and so are drawn more often.

    The estimator is told the height and the temperature, so this does not tilt its probabilities.
    """
    profiles, ground_m, on_land = _real_columns(data)
    air_k = at_level(profiles.temperature_k, level_at_height(profiles.height_m, ground_m)).astype(float)
    high = np.interp(ground_m, (600, 1400), (0, 2.5)) * np.interp(air_k, (245, 260), (0, 1))
    return np.where(on_land, (1 + high) * (1 + np.exp(-(((air_k - 276) / 12) ** 2))), 1.0)


@cache
def _climatologies() -> tuple[Profiles, KDTree]:
    random = np.random.default_rng(1)
    months = [
        Climatology(datetime(2001, month, 15, tzinfo=UTC)).profiles(*(x[:400] for x in _places(random)))
        for month in range(1, 13)
    ]
    profiles = Profiles(*np.concatenate(months, axis=1).astype(np.float32))
    return profiles, KDTree(levels.on_pressures(profiles.temperature_k, PRESSURE_HPA, _MATCHED_HPA))


def _smooth_noise(draw: Draws, scale: float) -> Array:
    """Of unit variance on each level, and correlated over `scale` in ln p."""
    centres = np.arange(LOG_PRESSURE[0], LOG_PRESSURE[-1] + scale, scale)
    bumps = np.exp(-0.5 * ((LOG_PRESSURE[:, None] - centres) / scale) ** 2)
    bumps /= np.linalg.norm(bumps, axis=1, keepdims=True)
    return draw.normal(width=len(centres)) @ bumps.T.astype(np.float32)


def level_at_height(height_m: Array, wanted_m: Array) -> Array:
    above = np.clip((height_m > wanted_m[:, None]).sum(axis=1) - 1, 0, LEVEL_COUNT - 2)
    upper, lower = (height_m[np.arange(len(above)), above + step] for step in (0, 1))
    return (above + np.clip((upper - wanted_m) / (upper - lower), 0, 1)).astype(np.float32)


def _humidity(profiles: Profiles) -> Array:
    saturation_hpa = levels.mixed_saturation_pressure_hpa(profiles.temperature_k)
    return levels.vapour_pressure_hpa(profiles.vapour_g_kg) / saturation_hpa


def _with(base: Profiles, temperature_k: Array, humidity: Array) -> Profiles:
    """The troposphere gets this relative humidity. Heights stay, which is exact enough here."""
    vapour_hpa = np.clip(humidity, 0.005, 1.05) * levels.mixed_saturation_pressure_hpa(temperature_k)
    vapour = np.where(_TROPOSPHERE, levels.mixing_ratio_g_kg(vapour_hpa, _PRESSURE), base.vapour_g_kg)
    vapour = np.clip(vapour, 0.002, 30.0)
    return base._replace(
        temperature_k=temperature_k.astype(np.float32), vapour_g_kg=vapour.astype(np.float32)
    )


def _luck(draw: Draws, low_humidity: Array, group: Array) -> Array:
    """Even from 0 to 1 within each group, so that no cloud amount changes, but higher in damp air."""
    score = np.empty(draw.count)
    for members in (group == each for each in np.unique(group)):
        score[members] = ndtri((rankdata(low_humidity[members]) - 0.5) / members.sum())
    return ndtr(_CLOUD_FOLLOWS_HUMIDITY * score + draw.normal(np.sqrt(1 - _CLOUD_FOLLOWS_HUMIDITY**2)))


def _rooms(
    draw: Draws, air: Profiles, surface_m: Array, land: Array, low_humidity: Array
) -> tuple[Array, Room, Room, Room]:
    clear = 1 - np.where(land, _CLOUD_AMOUNT[1], _CLOUD_AMOUNT[0])
    moist = _luck(draw, low_humidity, land) > _CLOUDLESS_AIR * clear
    cloud_chance = moist * (1 - clear) / (1 - _CLOUDLESS_AIR * clear)
    highest = np.digitize(_luck(draw, low_humidity, 2 * moist + land), np.cumsum(_HIGHEST[:2]))
    tropopause_m = at_level(air.height_m, levels.tropopause_level(air.temperature_k, air.height_m))
    high_from_m = at_level(air.height_m, np.full(draw.count, np.interp(440.0, PRESSURE_HPA, _LEVEL)))
    high_m = tropopause_m + 300 - draw.gamma(2.5, np.interp(tropopause_m, (9e3, 16.5e3), (1500, 3500)))
    high_m = np.where(high_m < high_from_m, high_from_m + draw.uniform(0, 1500), high_m)
    middle_m = surface_m + 2500 + draw.uniform() * np.maximum(high_from_m + 1000 - surface_m - 2500, 500)
    fog = draw.chance(np.where(land, 0.15, 0.06))
    low_m = surface_m + np.where(fog, draw.uniform(50, 400), np.minimum(300 + draw.gamma(3.0, 1200.0), 3300))
    middle = (highest == 1) | ((highest == 0) & draw.chance(_MIDDLE_UNDER_HIGH) & (middle_m < high_m - 1000))
    below = _luck(draw, low_humidity, 4 * highest + 2 * moist + land) > 1 - np.take(_LOW_UNDER_OTHERS, land)
    low = (highest == 2) | (below & ~(middle & (low_m > middle_m - 500)))
    return (
        cloud_chance,
        Room(moist & (highest == 0), np.maximum(high_m, surface_m + 2000)),
        Room(moist & middle, middle_m),
        Room(moist & low, low_m),
    )


def _with_boundary_layer(draw: Draws, air: Profiles, low: Room, surface_m: Array) -> tuple[Array, Room]:
    """Half get a mixed layer under an inversion, which a forecast's few levels smooth away."""
    capped = draw.chance(0.55)
    top = np.ceil(level_at_height(air.height_m, low.top_m))
    top_m, free_k = at_level(air.height_m, top), at_level(air.temperature_k, top)
    lapse_k_m, jump_k = draw.uniform(0.004, 0.009), np.minimum(draw.gamma(1.3, 4.5), 15)
    depth_m = np.minimum(top_m[:, None] - air.height_m, (top_m - surface_m + 300)[:, None])
    mixed_k = (free_k - jump_k)[:, None] + lapse_k_m[:, None] * depth_m
    kelvin = np.where(capped[:, None] & (top[:, None] <= _LEVEL), mixed_k, air.temperature_k)
    return kelvin, low._replace(top_m=np.where(capped, np.maximum(top_m, surface_m + 50), low.top_m))


def _moistened(draw: Draws, humidity: Array, height_m: Array, room: Room, depth_m: Array) -> Array:
    below_m = room.top_m[:, None] - height_m
    inside = np.clip(1 + below_m / 400, 0, 1) * np.clip(2 - below_m / depth_m[:, None], 0, 1)
    share = inside * (room.moist * draw.uniform(0.4, 1.0))[:, None]
    return humidity + share * np.maximum(0.95 - humidity, 0)


def _as_climatology(draw: Draws, true: Profiles) -> Profiles:
    """One of our own climatology's profiles, about as far from the truth as it is from a real forecast."""
    profiles, tree = _climatologies()
    anomaly_k = draw.heavy_tailed(3.0)[:, None] * np.array([1, 1, 0.2, -0.4]) + draw.normal(2.0, width=4)
    wanted_k = levels.on_pressures(true.temperature_k, PRESSURE_HPA, _MATCHED_HPA) + anomaly_k
    return chosen_of(profiles, tree.query(wanted_k)[1])


def random_air(data: Path, draw: Draws, widest_view_deg: float = 82.0) -> Air:
    columns, ground_m, on_land = _real_columns(data)
    land = draw.chance(_LAND_SHARE)
    index, forecast = np.empty(draw.count, int), draw.chance(_FORECAST_SHARE)
    from_forecast = np.arange(len(on_land)) < _POOL
    for wanted, offered in (
        (forecast & land, from_forecast & on_land),
        (forecast & ~land, from_forecast & ~on_land),
        (~forecast & land, ~from_forecast),
        (~forecast & ~land, ~from_forecast & ~on_land),
    ):
        odds = offered * _interest(data)
        index[wanted] = draw.random.choice(len(odds), wanted.sum(), p=odds / odds.sum())
    base, surface_m = chosen_of(columns, index), ground_m[index] * land

    warming_k = 1.5 * _smooth_noise(draw, 0.3) + (draw.normal(2.5) + land)[:, None] * (_PRESSURE > 200)
    # Sinking air, and air over mountains, gets drier than any column of a coarse forecast.
    sinking = draw.chance(np.interp(surface_m, (300, 1500), (0.15, 0.4)))
    dried = np.where(sinking, draw.uniform(0.15, 0.7), 1.0)[:, None]
    humidity = (
        _humidity(base)
        * np.exp(0.3 * _smooth_noise(draw, 0.25) + _LAYERING * _smooth_noise(draw, 0.07))
        * dried
    )
    base = _with(base, base.temperature_k + warming_k, humidity)
    low_humidity = at_level(_humidity(base), level_at_height(base.height_m, surface_m + 1000))
    cloud_chance, high, middle, low = _rooms(draw, base, surface_m, land, low_humidity)
    kelvin, low = _with_boundary_layer(draw, base, low, surface_m)
    humidity = _humidity(base)
    for room, depth_m in ((high, 2500.0), (middle, 800.0), (low, 700.0)):
        humidity = _moistened(draw, humidity, base.height_m, room, depth_m * draw.factor(0.4))
    true = _with(base, kelvin, humidity)

    blurred_k = (np.roll(kelvin, 1, axis=1) + 2 * kelvin + np.c_[kelvin[:, 1:], kelvin[:, -1]]) / 4
    forecast_k = np.where(_TROPOSPHERE, blurred_k, kelvin) + draw.uniform(0, 0.4)[:, None] * (
        base[0] - kelvin
    )
    forecast_humidity = humidity + draw.uniform(0, 0.7)[:, None] * (_humidity(base) - humidity)
    as_forecast = _with(
        base,
        forecast_k + _smooth_noise(draw, 0.2),
        forecast_humidity * np.exp(0.25 * _smooth_noise(draw, 0.2)),
    )
    has_forecast = draw.chance(0.5)
    told = Profiles(*np.where(has_forecast[:, None], as_forecast, _as_climatology(draw, true)))
    return Air(
        true,
        told,
        has_forecast,
        land,
        level_at_height(true.height_m, surface_m),
        surface_m,
        widest_view_deg * draw.uniform() ** 0.75,
        low_humidity,
        cloud_chance,
        high,
        middle,
        low,
    )
