"""What the night retrievals read: gathered per segment, then reduced to a few numbers per pixel and band."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from goesr.algorithms.cloud_physics import reflectance
from goesr.algorithms.cloud_physics.reflectance import SolarTables
from goesr.algorithms.cloud_physics.sunlight import overhead_sun_radiance, sunlight_seen
from goesr.algorithms.cloud_physics.thermal_cloud import (
    ThermalTables,
    cloud_optics,
    cloudy_radiance,
    load_thermal_tables,
    secant_position,
    thermal_table,
)
from goesr.algorithms.ncomp import LIKELY_TEMPERATURES
from goesr.algorithms.ncomp.flags import FULL_QUALITY_VIEW_DEG
from goesr.framework.engine.kernel_segment import KernelSegment
from goesr.framework.numerics.interpolation import lerp, locate, ramp
from goesr.framework.numerics.planck import lane_planck, radiance_of, radiance_per_kelvin
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.clear_pixels import AirAbove, kelvin_and_lanes_above, lanes_above
from goesr.framework.rtm.columns import Column
from goesr.framework.scene.fields import DAY_LIMIT_DEG
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import Floats, Integers, any_of, batch_of, where
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import Five, Lanes, at_pixel, known_or, lane, lanes_of, load, per_lane

ROLES = air.LANE_ROLES
WINDOW, SPLIT, SHORTWAVE = range(3)
# In K for each role: calibration and cloud model; then the clear-sky model and the profile's temperature.
_MODEL_ERROR_K = (0.2, 0.2, 0.5, 0.3, 0.4)
_AIR_ERROR_K = (0.15, 0.2, 0.1, 0.2, 0.4)
_HUMIDITY_ERROR = 0.15  # NCOMP 4.2.2
# How the air's effect on each band grows with ln(vapour): a fit to our clear-sky model, which a test repeats.
VAPOUR_EXPONENT = (1.2, 0.9, 0.2, 0.6, 0.15)
_CLIMATOLOGY_FACTOR = 2.5
_COS_FULL_QUALITY = math.cos(math.radians(FULL_QUALITY_VIEW_DEG))
# Under a higher sun 3.9 µm is left out: the model has no sunlight from the ground or from a lower cloud.
_HIGHEST_SUN_DEG = 74.0
_GROUND_SUNLIGHT = 0.05  # the reflectance that this is allowed halfway there, as an error
_SEA_EMISSIVITY_ERROR, _LAND_EMISSIVITY_ERROR = 0.005, 0.02  # NCOMP 4.2.2
# A water cloud underneath. Its unknown droplet size is each band's own error; its temperature's is shared.
_LOWER_LOG_RADIUS, _LOWER_LOG_DEPTH = math.log(10.0), math.log(15.0)
_LOWER_CLOUD_OWN_ERROR_K = (0.3, 0.3, 2.0, 0.5, 0.6)
_LOWER_CLOUD_ERROR_K = 6.0  # about 1 km


class NightPixels(NamedTuple):
    solar_zenith_angle: Array
    satellite_zenith_angle: Array
    relative_azimuth_angle: Array
    cos_solar_zenith: Array
    cos_satellite_zenith: Array
    surface_level: Array
    land_fraction: Array
    skin_temperature: Array
    skin_temperature_uncertainty: Array
    nwp_weight: Array


class Likely(NamedTuple):
    """The estimator's temperature of the top layer if it is water, and if it is ice."""

    temperature_k: tuple[Array, Array]
    uncertainty_k: tuple[Array, Array]


class NightBands(NamedTuple):
    """In the order of `ROLES`. A band that is absent or not wanted is all NaN."""

    temperature: Five
    radiance: Five
    clear: Five
    skin_sensitivity: Five
    planck: Array
    noise: Array  # infinite in the spare lanes
    overhead_sun: float
    sunlight_is_modelled: bool  # otherwise 3.9 µm is left out wherever the sun is up


class NightTables(NamedTuple):
    thermal: ThermalTables
    solar: SolarTables
    factors: Array  # scratch


class Background(NamedTuple):
    """What would be observed without the cloud, a band to a lane."""

    radiance: Lanes
    variance: Lanes
    by_temperature: Lanes  # the shift by one sigma of its temperature
    by_air: Lanes  # how much the air above it changes its radiance


class Seen(NamedTuple):
    """A band to a lane."""

    observed: Lanes  # NaN for a band that is not used
    background: Background
    above: AirAbove
    variance: Lanes
    humidity_error: Lanes  # one sigma of the air's effect on the radiance, as a share of it
    sunlight: Floats  # the 3.9 µm radiance that a white cloud would reflect


def gather(
    segment: KernelSegment, roles: Collection[str], model_sunlight: bool
) -> tuple[NightPixels, NightBands, NightTables]:
    bands = NightBands(
        segment.lane_fields("", roles),
        segment.lane_fields("_radiance", roles),
        segment.lane_fields("_clear_radiance", roles),
        segment.lane_fields("_skin_sensitivity", roles),
        segment.lane_planck(),
        per_lane([segment.noise(role) for role in ROLES], spare=np.inf),
        overhead_sun_radiance(segment),
        model_sunlight,
    )
    shortwave = str(segment.context.scene.sensor.band_for("ir039"))
    segment.using(thermal_table(segment.sensor))
    segment.using(reflectance.reflectance_table(segment.sensor, shortwave))
    thermal = load_thermal_tables(segment.sensor, segment.context.thermal_bands[: len(ROLES)])
    return (
        segment.pixels(NightPixels),
        bands,
        NightTables(
            thermal,
            reflectance.load_solar_tables(segment.sensor, (shortwave,)),
            reflectance.room_for_factors(),
        ),
    )


def if_declared(segment: KernelSegment, name: str) -> Array:
    return segment.flat(name) if name in segment.store.fields else segment.nothing.ravel()


def likely_temperatures(segment: KernelSegment) -> Likely:
    water, ice, water_error, ice_error = (if_declared(segment, name) for name in LIKELY_TEMPERATURES)
    return Likely((water, ice), (water_error, ice_error))


@inline
def ground(p: NightPixels, bands: NightBands, column: Column, i: Integers) -> Background:
    """The clear sky. A relative error of the emissivity moves it by that share of what the surface emits."""
    planck = lane_planck(bands.planck)
    skin_k = p.skin_temperature[i]
    clear = at_pixel(bands.clear, i)
    sensitivity = at_pixel(bands.skin_sensitivity, i)
    black = radiance_of(planck, skin_k)
    reaching = sensitivity * black / radiance_per_kelvin(planck, skin_k, black)  # the surface's own share
    transmittance = lanes_above(column, air.level_position(p.surface_level[i])).transmittance
    by_emissivity = lerp(_SEA_EMISSIVITY_ERROR, _LAND_EMISSIVITY_ERROR, p.land_fraction[i]) * reaching
    by_model = radiance_per_kelvin(planck, 280.0, clear) * _air_error_k(p, i)
    return Background(
        clear,
        by_model * by_model + by_emissivity * by_emissivity,
        sensitivity * p.skin_temperature_uncertainty[i],
        clear - reaching / transmittance,
    )


@inline
def lower_cloud(
    p: NightPixels, bands: NightBands, tables: ThermalTables, column: Column, i: Integers, level: Floats
) -> Background:
    """The sky with only an opaque water cloud, at `level`."""
    planck = lane_planck(bands.planck)
    kelvin, above = kelvin_and_lanes_above(column, air.level_position(level))
    radius = locate(tables.log_radius[0], _LOWER_LOG_RADIUS)
    depth = locate(tables.log_depth, _LOWER_LOG_DEPTH)
    secant = secant_position(tables, p.cos_satellite_zenith[i])
    transmitted, reflected = cloud_optics(tables, 0, secant, radius, depth, batch_of(True))
    black = radiance_of(planck, kelvin)
    radiance = cloudy_radiance(above, at_pixel(bands.clear, i), black, transmitted, reflected).value
    per_kelvin = radiance_per_kelvin(planck, kelvin, radiance)
    own = per_kelvin * lanes_of(_LOWER_CLOUD_OWN_ERROR_K)
    return Background(radiance, own * own, per_kelvin * _LOWER_CLOUD_ERROR_K, effect_of_air(above, black))


@inline
def effect_of_air(above: AirAbove, emitted: Lanes) -> Lanes:
    """L_above - (1 - t_above) B: the radiance that the air above a black body adds to it."""
    return above.upwelling - (1 - above.transmittance) * emitted


@inline
def _without_nwp(p: NightPixels, i: Integers) -> Floats:
    return lerp(_CLIMATOLOGY_FACTOR, 1.0, p.nwp_weight[i])


@inline
def _air_error_k(p: NightPixels, i: Integers) -> Lanes:
    """It grows with the path beyond the angles to which the clear-sky model was fitted."""
    slant = max(_COS_FULL_QUALITY / p.cos_satellite_zenith[i], 1.0)
    return _without_nwp(p, i) * slant * lanes_of(_AIR_ERROR_K)


@inline
def in_shortwave(value: Floats) -> Lanes:
    return lanes_of((0.0, 0.0, value, 0.0, 0.0))


@inline
def prepare(
    p: NightPixels, bands: NightBands, column: Column, i: Integers, level: Floats, background: Background
) -> Seen:
    """The radiances of a cloud at `level` and their errors, in mW m-2 sr-1 cm."""
    above = lanes_above(column, air.level_position(level))
    observed = at_pixel(bands.radiance, i)
    per_kelvin = radiance_per_kelvin(lane_planck(bands.planck), at_pixel(bands.temperature, i), observed)
    noise = load(bands.noise, 0)
    model = per_kelvin * lanes_of(_MODEL_ERROR_K)
    from_above = per_kelvin * 2 * _air_error_k(p, i) * (1 - above.transmittance)

    cos_sun = p.cos_solar_zenith[i]
    trust = ramp(p.solar_zenith_angle[i], _HIGHEST_SUN_DEG, DAY_LIMIT_DEG)
    left_out = (cos_sun > 0) & ((trust == 0) | (not bands.sunlight_is_modelled))
    observed += in_shortwave(where(left_out, math.nan, 0.0))
    sunlit = (cos_sun > 0) & ~left_out
    sunlight = batch_of(0.0)
    if any_of(sunlit):
        passing = lane(above.transmittance, SHORTWAVE)
        sunlight = where(
            sunlit, sunlight_seen(bands.overhead_sun, passing, cos_sun, p.cos_satellite_zenith[i]), 0.0
        )
    fading = in_shortwave(where(sunlit, _GROUND_SUNLIGHT * sunlight * (1 / trust - 1), 0.0))
    return Seen(
        observed + 0 * background.radiance,
        Background(
            known_or(background.radiance, 0.0),
            background.variance,
            known_or(background.by_temperature, 0.0),
            known_or(background.by_air, 0.0),
        ),
        above,
        noise * noise + model * model + from_above * from_above + fading * fading,
        _HUMIDITY_ERROR * _without_nwp(p, i) * lanes_of(VAPOUR_EXPONENT),
        sunlight,
    )
