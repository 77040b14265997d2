"""The optimal-estimation step (Rodgers 2000; DCOMP equations 44 to 47) for up to three unknowns.

A retrieval starts from `prior` and adds its measurements with `observe_lanes`; `damped_solver` iterates.
All of it works on a batch of pixels.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from goesr.framework.simd import fast
from goesr.framework.simd.batches import Floats, Mask, any_of, batch_of, where
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import Lanes, total

Vector = tuple[Floats, Floats, Floats]
_NEGLIGIBLE_GAIN = 0.25  # of the cost
_SHORT_STEP = 0.25  # of the longest
_DAMPING_KEPT = 0.8  # from one step to the next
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


class Search(NamedTuple):
    """Where an iteration starts, how far it may go, and when it ends."""

    first: Vector
    low: Vector
    high: Vector
    longest_step: Vector
    converged_size: Floats  # the limit of equation 47
    most_iterations: int


class Estimate(NamedTuple):
    state: Vector
    step: Step  # the last one undamped, which holds the posterior covariance
    cost: Floats
    valid: Mask  # it converged, and its variances are positive


class Descent(NamedTuple):
    """Where a damped iteration stands."""

    state: Vector
    taken: Vector  # the last step
    fall: Floats  # the downhill gradient before that step, times the step
    damping: Floats  # the curvature that is added, for a longest step in any unknown
    cost_before: Floats
    cost: Floats  # expected after the step
    converged: Mask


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
def _stiffened(n: Normal, added: Vector) -> Normal:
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
        held = solve(_stiffened(n, (p0, p1, p2)))
        change, size = where(pinned, (held.change, held.size), (change, size))
    return Step(change, free.variance, free.covariance01, size, free.volume)


@inline
def no_step() -> Step:
    nothing = (math.nan, math.nan, math.nan)
    return batch_of(Step(nothing, nothing, math.nan, math.nan, math.nan))


@inline
def moved(state: Vector, change: Vector, length: Floats, low: Vector, high: Vector) -> Vector:
    return (
        min(max(state[0] + length * change[0], low[0]), high[0]),
        min(max(state[1] + length * change[1], low[1]), high[1]),
        min(max(state[2] + length * change[2], low[2]), high[2]),
    )


@inline
def _dot(a: Vector, b: Vector) -> Floats:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def _damping(last: Descent, n: Normal, longest: Vector) -> Floats:
    """Gauss-Newton misses the curvature of a poor fit, as where small droplets fold a table, and overshoots.

    The gradients at both ends of such a step s measure it: (b_before - b) s, against the model's sᵀ A s.
    """
    s0, s1, s2 = last.taken
    ahead = _dot((n.b0, n.b1, n.b2), last.taken)
    modelled = s0 * (n.a00 * s0 + 2 * (n.a01 * s1 + n.a02 * s2)) + s1 * (n.a11 * s1 + 2 * n.a12 * s2)
    modelled += n.a22 * s2 * s2
    # If the cost rose, the model that chose the step is to blame, and the iteration might come back to it.
    modelled = where(n.cost > last.cost_before, min(modelled, last.fall), modelled)
    scaled = (s0 / longest[0], s1 / longest[1], s2 / longest[2])
    missed = (last.fall - ahead - modelled) / _dot(scaled, scaled)
    return max(_DAMPING_KEPT * last.damping, where(ahead < 0, missed, 0.0))


@inline
def descend(last: Descent, n: Normal, search: Search) -> Descent:
    """A Levenberg-Marquardt step from `last.state`, no longer than the longest in any unknown."""
    longest = search.longest_step
    damping = _damping(last, n, longest)
    added = (damping / longest[0] ** 2, damping / longest[1] ** 2, damping / longest[2] ** 2)
    step = bounded_step(_stiffened(n, added), last.state, search.low, search.high)
    excess = max(abs(step.change[0]) / longest[0], abs(step.change[1]) / longest[1])
    excess = max(excess, abs(step.change[2]) / longest[2])
    length = 1 / max(excess, 1.0)
    state = moved(last.state, step.change, length, search.low, search.high)
    taken = (state[0] - last.state[0], state[1] - last.state[1], state[2] - last.state[2])
    # A poor fit, which no step can mend, ends once a step gains little. A long one might yet overshoot.
    spent = (step.size <= _NEGLIGIBLE_GAIN * n.cost) & ((damping > 0) | (excess < _SHORT_STEP))
    return Descent(
        state,
        taken,
        _dot((n.b0, n.b1, n.b2), taken),
        damping,
        n.cost,
        max(n.cost - step.size * length * (2 - length), 0.0),
        (step.size <= search.converged_size) | spent,  # equation 47
    )


def damped_solver(linearise: Callable[..., tuple[Normal, Any]]) -> Callable[..., tuple[Estimate, Any]]:
    """The iteration for one retrieval, as a step `(problem, notes, search, wanted)`.

    `linearise(problem, notes, state, going)` returns the normal equations at `state`, and new `notes`:
    batches that it keeps between iterations. Each pixel's last notes come back with its estimate.
    """

    @inline
    def minimise(problem: Any, notes: Any, search: Search, wanted: Mask) -> tuple[Estimate, Any]:
        still = (0.0, 0.0, 0.0)
        first = moved(search.first, still, 0.0, search.low, search.high)
        now = batch_of(Descent(first, still, 0.0, 0.0, math.inf, math.inf, False))
        last = batch_of(prior(still, still, (math.nan, 1.0, 1.0)))
        going = wanted
        for _ in range(search.most_iterations):
            normal, new_notes = linearise(problem, notes, now.state, going)
            after = descend(now, normal, search)
            now, last, notes = where(going, (after, normal, new_notes), (now, last, notes))
            going = going & ~now.converged
            if not any_of(going):
                break
        last_step = solve(last)
        variance = last_step.variance
        valid = now.converged & (variance[0] > 0) & (variance[1] > 0) & (variance[2] > 0)
        return Estimate(now.state, last_step, now.cost, valid), notes

    return minimise


@inline
def surprise(found: Estimate, sigma: Vector, spread: Floats) -> Floats:
    """-2 ln of the measurements' probability, by which rival models are compared; infinite if not valid.

    Laplace's approximation: cost + ln det(S_y) + ln det(S_prior) - ln det(S_posterior). `spread` is det(S_y),
    up to a factor that the rivals share, and `sigma` the prior's.
    """
    narrowing = (sigma[0] * sigma[1] * sigma[2]) ** 2 / found.step.volume
    return where(found.valid, found.cost + fast.log(spread) + fast.log(narrowing), math.inf)
