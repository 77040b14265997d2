"""Optimal estimation of ln(depth), ln(radius) and cloud temperature from up to five infrared bands.

The cloud's transmittance and reflectance are used directly, so it needs no contrast with the surface.
"""

import math
from typing import NamedTuple

from goesr.algorithms.cloud_physics import reflectance
from goesr.algorithms.cloud_physics.reflectance import LN10, Sight, SolarTables
from goesr.algorithms.cloud_physics.temperature_prior import Temperature
from goesr.algorithms.cloud_physics.thermal_cloud import (
    cloud_optics,
    cloudy_radiance,
    first_band,
    secant_position,
)
from goesr.algorithms.ncomp import night_inputs
from goesr.algorithms.ncomp.night_inputs import (
    WINDOW,
    NightBands,
    NightPixels,
    NightTables,
    Seen,
    in_shortwave,
)
from goesr.framework.numerics import estimation, iteration
from goesr.framework.numerics.angles import cos_deg
from goesr.framework.numerics.estimation import Normal, Prior, Step, Vector
from goesr.framework.numerics.interpolation import Position, Sloped, clamp, lerp, locate
from goesr.framework.numerics.iteration import Search
from goesr.framework.numerics.planck import (
    lane_planck,
    radiance_of,
    radiance_per_kelvin,
)
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.clear_pixels import AirAbove, black_radiance, lanes_above
from goesr.framework.rtm.columns import Column
from goesr.framework.simd import fast
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import Floats, Integers, Mask, any_of, batch_of, where
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import Lanes, known_or, lane, larger, largest, product

# Priors of water and ice. The radii are DCOMP's, so that day and night lean the same way.
_LOG_DEPTH, _LOG_DEPTH_SIGMA = (math.log(5.0), math.log(2.0)), (1.0, 1.3)
_LOG_RADIUS, _LOG_RADIUS_SIGMA = (LN10 * 1.0, LN10 * 1.3), (LN10 * 0.2, LN10 * 0.3)
_SUNLIGHT_ERROR = 0.15
_MAX_ITERATIONS = 16
_CONVERGED = 3.0  # the number of unknowns; that last step is still taken
_LARGEST_DEPTH = 32.0
_SAME_LEVEL_K = 2.0


class State(NamedTuple):
    log_depth: Floats  # natural logarithms
    log_radius: Floats  # of µm
    temperature_k: Floats


_LONGEST_STEP = State(log_depth=1.0, log_radius=0.6, temperature_k=24.0)


class Sky(NamedTuple):
    """What stays fixed while a batch of pixels is solved for one phase."""

    phase: int  # 0 for water
    secant: Position
    seen: Seen
    sight: Sight  # of no meaning if the sun lights none of them


class Modelled(NamedTuple):
    radiance: Lanes
    jacobian: tuple[Lanes, Lanes, Lanes]
    transmittance: Lanes
    sunlit: Lanes
    by_air: Lanes


class Fit(NamedTuple):
    normal: Normal
    clearest: Floats  # the cloud's greatest transmittance among the bands that are used
    spread: Floats  # the determinant of the measurements' covariance, up to a factor that the pixel fixes


class Problem(NamedTuple):
    bands: NightBands
    tables: NightTables
    sky: Sky
    column: Column
    temperature: Temperature
    prior: Prior


class Notes(NamedTuple):
    """What one iteration hands to the next."""

    above: AirAbove
    placed_k: Floats  # the cloud temperature for whose level `above` was looked up
    clearest: Floats
    spread: Floats


class Solution(NamedTuple):
    state: State
    step: Step
    cost: Floats
    converged: Mask
    opaque: Mask
    surprise: Floats  # -2 ln of the measurements' probability, by which rival solutions are compared


@inline
def sky_of(p: NightPixels, tables: NightTables, seen: Seen, i: Integers, phase: int) -> Sky:
    cos_view = p.cos_satellite_zenith[i]
    secant = secant_position(tables.thermal, cos_view)
    sight = Sight(phase, secant, secant, secant, cos_view, cos_view, cos_view, tables.factors)
    if any_of(seen.sunlight > 0):
        cos_sun = max(p.cos_solar_zenith[i], cos_deg(tables.solar.zenith.last))
        angles = (p.solar_zenith_angle[i], p.satellite_zenith_angle[i], p.relative_azimuth_angle[i])
        sight = reflectance.sight_of(tables.solar, phase, 1, angles, cos_sun, cos_view, tables.factors)
    return Sky(phase, secant, seen, sight)


@inline
def _reflected_sunlight(
    tables: SolarTables, sky: Sky, log_depth: Floats, log_radius: Floats, wanted: Mask
) -> Sloped:
    """The radiance at 3.9 µm, with its slopes by ln(radius) and then by ln(depth)."""
    sun = sky.seen.sunlight
    lit = wanted & (sun > 0)
    found = batch_of(Sloped(0.0, 0.0, 0.0))
    if any_of(lit):
        cloud = reflectance.cloud_state(tables, sky.phase, log_depth / LN10, log_radius / LN10)
        bright = first_band(reflectance.sunlit_cloud(tables, sky.sight, cloud, 1, lit).reflectance)
        by_radius = sun * bright.along_first * (tables.log_radius[sky.phase].per_unit / LN10)
        by_depth = sun * bright.along_second * (tables.log_depth.per_unit / LN10)
        found = where(lit, Sloped(sun * bright.value, by_radius, by_depth), found)
    return found


@inline
def forward(
    bands: NightBands, tables: NightTables, sky: Sky, above: AirAbove, state: Vector, wanted: Mask
) -> Modelled:
    """The radiance at the satellite, in mW m-2 sr-1 cm, of a cloud with transmittance t and reflectance r:

    L = (1 - t) L_black + t L_background + r t_above (L_down - B(T)) + reflected sunlight,
    where L_black = L_above + t_above B(T).
    """
    log_depth, log_radius, temperature_k = state
    sun = _reflected_sunlight(tables.solar, sky, log_depth, log_radius, wanted)
    thermal = tables.thermal
    planck = lane_planck(bands.planck)
    background = sky.seen.background
    radius_axis = thermal.log_radius[sky.phase]
    radius = locate(radius_axis, log_radius)
    depth = locate(thermal.log_depth, log_depth)
    transmitted, reflected = cloud_optics(thermal, sky.phase, sky.secant, radius, depth, wanted)
    emitted = radiance_of(planck, temperature_k)
    radiance = cloudy_radiance(above, background.radiance, emitted, transmitted, reflected)

    by_depth = radiance.along_second * thermal.log_depth.per_unit + in_shortwave(sun.along_second)
    by_radius = radiance.along_first * radius_axis.per_unit + in_shortwave(sun.along_first)
    emissivity = 1 - transmitted.value - reflected.value
    by_temperature = above.transmittance * emissivity * radiance_per_kelvin(planck, temperature_k, emitted)
    sunlit = in_shortwave(sun.value)
    by_air = lerp(night_inputs.effect_of_air(above, emitted), background.by_air, transmitted.value)
    jacobian = (by_depth, by_radius, by_temperature)
    return Modelled(radiance.value + sunlit, jacobian, transmitted.value, sunlit, by_air)


@inline
def fit_at(
    bands: NightBands,
    tables: NightTables,
    sky: Sky,
    above: AirAbove,
    prior: Prior,
    state: Vector,
    wanted: Mask,
) -> Fit:
    """The normal equations at `state`. The background's errors count as far as it shows through."""
    seen = sky.seen
    modelled = forward(bands, tables, sky, above, state, wanted)
    unused = 0 * (seen.observed - modelled.radiance)  # NaN in the bands that are missing
    through = known_or(modelled.transmittance + unused, 0.0)
    sun_error = _SUNLIGHT_ERROR * modelled.sunlit
    variance = seen.variance + through * through * seen.background.variance + sun_error * sun_error + unused
    weight = known_or(1 / variance, 0.0)
    residual = known_or(seen.observed - modelled.radiance, 0.0)

    normal = estimation.prior(state, prior.mean, prior.sigma)
    normal = estimation.observe_lanes(normal, modelled.jacobian, residual, weight)
    shifts = (through * seen.background.by_temperature, seen.humidity_error * modelled.by_air)
    normal, growth = estimation.allow_for_shared_errors(normal, modelled.jacobian, residual, weight, shifts)
    return Fit(normal, largest(through), growth * product(known_or(variance + 0 * variance, 1.0)))


@inline
def _first_log_depth(
    bands: NightBands, seen: Seen, phase: int, temperature_k: Floats, cos_view: Floats
) -> Floats:
    """ln(-2 µ ln t), from the 11 µm transmittance t: the band absorbs about half of the visible depth."""
    black = lane(black_radiance(seen.above, radiance_of(lane_planck(bands.planck), temperature_k)), WINDOW)
    contrast = lane(seen.background.radiance, WINDOW) - black
    transmittance = clamp((lane(seen.observed, WINDOW) - black) / contrast, 0.04, 0.96)
    faint = abs(contrast) < 2 * lane(seen.background.by_temperature, WINDOW)
    return where(faint, _LOG_DEPTH[phase], fast.log(-2 * cos_view * fast.log(transmittance)))


@inline
def prior_of(phase: int, temperature_k: Floats, sigma_k: Floats) -> Prior:
    return Prior(
        State(_LOG_DEPTH[phase], _LOG_RADIUS[phase], temperature_k),
        State(_LOG_DEPTH_SIGMA[phase], _LOG_RADIUS_SIGMA[phase], sigma_k),
    )


@inline
def with_depth(prior: Prior, log_depth: Floats, weight: Floats) -> Prior:
    """The prior after an independent estimate of ln(depth), with inverse variance `weight`, or NaN."""
    mean, sigma = prior
    variance = 1 / (1 / sigma.log_depth**2 + weight)
    drawn = where(weight > 0, lerp(mean.log_depth, log_depth, weight * variance), mean.log_depth)
    narrowed = where(weight > 0, math.sqrt(variance), sigma.log_depth)
    return Prior(
        State(drawn, mean.log_radius, mean.temperature_k),
        State(narrowed, sigma.log_radius, sigma.temperature_k),
    )


@inline
def is_opaque(clearest: Floats, step: Step) -> Mask:
    """Whether no transmittance at all is within two sigmas. It lies 1 / -ln(t) away in ln(depth)."""
    depth_variance, _, _ = step.variance
    within_reach = -fast.log(clearest) * 2 * math.sqrt(depth_variance) > 1
    return (clearest < 0.02) | ((clearest < 0.5) & within_reach)


@inline
def _linearise(problem: Problem, notes: Notes, state: Vector, going: Mask) -> tuple[Normal, Notes]:
    _, _, temperature_k = state
    temperature = problem.temperature
    above = notes.above
    # To first order, moving along the profile changes only the Planck term, so a rough level does.
    astray = going & (abs(temperature_k - notes.placed_k) > _SAME_LEVEL_K)
    if any_of(astray):
        level = air.rough_level(temperature.first_level, temperature_k - temperature.first_k)
        at = air.level_position(clamp(level, temperature.top, temperature.bottom))
        above = where(astray, lanes_above(air.among(problem.column, astray), at), above)
    fit = fit_at(problem.bands, problem.tables, problem.sky, above, problem.prior, state, going)
    return fit.normal, Notes(above, where(astray, temperature_k, notes.placed_k), fit.clearest, fit.spread)


_minimise = iteration.damped_solver(_linearise)


@inline
def estimate(problem: Problem, cos_view: Floats) -> Solution:
    """The problem's sky is that of a cloud at the temperature's first guess."""
    bands, tables, sky, column, temperature, prior = problem
    radii = tables.thermal.log_radius[sky.phase]
    first_log_depth = _first_log_depth(bands, sky.seen, sky.phase, temperature.first_k, cos_view)
    search = Search(
        first=State(first_log_depth, prior.mean.log_radius, temperature.first_k),
        low=State(tables.thermal.log_depth.first, radii.first, temperature.coldest_k),
        high=State(math.log(_LARGEST_DEPTH), radii.last, temperature.warmest_k),
        longest_step=_LONGEST_STEP,
        converged_size=_CONVERGED,
        most_iterations=_MAX_ITERATIONS,
    )
    notes = Notes(sky.seen.above, temperature.first_k, batch_of(math.nan), batch_of(math.nan))
    found, notes = _minimise(problem, notes, search, column.wanted)
    log_depth, log_radius, temperature_k = found.state
    return Solution(
        State(log_depth, log_radius, temperature_k),
        found.step,
        found.cost,
        found.valid,
        is_opaque(notes.clearest, found.step),
        iteration.surprise(found, prior.sigma, notes.spread),
    )


@inline
def probability_of(one: Solution, rival: Solution) -> Floats:
    """1 / (1 + exp(Δ surprise / 2)); NaN if neither converged."""
    return 1 / (1 + fast.exp(min(max((one.surprise - rival.surprise) / 2, -50.0), 50.0)))


@inline
def mixture(one: Solution, other: Solution) -> Solution:
    """The mean and covariance of two rival solutions, each weighted by its probability."""
    likelier, rival = where(one.surprise <= other.surprise, (one, other), (other, one))
    share = probability_of(rival, likelier)
    ours, theirs = likelier.step, rival.step

    def covariance(first: Floats, second: Floats, row: int, column: int) -> Floats:
        apart = (rival.state[row] - likelier.state[row]) * (rival.state[column] - likelier.state[column])
        return lerp(first, second, share) + share * (1 - share) * apart

    variance = (
        covariance(ours.variance[0], theirs.variance[0], 0, 0),
        covariance(ours.variance[1], theirs.variance[1], 1, 1),
        covariance(ours.variance[2], theirs.variance[2], 2, 2),
    )
    between = covariance(ours.covariance01, theirs.covariance01, 0, 1)
    state = State(
        lerp(likelier.state.log_depth, rival.state.log_depth, share),
        lerp(likelier.state.log_radius, rival.state.log_radius, share),
        lerp(likelier.state.temperature_k, rival.state.temperature_k, share),
    )
    step = Step(ours.change, variance, between, ours.size, ours.volume)
    both = Solution(state, step, likelier.cost, likelier.converged, likelier.opaque, likelier.surprise)
    return where(rival.surprise < math.inf, both, likelier)


@inline
def unsolved() -> Solution:
    nothing = State(math.nan, math.nan, math.nan)
    return batch_of(Solution(nothing, estimation.no_step(), math.inf, False, False, math.inf))


class Optics(NamedTuple):
    """The arrays of `optics_fields`, then the cloud temperature and its uncertainty."""

    depth: Array
    depth_uncertainty: Array
    radius_um: Array
    radius_uncertainty_um: Array
    correlation: Array
    temperature_k: Array
    temperature_uncertainty_k: Array


@inline
def store(found: Solution, least_error_k: Floats, out: Optics, i: Integers) -> None:
    """Where it has not converged, all is missing.

    A temperature prior from the estimator has seen the same radiances, so its sigma is `least_error_k`.
    """
    missing = where(found.converged, 0.0, math.nan)
    depth_variance, radius_variance, temperature_variance = found.step.variance
    depth = fast.exp(found.state.log_depth) + missing
    radius_um = fast.exp(found.state.log_radius) + missing
    out.depth[i] = depth
    out.depth_uncertainty[i] = depth * math.sqrt(depth_variance)
    out.radius_um[i] = radius_um
    out.radius_uncertainty_um[i] = radius_um * math.sqrt(radius_variance)
    out.correlation[i] = found.step.covariance01 / math.sqrt(depth_variance * radius_variance) + missing
    out.temperature_k[i] = found.state.temperature_k + missing
    out.temperature_uncertainty_k[i] = larger(least_error_k, math.sqrt(temperature_variance)) + missing
