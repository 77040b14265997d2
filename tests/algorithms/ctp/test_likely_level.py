"""A water cloud's likely level, against a Gaussian posterior on a fine grid."""

import numpy as np
import pytest

from goesr.algorithms.ctp.likely_level import likely_level, room_for_sums
from goesr.framework.rtm import columns as air
from goesr.framework.simd.batches import batch_of
from tests.algorithms import plain
from tests.algorithms.wrappers import first_pixel, wrapper

TOP, BOTTOM, SIGMA_K = 55, 96.6, 1.5
PROFILES = {
    "steady": ((TOP, 100), (215, 294)),
    "isothermal": ((TOP, 82, 100), (215, 263, 263.5)),
    "inversion": ((TOP, 86, 89, 100), (215, 270, 260, 278)),
}


@wrapper
def _ours(columns, kelvin, guess, scratch):
    i, kelvin, top, bottom, guess = batch_of((0, kelvin, float(TOP), BOTTOM, guess))
    return first_pixel(likely_level(air.column_at(columns, i), kelvin, SIGMA_K, top, bottom, guess, scratch))


def ours(profile_k, depression_k, kelvin):
    profile = np.zeros((101, air.SLOT_COUNT), np.float32)
    profile[:, air.TEMPERATURE], profile[:, air.DEWPOINT_DEPRESSION] = profile_k, depression_k
    profile[:, air.STEADY_TEMPERATURE] = steady_k = np.maximum.accumulate(profile_k)
    scalars = np.float32([[TOP, 300, profile_k[profile_k < steady_k].min(initial=np.inf), 0]])
    columns = air.columns_of(profile[None], scalars, np.zeros((1, 4), np.uint32), np.float32([[1, 0, 0, 0]]))
    return _ours(columns, kelvin, min(np.interp(kelvin, steady_k, plain.LEVELS), BOTTOM), room_for_sums())


@pytest.mark.parametrize("kelvin", [240.0, 261.0, 263.0, 266.5])
@pytest.mark.parametrize("shape", PROFILES)
def test_median_and_range(shape, kelvin):
    fine = np.linspace(TOP, BOTTOM, 5000)
    summed = np.cumsum(np.exp(-0.5 * ((np.interp(fine, *PROFILES[shape]) - kelvin) / SIGMA_K) ** 2))
    found = ours(np.interp(plain.LEVELS, *PROFILES[shape]), 20.0, kelvin)
    assert np.interp(found, fine, summed / summed[-1]) == pytest.approx((0.5, 0.16, 0.84), abs=0.06)


def test_a_saturated_layer_draws_the_cloud():
    profile_k, below = np.interp(plain.LEVELS, *PROFILES["inversion"]), plain.LEVELS >= 89
    assert ours(profile_k, np.where(below, 0.0, 20.0), 266.0).level > 89
    assert ours(profile_k, np.where(below, 20.0, 0.0), 266.0).level < 89


def test_a_cloud_warmer_than_all_the_air_lies_at_the_warmest_level():
    assert ours(np.interp(plain.LEVELS, *PROFILES["steady"]), 20.0, 310.0).level == pytest.approx(
        BOTTOM, abs=0.7
    )
