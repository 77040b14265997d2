"""The top of a water cloud in a pixel that it may only partly fill."""

import math
from typing import NamedTuple

from goesr.framework.simd.batches import Floats, where
from goesr.framework.simd.jit import inline

_BODY_ERROR_K = 2.5  # our assumption of how far the tops of one cloud differ within two pixels


class Rise(NamedTuple):
    cooling_k: Floats
    error_k: Floats  # to add to that of the filled pixel


@inline
def rise_to_body(filled_k: Floats, body_k: Floats, partly_filled: Floats) -> Rise:
    """The mean and spread of two cases: the pixel is filled, or holds a part of the colder cloud beside it.

    With the probability q of the second and the difference d, they are q d and √(q (1 - q) d² + q σ²).
    """
    gap_k = filled_k - body_k
    variance = partly_filled * ((1 - partly_filled) * gap_k**2 + min(gap_k, _BODY_ERROR_K) ** 2)
    return where(partly_filled * gap_k > 0, Rise(partly_filled * gap_k, math.sqrt(variance)), Rise(0.0, 0.0))
