"""The optimal-estimation step (Rodgers 2000; DCOMP equations 44 to 47) for up to three unknowns.

A retrieval starts from `prior` and adds its measurements with `observe_lanes`; `iteration` repeats that.
All of it works on a batch of pixels.
"""

import math
from typing import Any, NamedTuple

from goesr.framework.simd.batches import Floats, any_of, batch_of, where
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import Lanes, total

Vector = tuple[Floats, Floats, Floats]
_PIN_WEIGHT = 1e12


class Normal(NamedTuple):
    """The normal equations: the inverse of the posterior covariance, the downhill gradient, and the cost."""

    a00: Floats
    a01: Floats
    a02: Floats
    a11: Floats
    a12: Floats
    a22: Floats
    b0: Floats
    b1: Floats
    b2: Floats
    cost: Floats


class Step(NamedTuple):
    change: Vector
    variance: Vector
    covariance01: Floats
    size: Floats  # the step's squared length in posterior sigmas (equation 47)
    volume: Floats  # the determinant of the posterior covariance


class Prior(NamedTuple):
    """Independent Gaussians. A retrieval names the parts of each with a named tuple of its own."""

    mean: Any
    sigma: Any


@inline
def prior(state: Vector, mean: Vector, sigma: Vector) -> Normal:
    w0, w1, w2 = 1 / sigma[0] ** 2, 1 / sigma[1] ** 2, 1 / sigma[2] ** 2
    d0, d1, d2 = mean[0] - state[0], mean[1] - state[1], mean[2] - state[2]
    cost = w0 * d0 * d0 + w1 * d1 * d1 + w2 * d2 * d2
    return Normal(w0, 0.0, 0.0, w1, 0.0, w2, w0 * d0, w1 * d1, w2 * d2, cost)


@inline
def observe(n: Normal, jacobian: Vector, residual: Floats, weight: Floats) -> Normal:
    """Add a measurement: `residual` is observed minus modelled, and `weight` its inverse variance."""
    k0, k1, k2 = jacobian
    w0, w1, w2 = weight * k0, weight * k1, weight * k2
    return Normal(
        n.a00 + w0 * k0,
        n.a01 + w0 * k1,
        n.a02 + w0 * k2,
        n.a11 + w1 * k1,
        n.a12 + w1 * k2,
        n.a22 + w2 * k2,
        n.b0 + w0 * residual,
        n.b1 + w1 * residual,
        n.b2 + w2 * residual,
        n.cost + weight * residual * residual,
    )


@inline
def observe_lanes(n: Normal, jacobian: tuple[Lanes, Lanes, Lanes], residual: Lanes, weight: Lanes) -> Normal:
    """`observe` for independent measurements side by side."""
    k0, k1, k2 = jacobian
    w0, w1, w2 = weight * k0, weight * k1, weight * k2
    return Normal(
        n.a00 + total(w0 * k0),
        n.a01 + total(w0 * k1),
        n.a02 + total(w0 * k2),
        n.a11 + total(w1 * k1),
        n.a12 + total(w1 * k2),
        n.a22 + total(w2 * k2),
        n.b0 + total(w0 * residual),
        n.b1 + total(w1 * residual),
        n.b2 + total(w2 * residual),
        n.cost + total(weight * residual * residual),
    )


@inline
def _without(
    n: Normal, jacobian: tuple[Lanes, Lanes, Lanes], residual: Lanes, w: Lanes, growth: Floats
) -> Normal:
    mimicked = (total(w * jacobian[0]), total(w * jacobian[1]), total(w * jacobian[2]))
    return observe(n, mimicked, total(w * residual), -1 / growth)


@inline
def allow_for_shared_errors(
    n: Normal,
    jacobian: tuple[Lanes, Lanes, Lanes],
    residual: Lanes,
    weight: Lanes,
    shifts: tuple[Lanes, Lanes],
) -> tuple[Normal, Floats]:
    """Two errors, such as the skin's and the humidity's, each move all these measurements by a shift.

    This takes out the information that they could mimic (the Sherman-Morrison identity, twice). It also
    returns the factor by which they enlarge the determinant of the measurements' covariance.
    """
    first = weight * shifts[0]
    first_growth = 1 + total(first * shifts[0])
    second = weight * shifts[1] - first * (total(first * shifts[1]) / first_growth)
    second_growth = 1 + total(second * shifts[1])
    n = _without(n, jacobian, residual, first, first_growth)
    return _without(n, jacobian, residual, second, second_growth), first_growth * second_growth


@inline
def solve(n: Normal) -> Step:
    """By factoring into L D Lᵀ, which single precision bears better than cofactors. `r` is 1 / D."""
    r0 = 1 / n.a00
    l10, l20 = n.a01 * r0, n.a02 * r0
    r1, rest12 = 1 / (n.a11 - l10 * n.a01), n.a12 - l20 * n.a01
    l21 = rest12 * r1
    r2 = 1 / (n.a22 - l20 * n.a02 - l21 * rest12)
    y1 = n.b1 - l10 * n.b0
    y2 = n.b2 - l20 * n.b0 - l21 * y1
    d2 = y2 * r2
    d1 = y1 * r1 - l21 * d2
    corner = l10 * l21 - l20  # of the inverse of L
    return Step(
        (n.b0 * r0 - l10 * d1 - l20 * d2, d1, d2),
        (r0 + l10**2 * r1 + corner**2 * r2, r1 + l21**2 * r2, r2),
        -l10 * r1 - corner * l21 * r2,
        n.b0**2 * r0 + y1**2 * r1 + y2**2 * r2,
        r0 * r1 * r2,
    )


@inline
def _pinned(value: Floats, change: Floats, low: Floats, high: Floats) -> Floats:
    """A weight that holds an unknown still when it sits on a limit and is pushed beyond it."""
    return where(((value <= low) & (change < 0)) | ((value >= high) & (change > 0)), _PIN_WEIGHT, 0.0)


@inline
def stiffened(n: Normal, added: Vector) -> Normal:
    return Normal(
        n.a00 + added[0], n.a01, n.a02, n.a11 + added[1], n.a12, n.a22 + added[2], n.b0, n.b1, n.b2, n.cost
    )


@inline
def bounded_step(n: Normal, state: Vector, low: Vector, high: Vector) -> Step:
    """The step with unknowns at a limit held there. The variances stay those of the free problem."""
    free = solve(n)
    p0 = _pinned(state[0], free.change[0], low[0], high[0])
    p1 = _pinned(state[1], free.change[1], low[1], high[1])
    p2 = _pinned(state[2], free.change[2], low[2], high[2])
    change, size, pinned = free.change, free.size, p0 + p1 + p2 > 0
    if any_of(pinned):
        held = solve(stiffened(n, (p0, p1, p2)))
        change, size = where(pinned, (held.change, held.size), (change, size))
    return Step(change, free.variance, free.covariance01, size, free.volume)


@inline
def no_step() -> Step:
    nothing = (math.nan, math.nan, math.nan)
    return batch_of(Step(nothing, nothing, math.nan, math.nan, math.nan))
