"""From the probabilities to the type. The bands' votes serve where there are none."""

import math
from typing import NamedTuple

import numpy as np

from goesr.algorithms.cloud_physics import codes
from goesr.algorithms.cloud_physics.partial_cover import rise_to_body
from goesr.algorithms.cloud_probability.availability import uses_probabilities
from goesr.algorithms.cloud_type import CLOUD_TYPE, CloudTypeOptions
from goesr.algorithms.cloud_type.votes import is_overshooting, voted_types
from goesr.framework.engine.kernel_segment import KernelSegment, for_kernels
from goesr.framework.numerics.interpolation import clamp
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Integers, run_from, where
from goesr.framework.simd.jit import inline, kernel

_MIXED_FROM = 0.35  # a cold cloud whose probability of ice lies between this and a half is mixed
_YIELDS_SIGMAS = 0.5
_TYPE_OF_PHASE = np.array(
    [0, codes.WATER_TYPE, codes.SUPERCOOLED_TYPE, codes.MIXED_TYPE, codes.THICK_ICE, codes.UNKNOWN_TYPE],
    np.int8,
)


class Pixels(NamedTuple):
    cloud_mask: Array
    ice_probability: Array
    overlap_probability: Array
    thick_ice_probability: Array
    likely_water_temperature: Array
    likely_water_temperature_uncertainty: Array
    likely_water_cooling: Array
    edge_probability: Array
    edge_body_temperature: Array
    opaque_cloud_temperature: Array
    tropopause_emissivity: Array
    nwp_weight: Array


@inline
def _ice_type(p: Pixels, i: Integers) -> Integers:
    """Under thick ice, water is only as likely as it usually is, which would draw the coasts."""
    thin = where(p.overlap_probability[i] > p.ice_probability[i] / 2, codes.OVERLAP, codes.CIRRUS)
    found = where(p.thick_ice_probability[i] > 0.5, codes.THICK_ICE, thin)
    return where(is_overshooting(p.tropopause_emissivity[i], p.nwp_weight[i]), codes.OVERSHOOTING, found)


@inline
def _liquid_type(p: Pixels, i: Integers) -> Integers:
    """A doubtful top moves towards a warmer black cloud's, and an edge's to its body's, as in CTP."""
    likely_k = p.likely_water_temperature[i] - p.likely_water_cooling[i]
    warmest_k = likely_k + _YIELDS_SIGMAS * p.likely_water_temperature_uncertainty[i]
    top_k = clamp(p.opaque_cloud_temperature[i], likely_k, warmest_k)
    top_k -= rise_to_body(top_k, p.edge_body_temperature[i], p.edge_probability[i]).cooling_k
    cold = where(p.ice_probability[i] > _MIXED_FROM, codes.MIXED_TYPE, codes.SUPERCOOLED_TYPE)
    return where(top_k >= codes.FREEZING_K, codes.WATER_TYPE, cold)


@kernel
def _classify(p: Pixels, given_phase: Array, out: Array) -> None:
    for start in range(0, len(out), BATCH):
        i = run_from(start, len(out))
        mask, ice = p.cloud_mask[i], (p.ice_probability[i] > 0.5) | (given_phase[i] == codes.ICE_PHASE)
        kind = where(ice, _ice_type(p, i), _liquid_type(p, i))
        kind = where(math.isnan(p.ice_probability[i]), codes.UNKNOWN_TYPE, kind)
        out[i] = where(mask >= codes.PROBABLY_CLOUDY, kind, where(mask < 0, codes.MISSING, codes.CLEAR))


@for_kernels
def run(segment: KernelSegment, options: CloudTypeOptions) -> dict[str, Array]:
    given = segment.supplied("cloud_phase")
    if options.method == "probability" and uses_probabilities(segment):
        types = segment.unfilled(CLOUD_TYPE)[CLOUD_TYPE.name]
        _classify(segment.pixels(Pixels), given.ravel(), types.ravel())
    else:
        types = voted_types(segment)
    if segment.is_supplied("cloud_phase"):
        # Only ice has several types to choose from.
        decided = (types > 0) & (given > 0) & (given != codes.ICE_PHASE)
        types[decided] = _TYPE_OF_PHASE[np.minimum(given[decided], len(_TYPE_OF_PHASE) - 1).astype(int)]
    return {CLOUD_TYPE.name: types}
