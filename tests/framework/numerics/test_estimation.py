"""The closed-form estimation step against DCOMP's equations 44 to 47 in matrices."""

import numpy as np
import pytest

from goesr.framework.numerics import estimation, iteration
from goesr.framework.simd.batches import batch_of
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import load
from tests.algorithms.wrappers import first_pixel, wrapper

STATE, MEAN, SIGMA = (0.5, 1.2, 250.0), (0.9, 1.0, 245.0), (0.7, 0.3, 6.0)
UNBOUNDED = ((-np.inf,) * 3, (np.inf,) * 3)


@wrapper
def _step(rows, in_lanes, limits):
    """`rows` holds the Jacobian's three, then residual, weight and two shared errors."""
    normal, growth = batch_of((estimation.prior(STATE, MEAN, SIGMA), 1.0))
    if in_lanes:
        jacobian, residual, weight = (
            (load(rows, 0), load(rows, 8), load(rows, 16)),
            load(rows, 24),
            load(rows, 32) + batch_of(0.0),
        )
        normal = estimation.observe_lanes(normal, jacobian, residual, weight)
        shifts = (load(rows, 40), load(rows, 48))
        normal, growth = estimation.allow_for_shared_errors(normal, jacobian, residual, weight, shifts)
    else:
        for k in range(8):
            normal = estimation.observe(normal, (rows[0, k], rows[1, k], rows[2, k]), rows[3, k], rows[4, k])
    return first_pixel((estimation.bounded_step(normal, STATE, limits[0], limits[1]), normal.cost, growth))


def problem(seed, shared):
    """The kernel's rows, and the inverse posterior covariance, downhill gradient and cost."""
    rows = np.random.default_rng(seed).normal(size=(7, 8)).astype(np.float32)
    rows[4] = 0.5 + rows[4] ** 2
    jacobian, (residual, weight), shifts = (
        rows[:3].T.astype(float),
        rows[3:5].astype(float),
        rows[5:].astype(float),
    )
    inverse_sy = np.linalg.inv(np.diag(1 / weight) + shared * shifts.T @ shifts)
    inverse_sa, to_prior = np.diag(np.power(SIGMA, -2)), np.subtract(MEAN, STATE)
    return (
        rows,
        inverse_sa + jacobian.T @ inverse_sy @ jacobian,
        jacobian.T @ inverse_sy @ residual + inverse_sa @ to_prior,
        residual @ inverse_sy @ residual + to_prior @ inverse_sa @ to_prior,
    )


@pytest.mark.parametrize("in_lanes", [False, True], ids=["one_by_one", "with_shared_error"])
@pytest.mark.parametrize("seed", range(3))
def test_step_covariance_and_cost(seed, in_lanes):
    rows, inverse_sx, gradient, cost = problem(seed, in_lanes)
    sx = np.linalg.inv(inverse_sx)
    change = sx @ gradient
    step, our_cost, growth = _step(rows, in_lanes, UNBOUNDED)
    ours = (*step.change, *step.variance, step.covariance01, step.volume, step.size, our_cost)
    expected = (*change, *np.diag(sx), sx[0, 1], np.linalg.det(sx), change @ inverse_sx @ change, cost)
    assert ours == pytest.approx(expected, rel=1e-4, abs=1e-6)
    assert growth == pytest.approx(
        np.linalg.det(np.eye(8) + in_lanes * rows[4] * (rows[5:].T @ rows[5:])), rel=1e-4
    )


@pytest.mark.parametrize("held", range(3))
def test_an_unknown_at_its_limit_stays_and_the_others_are_solved_without_it(held):
    rows, inverse_sx, gradient, _ = problem(0, shared=False)
    limits, free = np.array(UNBOUNDED), np.arange(3) != held
    limits[int(np.linalg.solve(inverse_sx, gradient)[held] > 0), held] = STATE[held]
    expected = np.zeros(3)
    expected[free] = np.linalg.solve(inverse_sx[free][:, free], gradient[free])
    step, *_ = _step(rows, False, tuple(map(tuple, limits.tolist())))
    assert step.change == pytest.approx(expected, abs=1e-6)
    assert step.variance == pytest.approx(np.diag(np.linalg.inv(inverse_sx)), rel=1e-5)


@inline
def _folded(observed, steps, state, _going):
    """One measurement of -x², which no x can bring up to a positive value."""
    x, _, _ = state
    normal = estimation.prior(state, (1.0, 0.0, 0.0), (0.5, 1.0, 1.0))
    return estimation.observe(normal, (-2 * x, 0.0, 0.0), observed + x * x, 100.0), steps + 1


_minimise_folded = iteration.damped_solver(_folded)


@wrapper
def _solve_folded(observed):
    search = iteration.Search((1.0, 0.0, 0.0), (-9.0, -9.0, -9.0), (9.0, 9.0, 9.0), (1.0, 1.0, 1.0), 1.0, 20)
    found, steps = _minimise_folded(observed, batch_of(0), search, batch_of(True))
    return first_pixel((found.state[0], found.valid, steps))


@pytest.mark.parametrize("observed", [-0.3, 0.1, 0.3, 0.6, 1.0, 2.0])
def test_the_iteration_does_not_zigzag_at_a_fold(observed):
    def cost(x):
        return 100 * (observed + x * x) ** 2 + ((x - 1) / 0.5) ** 2

    x, valid, steps = _solve_folded(observed)
    least = cost(np.linspace(-2, 2, 4001)).min()
    assert valid and steps <= 5
    assert cost(x) < least + max(1, 0.1 * least)
