"""Optimal estimation from the 11 µm temperature and its differences from the other bands."""

import math
from typing import NamedTuple

import numpy as np

from goesr.algorithms import ir_cloud_top as declared
from goesr.algorithms.common import codes, height
from goesr.algorithms.common.thermal_cloud import thermal_table
from goesr.algorithms.ir_cloud_top.forward import beta_lines, grey_cloud
from goesr.algorithms.ir_cloud_top.neighbours import Nearby, drawn_to_neighbours, survey
from goesr.framework.arrays import Array
from goesr.framework.atmosphere import columns as air
from goesr.framework.atmosphere.clear_pixels import black_cloud_radiance
from goesr.framework.atmosphere.columns import Column, Columns
from goesr.framework.numerics import estimation
from goesr.framework.numerics.estimation import Normal, Vector
from goesr.framework.numerics.interpolation import clamp, lerp, ramp
from goesr.framework.numerics.jit import inline, kernel
from goesr.framework.numerics.planck import band_planck, radiance_per_kelvin
from goesr.framework.segment import Segment

# For each role: the error of its measurement (11 µm, or the difference from it), and of its clear-sky value.
_ERRORS_K = {"ir110": (1.0, 0.0), "ir120": (0.5, 0.5), "ir133": (1.0, 2.0), "ir085": (0.7, 1.5)}
_CLIMATOLOGY_FACTOR = 2.0
_BETA = (1.3, 1.06)
_BETA_SIGMA = 0.2
_CIRRUS_ABOVE_TROPOPAUSE_K = 15.0
_LOWER_CLOUD_LEVELS = 7.0  # above the surface, about 1.7 km, when no water cloud is near
_LOWER_CLOUD_ERROR_K = 5.0
_MAX_ITERATIONS = 12
_CONVERGED = 0.1
# Columns of the per-band scratch array.
_OBSERVED, _PER_KELVIN, _BACKGROUND = range(3)


class Pixels(NamedTuple):
    retrieval_phase: Array
    cloud_type: Array
    opaque_cloud_temperature: Array
    opaque_cloud_level: Array
    tropopause_emissivity: Array
    cos_satellite_zenith: Array
    surface_level: Array
    surface_elevation: Array
    land_fraction: Array
    snow_ice_fraction: Array
    skin_temperature: Array
    skin_temperature_uncertainty: Array
    nwp_weight: Array


class Bands(NamedTuple):
    """The window comes first. Absent bands are all NaN."""

    temperature: tuple[Array, Array, Array]
    radiance: tuple[Array, Array, Array]
    clear: tuple[Array, Array, Array]
    slot: Array
    planck: Array
    beta_line: Array
    error_k: Array
    noise: Array


class Results(NamedTuple):
    temperature_k: Array
    uncertainty_k: Array
    pressure_hpa: Array
    emissivity: Array
    beta: Array
    lower_pressure_hpa: Array


class Problem(NamedTuple):
    phase: int
    mean: Vector
    sigma: Vector
    top: float
    bottom: float
    background_error_k: float
    clear_error_factor: float


@inline
def _normal_equations(bands: Bands, work: Array, column: Column, problem: Problem, state: Vector, level: float) -> Normal:
    normal = estimation.prior(state, problem.mean, problem.sigma)
    at, log_clear = air.level_position(level), math.log(1 - state[1])
    window_jacobian, window_residual = (0.0, 0.0, 0.0), 0.0
    for b in range(3):
        if math.isnan(work[b, _OBSERVED]):
            continue
        line = (bands.beta_line[b, problem.phase, 0], bands.beta_line[b, problem.phase, 1])
        seen = grey_cloud(column, at, bands.slot[b], band_planck(bands.planck, b), line, work[b, _BACKGROUND], state, log_clear)
        kelvin = 1 / work[b, _PER_KELVIN]
        jacobian = (
            kelvin * seen.jacobian[0] - window_jacobian[0],
            kelvin * seen.jacobian[1] - window_jacobian[1],
            kelvin * seen.jacobian[2] - window_jacobian[2],
        )
        residual = kelvin * (work[b, _OBSERVED] - seen.radiance) - window_residual
        clear_error_k = problem.clear_error_factor * bands.error_k[b, 1]
        if b == 0:
            window_jacobian, window_residual, clear_error_k = jacobian, residual, problem.background_error_k
        variance = bands.error_k[b, 0] ** 2 + (kelvin * bands.noise[b]) ** 2 + (seen.transmitted * clear_error_k) ** 2
        normal = estimation.observe(normal, jacobian, residual, 1 / variance)
    return normal


@inline
def _prior(p: Pixels, nearby: Nearby, bands: Bands, work: Array, column: Column, i: int, top: float) -> tuple[Vector, Vector, float]:
    """Mean, sigma, and the level of the mean."""
    opaque_k = p.opaque_cloud_temperature[i]
    if p.retrieval_phase[i] == codes.WATER:
        mean = (np.float64(opaque_k), 1 - 0.05 * p.cos_satellite_zenith[i], _BETA[0])
        return mean, (10.0, 0.15, _BETA_SIGMA), np.float64(p.opaque_cloud_level[i])
    cirrus_k = air.between_levels(column, air.level_position(top), air.TEMPERATURE) + _CIRRUS_ABOVE_TROPOPAUSE_K
    cirrus_k = drawn_to_neighbours(cirrus_k, nearby.ice_weight[i], nearby.ice_temperature[i])
    # The prior slides from cirrus to opaque cloud, so that the type's borders leave no mark.
    opacity = ramp(p.tropopause_emissivity[i], 0.5, 0.95)
    prior_k = lerp(min(cirrus_k, opaque_k), opaque_k, opacity)
    level = air.level_of_temperature(column, prior_k, top, p.surface_level[i])
    black = black_cloud_radiance(column, air.level_position(level), bands.slot[0], band_planck(bands.planck, 0))
    emissivity = clamp((work[0, _OBSERVED] - work[0, _BACKGROUND]) / (black - work[0, _BACKGROUND]), 0.02, 0.98)
    return (prior_k, emissivity, _BETA[1]), (lerp(20.0, 10.0, opacity), 0.4, _BETA_SIGMA), level


@inline
def _estimate(bands: Bands, work: Array, column: Column, problem: Problem, level: float, limits: tuple[Vector, Vector]) -> tuple[Vector, float, float]:
    """The state, its level, and the temperature's variance, which is NaN without convergence."""
    state = estimation.moved(problem.mean, (0.0, 0.0, 0.0), 0.0, limits[0], limits[1])
    for iteration in range(_MAX_ITERATIONS):
        normal = _normal_equations(bands, work, column, problem, state, level)
        step = estimation.bounded_step(normal, state, limits[0], limits[1])
        length = min(1.0 if iteration < 4 else 0.5, 12.0 / (abs(step.change[0]) + 1e-9), 0.25 / (abs(step.change[1]) + 1e-9))
        state = estimation.moved(state, step.change, length, limits[0], limits[1])
        level = air.nearby_level_of_temperature(column, state[0], problem.top, problem.bottom, level)
        if step.size < (_CONVERGED if iteration < 6 else 1.5):
            return state, level, step.variance[0]
    return state, level, math.nan


@inline
def _lower_cloud_level(p: Pixels, nearby: Nearby, i: int) -> float:
    level = drawn_to_neighbours(p.surface_level[i] - _LOWER_CLOUD_LEVELS, nearby.water_weight[i], nearby.water_level[i])
    # It must stay warmer than the pixel, or the upper cloud would have to emit less than nothing.
    return min(max(level, p.opaque_cloud_level[i] + 2), p.surface_level[i])


@kernel
def retrieve(p: Pixels, bands: Bands, nearby: Nearby, columns: Columns, given_k: Array, two_layers: bool, work: Array, out: Results) -> None:
    for i in range(len(given_k)):
        opaque_k = p.opaque_cloud_temperature[i]
        if p.retrieval_phase[i] <= codes.NO_PHASE or math.isnan(opaque_k + bands.clear[0][i]):
            continue
        column = air.column_at(columns, i)
        top, bottom, background_error_k = air.scalar(column, air.TROPOPAUSE_LEVEL), np.float64(p.surface_level[i]), np.float64(p.skin_temperature_uncertainty[i])
        layered = two_layers and p.cloud_type[i] == codes.OVERLAP and p.retrieval_phase[i] == codes.ICE
        if layered:
            bottom, background_error_k = _lower_cloud_level(p, nearby, i), _LOWER_CLOUD_ERROR_K
            out.lower_pressure_hpa[i] = air.pressure_hpa(air.level_position(bottom))
        for b in range(3):
            planck = band_planck(bands.planck, b)
            work[b, _OBSERVED] = bands.radiance[b][i]
            work[b, _PER_KELVIN] = radiance_per_kelvin(planck, bands.temperature[b][i], bands.radiance[b][i])
            work[b, _BACKGROUND] = black_cloud_radiance(column, air.level_position(bottom), bands.slot[b], planck) if layered else bands.clear[b][i]

        mean, sigma, level = _prior(p, nearby, bands, work, column, i, top)
        coldest_k = min(air.on_level(column, int(top), air.TEMPERATURE), opaque_k) - 2.0
        if p.retrieval_phase[i] == codes.WATER:
            coldest_k = max(coldest_k, min(codes.ALL_ICE_BELOW_K, opaque_k) - 2.0)
        warmest_k = opaque_k + 5.0 if p.retrieval_phase[i] == codes.WATER else min(opaque_k + 2.0, max(codes.FREEZING_K, coldest_k))
        if not math.isnan(given_k[i]):
            coldest_k = warmest_k = given_k[i]
        problem = Problem(p.retrieval_phase[i] - 1, mean, sigma, top, bottom, background_error_k, lerp(_CLIMATOLOGY_FACTOR, 1.0, p.nwp_weight[i]))
        limits = ((np.float64(coldest_k), 0.005, 0.8), (np.float64(warmest_k), 0.999, 1.8))
        state, level, variance = _estimate(bands, work, column, problem, level, limits)
        if not variance > 0:
            continue

        level = height.place_in_profile(column, state[0], p.surface_level[i], level).level
        share = height.marine_share(level, p.land_fraction[i], p.snow_ice_fraction[i])
        if p.retrieval_phase[i] == codes.WATER and share > 0:
            level = height.marine_level(column, level, share, p.skin_temperature[i] - state[0], p.surface_elevation[i])
        out.temperature_k[i], out.emissivity[i], out.beta[i] = state
        out.uncertainty_k[i], out.pressure_hpa[i] = math.sqrt(variance), air.pressure_hpa(air.level_position(level))


def gather_bands(segment: Segment) -> Bands:
    """Without 13.3 µm, 8.5 µm is the third band."""
    roles = ("ir110", "ir120", "ir133" if segment.band("ir133") else "ir085")
    segment.using(thermal_table(segment.sensor))
    images = [tuple(segment.flat(role + suffix) for role in roles) for suffix in ("", "_radiance", "_clear_radiance")]
    return Bands(
        *images,  # type: ignore[arg-type]
        np.array([segment.slot(role) for role in roles]),
        np.array([segment.planck(role) for role in roles]),
        beta_lines(segment.sensor, tuple(segment.band(role) or segment.band("ir110") for role in roles)),
        np.array([_ERRORS_K[role] for role in roles]),
        np.array([segment.noise(role) for role in roles]),
    )


def run(segment: Segment, options: declared.IrCloudTopOptions) -> dict[str, Array]:
    out, results = segment.results(Results, *declared.PLUGIN.provides)
    given_k = segment.supplied(declared.TEMPERATURE.name).ravel()
    inputs = (segment.pixels(Pixels), gather_bands(segment), survey(segment), segment.columns, given_k)
    retrieve(*inputs, options.lower_cloud, np.empty((3, 3)), out)
    return results
