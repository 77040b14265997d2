"""What one pixel cannot show. The network knows no neighbours, so none of this counts a radiance twice.

The clear sky's spreads below are our assumptions.
"""

import math
from typing import NamedTuple

import numpy as np

from goesr.algorithms import cloud_probability as declared
from goesr.framework.engine.kernel_segment import KernelSegment
from goesr.framework.numerics.interpolation import clamp, lerp, ramp
from goesr.framework.numerics.neighbours import extremes_3x3, tent_sums
from goesr.framework.simd import fast
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Floats, Integers, any_of, run_from, where
from goesr.framework.simd.jit import inline, kernel
from goesr.framework.simd.lanes import known_or

_CLEAR_RANGE_K = (0.7, 2.5)  # how much colder than its warmest neighbour a clear pixel may be: (sea, land)
_SUNLIT_LAND_RANGE_K = 4.0  # more, under an overhead sun
_TERRAIN_K_M, _VALLEY_K_M = 0.007, 0.025
_POOLING_COSINES = (0.3, 0.1)  # of the solar zenith
_CLEAR_SEA_RANGE, _CLEAR_LAND_RANGE = 0.012, 0.035  # of reflectance
_BARE_GROUND = (0.2, 0.3)  # reflectances from which land is too patchy for that
_CLEAR_VAPOUR_RANGE_K = 0.5  # at 6.2 µm
_CUMULUS_LOG_ODDS, _CIRRUS_LOG_ODDS = 3.0, 4.0  # of the strongest contrast
_PHASE_LOG_ODDS = 2.0
_SURE_LOG_ODDS = 6.0
_BODY_K, _LEAST_BODY = 20.0, 0.25  # colder than clear sky, for a full say on the phase; the least share of it
_MOST_DRAWN = 0.75  # of the way to the neighbours' mean, for a pixel that has even odds
_WEIGHT_STEPS, _VALUE_STEPS = 64, 256  # sums are in integers, which makes them exact whatever the segment


class Around(NamedTuple):
    """The pixel's own values, and extremes over 3×3."""

    window_k: Array
    clear_k: Array
    reflectance: Array
    vapour_k: Array
    snow_probability: Array
    coldest_k: Array
    warmest_k: Array
    coldest_vapour_k: Array
    warmest_vapour_k: Array
    darkest: Array
    least_land: Array
    most_land: Array
    surface_elevation: Array
    lowest_m: Array
    highest_m: Array
    cos_solar_zenith: Array
    glint_reflectance: Array


class Probabilities(NamedTuple):
    cloud: Array
    ice: Array
    overlap: Array


class Weighted(NamedTuple):
    """Weights, and log-odds times their weights. Only cloudy pixels have a say on ice and overlap."""

    known: Array
    cloudy: Array
    cloud: Array
    ice: Array
    overlap: Array


@inline
def _cooling_k(around: Around, i: Integers) -> Floats:
    """How much colder than its warmest neighbour a pixel is, beyond what the relief explains.

    Heights are colder. So are valleys, where cold air gathers until the sun is well up.
    """
    height_k = _TERRAIN_K_M * (around.surface_elevation[i] - around.lowest_m[i])
    pooling = ramp(around.cos_solar_zenith[i], _POOLING_COSINES[0], _POOLING_COSINES[1])
    valley_k = pooling * _VALLEY_K_M * (around.highest_m[i] - around.lowest_m[i])
    return around.warmest_k[i] - around.window_k[i] - max(height_k, valley_k)


@inline
def _brighter_on_land(around: Around, i: Integers, cos_sun: Floats) -> Floats:
    """From 0 to 1. Bare fields and towns are bright too, but they are warm."""
    brighter = ramp((around.reflectance[i] - around.darkest[i]) / _CLEAR_LAND_RANGE, 1.0, 3.0)
    vegetated = 1 - ramp(around.darkest[i], _BARE_GROUND[0], _BARE_GROUND[1])
    cooler = ramp(_cooling_k(around, i), 0.0, _SUNLIT_LAND_RANGE_K * cos_sun + 0.5)
    return brighter * vegetated * cooler * (1 - ramp(around.snow_probability[i], 0.1, 0.3))


@inline
def _cumulus_sign(around: Around, i: Integers, red: bool) -> Floats:
    """From 0 to 1. Small cumulus is colder or brighter than its neighbours. So is one side of a shore.

    Without `red`, 0.86 µm stands in, where vegetation is bright and uneven.
    """
    land = around.most_land[i] > 0
    cos_sun: Floats = max(around.cos_solar_zenith[i], 0.0)
    usual_k = where(land, _CLEAR_RANGE_K[1] + _SUNLIT_LAND_RANGE_K * cos_sun, _CLEAR_RANGE_K[0])
    colder = ramp(_cooling_k(around, i) / usual_k, 1.0, 3.0)
    usual = _CLEAR_SEA_RANGE / max(cos_sun, 0.05) + 0.25 * around.glint_reflectance[i]
    at_sea = ramp((around.reflectance[i] - around.darkest[i]) / usual, 1.0, 4.0)
    brighter = where(land, red * _brighter_on_land(around, i, cos_sun), at_sea)
    return where(land & (around.least_land[i] < 1), 0.0, max(colder, brighter))


@inline
def _low_cloud_sign(around: Around, i: Integers) -> Floats:
    """From 0 to 1. An edge that is sharp in the window but does not show at 6.2 µm lies below the vapour."""
    window_k = around.warmest_k[i] - around.coldest_k[i]
    vapour_k = around.warmest_vapour_k[i] - around.coldest_vapour_k[i]
    return where(vapour_k >= 0, ramp(window_k, 3.0, 9.0) * (1 - ramp(vapour_k / window_k, 0.05, 0.15)), 0.0)


@inline
def _cirrus_sign(around: Around, i: Integers) -> Floats:
    """From 0 to 1. The ground cannot show at 6.2 µm, nor vapour aloft in the window; cirrus shows in both."""
    vapour = (around.warmest_vapour_k[i] - around.vapour_k[i]) / _CLEAR_VAPOUR_RANGE_K
    return min(ramp(vapour, 1.0, 3.0), ramp(_cooling_k(around, i), 1.0, 4.0))


@inline
def fringe_sign(around: Around, i: Integers) -> Floats:
    """From 0 to 1. Beside a cloud that cools the window far more, a pixel holds a little of that cloud."""
    step_k = around.window_k[i] - around.coldest_k[i]
    return ramp(step_k, 1.0, 3.0) * ramp(step_k / max(around.clear_k[i] - around.coldest_k[i], 1.0), 0.2, 0.4)


@inline
def _log_odds(probability: Floats) -> Floats:
    bounded = clamp(probability, 1e-6, 1 - 1e-6)
    return fast.log(bounded / (1 - bounded))


@inline
def _probability(log_odds: Floats) -> Floats:
    return 1 / (1 + fast.exp(-log_odds))


@inline
def _in_steps(probability: Floats) -> Integers:
    return int(_VALUE_STEPS * clamp(_log_odds(probability), -_SURE_LOG_ODDS, _SURE_LOG_ODDS))


@kernel
def _weigh(own: Probabilities, window_k: Array, clear_k: Array, out: Weighted) -> None:
    """A cloud's faint fringe shows little of its phase, so it has less say than the body."""
    for start in range(0, len(own.cloud), BATCH):
        i = run_from(start, len(own.cloud))
        out.known[i] = known = _WEIGHT_STEPS * ~math.isnan(own.cloud[i])
        body = clamp((clear_k[i] - window_k[i]) / _BODY_K, _LEAST_BODY, 1.0)
        out.cloudy[i] = cloudy = int(_WEIGHT_STEPS * known_or(own.cloud[i], 0.0) * body**2)
        out.cloud[i] = known * _in_steps(own.cloud[i])
        out.ice[i] = cloudy * _in_steps(own.ice[i])
        out.overlap[i] = cloudy * _in_steps(own.overlap[i] / own.ice[i])


@inline
def _mean(total: Integers, weight: Integers) -> Floats:
    return total / (_VALUE_STEPS * max(weight, 1))


@inline
def _trust(weight: Integers) -> Floats:
    return ramp(weight * (1 / _WEIGHT_STEPS), 1.0, 4.0)


@inline
def _drawn(own: Floats, total: Integers, weight: Integers, doubt: Floats) -> Floats:
    """In log-odds, so that sure neighbours count for more. A sure pixel stays as it is."""
    return lerp(_log_odds(own), _mean(total, weight), _MOST_DRAWN * doubt * _trust(weight))


@inline
def _doubt(probability: Floats) -> Floats:
    return clamp(4 * probability * (1 - probability), 0.0, 1.0)


@kernel
def _revise(around: Around, red: bool, sums: Weighted, own: Probabilities) -> None:
    """Phase and layering change less often from pixel to pixel than cloud does, so they are drawn further."""
    for start in range(0, len(own.cloud), BATCH):
        i = run_from(start, len(own.cloud))
        cloud, ice = own.cloud[i], own.ice[i]
        if not any_of(cloud >= 0):
            continue
        layered = own.overlap[i] / ice
        cirrus = _cirrus_sign(around, i)
        signs = max(_CUMULUS_LOG_ODDS * _cumulus_sign(around, i, red), _CIRRUS_LOG_ODDS * cirrus)
        aloft = _PHASE_LOG_ODDS * (cirrus - _low_cloud_sign(around, i))
        missing = 0 * cloud
        cloud = _probability(_drawn(cloud, sums.cloud[i], sums.known[i], _doubt(cloud)) + signs)
        sureness = abs(_log_odds(ice)) * own.cloud[i]  # what is hardly cloud cannot be sure of its phase
        follows = fringe_sign(around, i) * ramp(sureness, _SURE_LOG_ODDS, _SURE_LOG_ODDS / 2)
        alone = _drawn(ice, sums.ice[i], sums.cloudy[i], math.sqrt(_doubt(ice))) + aloft
        ice = _probability(lerp(alone, _mean(sums.ice[i], sums.cloudy[i]), follows * _trust(sums.cloudy[i])))
        layered = _probability(_drawn(layered, sums.overlap[i], sums.cloudy[i], math.sqrt(_doubt(layered))))
        own.cloud[i] = cloud + missing
        own.ice[i] = ice + missing
        own.overlap[i] = ice * layered + missing


def survey(segment: KernelSegment, snow: Array) -> Around:
    window = next(role for role in declared.WINDOW_ROLES if segment.band(role))
    return Around(
        segment.flat(window),
        segment.flat(f"{window}_clear"),
        segment.flat("vis064"),
        segment.flat("wv062"),
        snow.ravel(),
        *extremes_3x3(segment[window]),
        *extremes_3x3(segment["wv062"]),
        extremes_3x3(segment["vis064"])[0],
        *extremes_3x3(segment["land_fraction"]),
        segment.flat("surface_elevation"),
        *extremes_3x3(segment["surface_elevation"]),
        segment.flat("cos_solar_zenith"),
        segment.flat("glint_reflectance"),
    )


def add_evidence(segment: KernelSegment, around: Around, results: dict[str, Array]) -> None:
    """Revise the probabilities of cloud, ice and overlap in place."""
    own = Probabilities(*(results[each.name].ravel() for each in declared.OUTPUTS[:3]))
    weighted = np.empty((len(Weighted._fields), *segment.shape), np.int32)
    _weigh(own, around.window_k, around.clear_k, Weighted(*weighted.reshape(len(weighted), -1)))
    sums = Weighted(*(tent_sums(each, declared.NEIGHBOUR_REACH).ravel() for each in weighted))
    red = segment.own_role("vis064") != "nir086"
    _revise(around, red, sums, own)
