"""Finding levels in a batch of columns, against a plain search of each profile."""

import numpy as np
import pytest

from goesr.algorithms.cloud_physics.height import place_in_profile
from goesr.framework.rtm import columns as air
from goesr.framework.simd.batches import BATCH, run_from
from goesr.framework.simd.jit import kernel
from tests.algorithms import plain

COUNT, TOP, BOTTOM = 300, 55.0, 96.6


@kernel
def _search(columns, kelvin, height_m, guess, out):
    for start in range(0, len(kelvin), BATCH):
        i = run_from(start, len(kelvin))
        column, top, bottom = air.column_at(columns, i), TOP + 0 * kelvin[i], BOTTOM + 0 * kelvin[i]
        out[0][i] = air.level_of_height(column, height_m[i], guess[i])
        out[1][i] = highest = air.nearby_level_of_temperature(column, kelvin[i], top, bottom, guess[i])
        out[2][i], out[3][i], out[4][i], out[5][i] = place_in_profile(column, kelvin[i], top, bottom, highest)


@pytest.fixture(scope="module")
def sky():
    """Six columns with the same two inversions, mixed at random, and a target for each pixel."""
    random, profiles = np.random.default_rng(0), np.zeros((6, 101, air.SLOT_COUNT), np.float32)
    kelvin = np.interp(plain.LEVELS, (0, TOP, 80, 83, 92, 100), (214, 215, 268, 258, 280, 262))
    profiles[..., air.TEMPERATURE] = kelvin + random.normal(0, 2, (6, 1))
    profiles[..., air.STEADY_TEMPERATURE] = np.maximum.accumulate(profiles[..., air.TEMPERATURE], axis=1)
    profiles[..., air.HEIGHT] = random.uniform(100, 400, (6, 101)).cumsum(axis=1)[:, ::-1]
    profiles[..., air.DEWPOINT_DEPRESSION] = random.uniform(0, 7, (6, 101))
    weights = random.dirichlet(np.ones(4), COUNT).astype(np.float32)
    scalars = np.tile(np.float32([TOP, 300, 245, 0]), (6, 1))
    columns = air.columns_of(profiles, scalars, random.integers(0, 6, (COUNT, 4), np.uint32), weights)
    return columns, *random.uniform((205, -500, 0), (295, 28000, 100), (COUNT, 3)).astype(np.float32).T.copy()


def search(columns, kelvin, height_m, guess):
    out = np.empty((6, COUNT), np.float32)
    _search(columns, kelvin, height_m, guess, out)
    return out


def literal(profile, kelvin):
    """The rules of the cloud-top document's 3.3.2.7.3, on a fine grid."""
    levels = np.linspace(TOP, BOTTOM, 41601)
    excess = plain.at_level(profile, levels, air.TEMPERATURE) - kelvin
    fits = levels[:-1][excess[:-1] * excess[1:] < 0]
    if not len(fits):
        return levels[np.abs(excess).argmin()], False, False, np.abs(excess).min()
    saturated = plain.at_level(profile, fits, air.DEWPOINT_DEPRESSION) < 3
    return fits[saturated.argmax()], len(fits) > 1, saturated.argmax() > 0, 0.0


def test_heights_are_inverted(sky):
    columns, _, height_m, _ = sky
    profiles = (plain.profile_of(columns, i)[:, air.HEIGHT] for i in range(COUNT))
    expected = [
        np.interp(-each, -profile, plain.LEVELS) for each, profile in zip(height_m, profiles, strict=True)
    ]
    assert search(*sky)[0] == pytest.approx(expected, abs=1e-3)


def test_the_highest_saturated_level_is_taken_else_the_highest_else_the_nearest(sky):
    expected = np.transpose([literal(plain.profile_of(sky[0], i), sky[1][i]) for i in range(COUNT)])
    assert (expected[1:] > 0).sum(axis=1).min() > 10
    np.testing.assert_allclose(search(*sky)[2:], expected, atol=2e-3)


@pytest.mark.parametrize("guess", [0.0, 100.0, -1e9, np.inf, np.nan])
def test_the_first_guess_changes_nothing(sky, guess):
    np.testing.assert_array_equal(search(*sky[:3], np.full(COUNT, guess, np.float32)), search(*sky))
