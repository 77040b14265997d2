"""The kernels' building blocks against NumPy, SciPy and the standard atmosphere."""

import numba
import numpy as np
import pytest
from scipy import ndimage

from goesr.framework.atmosphere import levels
from goesr.framework.numerics import estimation, fast, lanes, neighbours


def test_estimation_step_is_the_matrix_solution():
    random = np.random.default_rng(0)
    jacobian, residual, weight = random.normal(size=(5, 3)), random.normal(size=5), random.uniform(1, 9, 5)
    state, mean, sigma = random.normal(size=3), random.normal(size=3), random.uniform(0.5, 2, 3)
    normal = estimation.prior(tuple(state), tuple(mean), tuple(sigma))
    for row, miss, trust in zip(jacobian, residual, weight, strict=True):
        normal = estimation.observe(normal, tuple(row), miss, trust)
    step = estimation.solve(normal)
    covariance = np.linalg.inv(jacobian.T @ np.diag(weight) @ jacobian + np.diag(sigma**-2))
    change = covariance @ (jacobian.T @ (weight * residual) + (mean - state) / sigma**2)
    np.testing.assert_allclose(step.change, change)
    np.testing.assert_allclose(step.variance, np.diag(covariance))


def test_lanes_follow_numpy():
    @numba.njit
    def work(values):
        loaded = lanes.known_or(lanes.load(values, 1), 0.5)
        return lanes.total(2 * loaded - 1), lanes.largest(loaded), lanes.lane(fast.exp_lanes(loaded), 0)

    for first in (-30.0, -1.0, 0.0, 7.0, 30.0):
        values = np.array([99, first, np.nan, 3, -4, 5, 6, 7, 8], np.float32)
        known = np.nan_to_num(values[1:], nan=0.5)
        assert work(values) == pytest.approx(((2 * known - 1).sum(), known.max(), np.exp(first)), rel=2e-5)


def test_extremes_skip_missing_neighbours():
    values = np.random.default_rng(1).normal(size=(7, 9)).astype(np.float32)
    values[2, 3] = values[0, 0] = np.nan
    for ours, summary in zip(neighbours.extremes_3x3(values), (np.nanmin, np.nanmax), strict=True):
        theirs = ndimage.generic_filter(values, summary, 3, mode="constant", cval=np.nan)
        np.testing.assert_array_equal(ours, theirs.ravel())


def test_tent_sums_are_a_convolution():
    values, tent = np.random.default_rng(2).integers(0, 99, (8, 11), np.int32), [1, 2, 3, 2, 1]
    theirs = ndimage.convolve(values, np.outer(tent, tent), mode="constant")
    np.testing.assert_array_equal(neighbours.tent_sums(values, 2), theirs)


def test_standard_atmosphere_has_its_heights_and_tropopause():
    pressure_hpa = levels.PRESSURE_HPA
    temperature_k = np.maximum(288.15 * (pressure_hpa / 1013.25) ** 0.190263, 216.65)
    height_m = levels.heights_m(temperature_k, np.zeros_like(temperature_k))
    at_levels = np.interp(np.log([850, 500, 200]), np.log(pressure_hpa), height_m)
    np.testing.assert_allclose(at_levels, [1457, 5574, 11784], atol=5)
    level = levels.tropopause_level(temperature_k[None], height_m[None])[0]
    assert pressure_hpa[int(level)] == pytest.approx(226.3, abs=12)


def test_precipitable_water_of_a_well_mixed_column():
    water_cm = levels.water_above_cm(np.ones(levels.LEVEL_COUNT))
    assert np.interp(980.665, levels.PRESSURE_HPA, water_cm) == pytest.approx(1.0, rel=2e-3)
