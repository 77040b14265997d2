"""The window-IR retrieval (3.3.2.4) and the precipitable-water backup (3.3.2.6)."""

import math
from typing import NamedTuple

from goesr.algorithms.cloud_physics.thermal_cloud import cloudy_radiance
from goesr.framework.numerics.interpolation import Sloped, clamp, lerp
from goesr.framework.numerics.planck import Planck, radiance_of, radiance_per_kelvin
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.clear_pixels import in_window
from goesr.framework.rtm.columns import Column
from goesr.framework.rtm.levels import LEVEL_COUNT
from goesr.framework.simd import fast
from goesr.framework.simd.batches import Floats, Mask, any_of, batch_of, where
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import lane

_MAX_ITERATIONS = 8
_STRIDE = 3  # levels
_CLOSE_ENOUGH = 0.05  # of the noise
_REGRESSION = (0.067, -0.002, 0.220, 0.105)  # equation 5
_WATER_CONTENT_G_M3 = 0.3  # typical of stratus: OPAC's continental stratus has 0.28
_THICKEST_M = 3000.0


class Problem(NamedTuple):
    planck: Planck
    observed: Floats
    clear: Floats
    transmitted: Sloped  # the cloud's; both are zero for a black cloud
    reflected: Sloped
    top: Floats  # the tropopause and the surface
    bottom: Floats
    noise: float


class Modelled(NamedTuple):
    radiance: Sloped  # with slopes per radius and depth node
    per_kelvin: Floats
    per_level: Floats
    transmittance: Floats  # of the air above
    metres_per_level: Floats


class Solution(NamedTuple):
    level: Floats  # of the cloud's emission
    misfit: Floats
    searched: Mask


@inline
def forward(column: Column, problem: Problem, level: Floats) -> Modelled:
    """Equations 2 and 3 in one: the scattering correction is the reflected and transmitted share."""
    at = air.level_position(level)
    upper, lower = air.first_slots_around(column, at.node)
    temperature_k, above = in_window(lerp(upper, lower, at.fraction))
    emitted, warming_k = radiance_of(problem.planck, temperature_k), lane(lower - upper, air.TEMPERATURE)
    emittance = 1 - problem.transmitted.value - problem.reflected.value
    per_kelvin = above.transmittance * emittance * radiance_per_kelvin(problem.planck, temperature_k, emitted)
    seen = cloudy_radiance(above, problem.clear, emitted, problem.transmitted, problem.reflected)
    return Modelled(
        seen, per_kelvin, per_kelvin * warming_k, above.transmittance, lane(upper - lower, air.HEIGHT)
    )


@inline
def search(column: Column, problem: Problem, first_guess: Floats) -> Solution:
    """Step 4b: the highest crossing, else the level that fits best."""
    # Radiance rises steadily down to the first inversion, so we can stride over the levels that are too cold.
    (top, bottom), repeated_k = (
        batch_of((problem.top, problem.bottom)),
        air.least_scalar(column, air.COLDEST_REPEATED),
    )
    steady = air.nearby_level_of_temperature(column, repeated_k, top, bottom, first_guess)
    node, going = int(max(min(first_guess - _STRIDE, steady), top)), column.wanted
    while any_of(going):
        going &= (node > top) & (
            forward(air.among(column, going), problem, node).radiance.value >= problem.observed
        )
        node = where(going, max(node - _STRIDE, int(top)), node)

    best, before, last = batch_of((Solution(top, math.inf, True), math.nan, 0.0))
    going = column.wanted
    while any_of(going):
        level = clamp(node, top, bottom)
        misfit = forward(air.among(column, going), problem, level).radiance.value - problem.observed
        best = where(going & (abs(misfit) < best.misfit), Solution(level, abs(misfit), True), best)
        crossed = going & (before < 0) & (misfit >= 0)
        best = where(crossed, Solution(lerp(last, level, before / (before - misfit)), 0.0, True), best)
        before, last, node, going = (
            misfit,
            level,
            node + 1,
            going & ~crossed & (node < min(bottom, LEVEL_COUNT)),
        )
    return best


@inline
def solve(column: Column, problem: Problem, first_guess: Floats) -> Solution:
    """Step 4a: Newton's method, which hands over to the search as soon as the misfit grows."""
    found, going, lost = batch_of(Solution(first_guess, math.inf, False)), column.wanted, column.wanted
    no_inversion = air.least_scalar(column, air.COLDEST_REPEATED) == math.inf
    for _ in range(_MAX_ITERATIONS):
        seen = forward(air.among(column, going), problem, found.level)
        misfit = problem.observed - seen.radiance.value
        aim = found.level + misfit / seen.per_level
        moved = clamp(aim, problem.top, problem.bottom)
        close, better = abs(misfit) < _CLOSE_ENOUGH * problem.noise, abs(misfit) < found.misfit
        # Without an inversion, a solution pushed against the surface or the tropopause is the search's too.
        ended = going & (close | (better & (moved == found.level) & no_inversion))
        # Between two levels the radiance is so nearly linear that a step needs no check.
        within = going & better & (int(moved) == int(found.level)) & (moved == aim)
        found = where(going, Solution(where(ended, found.level, moved), abs(misfit), ~close), found)
        found, ended = where(within, Solution(moved, 0.0, False), found), ended | within
        going, lost = going & better & ~ended, lost & ~ended
        if not any_of(going):
            break
    return (
        where(lost, search(air.among(column, lost), problem, first_guess), found) if any_of(lost) else found
    )


@inline
def emission_depth_m(depth: Floats, radius_um: Floats, transmittance: Floats) -> Floats:
    """How far below its top an even cloud emits on average."""
    thickness_m = min(2 / 3 * depth * radius_um / _WATER_CONTENT_G_M3, _THICKEST_M)
    # The tables round the transmittance of a thick cloud to zero; it then absorbs about half its depth.
    slant = where(transmittance > 1e-3, -fast.log(min(transmittance, 0.99)), max(6.9, depth / 2))
    return thickness_m * (1 / slant - 1 / (fast.exp(min(slant, 30.0)) - 1))


@inline
def regression_temperature(
    column: Column, brightness_k: Floats, skin_k: Floats, top: Floats, bottom: Floats
) -> Floats:
    warmest_k = air.at_level(column, bottom, air.STEADY_TEMPERATURE)
    temperature_k, level = brightness_k, air.rough_level(bottom, brightness_k - warmest_k)
    for _ in range(3):
        level = air.nearby_level_of_temperature(column, temperature_k, top, bottom, level)
        vapour_cm = air.at_level(column, level, air.WATER_ABOVE)
        a0, a1, a2, a3 = _REGRESSION
        temperature_k = brightness_k + a0 + a1 * vapour_cm + a2 * vapour_cm**2 + a3 * (warmest_k - skin_k)
    return temperature_k
