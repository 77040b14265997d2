"""The loop over sunlit pixels: what is taken for each one's cloud and ground, and its flag."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from goesr.algorithms import dcomp
from goesr.algorithms import surface_solar as declared
from goesr.algorithms.cloud_optics.flags import LOWER_BOUND
from goesr.algorithms.cloud_physics import codes
from goesr.algorithms.surface_solar import shadows
from goesr.algorithms.surface_solar.irradiance import Cloud, Errors, Irradiance, Place, irradiance
from goesr.algorithms.surface_solar.table import SkyTable, load_table, stored_table
from goesr.framework.engine.kernel_segment import KernelSegment, for_kernels
from goesr.framework.numerics.interpolation import clamp, lerp
from goesr.framework.numerics.selection import pixels_where
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.columns import Columns
from goesr.framework.scene.fields import DAY_LIMIT_DEG, NIGHT_LIMIT_DEG
from goesr.framework.scene.geometry import sun_distance_au
from goesr.framework.simd import fast
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Floats, Integers, Mask, any_of, node_of, run_from, where
from goesr.framework.simd.jit import inline, kernel
from goesr.framework.simd.lanes import WIDTH, Lanes, known_or, lane, lanes_of, larger, load, per_lane, smaller
from goesr.framework.simd.pixelwise import each
from goesr.framework.surface.builtin import class_optics
from goesr.framework.surface.classes import WATER
from goesr.framework.surface.land_albedo import red_line

_ALBEDO_ROLES = ("vis064", "nir086", "nir160")  # they stand for the table's three bands
# DCOMP's priors, for a cloud without optics.
_PRIOR_DEPTH, _PRIOR_LOG_DEPTH_ERROR = 8.0, 1.6
_PRIOR_WATER_RADIUS_UM, _PRIOR_ICE_RADIUS_UM = 10.0, 20.0
_PRIOR_HEIGHT_KM = 5.0
# One-sigma errors that we assume.
_FLAT_CLOUD_ERROR = 0.3  # in ln(depth): a real cloud is uneven, and its particles are not ours
_CLIMATOLOGY_VAPOUR_ERROR, _NWP_VAPOUR_ERROR = 0.5, 0.15  # in ln(vapour)
_BARE_ALBEDO_ERROR, _SNOW_ALBEDO_ERROR, _SNOW_CONTRAST = 0.04, 0.1, 0.6
_SHADOW_ERROR = 0.4  # relative, from the class's albedo
_DOUBTFUL_MASK = 0.3  # the chance that `probably` is wrong, where no probability is known
_MISSED_CLOUD_LOSS = 0.25  # the share of light that a cloud takes which is faint enough to be missed


class Pixels(NamedTuple):
    solar_zenith_angle: Array
    cos_solar_zenith: Array
    cos_satellite_zenith: Array
    relative_azimuth_angle: Array
    cloud_mask: Array
    cloud_probability: Array
    cloud_top_height: Array
    retrieval_phase: Array
    cloud_optical_depth: Array
    cloud_optical_depth_uncertainty: Array
    cloud_particle_size: Array
    cloud_optics_quality: Array
    lower_layer_optical_depth: Array
    lower_layer_particle_size: Array
    surface_level: Array
    surface_elevation: Array
    land_fraction: Array
    land_cover: Array
    snow_ice_fraction: Array
    vis064_albedo: Array
    nir160_albedo: Array
    seen_vis064_albedo: Array
    seen_nir160_albedo: Array
    seen_albedo_weight: Array
    nir086: Array
    nir160: Array
    nwp_weight: Array


class Settings(NamedTuple):
    albedos: Array  # (class, bare or under snow, lane), with a band to a lane
    near_per_red: float  # what the albedo gains at 0.86 µm for each unit in the red
    sun: float  # its strength, relative to that at 1 AU
    shadows: bool
    visible_is_infrared: bool  # 0.86 µm stands in for the red band
    has_shortwave: bool


class Results(NamedTuple):
    w_m2: Array
    uncertainty_w_m2: Array
    quality: Array


@cache
def _class_albedos() -> Array:
    by_band = np.array([(each.land, each.snow) for each in map(class_optics, _ALBEDO_ROLES)])
    return np.array([[per_lane(bands) for bands in cover] for cover in by_band.T])


@inline
def _class_albedo(albedos: Array, cover: int, snow: float) -> Lanes:
    return lerp(load(albedos, 2 * cover * WIDTH), load(albedos, (2 * cover + 1) * WIDTH), snow)


@inline
def _mixed_albedo(albedos: Array, cover: int, land: float, snow: float) -> Lanes:
    return lerp(_class_albedo(albedos, WATER, snow), _class_albedo(albedos, cover, snow), land)


@inline
def _cover(p: Pixels, albedos: Array, i: Integers) -> Integers:
    return node_of(clamp(p.land_cover[i], 0.0, len(albedos) - 1.0))


@inline
def _albedo(p: Pixels, settings: Settings, snow: Floats, i: Integers) -> Lanes:
    """The one that the cloud's depth was retrieved with. Bands that it lacks follow the red."""
    albedos, weight = settings.albedos, known_or(p.seen_albedo_weight[i], 0.0)
    by_class = each(_mixed_albedo, albedos, _cover(p, albedos, i), clamp(p.land_fraction[i], 0.0, 1.0), snow)
    red, near, short = lane(by_class, 0), lane(by_class, 1), lane(by_class, 2)
    expected = known_or(p.vis064_albedo[i], near if settings.visible_is_infrared else red)
    brighter = weight * known_or(p.seen_vis064_albedo[i] - expected, 0.0)
    if settings.has_shortwave:
        short = known_or(p.nir160_albedo[i], short)
        short += weight * known_or(p.seen_nir160_albedo[i] - short, 0.0)
    if settings.visible_is_infrared:
        near = expected + brighter
    else:
        red, near = expected + brighter, near + (expected + brighter - red) * settings.near_per_red
    return smaller(larger(lanes_of((red, near, short)), 0.0), 0.98)


@inline
def _place(p: Pixels, columns: Columns, settings: Settings, snow: Floats, i: Integers) -> Place:
    return Place(
        clamp(p.cos_solar_zenith[i], 0.0, 1.0),
        air.at_level(air.column_at(columns, i), p.surface_level[i], air.WATER_ABOVE),
        p.surface_elevation[i] / 1e3,
        _albedo(p, settings, snow, i),
    )


@inline
def _column(p: Pixels, parting: Floats, i: Integers) -> tuple[Floats, Floats]:
    """A cloud's likely depth, and the error of its logarithm in the sun's path.

    Above a lower bound the uncertainty reaches the 68th percentile. The median lies about half as far.
    """
    depth, error = p.cloud_optical_depth[i], known_or(p.cloud_optical_depth_uncertainty[i], 0.0)
    bounded = p.cloud_optics_quality[i] == LOWER_BOUND
    likely = where(bounded, depth + error / 2, depth)
    height_km = known_or((p.cloud_top_height[i] - p.surface_elevation[i]) / 1e3, _PRIOR_HEIGHT_KM)
    variance = (
        (error / likely) ** 2 + _FLAT_CLOUD_ERROR**2 + shadows.log_depth_change(height_km * parting) ** 2
    )
    log_error = min(math.sqrt(variance), _PRIOR_LOG_DEPTH_ERROR)
    return where(depth > 0, (likely, log_error), (_PRIOR_DEPTH, _PRIOR_LOG_DEPTH_ERROR))


@inline
def _cloud(p: Pixels, depth: Floats, i: Integers) -> Cloud:
    """A column that is topped by ice is all ice, but for a water layer that was found under it."""
    ice, radius_um = p.retrieval_phase[i] == codes.ICE, p.cloud_particle_size[i]
    water_depth = where(ice, clamp(p.lower_layer_optical_depth[i], 0.0, depth), depth)
    return Cloud(
        depth - water_depth,
        known_or(radius_um, _PRIOR_ICE_RADIUS_UM),
        water_depth,
        known_or(where(ice, p.lower_layer_particle_size[i], radius_um), _PRIOR_WATER_RADIUS_UM),
    )


@inline
def _errors(p: Pixels, log_depth_error: Floats, snow: Floats, cloudy: Mask, i: Integers) -> Errors:
    """A snow cover between 0 and 1 is an expectation: the pixel has either none or all."""
    patchy = _SNOW_CONTRAST * math.sqrt(snow * (1 - snow))
    probably = (p.cloud_mask[i] == codes.PROBABLY_CLEAR) | (p.cloud_mask[i] == codes.PROBABLY_CLOUDY)
    wrong = known_or(
        where(cloudy, 1 - p.cloud_probability[i], p.cloud_probability[i]), _DOUBTFUL_MASK * probably
    )
    return Errors(
        log_depth_error,
        lerp(_CLIMATOLOGY_VAPOUR_ERROR, _NWP_VAPOUR_ERROR, clamp(p.nwp_weight[i], 0.0, 1.0)),
        fast.norm(lerp(_BARE_ALBEDO_ERROR, _SNOW_ALBEDO_ERROR, snow), patchy),
        _MISSED_CLOUD_LOSS * math.sqrt(abs(wrong)),
    )


@inline
def _in_shadow(
    p: Pixels, albedos: Array, parting: Floats, lit: Irradiance, i: Integers
) -> tuple[Irradiance, Mask]:
    """Land that is far too dark at 0.86 µm, and at 1.6 µm if that is known, lies in a shadow."""
    bare = each(_class_albedo, albedos, _cover(p, albedos, i), 0.0)
    near = shadows.brightness(p.nir086[i], lane(bare, 1))
    brightness = max(near, shadows.brightness(p.nir160[i], lane(bare, 2)))
    land = (p.land_fraction[i] > 0.999) & (p.solar_zenith_angle[i] < DAY_LIMIT_DEG)
    probability = where(land, shadows.shadow_probability(brightness, parting), 0.0)
    shaded_w_m2 = lit.w_m2 * brightness
    variance = lerp(lit.error_w_m2**2, (_SHADOW_ERROR * shaded_w_m2) ** 2, probability)
    variance += probability * (1 - probability) * (lit.w_m2 - shaded_w_m2) ** 2
    mixed = Irradiance(lerp(lit.w_m2, shaded_w_m2, probability), math.sqrt(variance))
    return where(probability > 0, mixed, lit), probability > 0.5


@inline
def _quality(p: Pixels, snow: Floats, cloudy: Mask, i: Integers) -> Integers:
    """The gravest reason for doubt."""
    assumed = ~(p.cloud_optical_depth[i] > 0) | (p.cloud_optics_quality[i] == LOWER_BOUND)
    quality = where(cloudy & (snow >= 0.5), declared.OVER_SNOW, declared.GOOD)
    quality = where(p.solar_zenith_angle[i] >= DAY_LIMIT_DEG, declared.LOW_SUN, quality)
    return where(cloudy & assumed, declared.DEPTH_ASSUMED, quality)


@kernel
def _retrieve(
    sunlit: Array, p: Pixels, table: SkyTable, columns: Columns, settings: Settings, out: Results
) -> None:
    for start in range(0, len(sunlit), BATCH):
        i = sunlit[run_from(start, len(sunlit))]
        cloudy = p.cloud_mask[i] >= codes.PROBABLY_CLOUDY
        snow = clamp(p.snow_ice_fraction[i], 0.0, 1.0)
        place = _place(p, columns, settings, snow, i)
        known = (p.cloud_mask[i] >= 0) & ~math.isnan(
            place.vapour_cm + place.elevation_km + p.surface_level[i]
        )
        parting = shadows.parting(place.cos_sun, p.cos_satellite_zenith[i], p.relative_azimuth_angle[i])
        depth, log_depth_error = where(cloudy, _column(p, parting, i), (0.0, 0.0))
        errors = _errors(p, log_depth_error, snow, cloudy, i)
        found = irradiance(table, _cloud(p, depth, i), place, errors, known)
        quality = _quality(p, snow, cloudy, i)
        if settings.shadows and any_of((p.nir086[i] < shadows.BRIGHTEST_SHADOW) & (p.land_fraction[i] > 0)):
            found, shaded = _in_shadow(p, settings.albedos, parting, found, i)
            quality = where(shaded, declared.SHADOW, quality)
        out.w_m2[i] = where(known, settings.sun * found.w_m2, math.nan)
        out.uncertainty_w_m2[i] = where(known, settings.sun * found.error_w_m2, math.nan)
        out.quality[i] = where(known, quality, declared.MISSING_INPUT)


@kernel
def _fill_night(sun_deg: Array, out: Results) -> None:
    for i in range(len(sun_deg)):
        night = sun_deg[i] >= NIGHT_LIMIT_DEG
        out.w_m2[i] = out.uncertainty_w_m2[i] = 0.0 if night else math.nan
        out.quality[i] = declared.NIGHT if night else declared.MISSING_INPUT


@for_kernels
def run(segment: KernelSegment, options: declared.SurfaceSolarOptions) -> dict[str, Array]:
    segment.using(stored_table())
    out, results = segment.unfilled_results(Results, *declared.PLUGIN.provides)
    sun_deg = segment.flat("solar_zenith_angle")
    _fill_night(sun_deg, out)
    if len(sunlit := pixels_where(sun_deg < NIGHT_LIMIT_DEG)):
        aerosol_depth = options.aerosol_depth
        if aerosol_depth is None:
            aerosol_depth = segment.options_of(dcomp.PLUGIN).aerosol_depth
        sun = sun_distance_au(segment.context.scene.middle.timestamp()) ** -2
        settings = Settings(
            _class_albedos(),
            red_line("nir086").per_red,
            sun,
            options.shadows,
            segment.own_role("vis064") == "nir086",
            segment.band("nir160") is not None,
        )
        _retrieve(sunlit, segment.pixels(Pixels), load_table(aerosol_depth), segment.columns, settings, out)
    return results
