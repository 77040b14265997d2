"""True surfaces and aerosols, and the far simpler ones that the processor assumes.

Spectra are tabulated at a few wavelengths. Their ranges are our assumptions, set wider than the class tables.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from goesr.framework.simd.arrays import Array
from goesr.framework.surface import classes
from goesr.framework.surface.builtin import class_optics
from goesr.framework.surface.land_albedo import red_line
from goesr.tables.estimator.air import Air
from goesr.tables.estimator.draws import Draws
from goesr.tables.physics import mie
from goesr.tables.physics.training import at_level

_SOLAR_UM = (0.47, 0.64, 0.86, 1.38, 1.61, 2.25)
_RED = _SOLAR_UM.index(0.64)
_CLASS_SHARES = np.array([0, 5, 8, 2, 4, 5, 7, 9, 4, 11, 12, 16, 15, 1, 1]) / 100
_FORESTS = range(1, 6)
_SUN_BEHIND_SHARE = 0.14
_SEA_FREEZES_K, _SNOW_MELTS_K = 271.3, 273.15
# What the processor states as one sigma of its skin temperature: (climatology, forecast).
_SEA_ERROR_K, _LAND_ERROR_K = (1.5, 1.0), (5.0, 2.5)


class Sun(NamedTuple):
    cos_zenith: Array
    azimuth_deg: Array  # 180 is backscatter


class Ground(NamedTuple):
    land: Array  # the true share
    cover: Array
    soil: Array  # how much bare soil shows
    sand: Array  # whether that is a desert's
    land_albedo: Array  # (sky, wavelength of `_SOLAR_UM`), without snow
    snow: Array
    grain_mm: Array
    wind_m_s: Array
    skin_k: Array
    told_land: Array
    told_red: Array  # NaN where only the class is known
    told_snow: Array
    told_skin_k: Array
    told_skin_error_k: Array


class Aerosol(NamedTuple):
    depth: Array  # at 0.64 µm
    angstrom: Array
    albedo: Array
    dust: Array
    level: Array

    @property
    def asymmetry(self) -> Array:
        return np.interp(self.angstrom, (0.0, 2.2), (0.74, 0.55))

    def infrared_depth(self, draw: Draws) -> Array:
        """Of dust that absorbs as much. Other coarse aerosols absorb a little like it."""
        return self.depth * np.where(self.dust, draw.factor(0.3), 0.1 * (self.angstrom < 1))


def random_sun(draw: Draws, view_zenith_deg: Array) -> Sun:
    """Fewer nights than the Earth has, and more twilight, because sunlit skies vary more.

    The sun passes behind a geostationary imager every day, which chance alone would seldom show.
    """
    part = draw.uniform()
    behind = part < _SUN_BEHIND_SHARE
    zenith_deg = np.select(
        [behind, part < 0.55, part < 0.68],
        [
            np.abs(view_zenith_deg + draw.normal(12.0)),
            np.degrees(np.arccos(draw.uniform(0.17, 1.0))),
            draw.uniform(76.0, 94.0),
        ],
        120.0,
    )
    azimuth_deg = 180 * draw.uniform() ** np.where(behind, 0.1, 0.7)
    return Sun(np.cos(np.radians(zenith_deg)).astype(np.float32), azimuth_deg.astype(np.float32))


def _told_skin_k(
    draw: Draws, air: Air, sun: Sun, clear_k: Array, air_k: Array, steady: Array
) -> tuple[Array, Array]:
    """A forecast may give only the air's temperature. A climatology may be adjusted to the scene, or not."""
    given = air.has_forecast | draw.chance(0.15)
    sunny = np.maximum(sun.cos_zenith, 0)
    # Models heat dry ground too little, and less still under cloud of their own.
    missed = draw.uniform(0, np.where(air.cloud_chance > 0, 0.8, 0.45))
    modelled_k = clear_k - missed * (clear_k - air_k) + draw.heavy_tailed(1.8 + 1.5 * sunny)
    forecast_k = np.where(draw.chance(0.25), air_k + draw.heavy_tailed(1.5), modelled_k)
    normal_k = (air_k + at_level(air.told.temperature_k, air.surface_level)) / 2 + draw.heavy_tailed(3.0)
    adjusted_k = clear_k + draw.heavy_tailed(2.3 + 1.5 * sunny)
    climate_k = np.where(draw.chance(np.where(air.cloud_chance > 0, 0.55, 0.85)), adjusted_k, normal_k)
    sea_k = clear_k + draw.heavy_tailed(np.where(given, 0.6, 1.1))
    return (
        np.where(steady, sea_k, np.where(given, forecast_k, climate_k)),
        np.where(steady, np.take(_SEA_ERROR_K, given), np.take(_LAND_ERROR_K, given & air.land)),
    )


def random_ground(draw: Draws, air: Air, sun: Sun, cloud_depth: Array) -> Ground:
    air_k, sunny = at_level(air.true.temperature_k, air.surface_level), np.maximum(sun.cos_zenith, 0)
    cover = draw.random.choice(len(_CLASS_SHARES), draw.count, p=_CLASS_SHARES)
    cover = np.where((air_k < 250) & draw.chance(0.4), classes.PERMANENT_ICE, cover)
    cover = np.where((air_k > 275) & (cover == classes.PERMANENT_ICE), classes.BARE, cover)
    arid = (cover == classes.BARE) | (cover == classes.OPEN_SHRUBLAND)
    soil = np.where(arid, draw.uniform(0.5, 1), draw.uniform() ** np.where(np.isin(cover, _FORESTS), 6, 1.8))
    # Out of season, a desert's margins and high steppes are as bare as the desert, whatever their class.
    drought = np.interp(air_k, (280, 300), (0.15, 0.55)) * np.interp(air.low_humidity, (0.3, 0.6), (1, 0))
    out_of_season = 0.08 + drought + np.interp(air.surface_m, (500, 1300), (0, 0.35))
    dried = ~np.isin(cover, _FORESTS) & draw.chance(out_of_season)
    sand = dried | (cover == classes.BARE)
    soil = np.where(dried, draw.uniform(0.5, 1), soil)

    snow_chance = np.where(
        air.land,
        np.interp(air_k, (255, 268, 276, 283, 290), (0.9, 0.6, 0.2, 0.07, 0)),
        np.interp(air_k, (258, 271), (0.9, 0)),
    )
    snow = draw.chance(snow_chance) * np.minimum(draw.uniform(0, 2.2), 1)
    snow = np.where(air.land & (cover == classes.PERMANENT_ICE), 1.0, snow)
    usual_snow = np.clip(snow_chance * draw.uniform(0, 1.6) + draw.normal(0.15) * (snow_chance > 0), 0, 1)
    told_snow = np.where(
        air.has_forecast & draw.chance(0.75), np.clip(snow * draw.uniform(0.7, 2), 0, 1), usual_snow
    )
    told_snow *= draw.chance(0.85)

    warming_k = sunny * draw.uniform(4, 15 + 14 * soil)
    heating_k = warming_k * (1 - 0.9 * snow) - (1 - sunny) ** 3 * draw.gamma(2, 3.0)
    clear_k = air_k + heating_k + draw.normal(1.5)
    snow_free_k = clear_k + 0.9 * snow * warming_k
    warmest_k = _SNOW_MELTS_K + 25 * (1 - snow) ** 2 + 100 * (snow == 0)
    skin_k = np.minimum(clear_k - heating_k * (1 - np.exp(-cloud_depth / 3)), warmest_k)
    clear_k = np.minimum(clear_k, warmest_k)
    # Warm air over a cold current makes fog that is warmer than the sea. Cold air streams off continents.
    advected_k = np.select(
        [draw.chance(0.12), draw.chance(0.06)], [-draw.uniform(2, 9), draw.uniform(2, 8)], 0.0
    )
    water_k = np.clip(air_k + 1 + advected_k + draw.heavy_tailed(1.5), _SEA_FREEZES_K, 306)
    sea_k = water_k + snow * (np.minimum(air_k + draw.normal(2.5), _SEA_FREEZES_K) - water_k)
    clear_k, skin_k = np.where(air.land, clear_k, sea_k), np.where(air.land, skin_k, sea_k)
    # A patch of snow that the processor does not expect gets the temperature of the bare ground around it.
    clear_k = np.where(air.land & (told_snow < 0.3) & draw.chance(0.6), snow_free_k, clear_k)
    told_k, error_k = _told_skin_k(draw, air, sun, clear_k, air_k, ~air.land & (told_snow < 0.3))
    untold_ice = ~air.land & (told_snow < 0.3)
    told_k = np.where(untold_ice, told_k + water_k - sea_k, told_k)

    # Maps and navigation miss the shore by part of a pixel, and know no small lakes.
    shore = air.land & draw.chance(0.08)
    told_land = np.where(shore, draw.uniform(0.01, 0.99), air.land)
    land = np.where(shore, np.clip(told_land + draw.normal(0.35), 0, 1), air.land)
    land = np.where(air.land & draw.chance(0.03), land * draw.uniform(), land)
    lake_k = np.maximum(air_k + draw.normal(3.0), _SEA_FREEZES_K - 20 * snow)
    albedo = _land_albedo(draw, cover, soil, sand)
    return Ground(
        land,
        cover,
        soil,
        sand,
        albedo,
        snow,
        np.clip(0.3 * draw.factor(0.7), 0.06, 2.0),
        np.clip(draw.gamma(4.0, 7.0), 0.5, 22),
        np.where(air.land, lake_k + land * (skin_k - lake_k), skin_k),
        told_land,
        _told_red(draw, albedo[:, _RED], cover),
        told_snow,
        np.where(shore, lake_k + told_land * (told_k - lake_k), told_k),
        np.where(shore, 1.2 + told_land * (error_k - 1.2), error_k),
    )


def random_aerosol(draw: Draws, air: Air, ground: Ground) -> Aerosol:
    """Background haze, with smoke or dust in a few per cent of the warm skies, and more dust over sand."""
    warm, event = ground.skin_k > 278, draw.uniform()
    smoke, dust = warm & (event < 0.04), warm & (event > np.where(ground.sand & air.land, 0.8, 0.96))
    haze = np.where(air.land, 0.09, 0.08) * draw.factor(0.7)
    return Aerosol(
        np.minimum(np.where(smoke | dust, 0.6 * draw.factor(0.7), haze), 3.5),
        np.select([smoke, dust], [draw.uniform(1.4, 2.2), draw.uniform(0.0, 0.5)], draw.uniform(0.3, 1.8)),
        np.where(smoke, draw.uniform(0.84, 0.95), draw.uniform(0.92, 0.99)),
        dust,
        air.surface_level - np.where(smoke | dust, draw.uniform(2, 14), 3.0),
    )


def _at_wavelengths(spectra: Array, wavelengths_um: Array) -> Array:
    return spectra @ np.array([np.interp(wavelengths_um, _SOLAR_UM, row) for row in np.eye(len(_SOLAR_UM))])


def _land_albedo(draw: Draws, cover: Array, soil_share: Array, sand: Array) -> Array:
    red, infrared, shortwave = (class_optics(role).land[cover] for role in ("vis064", "nir086", "nir160"))
    red, infrared = np.minimum(red, 0.08) * draw.factor(0.3), np.minimum(infrared, 0.3) * draw.factor(0.25)
    shortwave = np.minimum(shortwave, 0.27) * 0.8 * draw.factor(0.25)
    lushness = draw.normal(0.22)  # green leaves are dark in the red and at 1.6 µm, and dead ones bright
    red, infrared, shortwave = (
        red * np.exp(-1.5 * lushness),
        infrared * np.exp(lushness),
        shortwave * np.exp(-lushness),
    )
    plants = np.stack([0.6 * red, red, infrared, infrared, shortwave, shortwave * draw.uniform(0.35, 0.6)], 1)
    red = np.where(sand, draw.uniform(0.12, 0.5), draw.uniform(0.07, 0.28))
    infrared = red * draw.uniform(1.1, 1.45) + draw.uniform(0, 0.06)
    shortwave = np.minimum(infrared * draw.uniform(1.0, 1.5) + draw.uniform(0, 0.08), 0.78)
    blue, longest = red * draw.uniform(0.35, 0.75), shortwave * draw.uniform(0.6, 1.0)
    soil = np.stack([blue, red, infrared, (infrared + shortwave) / 2, shortwave, longest], 1)
    salt = sand & draw.chance(0.04)
    soil[salt] = (draw.uniform(0.4, 0.7)[:, None] * [0.85, 1, 1, 0.8, 0.6, 0.35] * draw.factor(0.1, 6))[salt]
    return plants + soil_share[:, None] * (soil - plants)


def _told_red(draw: Draws, red: Array, cover: Array) -> Array:
    """The map is of one month. Deserts hardly change, but fields and steppes are often barer than on it."""
    seasonal = cover != classes.BARE
    told = red * np.exp(draw.heavy_tailed(np.where(seasonal, 0.27, 0.18)) - 0.12 * seasonal)
    return np.where(draw.chance(0.03) | (cover == classes.PERMANENT_ICE), np.nan, np.minimum(told, 0.6))


@cache
def _ice_absorption_per_mm(wavelength_um: float) -> float:
    return -4e3 * np.pi * mie.refractive_index(wavelength_um, "Warren-2008").imag / wavelength_um


def true_albedos(draw: Draws, ground: Ground, wavelengths_um: Array) -> tuple[Array, Array]:
    """On (sky, band): the albedo without glint, and the share of the pixel where snow shows.

    Snow's is exp(-sqrt(16 α d)) for grains of diameter d, as in asymptotic radiative transfer.
    """
    absorption = np.array([_ice_absorption_per_mm(float(each)) for each in wavelengths_um])
    snow = np.exp(-np.sqrt(16 * absorption * ground.grain_mm[:, None])) * draw.uniform(0.75, 1.0)[:, None]
    turbid = np.where((ground.land > 0) | draw.chance(0.05), draw.gamma(1.0, 0.03), 0)[:, None]
    water = np.array([0.025, 0.003, 0.001, 0.001, 0.001, 0.001]) + turbid * [0.8, 1, 0.4, 0, 0, 0]
    water = _at_wavelengths(water + (2e-6 * ground.wind_m_s**3)[:, None], wavelengths_um)
    land = _at_wavelengths(ground.land_albedo, wavelengths_um)
    bare = water + ground.land[:, None] * (land - water)
    wooded = np.isin(ground.cover, _FORESTS) & (ground.land > 0)
    showing = ground.snow * np.where(wooded, draw.uniform(0.15, 0.6), draw.uniform(0.7, 1.0))
    return bare + showing[:, None] * (snow - bare), showing


def _assumed(role: str, ground: Ground, view_deg: Array) -> tuple[Array, Array, Array]:
    """The processor's value for the land, the sea and their snow."""
    optics = class_optics(role)
    sea = np.interp(
        view_deg, np.linspace(optics.zenith.first, optics.zenith.last, optics.zenith.size), optics.sea
    )
    line = red_line(role)
    by_red = line.without_red[ground.cover] + line.per_red * ground.told_red
    return np.where(np.isnan(by_red), optics.land[ground.cover], by_red), sea, optics.snow[ground.cover]


def _mixed(land: Array, sea: Array, snow: Array, land_share: Array, snow_share: Array) -> Array:
    bare = sea + land_share * (land - sea)
    return bare + snow_share * (snow - bare)


def emissivities(draw: Draws, ground: Ground, roles: tuple[str, ...], view_deg: Array) -> tuple[Array, Array]:
    """True and told, on (sky, band).

    Quartz sand is a poor emitter at 3.9 and 8.5 µm.
    Most bright ground is such sand, but limestone and clay are not.
    """
    rarity = np.interp(ground.land_albedo[:, _RED], (0.15, 0.45), (2.5, 0.8))
    sandy = ground.soil * np.where(ground.sand, draw.uniform() ** rarity, draw.uniform() ** 3 * 0.6)
    slant = 1 + draw.uniform(0, 1.5) * np.clip((view_deg - 45) / 35, 0, 1) ** 2
    greyness, roughness = draw.uniform(0.008, 0.025), draw.uniform(0.0, 1.0)
    loss = {
        "ir039": greyness + ground.soil * draw.uniform(0.02, 0.14) + 0.25 * sandy * draw.uniform(0.4, 1.1),
        "ir085": greyness + ground.soil * draw.uniform(0.01, 0.04) + 0.27 * sandy,
        "ir104": greyness + 0.02 * ground.soil + 0.06 * sandy,
        "ir110": greyness + 0.015 * ground.soil + 0.035 * sandy,
    }
    true, told = [], []
    for role in roles:
        land, sea, snow = _assumed(role, ground, view_deg)
        told.append(_mixed(land, sea, snow, ground.told_land, ground.told_snow))
        own_loss = draw.normal(0.004 + 0.004 * ground.soil)  # minerals and dry plants differ band by band
        land = 1 - slant * np.abs(loss.get(role, greyness + 0.008 * ground.soil) + own_loss)
        # Fine snow is nearly black; coarse snow and ice tend to the mirror that the processor assumes.
        snow = 1 - slant * (0.01 + roughness * (0.99 - snow) + (role == "ir039") * draw.uniform(0, 0.02))
        sea = 1 - (1 - sea) * (7 / ground.wind_m_s) ** (0.1 * (view_deg > 55))
        true.append(np.clip(_mixed(land, sea, snow, ground.land, ground.snow), 0.4, 0.999))
    return np.stack(true, 1).astype(np.float32), np.stack(told, 1).astype(np.float32)
