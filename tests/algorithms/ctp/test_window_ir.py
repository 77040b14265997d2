"""The cloud top's Newton iteration and strided search, against a search of every level."""

import itertools
import math

import numpy as np
import pytest

from goesr.algorithms.ctp import paths, window
from goesr.framework.numerics.interpolation import Sloped
from goesr.framework.rtm import columns as air
from goesr.framework.simd.batches import batch_of
from tests.algorithms import plain
from tests.algorithms.wrappers import first_pixel, wrapper

CLOUDS = pytest.mark.parametrize(
    "cloud", [(0.0, 0.0), (0.1, 0.005), (0.6, 0.003)], ids=["black", "thick", "thin"]
)  # transmittance, reflectance


@wrapper
def _solvers(columns, problem, level):
    column, level = air.column_at(columns, batch_of(0)), batch_of(level)
    seen = window.forward(column, problem, level)
    return first_pixel((seen, window.solve(column, problem, level), window.search(column, problem, level)))


class Sky:
    """One of the sample's atmospheres, if asked with an inversion of 8 K five levels above the ground."""

    def __init__(self, run, pixel, cloud, inversion=False):
        p, _, _, _, columns, self.settings, _ = run.ctp
        self.profile, self.cloud = plain.profile_of(columns, pixel), cloud
        scalars = columns.weights[pixel] @ columns.scalars[columns.corners[pixel]]
        self.top, self.bottom = float(scalars[air.TROPOPAUSE_LEVEL]), float(p.surface_level[pixel])
        self.clear = float(p.ir110_clear_radiance[pixel])
        kelvin, below = self.profile[:, air.TEMPERATURE], self.top <= plain.LEVELS
        kelvin[below] = self.profile[below, air.STEADY_TEMPERATURE]
        scalars[air.COLDEST_REPEATED] = math.inf
        if inversion:
            base = int(self.bottom) - 5
            kelvin[base:] -= 8.0
            scalars[air.COLDEST_REPEATED] = kelvin[base]
            self.profile[below, air.STEADY_TEMPERATURE] = np.maximum.accumulate(kelvin[below])
        self.columns = air.columns_of(
            self.profile.astype(np.float32)[None],
            np.float32([scalars]),
            np.zeros_like(columns.corners[:1]),
            np.float32([[1, 0, 0, 0]]),
        )

    def radiance(self, level):
        transmittance, upwelling, downwelling = (
            plain.at_level(self.profile, level, air.WINDOW_SLOT + block)
            for block in (air.TRANSMITTANCE, air.UPWELLING, air.DOWNWELLING)
        )
        emitted = plain.planck(self.settings.planck, plain.at_level(self.profile, level, air.TEMPERATURE))
        through, mirrored = self.cloud
        from_below = (self.clear - upwelling) / transmittance
        leaving = (1 - through - mirrored) * emitted + through * from_below + mirrored * downwelling
        return upwelling + transmittance * leaving

    def literal_search(self, observed):
        """Step 4b of 3.3.2.4."""
        levels = np.array([self.top, *range(int(self.top) + 1, int(self.bottom) + 1), self.bottom])
        radiances = self.radiance(levels)
        for k in range(1, len(levels)):
            if radiances[k - 1] < observed < radiances[k]:
                return np.interp(observed, radiances[k - 1 : k + 1], levels[k - 1 : k + 1])
        return levels[np.abs(radiances - observed).argmin()]

    def ours(self, observed, level):
        s, (through, mirrored) = self.settings, (Sloped(each, 0.0, 0.0) for each in self.cloud)
        problem = window.Problem(
            s.planck, float(observed), self.clear, through, mirrored, self.top, self.bottom, s.noise
        )
        return _solvers(self.columns, problem, float(level))


def skies(run, cloud, inversion=False):
    return [Sky(run, i, cloud, inversion) for i in plain.some(run.ctp[0].cloud_mask == 3, 4)]


@CLOUDS
def test_radiance_and_newtons_slope(run, cloud):
    for sky, level in itertools.product(skies(run, cloud), (68.5, 78.5, 88.5)):
        modelled = sky.ours(0.0, level)[0]
        assert modelled.radiance.value == pytest.approx(sky.radiance(level), rel=1e-5)
        # The slope leaves out the change in the reflected sky, which is of the order of the reflectance.
        slope = (sky.radiance(level + 0.1) - sky.radiance(level - 0.1)) / 0.2
        assert modelled.per_level == pytest.approx(slope, rel=0.02)


@CLOUDS
def test_newton_and_the_search_find_the_same_cloud(run, cloud):
    for sky, level, guess in itertools.product(skies(run, cloud), (68.3, 79.7, 88.2), (-4, 0.4, 3)):
        observed = sky.radiance(level)
        _, newton, searched = sky.ours(observed, level + guess)
        assert not newton.searched
        assert abs(sky.radiance(newton.level) - observed) < 0.05 * sky.settings.noise
        assert searched.level == pytest.approx(sky.literal_search(observed), abs=1e-3)
        assert newton.level == pytest.approx(searched.level, abs=0.1)


@CLOUDS
def test_the_search_takes_the_highest_fit_under_an_inversion(run, cloud):
    ambiguous = 0
    for sky, height, guess in itertools.product(skies(run, cloud, True), (0.4, 2.6, 4.5, 9.3), (0.0, 3, 12)):
        observed = sky.radiance(sky.bottom - height)
        expected = sky.literal_search(observed)
        assert sky.ours(observed, sky.bottom - guess)[2].level == pytest.approx(expected, abs=1e-3)
        ambiguous += expected < sky.bottom - height - 1
    assert ambiguous >= 12


@CLOUDS
def test_radiance_beyond_the_profile_ends_at_its_limits(run, cloud):
    for sky in skies(run, cloud):
        for limit, excess in ((sky.top, -3.0), (sky.bottom, 3.0)):
            for found in sky.ours(sky.radiance(limit) + excess, 80.0)[1:]:
                assert found.level == pytest.approx(limit)
                assert found.misfit == pytest.approx(3.0, abs=1e-3)


@wrapper
def _steadied(found, earlier):
    return first_pixel(paths._steadied(batch_of(found), batch_of(earlier), batch_of(80.0)))


@pytest.mark.parametrize("error_k", [1.0, 6.0, 20.0])
def test_two_tops_from_one_radiance_are_no_surer_than_the_better(error_k):
    top = _steadied(paths.Top(280.0, error_k, 85.0, 0, 0), paths.Top(270.0, 6.0, math.nan, 0, 0))
    assert 270 < top.temperature_k < 280
    assert min(error_k, 6.0) - 1e-4 < top.error_k < max(error_k, 6.0) + 1e-4
