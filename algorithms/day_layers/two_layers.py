"""The water under ice whose depth the infrared has measured, and how likely it is that there is any."""

import math
from typing import NamedTuple

from goesr.algorithms.cloud_physics.optics_fields import Retrieved
from goesr.algorithms.cloud_physics.reflectance import LN10, SolarTables
from goesr.algorithms.day_layers.forward import ICE, WATER, Sky, State, ice_over_water
from goesr.algorithms.dcomp import kernel as dcomp
from goesr.algorithms.dcomp.inputs import Bands, Pixels, Settings
from goesr.algorithms.dcomp.measurement import measure
from goesr.algorithms.dcomp.retrieval import CONVERGED, MAX_ITERATIONS, PRIOR_LOG_RADIUS, Measured, spread_of
from goesr.algorithms.ncomp.layers import LEAST_EXCESS, OPAQUE_BY_DAY
from goesr.framework.numerics import estimation, iteration
from goesr.framework.numerics.estimation import Normal, Prior, Vector
from goesr.framework.numerics.interpolation import clamp, ramp
from goesr.framework.numerics.iteration import Estimate, Search
from goesr.framework.rtm.columns import Columns
from goesr.framework.simd import fast
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Floats, Integers, Mask, batch_of, run_from, where
from goesr.framework.simd.fast import norm
from goesr.framework.simd.jit import inline, kernel

# Two layers fade in as the column grows to this multiple of the ice's depth, and fade out as the ice hides
# what is below it, from this tropopause emissivity on.
_CLEAR_EXCESS = 2.0
_TRANSLUCENT = 0.8
_CRYSTAL_ERROR = 0.2  # relative: what the crystals' shape leaves open between the infrared and the sunlight
_ADDING_ERROR = 0.03  # relative, of the light from below the ice
_GAS_ABOVE_WATER = 0.5  # the share of the gas between the ice and the ground
_WATER_PER_ICE_DEPTH = 1.6  # at equal reflectance: (1 - 0.75) / (1 - 0.85), from the asymmetries
# To the infrared, deep ice in DISORT skies looks this deep at nadir, with this sigma in ln. Ice over water
# has NCOMP's prior.
_DEEP_ICE_LOOKS, _DEEP_ICE_SIGMA = 6.0, 0.45
_UPPER_LOG_DEPTH, _UPPER_SIGMA = math.log(2.0), 1.3
_SUREST_FIT, _LEAST_PROBABILITY = 8.0, 0.01
_LONGEST_STEP = State(0.4, 0.3, 0.3)
_WATER_SIGMA = dcomp.BUDGET_SIGMA[WATER]


class OneLayer(NamedTuple):
    """What DCOMP, the estimator and the infrared found."""

    dcomp_optical_depth: Array
    dcomp_surprise: Array
    tropopause_emissivity: Array
    overlap_probability: Array
    infrared_depth: Array


class Results(NamedTuple):
    upper: Retrieved  # holds the infrared's ice on the way in
    lower: Retrieved
    probability: Array


class Problem(NamedTuple):
    tables: SolarTables
    sky: Sky
    measured: Measured
    prior: Prior
    ice_log_depth_error: Floats


@inline
def _linearise(problem: Problem, _spread: Floats, state: Vector, going: Mask) -> tuple[Normal, Floats]:
    """The ice's depth is not solved for; its error moves all bands together."""
    measured = problem.measured
    seen = ice_over_water(problem.tables, problem.sky, state, going)
    variance = measured.variance + seen.by_ground_albedo**2 * measured.albedo_variance
    residual = measured.reflectance - seen.reflectance
    weight = 1 / variance
    normal = estimation.prior(state, problem.prior.mean, problem.prior.sigma)
    normal = estimation.observe_lanes(normal, seen.jacobian, residual, weight)
    shifts = (seen.by_ice_log_depth * problem.ice_log_depth_error, _ADDING_ERROR * seen.from_below)
    normal, growth = estimation.allow_for_shared_errors(normal, seen.jacobian, residual, weight, shifts)
    return normal, growth * spread_of(variance)


_minimise = iteration.damped_solver(_linearise)


@inline
def _in_log10(value: Floats, uncertainty: Floats) -> tuple[Floats, Floats]:
    """A result of the infrared as the sunlight may expect it."""
    return fast.log(value) / LN10, norm(uncertainty / value, _CRYSTAL_ERROR) / LN10


@inline
def _estimate(
    tables: SolarTables, sky: Sky, measured: Measured, upper: Retrieved, column_depth: Floats, i: Integers
) -> tuple[Estimate, Floats]:
    """Also returns the surprise."""
    _, depth_error = _in_log10(upper.depth[i], upper.depth_uncertainty[i])
    log_radius, radius_error = _in_log10(upper.radius_um[i], upper.radius_uncertainty_um[i])
    prior = Prior(
        State(dcomp.BUDGET_LOG_DEPTH, PRIOR_LOG_RADIUS[WATER], log_radius),
        State(_WATER_SIGMA.log_depth, _WATER_SIGMA.log_radius, radius_error),
    )
    first_depth = _WATER_PER_ICE_DEPTH * max(column_depth - upper.depth[i], 0.5)
    deepest = (
        fast.log(fast.exp(LN10 * tables.log_depth.last) - upper.depth[i]) / LN10
    )  # for the sum, as DCOMP
    depths, droplets, crystals = tables.log_depth, tables.log_radius[WATER], tables.log_radius[ICE]
    search = Search(
        first=State(fast.log(first_depth) / LN10, PRIOR_LOG_RADIUS[WATER], log_radius),
        low=State(depths.first, droplets.first, crystals.first),
        high=State(deepest, droplets.last, crystals.last),
        longest_step=_LONGEST_STEP,
        converged_size=CONVERGED,
        most_iterations=MAX_ITERATIONS,
    )
    problem = Problem(tables, sky, measured, prior, depth_error)
    found, spread = _minimise(problem, batch_of(1.0), search, upper.depth[i] > 0)
    return found, iteration.surprise(found, prior.sigma, spread)


@inline
def _infrared_log_odds(one: OneLayer, cos_view: Floats, i: Integers) -> Floats:
    """How much better two layers explain the depth that the infrared sees than a column of ice does."""
    seen = fast.log(one.infrared_depth[i])
    of_column = fast.log(min(one.dcomp_optical_depth[i], _DEEP_ICE_LOOKS * math.sqrt(cos_view)))
    as_column = (min(seen - of_column, 0.0) / _DEEP_ICE_SIGMA) ** 2
    as_upper = ((seen - _UPPER_LOG_DEPTH) / _UPPER_SIGMA) ** 2
    return (as_column - as_upper) / 2 + math.log(_DEEP_ICE_SIGMA / _UPPER_SIGMA)


@inline
def _probability(one: OneLayer, surprise: Floats, ice_depth: Floats, cos_view: Floats, i: Integers) -> Floats:
    """Against DCOMP's column of ice, from even odds.

    The estimator has seen the same radiances, so its log odds are averaged with the fit's, not added.
    """
    by_fit = (one.dcomp_surprise[i] - surprise) / 2 + _infrared_log_odds(one, cos_view, i)
    by_fit = clamp(by_fit, -_SUREST_FIT, _SUREST_FIT)
    expected = clamp(one.overlap_probability[i], _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    averaged = (by_fit + fast.log(expected / (1 - expected))) / 2
    log_odds = where(math.isnan(one.overlap_probability[i]), by_fit, averaged)
    excess = ramp(one.dcomp_optical_depth[i] / ice_depth, LEAST_EXCESS, _CLEAR_EXCESS)
    return (
        excess * ramp(one.tropopause_emissivity[i], OPAQUE_BY_DAY, _TRANSLUCENT) / (1 + fast.exp(-log_odds))
    )


@kernel
def retrieve(
    pixels: Array,
    p: Pixels,
    bands: Bands,
    tables: SolarTables,
    columns: Columns,
    settings: Settings,
    one: OneLayer,
    factors: tuple[Array, Array],
    out: Results,
) -> None:
    """With the bands that DCOMP used for the same pixel, so that the two can be compared."""
    count = 2 + settings.has_third_band
    for start in range(0, len(pixels), BATCH):
        i = pixels[run_from(start, len(pixels))]
        ice = dcomp.sight_at(p, tables, ICE, count, i, factors[ICE])
        water = dcomp.sight_at(p, tables, WATER, count, i, factors[WATER])
        third = dcomp.uses_third_band(p, bands, settings, i)
        measured, _ = measure(p, bands, tables, columns, settings, i, ice, count, third)
        ice_depth = out.upper.depth[i]
        between = fast.exp(_GAS_ABOVE_WATER * fast.log(measured.gas_below))
        sky = Sky(ice, water, fast.log(ice_depth) / LN10, between, measured.albedo, count)
        found, surprise = _estimate(tables, sky, measured, out.upper, one.dcomp_optical_depth[i], i)

        missing = where(found.valid, 0.0, math.nan)
        dcomp.store_optics(found, missing, i, out.lower)
        _, _, ice_log_radius = found.state
        _, _, ice_radius_variance = found.step.variance
        radius_um, radius_error = dcomp.from_log10(ice_log_radius, ice_radius_variance)
        out.upper.radius_um[i] = radius_um + missing
        out.upper.radius_uncertainty_um[i] = radius_error + missing
        out.upper.correlation[i] = missing
        out.probability[i] = _probability(one, surprise, ice_depth, ice.cos_view, i) + missing
