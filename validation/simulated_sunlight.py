"""The sunlight of the estimator's simulator, which adds slabs, against DISORT on the same skies.

The ground is made Lambertian and the clouds flat, since DISORT knows no others.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np

from goesr.framework.sensors import load_sensor
from goesr.framework.simd.arrays import Array
from goesr.tables.estimator.draws import chosen_of
from goesr.tables.estimator.skies import Imager
from goesr.tables.estimator.solar import Angles, Bright, Stack
from goesr.tables.physics import disort
from validation.clouds import Cloud, rounded_um
from validation.experiment import Limit, experiment
from validation.report import Rows
from validation.truth import RAYLEIGH_MOMENTS, band_wavelengths_um, mixed

BANDS = ("C02", "C03", "C04", "C05", "C06", "C07")
LEAST_COSINE, _STREAMS = 0.17, 16
_RADIUS_STEP = 0.2  # of its logarithm, so that few particles' optics are needed
_DARKEST = 1 / 60  # the estimator's input is the logarithm of a reflectance plus this
_HAZE_MOMENTS = 60


def _air(absorption: float, rayleigh: float) -> disort.Layer:
    return mixed([disort.Layer(absorption, 0.0, np.ones(1)), disort.Layer(rayleigh, 1.0, RAYLEIGH_MOMENTS)])


def _solved(data: Path, band: str, angles: Angles, albedo: float, sky: Stack) -> float:
    """Of one sky."""
    gas = -np.log(np.maximum(sky.gas_transmittance, 1e-12)) / angles.air_mass
    haze = disort.Layer(
        float(sky.aerosol.depth), float(sky.aerosol.albedo), sky.aerosol.asymmetry ** np.arange(_HAZE_MOMENTS)
    )
    parts = {1: haze}  # by their place in the stack's lists
    for place, cloud in enumerate(sky.layers, 2):
        if cloud.depth > 0:
            particles = Cloud("ice" if cloud.ice else "water", 1.0, float(cloud.radius_um), 0.0, 1.0)
            optics = particles.optics(data, band_wavelengths_um(data, "abi", band))
            parts[place] = disort.Layer(cloud.depth * optics.depth_ratio, optics.albedo, optics.moments)
    layers, above = [], np.zeros(2)
    for place in (*sorted(parts, reverse=True), 0):
        down_to = np.maximum([gas[place], sky.rayleigh_depth[place]], above)
        layers += [_air(*(down_to - above)), *([parts[place]] if place else [])]
        above = down_to
    sun_deg, view_deg = np.degrees(np.arccos([angles.cos_sun, angles.cos_view]))
    lit = disort.sunlit(
        layers, sun_deg, np.array([view_deg]), np.array([angles.azimuth_deg]), albedo, _STREAMS
    )
    return float(lit.reflectance[0, 0])


def _one_of(stack: Stack, sky: int) -> Stack:
    gases, air = (
        [each[sky] for each in levels] for levels in (stack.gas_transmittance, stack.rayleigh_depth)
    )
    return Stack(chosen_of(stack.layers, sky), chosen_of(stack.aerosol, sky), gases, air, np.ones(1))


def parts_of_pixel(covers: Sequence[float]) -> Iterator[tuple[float, tuple[bool, ...]]]:
    """Each part's share, and which layers it has. They overlap at random."""
    for present in product((True, False), repeat=len(covers)):
        if share := math.prod(
            cover if there else 1 - cover for cover, there in zip(covers, present, strict=True)
        ):
            yield share, present


def _solved_in_parts(data: Path, band: str, angles: Angles, albedo: float, sky: Stack) -> float:
    reflectance = 0.0
    for share, present in parts_of_pixel([float(each.cover) * (each.depth > 0) for each in sky.layers]):
        layers = (
            each._replace(depth=each.depth * there) for each, there in zip(sky.layers, present, strict=True)
        )
        reflectance += share * _solved(data, band, angles, albedo, sky._replace(layers=tuple(layers)))
    return reflectance


def added_and_exact(
    imager: Imager, band: str, angles: Angles, below: Bright, stack: Stack
) -> tuple[Array, Array]:
    """The simulator's reflectances and DISORT's, for the skies whose sun is above `LEAST_COSINE`."""
    albedo, lit = np.minimum(below.albedo, 0.99), np.flatnonzero(angles.cos_sun > LEAST_COSINE)
    layers = tuple(each._replace(radius_um=rounded_um(each.radius_um, _RADIUS_STEP)) for each in stack.layers)
    plain = stack._replace(layers=layers, relief_factor=np.ones(len(albedo)))
    added = Imager.top_reflectance(imager, band, angles, Bright(albedo, albedo), plain)
    exact = [
        _solved_in_parts(imager.data, band, chosen_of(angles, k), albedo[k], _one_of(plain, k)) for k in lit
    ]
    return added[lit], np.array(exact)


class _ComparingImager(Imager):
    def __init__(self, data: Path) -> None:
        super().__init__(data, load_sensor("abi"))
        self.rows: Rows = {}

    def top_reflectance(self, band: str, angles: Angles, below: Bright, stack: Stack) -> Array:
        if band in BANDS:
            self._compare(band, angles, below, stack)
        return super().top_reflectance(band, angles, below, stack)

    def _compare(self, band: str, angles: Angles, below: Bright, stack: Stack) -> None:
        added, exact = added_and_exact(self, band, angles, below, stack)
        error = 100 * ((added + _DARKEST) / (exact + _DARKEST) - 1)
        cloudy = sum(each.depth for each in stack.layers)[angles.cos_sun > LEAST_COSINE] > 0
        self.rows[band] = {
            f"{kind}: {name} %": float(value)
            for kind, own in (("clear", error[~cloudy]), ("cloudy", error[cloudy]))
            for name, value in (
                ("median", np.median(own)),
                ("two thirds within", np.percentile(np.abs(own), 68)),
            )
        }


@experiment("simulated_sunlight", Limit("*", "*: median %", -2, 2), Limit("*", "*: two thirds *", high=5))
def simulated_sunlight(data: Path, skies: int = 1500) -> Rows:
    """The limit is the calibration error that the estimator is trained to expect."""
    imager = _ComparingImager(data)
    imager.simulate(np.random.default_rng(15), skies, 1)
    return imager.rows
