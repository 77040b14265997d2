"""Trigonometry as polynomials, so that loops over pixels vectorise. Good to 1e-7 radians."""

import math

import numpy as np

from goesr.framework.simd.batches import Floats, where
from goesr.framework.simd.jit import inline

# atan(t) / t as a polynomial in t², for t from 0 to 1.
_FIT = np.polynomial.Chebyshev.interpolate(lambda s: np.arctan(np.sqrt(s)) / np.sqrt(s), 8, domain=(0, 1))
_TERMS = tuple(_FIT.convert(kind=np.polynomial.Polynomial).coef.tolist())


@inline
def _arctan(t: Floats) -> Floats:
    """t (a0 + a1 t² + … + a8 t¹⁶) in radians, for t from 0 to 1."""
    a0, a1, a2, a3, a4, a5, a6, a7, a8 = _TERMS
    square = t * t
    high = (((a8 * square + a7) * square + a6) * square + a5) * square + a4
    return t * ((((high * square + a3) * square + a2) * square + a1) * square + a0)


@inline
def arctan2_deg(y: Floats, x: Floats) -> Floats:
    """The angle of the point (x, y), from -180° to 180°: that of the first octant, mirrored into its own."""
    steep = abs(y) > abs(x)
    ratio = where(steep, abs(x), abs(y)) / (where(steep, abs(y), abs(x)) + 1e-30)
    angle = _arctan(ratio)
    angle = where(steep, math.pi / 2 - angle, angle)
    angle = where(x < 0, math.pi - angle, angle)
    return where(y < 0, -angle, angle) * (180 / math.pi)


@inline
def arccos_deg(cosine: Floats) -> Floats:
    """From 0° to 180°."""
    return arctan2_deg(math.sqrt(abs(1 - cosine * cosine)), cosine)


@inline
def cos_deg(degrees: Floats) -> Floats:
    """For 0° to 180°: the series of the sine around 90°, good to 1e-7."""
    x = (90.0 - degrees) * (math.pi / 180)
    square = x * x
    high = 1 / 5040 - square * (1 / 362880 - square * (1 / 39916800))
    return x - x * square * (1 / 6 - square * (1 / 120 - square * high))
