"""What the night retrievals read: gathered per segment, then reduced to a few numbers per pixel and band."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from goesr.algorithms.common import reflectance
from goesr.algorithms.common.reflectance import SolarTables
from goesr.algorithms.common.sunlight import overhead_sun_radiance, sunlight_seen
from goesr.algorithms.common.thermal_cloud import ThermalTables, air_above, load_thermal_tables, thermal_table
from goesr.framework.arrays import Array
from goesr.framework.atmosphere import columns as air
from goesr.framework.atmosphere.clear_pixels import black_cloud_radiance
from goesr.framework.atmosphere.columns import Column
from goesr.framework.numerics.interpolation import lerp
from goesr.framework.numerics.jit import inline
from goesr.framework.numerics.planck import band_planck, radiance_per_kelvin
from goesr.framework.segment import Segment

ROLES = ("ir110", "ir120", "ir039", "ir085", "ir133")
WINDOW, SPLIT, SHORTWAVE = range(3)
# In K for each role: calibration and cloud model; then the air's share of the clear-sky error, with NWP.
_MODEL_ERROR_K = (0.2, 0.2, 0.5, 0.3, 0.6)
_AIR_ERROR_K = (0.3, 0.5, 0.2, 0.6, 1.0)
_CLIMATOLOGY_FACTOR = 2.5
_EMISSIVITY_ERROR = (0.005, 0.02)  # sea, and land (NCOMP 4.2.2)
_LOWER_CLOUD_ERROR_K = 4.0
# Columns of the per-band scratch array.
OBSERVED, BACKGROUND, TRANSMITTANCE, UPWELLING, DOWNWELLING, VARIANCE, BACKGROUND_VARIANCE, BACKGROUND_SHIFT = range(8)

Five = tuple[Array, Array, Array, Array, Array]


class NightPixels(NamedTuple):
    solar_zenith_angle: Array
    satellite_zenith_angle: Array
    relative_azimuth_angle: Array
    cos_solar_zenith: Array
    cos_satellite_zenith: Array
    surface_level: Array
    land_fraction: Array
    skin_temperature_uncertainty: Array
    nwp_weight: Array


class NightBands(NamedTuple):
    """In the order of `ROLES`. A band that is absent or not wanted is all NaN."""

    temperature: Five
    radiance: Five
    clear: Five
    skin_sensitivity: Five
    slot: Array
    planck: Array
    noise: Array
    overhead_sun: float  # 0 leaves 3.9 µm out wherever the sun is up


class NightTables(NamedTuple):
    thermal: ThermalTables
    solar: SolarTables


class Scratch(NamedTuple):
    bands: Array
    geometry_factor: Array


def gather(segment: Segment, roles: Collection[str], model_sunlight: bool) -> tuple[NightPixels, NightBands, NightTables, Scratch]:
    def five(suffix: str) -> Five:
        nothing = segment.nothing.ravel()
        return tuple(segment.flat(role + suffix) if role in roles else nothing for role in ROLES)  # type: ignore[return-value]

    bands = NightBands(
        five(""),
        five("_radiance"),
        five("_clear_radiance"),
        five("_skin_sensitivity"),
        np.array([segment.slot(role) for role in ROLES]),
        np.array([segment.planck(role) for role in ROLES]),
        np.array([segment.noise(role) for role in ROLES]),
        overhead_sun_radiance(segment) if model_sunlight else 0.0,
    )
    shortwave = str(segment.setting.scene.sensor.band_for("ir039"))
    segment.using(thermal_table(segment.sensor))
    segment.using(reflectance.reflectance_table(segment.sensor, shortwave))
    tables = NightTables(
        load_thermal_tables(segment.sensor, tuple(segment.band(role) or segment.band("ir110") for role in ROLES)),
        reflectance.load_solar_tables(segment.sensor, (shortwave,)),
    )
    scratch = Scratch(np.empty((len(ROLES), 8)), np.empty(reflectance.RANK, np.float32))
    return segment.pixels(NightPixels), bands, tables, scratch


@inline
def prepare(p: NightPixels, bands: NightBands, column: Column, i: int, level: float, lower_level: float, work: Array) -> float:
    """Fill `work` for a cloud at `level`, over a black cloud at `lower_level` unless that is NaN.

    Returns the 3.9 µm radiance that a white cloud there would reflect from the sun.
    """
    at, air_factor = air.level_position(level), lerp(_CLIMATOLOGY_FACTOR, 1.0, p.nwp_weight[i])
    emissivity_error = lerp(_EMISSIVITY_ERROR[0], _EMISSIVITY_ERROR[1], p.land_fraction[i])
    for b in range(len(work)):
        row, planck = work[b], band_planck(bands.planck, b)
        row[OBSERVED] = bands.radiance[b][i] + 0 * bands.clear[b][i]
        if math.isnan(row[OBSERVED]):
            continue
        row[TRANSMITTANCE], row[UPWELLING], row[DOWNWELLING] = air_above(column, at, bands.slot[b])
        per_kelvin = radiance_per_kelvin(planck, bands.temperature[b][i], bands.radiance[b][i])
        air_error_k = air_factor * _AIR_ERROR_K[b]
        above_k = 2 * air_error_k * (1 - row[TRANSMITTANCE])
        row[VARIANCE] = bands.noise[b] ** 2 + per_kelvin**2 * (_MODEL_ERROR_K[b] ** 2 + above_k**2)
        row[BACKGROUND] = bands.clear[b][i]
        if not math.isnan(lower_level):
            row[BACKGROUND] = black_cloud_radiance(column, air.level_position(lower_level), bands.slot[b], planck)
        clear_per_kelvin = radiance_per_kelvin(planck, 280.0, row[BACKGROUND])
        if math.isnan(lower_level):
            # The surface's own share of the radiance is its sensitivity over the logarithmic slope of Planck's law.
            from_surface = bands.skin_sensitivity[b][i] * row[BACKGROUND] / clear_per_kelvin
            row[BACKGROUND_VARIANCE] = (clear_per_kelvin * air_error_k) ** 2 + (emissivity_error * from_surface) ** 2
            row[BACKGROUND_SHIFT] = bands.skin_sensitivity[b][i] * p.skin_temperature_uncertainty[i]
        else:
            # Droplets reflect a tenth to a fifth at 3.9 µm.
            row[BACKGROUND] *= 0.85 if b == SHORTWAVE else 1.0
            row[BACKGROUND_VARIANCE] = (clear_per_kelvin * (2.0 if b == SHORTWAVE else air_error_k)) ** 2
            row[BACKGROUND_SHIFT] = clear_per_kelvin * _LOWER_CLOUD_ERROR_K
    if math.isnan(work[SHORTWAVE, OBSERVED]) or not p.cos_solar_zenith[i] > 0:
        return 0.0
    if bands.overhead_sun == 0:
        work[SHORTWAVE, OBSERVED] = math.nan
    return sunlight_seen(bands.overhead_sun, work[SHORTWAVE, TRANSMITTANCE], p.cos_solar_zenith[i], p.cos_satellite_zenith[i])
