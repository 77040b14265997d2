"""What is known of a cloud's temperature before an infrared retrieval sees the radiances."""

import math
from typing import NamedTuple

from goesr.algorithms.cloud_physics import codes
from goesr.framework.numerics.interpolation import clamp, lerp, ramp
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.columns import Column
from goesr.framework.simd.batches import Floats, batch_of, where
from goesr.framework.simd.jit import inline

_WATER_BELOW_SKIN_K = 13.0  # 2 km at the standard lapse rate
_CIRRUS_ABOVE_TROPOPAUSE_K = 15.0
_WATER_SIGMA_K, _ICE_SIGMA_K = 10.0, 15.0
_REACH_SIGMAS = 4.0


class Temperature(NamedTuple):
    mean_k: Floats
    sigma_k: Floats
    coldest_k: Floats
    warmest_k: Floats
    first_k: Floats  # where the iteration starts
    first_level: Floats
    top: Floats  # the levels between which the cloud may move
    bottom: Floats


class Clues(NamedTuple):
    opaque_k: Floats  # of a black cloud that fits at 11 µm
    skin_k: Floats
    ice_k: Floats  # the broad prior's mean for ice
    likely_k: Floats  # the estimator's, given the phase; NaN without one
    likely_sigma_k: Floats


class Start(NamedTuple):
    kelvin: Floats  # where it is NaN, the iteration starts from the prior's mean
    level: Floats


@inline
def coldest_air_k(column: Column) -> Floats:
    return air.scalar(column, air.TROPOPAUSE_K)


@inline
def cirrus_k(column: Column) -> Floats:
    return coldest_air_k(column) + _CIRRUS_ABOVE_TROPOPAUSE_K


@inline
def ice_mean_k(thin_k: Floats, opaque_k: Floats, tropopause_emissivity: Floats) -> Floats:
    """It slides from cirrus to opaque cloud, so that the type's borders leave no mark."""
    return lerp(min(thin_k, opaque_k), opaque_k, opacity(tropopause_emissivity))


@inline
def opacity(tropopause_emissivity: Floats) -> Floats:
    return ramp(tropopause_emissivity, 0.5, 0.95)


@inline
def given(kelvin: Floats, sigma_k: Floats, level: Floats, top: Floats, bottom: Floats) -> Temperature:
    reach_k = _REACH_SIGMAS * sigma_k
    return Temperature(
        kelvin, sigma_k, kelvin - reach_k, kelvin + reach_k, kelvin, level, min(top, level), bottom
    )


@inline
def usual(
    column: Column, phase: int, clues: Clues, warmest_ice_k: float, top: Floats, bottom: Floats, start: Start
) -> Temperature:
    """The estimator's temperature, or else a broad prior. The black cloud's temperature bounds either."""
    opaque_k = clues.opaque_k
    coldest_k = min(coldest_air_k(column), opaque_k) - 3.0
    if phase == 0:
        mean_k = min(clues.skin_k - _WATER_BELOW_SKIN_K, opaque_k)
        sigma_k = batch_of(_WATER_SIGMA_K)
        coldest_k = max(coldest_k, min(codes.ALL_ICE_BELOW_K, opaque_k) - 5.0)
        warmest_k = opaque_k + 5.0
    else:
        mean_k = clues.ice_k
        sigma_k = batch_of(_ICE_SIGMA_K)
        warmest_k = min(opaque_k + 3.0, warmest_ice_k)
    estimated = (clues.likely_k > 0) & (clues.likely_sigma_k > 0)
    mean_k = clamp(where(estimated, clues.likely_k, mean_k), coldest_k, warmest_k)
    sigma_k = where(estimated, clues.likely_sigma_k, sigma_k)

    unstarted = column.wanted & math.isnan(start.kelvin)
    guess = max(air.rough_level(bottom, mean_k - clues.skin_k), top)
    level = air.nearby_level_of_temperature(air.among(column, unstarted), mean_k, top, bottom, guess)
    first = where(unstarted, Start(mean_k, level), start)
    return Temperature(mean_k, sigma_k, coldest_k, warmest_k, first.kelvin, first.level, top, bottom)
