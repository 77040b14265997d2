"""What the night retrievals read: gathered per segment, then reduced to a few numbers per pixel and band."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from goesr.algorithms.common import reflectance
from goesr.algorithms.common.reflectance import SolarTables
from goesr.algorithms.common.sunlight import overhead_sun_radiance, sunlight_seen
from goesr.algorithms.common.thermal_cloud import ThermalTables, load_thermal_tables, thermal_table
from goesr.framework.arrays import Array
from goesr.framework.atmosphere import columns as air
from goesr.framework.atmosphere.clear_pixels import AirAbove, black_cloud_lanes, lanes_above
from goesr.framework.atmosphere.columns import Column
from goesr.framework.numerics.interpolation import lerp
from goesr.framework.numerics.jit import inline
from goesr.framework.numerics.lanes import Five, Lanes, at_pixel, known_or, lane, lanes_of, load, per_lane
from goesr.framework.numerics.planck import lane_planck, radiance_per_kelvin
from goesr.framework.segment import Segment

ROLES = air.LANE_ROLES
WINDOW, SPLIT, SHORTWAVE = range(3)
# In K for each role: calibration and cloud model; then the air's share of the clear-sky error, with NWP.
_MODEL_ERROR_K = (0.2, 0.2, 0.5, 0.3, 0.6)
_AIR_ERROR_K = (0.3, 0.5, 0.2, 0.6, 1.0)
# A water cloud underneath: its radiance over a black one's, and the error in K that is each band's own.
_LOWER_CLOUD_EMITTANCE = (1.0, 1.0, 0.85, 1.0, 1.0)
_LOWER_CLOUD_OWN_ERROR_K = (0.3, 0.5, 2.0, 0.6, 1.0)
_CLIMATOLOGY_FACTOR = 2.5
_EMISSIVITY_ERROR = (0.005, 0.02)  # sea, and land (NCOMP 4.2.2)
_LOWER_CLOUD_ERROR_K = 4.0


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
    planck: Array
    noise: Array  # infinite in the spare lanes
    overhead_sun: float  # 0 leaves 3.9 µm out wherever the sun is up


class NightTables(NamedTuple):
    thermal: ThermalTables
    solar: SolarTables


class Seen(NamedTuple):
    """One pixel, a band to a lane."""

    observed: Lanes  # NaN for a band that is not used
    background: Lanes  # what would be observed without the cloud
    above: AirAbove
    variance: Lanes
    background_variance: Lanes
    background_shift: Lanes  # by one sigma of the error that all bands share
    sunlight: float  # the 3.9 µm radiance that a white cloud would reflect


def gather(
    segment: Segment, roles: Collection[str], model_sunlight: bool
) -> tuple[NightPixels, NightBands, NightTables]:
    bands = NightBands(
        segment.lane_fields("", roles),
        segment.lane_fields("_radiance", roles),
        segment.lane_fields("_clear_radiance", roles),
        segment.lane_fields("_skin_sensitivity", roles),
        segment.lane_planck(),
        per_lane([segment.noise(role) for role in ROLES], spare=np.inf),
        overhead_sun_radiance(segment) if model_sunlight else 0.0,
    )
    shortwave = str(segment.setting.scene.sensor.band_for("ir039"))
    segment.using(thermal_table(segment.sensor))
    segment.using(reflectance.reflectance_table(segment.sensor, shortwave))
    thermal = load_thermal_tables(segment.sensor, segment.setting.thermal_bands[: len(ROLES)])
    return (
        segment.pixels(NightPixels),
        bands,
        NightTables(thermal, reflectance.load_solar_tables(segment.sensor, (shortwave,))),
    )


@inline
def prepare(
    p: NightPixels, bands: NightBands, column: Column, i: int, level: float, lower_level: float
) -> Seen:
    """For a cloud at `level`, over a water cloud at `lower_level` unless that is NaN."""
    planck, above = lane_planck(bands.planck), lanes_above(column, air.level_position(level))
    observed, noise = at_pixel(bands.radiance, i), load(bands.noise, 0)
    per_kelvin = radiance_per_kelvin(planck, at_pixel(bands.temperature, i), observed)
    air_error_k = lerp(_CLIMATOLOGY_FACTOR, 1.0, p.nwp_weight[i]) * lanes_of(_AIR_ERROR_K)
    model, from_above = (
        per_kelvin * lanes_of(_MODEL_ERROR_K),
        per_kelvin * 2 * air_error_k * (1 - above.transmittance),
    )
    if math.isnan(lower_level):
        background, sensitivity = at_pixel(bands.clear, i), at_pixel(bands.skin_sensitivity, i)
        clear_per_kelvin = radiance_per_kelvin(planck, 280.0, background)
        # The surface's own share of the radiance is its sensitivity over the logarithmic slope of Planck's
        # law.
        by_emissivity = (
            lerp(_EMISSIVITY_ERROR[0], _EMISSIVITY_ERROR[1], p.land_fraction[i])
            * sensitivity
            * background
            / clear_per_kelvin
        )
        by_air, shift = clear_per_kelvin * air_error_k, sensitivity * p.skin_temperature_uncertainty[i]
        background_variance = by_air * by_air + by_emissivity * by_emissivity
    else:
        background = black_cloud_lanes(column, air.level_position(lower_level), planck) * lanes_of(
            _LOWER_CLOUD_EMITTANCE
        )
        clear_per_kelvin = radiance_per_kelvin(planck, 280.0, background)
        own, shift = (
            clear_per_kelvin * lanes_of(_LOWER_CLOUD_OWN_ERROR_K),
            clear_per_kelvin * _LOWER_CLOUD_ERROR_K,
        )
        background_variance = own * own
    sunlight = 0.0
    if p.cos_solar_zenith[i] > 0 and bands.overhead_sun == 0:
        observed = observed + lanes_of((0.0, 0.0, math.nan))
    elif p.cos_solar_zenith[i] > 0:
        sunlight = sunlight_seen(
            bands.overhead_sun,
            lane(above.transmittance, SHORTWAVE),
            p.cos_solar_zenith[i],
            p.cos_satellite_zenith[i],
        )
    variance = noise * noise + model * model + from_above * from_above
    return Seen(
        observed + 0 * background,
        known_or(background, 0.0),
        above,
        variance,
        background_variance,
        known_or(shift, 0.0),
        sunlight,
    )
