"""Optimal estimation from the 11 µm temperature and its differences from the other bands."""

import math
from typing import NamedTuple

from goesr.algorithms.ir_cloud_top.forward import BetaLine, State, air_in_bands, grey_cloud
from goesr.algorithms.ir_cloud_top.inputs import Bands, Pixels
from goesr.algorithms.ir_cloud_top.priors import Expected
from goesr.framework.numerics import estimation, iteration
from goesr.framework.numerics.estimation import Normal, Prior, Vector
from goesr.framework.numerics.interpolation import clamp, lerp
from goesr.framework.numerics.iteration import Search
from goesr.framework.numerics.planck import lane_planck, radiance_of, radiance_per_kelvin
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.clear_pixels import AirAbove, black_radiance
from goesr.framework.rtm.columns import Column
from goesr.framework.simd.batches import Floats, Mask, any_of, where
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import WIDTH, Lanes, known_or, lane, lanes_of, load, three_at_pixel

_CLIMATOLOGY_FACTOR = 2.0
_LOWER_CLOUD_ERROR_K = 5.0
_MAX_ITERATIONS = 12
_CONVERGED = 1.0  # the last step is still taken, and the first guess is usually this near
_LONGEST_STEP = State(temperature_k=12.0, emissivity=0.25, beta=1.0)


class Measured(NamedTuple):
    observed: Lanes
    background: Lanes
    kelvin: Lanes  # per unit of radiance; 0 in the lanes that are not used
    variance: Lanes
    background_error_k: Lanes
    beta_line: BetaLine
    bottom: Floats  # the level of the background
    weight: Floats  # below 1 where the prior has seen these radiances too


class Problem(NamedTuple):
    bands: Bands
    column: Column
    measured: Measured
    prior: Prior
    top: Floats


class Placed(NamedTuple):
    level: Floats
    temperature_k: Floats
    above: AirAbove


class Solution(NamedTuple):
    state: State
    level: Floats
    uncertainty_k: Floats  # NaN without convergence


@inline
def measured_at(
    p: Pixels, bands: Bands, column: Column, ice: bool, lower_level: Floats, weight: Floats
) -> Measured:
    """`lower_level` is that of a cloud underneath, or NaN."""
    i, planck, layered = column.pixel, lane_planck(bands.planck), lower_level > 0
    observed = three_at_pixel(bands.radiance, i)
    background = three_at_pixel(bands.clear, i)
    if any_of(layered):
        at = air.level_position(lower_level)
        lower_k, above = air_in_bands(air.among(column, layered), at, bands.third_lane)
        background = where(layered, black_radiance(above, radiance_of(planck, lower_k)), background)
    kelvin = 1 / radiance_per_kelvin(planck, three_at_pixel(bands.temperature, i), observed) + 0 * background
    window_error_k = where(layered, _LOWER_CLOUD_ERROR_K, p.skin_temperature_uncertainty[i])
    clear_error_k = lerp(_CLIMATOLOGY_FACTOR, 1.0, p.nwp_weight[i]) * load(bands.clear_error_k, 0)
    return Measured(
        known_or(observed, 0.0),
        known_or(background, 0.0),
        known_or(kelvin, 0.0),
        known_or(load(bands.error_k, 0) ** 2 + (kelvin * load(bands.noise, 0)) ** 2, math.inf),
        clear_error_k + lanes_of((window_error_k, 0.0, 0.0)),
        BetaLine(load(bands.beta_line, 2 * WIDTH * ice), load(bands.beta_line, 2 * WIDTH * ice + WIDTH)),
        where(layered, lower_level, p.surface_level[i]),
        weight,
    )


@inline
def _as_differences(values: Lanes) -> Lanes:
    """The window as it is, and the other bands less the window."""
    return values - lane(values, 0) * lanes_of((0.0, 1.0, 1.0, 1.0, 1.0))


@inline
def placed_at(column: Column, bands: Bands, level: Floats, temperature_k: Floats) -> Placed:
    return Placed(level, temperature_k, air_in_bands(column, air.level_position(level), bands.third_lane)[1])


@inline
def _level_of(problem: Problem, last: Placed, temperature_k: Floats, wanted: Mask) -> Floats:
    column, bottom = air.among(problem.column, wanted), problem.measured.bottom
    return air.nearby_level_of_temperature(column, temperature_k, problem.top, bottom, last.level)


@inline
def _linearise(problem: Problem, last: Placed, state: Vector, going: Mask) -> tuple[Normal, Placed]:
    bands, column, measured, prior, _ = problem
    temperature_k, _, _ = state
    moved, kelvin = going & (temperature_k != last.temperature_k), measured.kelvin
    if any_of(moved):
        level = _level_of(problem, last, temperature_k, moved)
        last = where(moved, placed_at(air.among(column, moved), bands, level, temperature_k), last)
    seen = grey_cloud(last.above, lane_planck(bands.planck), measured.beta_line, measured.background, state)
    jacobian = (
        _as_differences(kelvin * seen.by_temperature),
        _as_differences(kelvin * seen.by_emissivity),
        _as_differences(kelvin * seen.by_beta),
    )
    residual = _as_differences(kelvin * (measured.observed - seen.radiance))
    weight = measured.weight / (measured.variance + (seen.transmitted * measured.background_error_k) ** 2)
    normal = estimation.observe_lanes(
        estimation.prior(state, prior.mean, prior.sigma), jacobian, residual, weight
    )
    return normal, last


_minimise = iteration.damped_solver(_linearise)


@inline
def estimate(problem: Problem, first: Placed, expected: Expected, given_k: Floats, near: Mask) -> Solution:
    """A temperature in `given_k` is held fixed. Where the prior is `near`, one step from it is enough."""
    prior, wanted = problem.prior, problem.column.wanted
    search = Search(
        first=prior.mean,
        low=State(known_or(given_k, expected.coldest_k), 0.005, 0.8),
        high=State(known_or(given_k, expected.warmest_k), 0.999, 1.8),
        longest_step=_LONGEST_STEP,
        converged_size=where(near, math.inf, _CONVERGED),
        most_iterations=_MAX_ITERATIONS,
    )
    found, last = _minimise(problem, first, search, wanted)
    temperature_k, emissivity, beta = found.state
    variance_k2, _, _ = found.step.variance
    stepped = clamp(
        air.rough_level(last.level, temperature_k - last.temperature_k), problem.top, problem.measured.bottom
    )
    return Solution(
        State(temperature_k, emissivity, beta),
        where(near, stepped, _level_of(problem, last, temperature_k, ~near)),
        where(found.valid, math.sqrt(variance_k2), math.nan),
    )
