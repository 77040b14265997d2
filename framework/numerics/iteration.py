"""Repeating the optimal-estimation step until it settles, on a batch of pixels."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from goesr.framework.numerics.estimation import Normal, Step, Vector, bounded_step, prior, solve, stiffened
from goesr.framework.simd import fast
from goesr.framework.simd.batches import Floats, Mask, any_of, batch_of, where
from goesr.framework.simd.jit import inline

_NEGLIGIBLE_GAIN = 0.25  # of the cost
_SHORT_STEP = 0.25  # of the longest
_DAMPING_KEPT = 0.8  # from one step to the next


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
def _moved(state: Vector, change: Vector, length: Floats, low: Vector, high: Vector) -> Vector:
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
def _descend(last: Descent, n: Normal, search: Search) -> Descent:
    """A Levenberg-Marquardt step from `last.state`, no longer than the longest in any unknown."""
    longest = search.longest_step
    damping = _damping(last, n, longest)
    added = (damping / longest[0] ** 2, damping / longest[1] ** 2, damping / longest[2] ** 2)
    step = bounded_step(stiffened(n, added), last.state, search.low, search.high)
    excess = max(abs(step.change[0]) / longest[0], abs(step.change[1]) / longest[1])
    excess = max(excess, abs(step.change[2]) / longest[2])
    length = 1 / max(excess, 1.0)
    state = _moved(last.state, step.change, length, search.low, search.high)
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
        first = _moved(search.first, still, 0.0, search.low, search.high)
        now = batch_of(Descent(first, still, 0.0, 0.0, math.inf, math.inf, False))
        last = batch_of(prior(still, still, (math.nan, 1.0, 1.0)))  # what an unwanted pixel keeps
        going = wanted
        for _ in range(search.most_iterations):
            normal, new_notes = linearise(problem, notes, now.state, going)
            after = _descend(now, normal, search)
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
