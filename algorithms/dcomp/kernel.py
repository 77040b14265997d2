"""DCOMP's loop over pixels: checks, atmospheric correction, error budget and flags."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from goesr.algorithms import dcomp as declared
from goesr.algorithms.common import codes, reflectance
from goesr.algorithms.common.reflectance import LN10, GeometryFactor, Sight, SolarTables
from goesr.algorithms.dcomp import atmosphere, flags, retrieval
from goesr.algorithms.dcomp.atmosphere import Path
from goesr.algorithms.dcomp.forward import albedos_with_surface
from goesr.algorithms.dcomp.retrieval import ALBEDO, ALBEDO_VARIANCE, OBSERVED, VARIANCE
from goesr.framework.arrays import Array
from goesr.framework.atmosphere import columns as air
from goesr.framework.atmosphere.columns import Columns
from goesr.framework.atmosphere.levels import LOG_PRESSURE, STANDARD_PRESSURE_HPA
from goesr.framework.fields import DAY_LIMIT_DEG
from goesr.framework.numerics import fast
from goesr.framework.numerics.interpolation import clamp, lerp, linear
from goesr.framework.numerics.jit import inline, kernel
from goesr.framework.numerics.neighbours import relative_deviation_3x3
from goesr.framework.segment import Segment
from goesr.framework.table_file import read_table

FULL_QUALITY_DEG = 65.0
_HIGH_COST = 9.2  # chi-square with two degrees of freedom exceeds it once in a hundred
_ANGSTROM_EXPONENT = 1.3
_DIFFUSE_AIR_MASS = 3.3  # down and up again
# Table 12, and the document's priors, as (log depth, log radius of water, of ice).
_FORWARD_MODEL_ERROR = (0.01, 0.03)
_PLANE_PARALLEL_ERROR = 0.1
_OFFSET = 0.02
_SNOW_ERROR = 1000.0
_DOCUMENT_SIGMAS = (0.2, 0.5, 0.75)
# Our budget. Its depth prior is a broad one, not taken from the measurement, which would count twice.
_BUDGET_SIGMAS = (0.7, 0.2, 0.3)
_BUDGET_LOG_DEPTH = 0.9
_NOISE = 0.002
_ALBEDO_ERROR = (0.01, 0.15)  # absolute, and relative to the albedo
_SNOW_CONTRAST = (0.6, 0.15, 0.1)  # between snow and bare ground, in each band


class Pixels(NamedTuple):
    cloud_mask: Array
    retrieval_phase: Array
    ir_cloud_pressure: Array
    solar_zenith_angle: Array
    satellite_zenith_angle: Array
    relative_azimuth_angle: Array
    cos_solar_zenith: Array
    cos_satellite_zenith: Array
    glint_reflectance: Array
    land_fraction: Array
    snow_ice_fraction: Array
    surface_level: Array


class Bands(NamedTuple):
    """The visible band, the absorbing band, and 1.6 µm as a third for ice and over snow."""

    reflectance: tuple[Array, Array, Array]
    albedo: tuple[Array, Array, Array]
    constants: Array
    visible_image: Array


class Settings(NamedTuple):
    document_errors: bool
    third_band_over_snow: bool
    third_band_for_ice: bool
    drop_visible_over_snow: bool
    calibration_error: float
    max_view_zenith_deg: float
    albedo_is_default: bool


class Results(NamedTuple):
    depth: Array
    depth_uncertainty: Array
    radius_um: Array
    radius_uncertainty_um: Array
    correlation: Array
    cost: Array
    quality: Array
    processing: Array


@inline
def _refusal(p: Pixels, bands: Bands, settings: Settings, i: int) -> tuple[int, int]:
    """Quality value and processing bit if the pixel cannot be retrieved, else zeros."""
    if not (
        p.solar_zenith_angle[i] < DAY_LIMIT_DEG
        and p.satellite_zenith_angle[i] <= settings.max_view_zenith_deg
    ):
        return flags.OUT_OF_RANGE, flags.BAD_GEOMETRY
    if 0 <= p.cloud_mask[i] < codes.PROBABLY_CLOUDY:
        return flags.CLOUD_FREE, flags.NO_CLOUD
    inputs = bands.reflectance[0][i] + bands.reflectance[1][i] + bands.albedo[0][i] + bands.albedo[1][i]
    inputs += p.ir_cloud_pressure[i] + p.surface_level[i] + p.relative_azimuth_angle[i]
    if p.retrieval_phase[i] <= codes.NO_PHASE or math.isnan(inputs):
        return flags.MISSING_INPUT, flags.NO_ANCILLARY
    return 0, 0


@inline
def _paths(p: Pixels, columns: Columns, sight: Sight, i: int) -> tuple[Path, Path]:
    """To the cloud top and to the surface (equations 38 and 39)."""
    column, air_mass = air.column_at(columns, i), 1 / sight.cos_sun + 1 / sight.cos_view
    log_air_mass, ozone = fast.log(air_mass), air_mass * air.scalar(column, air.OZONE_DU)
    cloud = air.level_position(min(air.level_of_pressure(p.ir_cloud_pressure[i]), p.surface_level[i]))
    surface, standard = air.level_position(p.surface_level[i]), fast.log(STANDARD_PRESSURE_HPA)
    return (
        Path(
            log_air_mass,
            linear(LOG_PRESSURE, cloud) - standard,
            fast.log(air.between_levels(column, cloud, air.WATER_ABOVE)),
            ozone,
        ),
        Path(
            log_air_mass,
            linear(LOG_PRESSURE, surface) - standard,
            fast.log(air.between_levels(column, surface, air.WATER_ABOVE)),
            ozone,
        ),
    )


@inline
def _measurement_variance(settings: Settings, phase: int, observed: float, unevenness: float) -> float:
    calibration, model, shape = (
        settings.calibration_error,
        _FORWARD_MODEL_ERROR[phase],
        _PLANE_PARALLEL_ERROR * unevenness,
    )
    if settings.document_errors:
        return (_OFFSET + abs(observed) * (calibration + model + shape)) ** 2  # equation 63
    return _NOISE**2 + observed**2 * (calibration**2 + model**2 + shape**2)


@inline
def _albedo_variance(p: Pixels, i: int, band: int, albedo: float) -> float:
    """A snow cover between 0 and 1 is an expectation; the pixel has either none or all."""
    snow = clamp(p.snow_ice_fraction[i], 0.0, 1.0)
    glint = p.glint_reflectance[i] * (1 - p.land_fraction[i])
    return (
        _ALBEDO_ERROR[0] ** 2
        + (_ALBEDO_ERROR[1] * albedo) ** 2
        + (0.2 * glint) ** 2
        + snow * (1 - snow) * _SNOW_CONTRAST[band] ** 2
    )


@inline
def _correct(
    p: Pixels,
    bands: Bands,
    tables: SolarTables,
    columns: Columns,
    settings: Settings,
    i: int,
    sight: Sight,
    count: int,
    factor: GeometryFactor,
    work: Array,
) -> float:
    """Fill `work` with top-of-cloud reflectances and virtual albedos (equations 16 and 17); return the
    prior depth.
    """
    phase, (to_cloud, to_surface) = int(p.retrieval_phase[i] == codes.ICE), _paths(p, columns, sight, i)
    air_above, air_all = fast.exp(to_cloud.log_pressure), fast.exp(to_surface.log_pressure)
    aerosol_above = (air_above / air_all) ** 4  # equation 34
    air_mass, sea = (
        1 / sight.cos_sun + 1 / sight.cos_view,
        (1 - p.land_fraction[i]) * (1 - p.snow_ice_fraction[i]),
    )
    width = bands.visible_image.shape[1]
    unevenness = min(
        relative_deviation_3x3(
            bands.visible_image, np.uint32(i) // np.uint32(width), np.uint32(i) % np.uint32(width)
        ),
        1.0,
    )
    log_depth, beam_share, cloud = 0.0, 0.0, reflectance.cloud_state(tables, phase, 0.0, 1.0)
    for band in range(count):
        table, c = 2 * band + phase, bands.constants[band]
        above, below = (
            atmosphere.haze(c, sight, air_above, aerosol_above),
            atmosphere.haze(c, sight, air_all - air_above, 1 - aerosol_above),
        )
        gas_above = atmosphere.gas_depth(c, to_cloud)
        undimmed = fast.exp(gas_above + above.absorption * air_mass)
        observed = bands.reflectance[band][i] * undimmed
        through = fast.exp(
            gas_above - atmosphere.gas_depth(c, to_surface) - below.absorption * _DIFFUSE_AIR_MASS
        )
        ground = clamp(bands.albedo[band][i], 0.0, 1.0)
        albedo = min(atmosphere.under_haze(below, ground * through), 0.99)
        slope = 1.0
        if band == 0:
            rough = observed - above.reflectance * (1 - min(observed, 1.0)) ** 2
            log_depth = retrieval.depth_at_prior_radius(tables, phase, sight, factor, rough, albedo)
            cloud = reflectance.cloud_state(tables, phase, log_depth, retrieval.PRIOR_LOG_RADIUS[phase])
            beam_share = reflectance.unscattered_both_ways(tables, table, sight, cloud)
            observed, slope = atmosphere.top_of_cloud(
                observed, above, sight, albedos_with_surface(tables, table, sight, cloud, albedo)
            )
        else:
            observed -= above.reflectance * (1 - min(observed, 1.0)) ** 2
        # The unscattered beam sees the sea's glint or darkness, and the haze's own phase function.
        in_beam = (
            lerp(ground, p.glint_reflectance[i], sea) * through / (1 + below.depth * air_mass / 2)
            + below.reflectance
        )
        work[band, OBSERVED], work[band, ALBEDO] = observed - beam_share * (in_beam - albedo), albedo
        work[band, VARIANCE] = slope**2 * _measurement_variance(
            settings, phase, bands.reflectance[band][i] * undimmed, unevenness
        )
        work[band, ALBEDO_VARIANCE] = (
            0.0 if settings.document_errors else _albedo_variance(p, i, band, ground)
        )
    return log_depth


@kernel
def retrieve(
    p: Pixels,
    bands: Bands,
    tables: SolarTables,
    columns: Columns,
    settings: Settings,
    work: Array,
    out: Results,
) -> None:
    sigmas = _DOCUMENT_SIGMAS if settings.document_errors else _BUDGET_SIGMAS
    for i in range(len(out.depth)):
        out.quality[i], out.processing[i] = _refusal(p, bands, settings, i)
        if out.quality[i]:
            continue
        phase, snowy, sea = (
            int(p.retrieval_phase[i] == codes.ICE),
            p.snow_ice_fraction[i] >= 0.5,
            p.land_fraction[i] < 0.5,
        )
        angles = (p.solar_zenith_angle[i], p.satellite_zenith_angle[i], p.relative_azimuth_angle[i])
        sight = reflectance.sight_of(
            tables,
            angles[0],
            angles[1],
            angles[2],
            np.float64(p.cos_solar_zenith[i]),
            np.float64(p.cos_satellite_zenith[i]),
        )
        third = (settings.third_band_over_snow and p.snow_ice_fraction[i] > 0.1) or (
            settings.third_band_for_ice and phase == 1
        )
        count = 3 if third and not math.isnan(bands.reflectance[2][i] + bands.albedo[2][i]) else 2
        visible, absorbing = (
            reflectance.geometry_factor(tables, phase, sight),
            reflectance.geometry_factor(tables, 2 + phase, sight),
        )
        factors = (
            visible,
            absorbing,
            reflectance.geometry_factor(tables, 4 + phase, sight) if count == 3 else absorbing,
        )
        log_depth = _correct(p, bands, tables, columns, settings, i, sight, count, visible, work)
        if snowy and settings.drop_visible_over_snow:
            work[0, VARIANCE] = _SNOW_ERROR**2
        elif snowy:
            log_depth = _BUDGET_LOG_DEPTH  # over snow the visible band gives no first guess
        prior = (
            (
                log_depth if settings.document_errors else _BUDGET_LOG_DEPTH,
                retrieval.PRIOR_LOG_RADIUS[phase],
                0.0,
            ),
            (sigmas[0], sigmas[1 + phase], 1.0),
        )
        found = retrieval.estimate(
            tables,
            phase,
            sight,
            factors,
            work,
            count,
            prior,
            log_depth,
            1.0 if settings.document_errors else 0.5,
        )

        bits = (flags.SEA if sea else flags.DEFAULT_ALBEDO * settings.albedo_is_default) | snowy * (
            flags.ON_SEA_ICE if sea else flags.ON_SNOW
        )
        variance = found.step.variance
        if not (found.converged and variance[0] > 0 and variance[1] > 0):
            out.quality[i], out.processing[i] = flags.FAILED, bits | flags.NOT_CONVERGED
            continue
        out.processing[i] = bits | flags.SUCCESSFUL | flags.HIGH_COST * (found.cost > _HIGH_COST)
        out.quality[i] = (
            flags.SNOW if snowy else flags.TWILIGHT if angles[0] > FULL_QUALITY_DEG else flags.GOOD
        )
        depth, radius_um = fast.exp(LN10 * found.state[0]), fast.exp(LN10 * found.state[1])
        out.depth[i], out.depth_uncertainty[i] = depth, depth * LN10 * math.sqrt(variance[0])
        out.radius_um[i], out.radius_uncertainty_um[i] = radius_um, radius_um * LN10 * math.sqrt(variance[1])
        out.correlation[i], out.cost[i] = (
            found.step.covariance01 / math.sqrt(variance[0] * variance[1]),
            found.cost,
        )


@cache
def band_constants(sensor: str, bands: tuple[str, ...], aerosol_depth: float) -> Array:
    table = read_table(declared.DATA / f"solar_gas_{sensor}.nc")
    aerosol = aerosol_depth * (table["wavelength"] / 0.64) ** -_ANGSTROM_EXPONENT
    phase = np.tile(table["aerosol_phase_function"], (len(aerosol), 1))
    rows = np.column_stack([table["coefficients"], table["rayleigh_depth"], aerosol, phase]).astype(float)
    return rows[[table.band_index(band) for band in bands]]


def run(segment: Segment, options: declared.DcompOptions) -> dict[str, Array]:
    third_band, roles = (
        segment.band("nir160") not in (None, segment.band("nir225")),
        ("vis064", "nir225", "nir160"),
    )
    names = tuple(str(segment.band(role)) for role in roles[: 2 + third_band])
    for name in names:
        segment.using(reflectance.reflectance_table(segment.sensor, name))
    segment.using(read_table(declared.DATA / f"solar_gas_{segment.sensor}.nc"))
    bands = Bands(
        tuple(segment.flat(role) for role in roles),  # type: ignore[arg-type]
        tuple(segment.flat(f"{role}_albedo") for role in roles),  # type: ignore[arg-type]
        band_constants(segment.sensor, names, options.aerosol_depth),
        segment["vis064"],
    )
    albedo_field = f"{segment.own_role('vis064')}_albedo"
    settings = Settings(
        options.errors == "document",
        third_band and options.snow == "swir_pair",
        third_band and options.extra_band,
        options.snow == "document",
        options.calibration_error,
        options.max_view_zenith_deg,
        albedo_field not in segment.setting.maps and not segment.is_supplied(albedo_field),
    )
    out, results = segment.results(Results, *declared.PLUGIN.provides)
    retrieve(
        segment.pixels(Pixels),
        bands,
        reflectance.load_solar_tables(segment.sensor, names),
        segment.columns,
        settings,
        np.empty((3, 4)),
        out,
    )
    return results
