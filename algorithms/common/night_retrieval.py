"""Optimal estimation of ln(depth), ln(radius) and cloud temperature from up to five infrared bands.

NCOMP gives it a tight prior on the temperature, and SIST a loose one. The cloud's transmittance and
reflectance are used directly, so it needs no contrast with the surface.
"""

import math
from typing import NamedTuple

import numpy as np

from goesr.algorithms.common import reflectance
from goesr.algorithms.common.night_inputs import WINDOW, NightBands, NightPixels, NightTables, Seen
from goesr.algorithms.common.reflectance import LN10, GeometryFactor, Sight
from goesr.algorithms.common.thermal_cloud import cloud_optics, cloudy_radiance
from goesr.framework.arrays import Array
from goesr.framework.numerics import estimation, fast
from goesr.framework.numerics.estimation import Normal, Step, Vector
from goesr.framework.numerics.interpolation import Position, clamp, locate
from goesr.framework.numerics.jit import inline
from goesr.framework.numerics.lanes import Lanes, known_or, lane, lanes_of, largest
from goesr.framework.numerics.planck import (
    band_planck,
    lane_planck,
    radiance_of,
    radiance_per_kelvin,
    radiances_of,
)

# Priors of water and ice. The radii are DCOMP's, so that day and night lean the same way.
_LOG_DEPTH, _LOG_DEPTH_SIGMA = (math.log(5.0), math.log(2.0)), (1.0, 1.3)
_LOG_RADIUS, _LOG_RADIUS_SIGMA = (LN10 * 1.0, LN10 * 1.3), (LN10 * 0.2, LN10 * 0.3)
_SUNLIGHT_ERROR = 0.15
_MAX_ITERATIONS = 16
_CONVERGED = 0.3
_LARGEST_DEPTH = 32.0


class Sky(NamedTuple):
    """What stays fixed while one pixel is solved for one phase."""

    phase: int  # 0 for water
    secant: Position
    seen: Seen
    sight: Sight
    geometry: GeometryFactor


class Modelled(NamedTuple):
    radiance: Lanes
    jacobian: tuple[Lanes, Lanes, Lanes]
    transmittance: Lanes
    sunlit: Lanes


class Solution(NamedTuple):
    state: Vector
    step: Step
    cost: float
    converged: bool
    opaque: bool


@inline
def sky_of(p: NightPixels, tables: NightTables, seen: Seen, i: int, phase: int) -> Sky:
    secant = locate(tables.thermal.log_secant, -fast.log(p.cos_satellite_zenith[i]))
    if not seen.sunlight > 0:
        return Sky(
            phase,
            secant,
            seen,
            Sight(secant, secant, secant, secant, 0.0, 0.0, 0.0),
            (seen.variance, seen.variance),
        )  # never read
    cos_sun = max(np.float64(p.cos_solar_zenith[i]), math.cos(math.radians(tables.solar.zenith.last)))
    angles = (p.solar_zenith_angle[i], p.satellite_zenith_angle[i], p.relative_azimuth_angle[i])
    sight = reflectance.sight_of(
        tables.solar, angles[0], angles[1], angles[2], cos_sun, np.float64(p.cos_satellite_zenith[i])
    )
    return Sky(phase, secant, seen, sight, reflectance.geometry_factor(tables.solar, phase, sight))


@inline
def forward(bands: NightBands, tables: NightTables, sky: Sky, state: Vector) -> Modelled:
    thermal, planck, seen = tables.thermal, lane_planck(bands.planck), sky.seen
    radius_axis = thermal.log_radius[sky.phase]
    transmitted, reflected = cloud_optics(
        thermal, sky.phase, sky.secant, locate(radius_axis, state[1]), locate(thermal.log_depth, state[0])
    )
    emitted = radiances_of(planck, state[2])
    radiance = cloudy_radiance(seen.above, seen.background, emitted, transmitted, reflected)
    by_depth, by_radius = (
        radiance.along_second * thermal.log_depth.per_unit,
        radiance.along_first * radius_axis.per_unit,
    )
    by_temperature = (
        seen.above.transmittance
        * (1 - transmitted.value - reflected.value)
        * radiance_per_kelvin(planck, state[2], emitted)
    )
    sunlit = sun = lanes_of((0.0, 0.0, seen.sunlight))
    if seen.sunlight > 0:
        cloud = reflectance.cloud_state(tables.solar, sky.phase, state[0] / LN10, state[1] / LN10)
        bright = reflectance.cloud_reflectance(tables.solar, sky.phase, sky.sight, sky.geometry, cloud)
        sunlit = sun * bright.value
        by_depth = by_depth + sun * (bright.along_second * tables.solar.log_depth.per_unit / LN10)
        by_radius = by_radius + sun * (
            bright.along_first * tables.solar.log_radius[sky.phase].per_unit / LN10
        )
    return Modelled(radiance.value + sunlit, (by_depth, by_radius, by_temperature), transmitted.value, sunlit)


@inline
def normal_equations(
    bands: NightBands, tables: NightTables, sky: Sky, prior: tuple[Vector, Vector], state: Vector
) -> tuple[Normal, Lanes]:
    """Also returns the cloud's transmittance in the bands that are used."""
    seen, modelled = sky.seen, forward(bands, tables, sky, state)
    through, sun_error = modelled.transmittance, _SUNLIGHT_ERROR * modelled.sunlit
    variance = seen.variance + through * through * seen.background_variance + sun_error * sun_error
    residual = seen.observed - modelled.radiance
    weight, through, residual = (
        known_or(1 / variance + 0 * residual, 0.0),
        known_or(through + 0 * residual, 0.0),
        known_or(residual, 0.0),
    )
    normal = estimation.observe_lanes(
        estimation.prior(state, prior[0], prior[1]), modelled.jacobian, residual, weight
    )
    return estimation.allow_for_shared_error(
        normal, modelled.jacobian, residual, weight, through * seen.background_shift
    ), through


@inline
def _first_log_depth(
    bands: NightBands, seen: Seen, phase: int, temperature_k: float, cos_view: float
) -> float:
    """From the 11 µm emissivity, which absorbs about half of the visible depth."""
    black = lane(
        seen.above.upwelling
        + seen.above.transmittance * radiance_of(band_planck(bands.planck, WINDOW), temperature_k),
        WINDOW,
    )
    contrast = lane(seen.background, WINDOW) - black
    if abs(contrast) < 2 * lane(seen.background_shift, WINDOW):
        return _LOG_DEPTH[phase]
    return fast.log(
        -2 * cos_view * fast.log(clamp((lane(seen.observed, WINDOW) - black) / contrast, 0.04, 0.96))
    )


@inline
def prior_of(phase: int, temperature_k: float, sigma_k: float) -> tuple[Vector, Vector]:
    return (_LOG_DEPTH[phase], _LOG_RADIUS[phase], temperature_k), (
        _LOG_DEPTH_SIGMA[phase],
        _LOG_RADIUS_SIGMA[phase],
        sigma_k,
    )


@inline
def is_opaque(transmittance: Lanes, step: Step) -> bool:
    """Whether no transmittance at all fits nearly as well. To first order that lies 1 / -ln(t) away in
    ln(depth).
    """
    clearest = largest(transmittance)
    return clearest < 0.02 or (clearest < 0.3 and -fast.log(clearest) * math.sqrt(step.variance[0]) > 0.7)


@inline
def estimate(
    bands: NightBands,
    tables: NightTables,
    sky: Sky,
    cos_view: float,
    temperature: tuple[float, float, float, float],
) -> Solution:
    """`temperature` is its prior's mean and sigma, and its lower and upper limit."""
    phase, radius_axis = sky.phase, tables.thermal.log_radius[sky.phase]
    prior = prior_of(phase, temperature[0], temperature[1])
    low, high = (
        (tables.thermal.log_depth.first, radius_axis.first, temperature[2]),
        (fast.log(_LARGEST_DEPTH), radius_axis.last, temperature[3]),
    )
    first = (_first_log_depth(bands, sky.seen, phase, temperature[0], cos_view), prior[0][1], prior[0][2])
    state, damping, last_cost, iteration = estimation.moved(first, first, 0.0, low, high), 1.0, math.inf, 0
    while True:
        normal, transmittance = normal_equations(bands, tables, sky, prior, state)
        step = estimation.bounded_step(normal, state, low, high)
        damping = damping / 2 if normal.cost > last_cost else min(1.2 * damping, 1.0)
        longest = max(abs(step.change[0]) / 0.7, abs(step.change[1]) / 0.6, abs(step.change[2]) / 12.0, 1.0)
        length = damping / longest
        state, last_cost, iteration = (
            estimation.moved(state, step.change, length, low, high),
            normal.cost,
            iteration + 1,
        )
        converged = step.size * damping**2 <= _CONVERGED
        if converged or iteration == _MAX_ITERATIONS:
            valid = min(step.variance[0], step.variance[1], step.variance[2]) > 0
            return Solution(
                state,
                step,
                max(normal.cost - step.size * length * (2 - length), 0.0),
                converged and valid,
                is_opaque(transmittance, step),
            )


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
def store(found: Solution, out: Optics, i: int) -> None:
    depth, radius_um, variance = fast.exp(found.state[0]), fast.exp(found.state[1]), found.step.variance
    out.depth[i], out.depth_uncertainty[i] = depth, depth * math.sqrt(variance[0])
    out.radius_um[i], out.radius_uncertainty_um[i] = radius_um, radius_um * math.sqrt(variance[1])
    out.correlation[i] = found.step.covariance01 / math.sqrt(variance[0] * variance[1])
    out.temperature_k[i], out.temperature_uncertainty_k[i] = found.state[2], math.sqrt(variance[2])
