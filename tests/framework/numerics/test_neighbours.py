"""Statistics over neighbours, at the edges of small images."""

import numpy as np
import pytest

from goesr.framework.numerics import neighbours

signal = pytest.importorskip("scipy.signal")


@pytest.mark.parametrize("shape", [(1, 1), (2, 30), (30, 3), (25, 40)])
@pytest.mark.parametrize("reach", [0, 1, 2, 7])
def test_tent_sums_for_any_reach(shape, reach):
    values = np.random.default_rng(0).integers(0, 180_000, shape, np.int32)
    tent = reach + 1 - np.abs(np.arange(-reach, reach + 1))
    expected = signal.convolve2d(values, np.outer(tent, tent), mode="same")
    np.testing.assert_array_equal(neighbours.tent_sums(values, reach), expected)
