"""What is expected of the cloud before its three radiances are fitted."""

import math
from typing import NamedTuple

from goesr.algorithms.cloud_physics import codes, temperature_prior
from goesr.algorithms.ir_cloud_top.forward import State
from goesr.algorithms.ir_cloud_top.inputs import Pixels
from goesr.framework.numerics.estimation import Prior
from goesr.framework.numerics.interpolation import clamp, lerp
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.columns import Column
from goesr.framework.simd.batches import Floats, Integers, batch_of, where
from goesr.framework.simd.jit import inline

# The estimator has seen the same radiances, so it and they each get half of the weight.
SHARED_WEIGHT = 0.5
_WATER_BETA, _ICE_BETA, _BETA_SIGMA = 1.3, 1.06, 0.2
_WATER_EMISSIVITY_SIGMA, _ICE_EMISSIVITY_SIGMA = 0.15, 0.4


class Expected(NamedTuple):
    """The cloud's temperature."""

    mean_k: Floats
    sigma_k: Floats
    coldest_k: Floats
    warmest_k: Floats


@inline
def usual_temperature(p: Pixels, i: Integers, ice: bool, coldest_air_k: Floats, cirrus_k: Floats) -> Expected:
    """The black cloud's temperature bounds it, and for ice it slides from cirrus to that."""
    opaque_k: Floats = p.opaque_cloud_temperature[i]
    coldest_k = min(coldest_air_k, opaque_k) - 2.0
    if ice:
        mean_k = temperature_prior.ice_mean_k(cirrus_k, opaque_k, p.tropopause_emissivity[i])
        sigma_k = lerp(20.0, 10.0, temperature_prior.opacity(p.tropopause_emissivity[i]))
        return Expected(mean_k, sigma_k, coldest_k, min(opaque_k + 2.0, max(codes.FREEZING_K, coldest_k)))
    coldest_k = max(coldest_k, min(opaque_k, codes.ALL_ICE_BELOW_K) - 2.0)
    return Expected(opaque_k, batch_of(10.0), coldest_k, opaque_k + 5.0)


@inline
def with_estimate(usual: Expected, likely_k: Floats, likely_sigma_k: Floats) -> Expected:
    """Where the estimator gave a temperature. Its variance is divided by its share of the weight."""
    mean_k = clamp(likely_k, usual.coldest_k, usual.warmest_k)
    learnt = Expected(mean_k, likely_sigma_k / math.sqrt(SHARED_WEIGHT), usual.coldest_k, usual.warmest_k)
    return where(likely_sigma_k > 0, learnt, usual)


@inline
def expected_level(p: Pixels, column: Column, ice: bool, kelvin: Floats, likely_hpa: Floats) -> Floats:
    """A water cloud's is the estimator's, which knows of inversions. Else the profile gives it."""
    i, top = column.pixel, air.scalar(column, air.TROPOPAUSE_LEVEL)
    learnt, likely, bottom = likely_hpa > 0, air.level_of_pressure(likely_hpa), p.surface_level[i]
    rough = air.rough_level(p.opaque_cloud_level[i], kelvin - p.opaque_cloud_temperature[i])
    guess, searched = clamp(where(learnt, likely, rough), top, bottom), ice | ~learnt
    found = air.nearby_level_of_temperature(air.among(column, searched), kelvin, top, bottom, guess)
    return where(searched, found, guess)


@inline
def prior_of(
    p: Pixels, i: Integers, ice: bool, expected: Expected, radiances: tuple[Floats, Floats, Floats]
) -> Prior:
    """The emissivity is (observed - background) / (black - background), of `radiances` at 11 µm."""
    observed, background, black = radiances
    fitting = (observed - background) / (black - background)
    if ice:
        mean = State(expected.mean_k, clamp(fitting, 0.02, 0.98), _ICE_BETA)
        return batch_of(Prior(mean, State(expected.sigma_k, _ICE_EMISSIVITY_SIGMA, _BETA_SIGMA)))
    # Water cloud is nearly black, unless it is expected to be colder than it looks.
    usual = 1 - 0.05 * p.cos_satellite_zenith[i]
    thin = (expected.mean_k < p.opaque_cloud_temperature[i]) & (fitting > 0)
    mean = State(expected.mean_k, where(thin, clamp(fitting, 0.05, usual), usual), _WATER_BETA)
    return batch_of(Prior(mean, State(expected.sigma_k, _WATER_EMISSIVITY_SIGMA, _BETA_SIGMA)))
