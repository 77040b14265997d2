"""DCOMP's loop over pixels: checks, priors and flags."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from goesr.algorithms import dcomp as declared
from goesr.algorithms.cloud_physics import codes, reflectance
from goesr.algorithms.cloud_physics.optics_fields import Retrieved
from goesr.algorithms.cloud_physics.reflectance import LN10, Sight, SolarTables
from goesr.algorithms.cloud_physics.seen_albedo import ALBEDOS, ROLES
from goesr.algorithms.dcomp import atmosphere, flags, retrieval
from goesr.algorithms.dcomp.inputs import Bands, Pixels, Settings
from goesr.algorithms.dcomp.measurement import measure
from goesr.algorithms.dcomp.retrieval import Measured, Problem, State
from goesr.algorithms.dcomp.twilight import LAST_TWILIGHT_DEG, trust_in_sunlight
from goesr.framework.engine.kernel_segment import KernelSegment, for_kernels
from goesr.framework.numerics.estimation import Prior
from goesr.framework.numerics.interpolation import clamp, lerp, ramp
from goesr.framework.numerics.iteration import Estimate
from goesr.framework.numerics.neighbours import unevenness_3x3
from goesr.framework.numerics.selection import pixels_where
from goesr.framework.rtm.columns import Columns
from goesr.framework.scene.fields import DAY_LIMIT_DEG
from goesr.framework.simd import fast
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Floats, Integers, Mask, any_of, batch_of, run_from, where
from goesr.framework.simd.jit import inline, kernel
from goesr.framework.simd.lanes import lane

_LEAST_SHADOW_ERROR, _SHADOW_ERROR_PER_UNEVENNESS = 0.3, 3.0  # our allowance in ln(depth) for lit sides
_HIGH_COST = 9.2  # chi-square with two degrees of freedom exceeds it once in a hundred
_LARGEST_DROPS_UM = 32.0  # the end of the range that the document requires
# The priors' sigmas for water and for ice.
_DOCUMENT_SIGMA = (State(0.2, 0.5, 1.0), State(0.2, 0.75, 1.0))
BUDGET_SIGMA = (State(0.7, 0.2, 1.0), State(0.7, 0.3, 1.0))
BUDGET_LOG_DEPTH = 0.9  # broad, and not taken from the measurement, which would count twice
# That prior gives way to the infrared's depth between these emissivities, and these excesses of reflectance
# over the ground. Under a low sun it would otherwise halve a bright, saturated column.
_TRANSLUCENT, _FAINT = (0.85, 0.6), (0.25, 0.1)
# Water is thinner than 2 below these excesses, and that part of the usual prior has a median of 1. Over
# ground as bright as these albedos, thick cloud is faint too.
_FAINT_WATER, _FAINT_WATER_LOG_DEPTH, _DARK = (0.12, 0.04), 0.0, (0.5, 0.3)


class Results(NamedTuple):
    depth: Array
    depth_uncertainty: Array
    radius_um: Array
    radius_uncertainty_um: Array
    correlation: Array
    cost: Array
    surprise: Array
    quality: Array
    processing: Array
    twilight_log_depth: Array
    twilight_weight: Array
    twilight_radius_um: Array


@inline
def _has_band(bands: Bands, band: int, i: Integers) -> Mask:
    return ~math.isnan(bands.reflectance[band][i] + bands.albedo[band][i])


@inline
def uses_third_band(p: Pixels, bands: Bands, settings: Settings, i: Integers) -> Mask:
    """For ice, over snow, and in place of a bad second band."""
    wanted = settings.third_band_over_snow & (p.snow_ice_fraction[i] > 0.1)
    wanted |= settings.third_band_for_ice & (p.retrieval_phase[i] == codes.ICE)
    return settings.has_third_band & _has_band(bands, 2, i) & (wanted | ~_has_band(bands, 1, i))


@kernel
def _sort(p: Pixels, bands: Bands, settings: Settings, groups: Array, out: Results) -> None:
    """Flag the pixels that cannot be retrieved. The others' group is 1 + phase, plus 2 with three bands."""
    last_sun_deg = LAST_TWILIGHT_DEG if settings.twilight_depth else DAY_LIMIT_DEG
    out_of_range = (flags.OUT_OF_RANGE, flags.BAD_GEOMETRY)
    for start in range(0, len(groups), BATCH):
        i = run_from(start, len(groups))
        sun_deg = p.solar_zenith_angle[i]
        in_range = (sun_deg < last_sun_deg) & (p.satellite_zenith_angle[i] <= settings.max_view_zenith_deg)
        refusal = batch_of(out_of_range)
        group = batch_of(0)
        if any_of(in_range):
            clear = (p.cloud_mask[i] >= 0) & (p.cloud_mask[i] < codes.PROBABLY_CLOUDY)
            reason = where(
                clear, (flags.CLOUD_FREE, flags.NO_CLOUD), (flags.MISSING_INPUT, flags.NO_ANCILLARY)
            )
            refusal = where(in_range & (sun_deg < DAY_LIMIT_DEG), reason, out_of_range)
            third = uses_third_band(p, bands, settings, i)
            visible_counts = ~(settings.drop_visible_over_snow & (p.snow_ice_fraction[i] >= 0.5))
            seen = _has_band(bands, 0, i) & (visible_counts | third | _has_band(bands, 1, i))
            placed = ~math.isnan(p.ir_cloud_pressure[i] + p.surface_level[i] + p.relative_azimuth_angle[i])
            phase = p.retrieval_phase[i]
            usable = in_range & ~clear & (phase > codes.NO_PHASE) & seen & placed
            group = usable * (1 + (phase == codes.ICE) + 2 * third)
        out.quality[i], out.processing[i] = refusal
        groups[i] = group


@inline
def _store_for_infrared(
    p: Pixels, bands: Bands, found: Estimate, sized: Mask, i: Integers, out: Results
) -> None:
    """The radius, and ln(depth) with a weight that allows for shadows and fades out from 82° to 87°."""
    log_depth, log_radius, _ = found.state
    out.twilight_radius_um[i] = where(found.valid & sized, fast.exp(LN10 * log_radius), math.nan)
    depth_variance, _, _ = found.step.variance
    trust = trust_in_sunlight(p.solar_zenith_angle[i])
    shadows = _LEAST_SHADOW_ERROR**2 + (_SHADOW_ERROR_PER_UNEVENNESS * bands.unevenness[i]) ** 2
    out.twilight_log_depth[i] = where(found.valid, LN10 * log_depth, math.nan)
    out.twilight_weight[i] = where(found.valid, trust / (LN10**2 * depth_variance + shadows), math.nan)


@inline
def _store_flags(p: Pixels, bands: Bands, found: Estimate, sized: Mask, i: Integers, out: Results) -> None:
    sun_deg = p.solar_zenith_angle[i]
    snowy = p.snow_ice_fraction[i] >= 0.5
    by_class = bands.albedo_is_default[i] & ~(p.seen_albedo_weight[i] > 0.5)
    bits = where(
        p.land_fraction[i] < 0.5,
        flags.SEA | snowy * flags.ON_SEA_ICE,
        flags.DEFAULT_ALBEDO * by_class | snowy * flags.ON_SNOW,
    )
    fit = flags.SUCCESSFUL | flags.HIGH_COST * (found.cost > _HIGH_COST)
    bits |= where(found.valid, fit, flags.NOT_CONVERGED)
    quality = where(
        snowy, flags.SNOW, where(sun_deg > flags.FULL_QUALITY_SUN_DEG, flags.TWILIGHT, flags.GOOD)
    )
    quality = where(found.valid, where(sized, quality, flags.PRIOR_RADIUS), flags.FAILED)
    out.quality[i] = where(sun_deg < DAY_LIMIT_DEG, quality, flags.OUT_OF_RANGE)
    out.processing[i] = where(sun_deg < DAY_LIMIT_DEG, bits, flags.BAD_GEOMETRY)


@inline
def from_log10(log_value: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """A value and its uncertainty."""
    value = fast.exp(LN10 * log_value)
    return value, value * LN10 * math.sqrt(variance)


@inline
def store_optics(found: Estimate, missing: Floats, i: Integers, out: Results | Retrieved) -> None:
    """The first two unknowns are log10 of a depth and of a radius. `missing` is NaN or 0."""
    log_depth, log_radius, _ = found.state
    depth_variance, radius_variance, _ = found.step.variance
    depth, depth_error = from_log10(log_depth, depth_variance)
    radius_um, radius_error = from_log10(log_radius, radius_variance)
    out.depth[i] = depth + missing
    out.depth_uncertainty[i] = depth_error + missing
    out.radius_um[i] = radius_um + missing
    out.radius_uncertainty_um[i] = radius_error + missing
    out.correlation[i] = found.step.covariance01 / math.sqrt(depth_variance * radius_variance) + missing


@inline
def sight_at(p: Pixels, tables: SolarTables, phase: int, count: int, i: Integers, factors: Array) -> Sight:
    angles = (p.solar_zenith_angle[i], p.satellite_zenith_angle[i], p.relative_azimuth_angle[i])
    return reflectance.sight_of(
        tables, phase, count, angles, p.cos_solar_zenith[i], p.cos_satellite_zenith[i], factors
    )


@inline
def _expected_log_depth(p: Pixels, phase: int, measured: Measured, i: Integers) -> Floats:
    """A faint cloud's sunlight says only that it is thin, so the usual prior would hold it at the upper end.

    Translucent ice then has nothing under it, and absorbs about half of its visible depth at 11 µm.
    """
    albedo = lane(measured.albedo, 0)
    excess = lane(measured.reflectance, 0) - albedo
    if phase == 0:
        thin = ramp(excess, _FAINT_WATER[0], _FAINT_WATER[1]) * ramp(albedo, _DARK[0], _DARK[1])
        return lerp(BUDGET_LOG_DEPTH, _FAINT_WATER_LOG_DEPTH, thin)
    emissivity = p.ir_cloud_emissivity[i]
    depth = -2 * p.cos_satellite_zenith[i] * fast.log(1 - clamp(emissivity, 0.1, _TRANSLUCENT[0]))
    translucent = ramp(emissivity, _TRANSLUCENT[0], _TRANSLUCENT[1])
    return lerp(BUDGET_LOG_DEPTH, fast.log(depth) / LN10, translucent * ramp(excess, _FAINT[0], _FAINT[1]))


@kernel
def _retrieve_group(
    pixels: Array,
    phase: int,
    count: int,
    p: Pixels,
    bands: Bands,
    tables: SolarTables,
    columns: Columns,
    settings: Settings,
    factors: Array,
    out: Results,
) -> None:
    """For pixels of one phase, which use the first `count` bands."""
    sigma = _DOCUMENT_SIGMA[phase] if settings.document_errors else BUDGET_SIGMA[phase]
    for start in range(0, len(pixels), BATCH):
        i = pixels[run_from(start, len(pixels))]
        sight = sight_at(p, tables, phase, count, i, factors)
        measured, log_depth = measure(
            p, bands, tables, columns, settings, i, sight, count, batch_of(count == 3)
        )
        if not settings.drop_visible_over_snow:  # over snow the visible band gives no first guess
            log_depth = where(p.snow_ice_fraction[i] >= 0.5, BUDGET_LOG_DEPTH, log_depth)
        expected = where(settings.document_errors, log_depth, _expected_log_depth(p, phase, measured, i))
        prior = Prior(State(expected, retrieval.PRIOR_LOG_RADIUS[phase], 0.0), sigma)
        found, surprise = retrieval.estimate(Problem(tables, sight, measured, prior), log_depth)

        missing = where(found.valid & (p.solar_zenith_angle[i] < DAY_LIMIT_DEG), 0.0, math.nan)
        store_optics(found, missing, i, out)
        out.cost[i] = found.cost + missing
        out.surprise[i] = surprise + missing
        _store_flags(p, bands, found, measured.sized, i, out)
        if settings.twilight_depth:
            _store_for_infrared(p, bands, found, measured.sized, i, out)


def retrieve(
    p: Pixels, bands: Bands, tables: SolarTables, columns: Columns, settings: Settings, out: Results
) -> None:
    groups, factors = np.empty(len(out.depth), np.int8), reflectance.room_for_factors()
    _sort(p, bands, settings, groups, out)
    for group, (count, phase) in enumerate(itertools.product((2, 3), (0, 1)), 1):
        _retrieve_group(
            pixels_where(groups == group), phase, count, p, bands, tables, columns, settings, factors, out
        )


def _set_aside_large_drops(
    segment: KernelSegment, bands: Bands, tables: SolarTables, settings: Settings, out: Results
) -> None:
    """Such a cloud is dark for another reason, such as ice in the sun's path, so its size is unknown."""
    p, nothing = segment.pixels(Pixels), segment.nothing.ravel()
    large = (out.radius_um > _LARGEST_DROPS_UM) | (out.twilight_radius_um > _LARGEST_DROPS_UM)
    if len(pixels := pixels_where(large & (p.retrieval_phase == codes.WATER))):
        visible = bands._replace(reflectance=(bands.reflectance[0], nothing, nothing))
        factors = reflectance.room_for_factors()
        _retrieve_group(pixels, 0, 2, p, visible, tables, segment.columns, settings, factors, out)
        out.processing[pixels[out.quality[pixels] != flags.OUT_OF_RANGE]] |= flags.DROPS_TOO_LARGE


def inputs_of(segment: KernelSegment, options: declared.DcompOptions) -> tuple[Bands, SolarTables, Settings]:
    visible, absorbing, extra = map(segment.band, ROLES)
    third_band = extra not in (None, absorbing)
    # The visible band's tables fill the lane of an absent band, in which nothing is measured.
    names = tuple(str(name or visible) for name in (visible, absorbing, extra)[: 2 + third_band])
    for name in names:
        segment.using(reflectance.reflectance_table(segment.sensor, name))
    segment.using(atmosphere.gas_table(segment.sensor))
    bands = Bands(
        tuple(segment.flat(role) for role in ROLES),  # type: ignore[arg-type]
        tuple(segment.flat(f"{role}_albedo") for role in ROLES),  # type: ignore[arg-type]
        tuple(segment.flat(field.name) for field in ALBEDOS),  # type: ignore[arg-type]
        atmosphere.lane_constants(segment.sensor, names, options.aerosol_depth),
        segment.with_image_halo(declared.PLUGIN.image_halo, lambda s: unevenness_3x3(s["vis064"])).ravel(),
        segment.is_built_in("vis064", "albedo").ravel(),
    )
    settings = Settings(
        document_errors=options.errors == "document",
        third_band_over_snow=options.snow == "swir_pair",
        third_band_for_ice=options.extra_band,
        drop_visible_over_snow=options.snow == "document",
        calibration_error=options.calibration_error,
        max_view_zenith_deg=options.max_view_zenith_deg,
        twilight_depth=options.twilight_depth,
        has_third_band=third_band,
    )
    return bands, reflectance.load_solar_tables(segment.sensor, names), settings


@for_kernels
def run(segment: KernelSegment, options: declared.DcompOptions) -> dict[str, Array]:
    if not (segment["solar_zenith_angle"] < LAST_TWILIGHT_DEG).any():
        results = segment.missing(*declared.PLUGIN.provides)
        out = Results(*results.values())
        out.quality[:], out.processing[:] = flags.OUT_OF_RANGE, flags.BAD_GEOMETRY
        return results
    out, results = segment.results(Results, *declared.PLUGIN.provides)
    bands, tables, settings = inputs_of(segment, options)
    retrieve(segment.pixels(Pixels), bands, tables, segment.columns, settings, out)
    if not settings.document_errors:
        _set_aside_large_drops(segment, bands, tables, settings, out)
    if not (segment.band("nir225") or segment.band("nir160")) and (out.quality == flags.PRIOR_RADIUS).any():
        segment.record_fallback("dcomp assumes the particle size: it has neither 1.6 nor 2.2 µm")
    return results
