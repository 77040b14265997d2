"""The choice of path to the cloud's temperature (the document's figure 8), and its error."""

import math
from typing import NamedTuple

from goesr.algorithms.cloud_physics.thermal_cloud import (
    ThermalTables,
    cloud_optics,
    first_band,
    secant_position,
)
from goesr.algorithms.ctp import flags, window
from goesr.algorithms.ctp.inputs import Known, Pixels, Settings
from goesr.framework.numerics.interpolation import Sloped, lerp, locate
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.columns import Column
from goesr.framework.rtm.levels import STANDARD_LAPSE_RATE_K_M
from goesr.framework.simd import fast
from goesr.framework.simd.batches import Floats, Integers, Mask, any_of, batch_of, where
from goesr.framework.simd.fast import norm
from goesr.framework.simd.jit import inline

METHODS = ("retrieval", "opaque", "regression", "brightness")
RETRIEVAL, OPAQUE, REGRESSION, BRIGHTNESS = range(4)
_VAPOUR_ERROR_K = 3.0  # per unit of absorption above the cloud: 15 % of a 20 K contrast
_ACCEPTED_SIGMAS = 3.0
_BACKUP_ERROR_K = (1.65, 2.49)  # tables 17a and 17b
_OPTICS_ERROR = 0.2  # relative, for optics that come without one
_LEAST_PRIOR_ERROR_K = 5.0


class Top(NamedTuple):
    temperature_k: Floats  # NaN if the path gave none
    error_k: Floats
    level: Floats  # NaN if it is still to be found from the temperature
    quality: Integers
    bits: Integers


@inline
def _failed(bits: Integers) -> Top:
    return batch_of(Top(math.nan, math.nan, math.nan, flags.FAILED, bits))


@inline
def _from_temperature(kelvin: Floats, error_k: Floats, quality: int) -> Top:
    return batch_of(Top(kelvin, error_k, math.nan, quality, flags.FROM_TEMPERATURE))


@inline
def _earlier_top(known: Known, i: Integers) -> Top:
    kelvin, error_k = known.given_k[i], batch_of(math.nan)
    for source in range(3):
        offered = (known.temperature_k[source][i], known.uncertainty_k[source][i])
        kelvin, error_k = where(math.isnan(kelvin), offered, (kelvin, error_k))
    return where(
        math.isnan(kelvin), _failed(flags.NO_TEMPERATURE), _from_temperature(kelvin, error_k, flags.GOOD)
    )


@inline
def _relative_error(error: Floats, value: Floats) -> Floats:
    return where(error >= 0, min(error / value, 1.0), _OPTICS_ERROR)


@inline
def _problem(
    p: Pixels, tables: ThermalTables, settings: Settings, i: Integers, top: Floats, black: bool, wanted: Mask
) -> window.Problem:
    transmitted = reflected = batch_of(Sloped(0.0, 0.0, 0.0))
    if not black:
        radius = locate(tables.log_radius[0], fast.log(p.cloud_particle_size[i]))
        depth = locate(tables.log_depth, fast.log(p.cloud_optical_depth[i]))
        lanes = cloud_optics(
            tables, 0, secant_position(tables, p.cos_satellite_zenith[i]), radius, depth, wanted
        )
        transmitted, reflected = first_band(lanes[0]), first_band(lanes[1])
    radiances = (p.ir110_radiance[i], p.ir110_clear_radiance[i])
    return window.Problem(
        settings.planck,
        radiances[0],
        radiances[1],
        transmitted,
        reflected,
        top,
        p.surface_level[i],
        settings.noise,
    )


@inline
def _black_top(column: Column, problem: window.Problem, found: window.Solution) -> Top:
    """The first backup."""
    bits, kelvin = flags.SEARCHED * found.searched, air.at_level(column, found.level, air.TEMPERATURE)
    top = Top(kelvin, _BACKUP_ERROR_K[0], found.level, flags.OPAQUE_BACKUP, bits)
    return where(found.misfit < _ACCEPTED_SIGMAS * problem.noise, top, _failed(bits | flags.OPAQUE_FAILED))


@inline
def _radiance_error(
    p: Pixels, tables: ThermalTables, i: Integers, problem: window.Problem, seen: window.Modelled
) -> Floats:
    depth_error = _relative_error(p.cloud_optical_depth_uncertainty[i], p.cloud_optical_depth[i])
    radius_error = _relative_error(p.cloud_particle_size_uncertainty[i], p.cloud_particle_size[i])
    by_depth = seen.radiance.along_second * tables.log_depth.per_unit * depth_error
    by_radius = seen.radiance.along_first * tables.log_radius[0].per_unit * radius_error
    by_skin = problem.transmitted.value * p.ir110_skin_sensitivity[i] * p.skin_temperature_uncertainty[i]
    by_vapour = _VAPOUR_ERROR_K * seen.per_kelvin * (1 - seen.transmittance)
    return math.sqrt(problem.noise**2 + by_vapour**2 + by_skin**2 + by_depth**2 + by_radius**2)


@inline
def _window_top(
    p: Pixels, tables: ThermalTables, column: Column, problem: window.Problem, found: window.Solution
) -> Top:
    """Day water cloud with its optics."""
    i, seen, bits = (
        column.pixel,
        window.forward(column, problem, found.level),
        flags.SEARCHED * found.searched,
    )
    error = _radiance_error(p, tables, i, problem, seen)
    inside_m = window.emission_depth_m(
        p.cloud_optical_depth[i], p.cloud_particle_size[i], problem.transmitted.value
    )
    level = max(found.level - inside_m / seen.metres_per_level, problem.top)
    error_k = norm(error / seen.per_kelvin, STANDARD_LAPSE_RATE_K_M * inside_m)
    top = Top(
        air.at_level(column, level, air.TEMPERATURE), error_k, level, flags.GOOD, bits | flags.WINDOW_IR
    )
    return where(found.misfit < _ACCEPTED_SIGMAS * error, top, _failed(bits | flags.WINDOW_FAILED))


@inline
def _steadied(found: Top, earlier: Top, opaque_level: Floats) -> Top:
    """An uncertain top is drawn to the infrared one.

    Both rest on the 11 µm radiance, so the result is no surer than the better: 1/σ² is a mean of theirs.
    """
    own, prior = found.error_k**2, max(_LEAST_PRIOR_ERROR_K, earlier.error_k) ** 2
    share = own / (own + prior)
    drawn = Top(
        lerp(found.temperature_k, earlier.temperature_k, share),
        math.sqrt(own / lerp(1.0, own / prior, share)),
        lerp(found.level, opaque_level, share),
        found.quality,
        found.bits | flags.THIN * (share > 0.2),
    )
    return where(math.isnan(earlier.temperature_k), found, drawn)


@inline
def _then(so_far: Top, tried: Mask, top: Top) -> Top:
    """The bits of the paths that failed are kept."""
    return where(
        tried, Top(top.temperature_k, top.error_k, top.level, top.quality, so_far.bits | top.bits), so_far
    )


@inline
def find_top(
    p: Pixels,
    known: Known,
    tables: ThermalTables,
    settings: Settings,
    column: Column,
    tropopause: Floats,
    day_water: bool,
) -> Top:
    i, found, has_optics = column.pixel, _failed(0), batch_of(False)
    earlier = _earlier_top(known, i)
    if settings.method == BRIGHTNESS:
        return _from_temperature(p.ir110[i], _BACKUP_ERROR_K[0], flags.OPAQUE_BACKUP)
    if settings.method == RETRIEVAL and day_water:
        has_optics = (p.cloud_optical_depth[i] > 0) & (p.cloud_particle_size[i] > 0)
        degraded = has_optics & ((p.cloud_optics_flags[i] & settings.degrading_bits) != 0)  # 3.1.5
        reasons = flags.NO_OPTICS * ~has_optics | flags.DEGRADED_OPTICS * degraded
        found = where(math.isnan(known.given_k[i]), _failed(reasons), earlier)
        has_optics &= ~degraded
    elif settings.method == RETRIEVAL:
        found = earlier
    for black in range(0 if settings.method == REGRESSION else 2):
        tried = (found.quality == flags.FAILED) & (has_optics | (black == 1))
        if any_of(tried):
            problem = _problem(p, tables, settings, i, tropopause, black == 1, tried)
            column = air.among(column, tried)
            solution = window.solve(column, problem, p.opaque_cloud_level[i])
            top = (
                _black_top(column, problem, solution)
                if black
                else _window_top(p, tables, column, problem, solution)
            )
            if settings.steady_thin_cloud and not black:
                top = _steadied(top, earlier, p.opaque_cloud_level[i])
            found = _then(found, tried, top)
    tried = found.quality == flags.FAILED
    if any_of(tried):
        column = air.among(column, tried)
        kelvin = window.regression_temperature(
            column, p.ir110[i], p.skin_temperature[i], tropopause, p.surface_level[i]
        )
        found = _then(found, tried, _from_temperature(kelvin, _BACKUP_ERROR_K[1], flags.REGRESSION_BACKUP))
    return found
