"""Elementary functions in single precision, which is twice as fast and far finer than any radiance."""

import math

import numpy as np

from goesr.framework.numerics.jit import inline
from goesr.framework.numerics.lanes import Lanes


@inline
def exp(x: float) -> float:
    return np.float64(math.exp(np.float32(x)))


@inline
def log(x: float) -> float:
    return np.float64(math.log(np.float32(x)))


@inline
def norm(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


@inline
def exp_lanes(x: Lanes) -> Lanes:
    """For |x| up to 30: Taylor's series at x / 32, squared five times. Good to 1e-5."""
    s = x * (1 / 32)
    s2 = s * s
    low, high = (
        (1 + s) + s2 * (1 / 2 + s * (1 / 6)),
        (1 / 24 + s * (1 / 120)) + s2 * ((1 / 720 + s * (1 / 5040)) + s2 * (1 / 40320 + s * (1 / 362880))),
    )
    power = low + s2 * s2 * high
    for _ in range(5):
        power = power * power
    return power
