"""How the errors of the cloud's and the profile's temperatures bear on the height."""

import math

from goesr.algorithms.ctp.inputs import Pixels
from goesr.algorithms.ctp.likely_level import likely_level
from goesr.framework.numerics.interpolation import lerp
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.columns import Column
from goesr.framework.rtm.levels import STANDARD_LAPSE_RATE_K_M
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import Floats, Integers, where
from goesr.framework.simd.fast import norm
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import lane

_PROFILE_ERROR_K = (4.0, 1.0)  # climatology, NWP
_LEAST_LAPSE_RATE_K_M = 0.002
_DEEPEST_INVERSION_M = 1500.0
_WIDEST_WEIGHING_K = 2.0  # more would lift fog far off the ground


@inline
def _with_profile_error_k(p: Pixels, i: Integers, error_k: Floats) -> Floats:
    return norm(error_k, lerp(_PROFILE_ERROR_K[0], _PROFILE_ERROR_K[1], p.nwp_weight[i]))


@inline
def height_error_m(
    p: Pixels, column: Column, level: Floats, temperature_k: Floats, error_k: Floats
) -> Floats:
    """The cloud's and the profile's temperature errors, over the lapse rate of about 1 km around the top."""
    i, upper, lower = column.pixel, air.first_slots(column, level - 2), air.first_slots(column, level + 2)
    lapse = lane(lower - upper, air.TEMPERATURE) / lane(upper - lower, air.HEIGHT)
    both_k = _with_profile_error_k(p, i, error_k)
    error_m = both_k / max(lapse, _LEAST_LAPSE_RATE_K_M)
    # An inversion offers this temperature again lower down, and the cloud may just as well be there.
    repeated = temperature_k + both_k >= air.least_scalar(column, air.COLDEST_REPEATED)
    above_ground_m = lane(upper + lower, air.HEIGHT) / 2 - p.surface_elevation[i]
    return where(repeated, norm(error_m, min(above_ground_m / 2, _DEEPEST_INVERSION_M)), error_m)


@inline
def weighed_level(
    p: Pixels,
    column: Column,
    top: Floats,
    level: Floats,
    temperature_k: Floats,
    error_k: Floats,
    scratch: Array,
) -> tuple[Floats, Floats]:
    """The likely level, and its error in m."""
    both_k = _with_profile_error_k(p, column.pixel, where(error_k > 0, error_k, 0.0))
    weighed_k, bottom = min(both_k, _WIDEST_WEIGHING_K), p.surface_level[column.pixel]
    found = likely_level(column, temperature_k, weighed_k, top, bottom, level, scratch)
    range_m = air.at_level(column, found.upper, air.HEIGHT) - air.at_level(column, found.lower, air.HEIGHT)
    rest_m = math.sqrt(max((both_k - weighed_k) * (both_k + weighed_k), 0.0)) / STANDARD_LAPSE_RATE_K_M
    return found.level, norm(range_m / 2, rest_m) + 0 * error_k
