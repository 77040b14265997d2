"""Planck's law for a band. Radiances are in mW m-2 sr-1 (cm-1)-1."""

import math
from typing import NamedTuple

import numpy as np

from goesr.framework.arrays import Array
from goesr.framework.numerics.jit import inline


class Planck(NamedTuple):
    c1: float
    c2: float
    offset_k: float
    slope: float


@inline
def band_planck(coefficients: Array, band: int) -> Planck:
    return Planck(coefficients[band, 0], coefficients[band, 1], coefficients[band, 2], coefficients[band, 3])


@inline
def radiance_of(band: Planck, temperature_k: float) -> float:
    return band.c1 / (math.exp(band.c2 / (band.offset_k + band.slope * temperature_k)) - 1)


@inline
def temperature_of(band: Planck, radiance: float) -> float:
    return (band.c2 / math.log(band.c1 / radiance + 1) - band.offset_k) / band.slope


@inline
def radiance_per_kelvin(band: Planck, temperature_k: float, radiance: float) -> float:
    """dB/dT at a temperature whose radiance is already known."""
    effective = band.offset_k + band.slope * temperature_k
    return radiance * (1 + radiance / band.c1) * band.c2 * band.slope / effective**2


def to_radiance(band: Planck, temperature_k: Array) -> Array:
    with np.errstate(over="ignore", divide="ignore"):
        return band.c1 / (np.exp(band.c2 / (band.offset_k + band.slope * temperature_k)) - 1)


def to_temperature(band: Planck, radiance: Array) -> Array:
    with np.errstate(invalid="ignore", divide="ignore"):
        return (band.c2 / np.log(band.c1 / radiance + 1) - band.offset_k) / band.slope
