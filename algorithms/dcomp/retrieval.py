"""DCOMP for a batch of pixels. The state is log10 of optical depth and of effective radius."""

from typing import NamedTuple

from goesr.algorithms.cloud_physics import reflectance
from goesr.algorithms.cloud_physics.reflectance import Sight, SolarTables
from goesr.algorithms.dcomp.forward import over_surface
from goesr.framework.numerics import estimation, iteration
from goesr.framework.numerics.estimation import Normal, Prior, Vector
from goesr.framework.numerics.interpolation import clamp
from goesr.framework.numerics.iteration import Estimate, Search
from goesr.framework.simd import fast
from goesr.framework.simd.batches import Floats, Mask, any_of, batch_of, where
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import Lanes, known_or, lane, product

PRIOR_LOG_RADIUS = (1.0, 1.3)  # equations 60 and 61
MAX_ITERATIONS = 22
CONVERGED = 1.0  # equation 47


class State(NamedTuple):
    log_depth: Floats
    log_radius: Floats  # of µm
    idle: Floats  # the shared solver has a third unknown


_LONGEST_STEP = State(log_depth=0.6, log_radius=0.4, idle=1.0)


class Measured(NamedTuple):
    """At the cloud top, a band to a lane."""

    reflectance: Lanes
    variance: Lanes  # infinite in the lanes that are not used
    albedo: Lanes  # of all that lies under the cloud
    albedo_variance: Lanes
    bands: int
    sized: Mask  # whether an absorbing band is there to tell the radius
    gas_below: Lanes  # the transmittance from the cloud to the ground and back


class Problem(NamedTuple):
    tables: SolarTables
    sight: Sight
    measured: Measured
    prior: Prior


@inline
def depth_at_prior_radius(tables: SolarTables, sight: Sight, visible: Floats, albedo: Floats) -> Floats:
    """Equations 60 and 61: the depth that explains the visible reflectance, by Newton's method."""
    depths = tables.log_depth
    # Two streams start it: R = τ / (τ + 12) for water, and τ / (τ + 8) for ice.
    above_surface = clamp((visible - albedo) / (1.05 - albedo), 0.01, 0.9)
    log_depth = fast.log((12.0 - 4.0 * sight.phase) * above_surface / (1 - above_surface)) / reflectance.LN10
    log_radius = batch_of(PRIOR_LOG_RADIUS[sight.phase])
    going = batch_of(True)
    for _ in range(6):
        cloud = reflectance.cloud_state(tables, sight.phase, log_depth, log_radius)
        modelled = over_surface(tables, sight, cloud, albedo, 1, going)
        misfit = visible - lane(modelled.reflectance, 0)
        slope = lane(modelled.by_log_depth, 0)
        change = clamp(misfit / max(slope, 0.02), -0.5, 0.5)
        log_depth = where(going, clamp(log_depth + change, depths.first, depths.last), log_depth)
        going &= (abs(change) >= 0.15) & (log_depth > depths.first) & (log_depth < depths.last)
        if not any_of(going):
            break
    return log_depth


@inline
def spread_of(variance: Lanes) -> Floats:
    """The determinant of the covariance of the bands that are used."""
    return product(known_or(variance + 0 * variance, 1.0))


@inline
def _linearise(problem: Problem, _spread: Floats, state: Vector, going: Mask) -> tuple[Normal, Floats]:
    tables, sight, measured, prior = problem
    log_depth, log_radius, _ = state
    cloud = reflectance.cloud_state(tables, sight.phase, log_depth, log_radius)
    seen = over_surface(tables, sight, cloud, measured.albedo, measured.bands, going)
    variance = measured.variance + seen.by_albedo**2 * measured.albedo_variance
    normal = estimation.observe_lanes(
        estimation.prior(state, prior.mean, prior.sigma),
        (seen.by_log_depth, seen.by_log_radius, 0.0),
        measured.reflectance - seen.reflectance,
        1 / variance,
    )
    return normal, spread_of(variance)


_minimise = iteration.damped_solver(_linearise)


@inline
def estimate(problem: Problem, first_log_depth: Floats) -> tuple[Estimate, Floats]:
    """Equations 44 to 47, and the surprise. Without an absorbing band the radius is held at its prior."""
    depths = problem.tables.log_depth
    radii = problem.tables.log_radius[problem.sight.phase]
    usual_radius = problem.prior.mean.log_radius
    sized = problem.measured.sized
    search = Search(
        first=State(first_log_depth, usual_radius, 0.0),
        low=State(depths.first, where(sized, radii.first, usual_radius), 0.0),
        high=State(depths.last, where(sized, radii.last, usual_radius), 0.0),
        longest_step=_LONGEST_STEP,
        converged_size=CONVERGED,
        most_iterations=MAX_ITERATIONS,
    )
    found, spread = _minimise(problem, batch_of(1.0), search, batch_of(True))
    return found, iteration.surprise(found, problem.prior.sigma, spread)
