"""Planck's law for a band. Radiances are in mW m-2 sr-1 (cm-1)-1."""

from typing import NamedTuple

import numpy as np

from goesr.framework.simd import fast
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Floats, run_from
from goesr.framework.simd.jit import inline, kernel
from goesr.framework.simd.lanes import WIDTH, load


class Planck(NamedTuple):
    """A band emits as its central wavenumber ν would at the effective temperature offset + slope × T."""

    c1: float  # 2 h c² ν³, a radiance
    c2: float  # h c ν / k, in K
    offset_k: float
    slope: float


@inline
def band_planck(coefficients: Array, band: int) -> Planck:
    """From a (4, lane) array."""
    return Planck(coefficients[0, band], coefficients[1, band], coefficients[2, band], coefficients[3, band])


@inline
def _per_effective_kelvin(band: Planck, temperature_k: Floats) -> Floats:
    """The radiance and its slope share this division."""
    return 1 / (band.offset_k + band.slope * temperature_k)


@inline
def radiance_of(band: Planck, temperature_k: Floats) -> Floats:
    """B = c1 / (exp(c2 / (offset + slope T)) - 1)."""
    return band.c1 / (fast.exp(band.c2 * _per_effective_kelvin(band, temperature_k)) - 1)


@inline
def temperature_of(band: Planck, radiance: Floats) -> Floats:
    """The brightness temperature in K: T = (c2 / ln(c1 / B + 1) - offset) / slope."""
    return (band.c2 / fast.log(band.c1 / radiance + 1) - band.offset_k) / band.slope


@inline
def radiance_per_kelvin(band: Planck, temperature_k: Floats, radiance: Floats) -> Floats:
    """dB/dT = B (1 + B / c1) c2 slope / (offset + slope T)², where B is already known."""
    inverse = _per_effective_kelvin(band, temperature_k)
    return radiance * (1 + radiance * (1 / band.c1)) * (band.c2 * band.slope) * (inverse * inverse)


@inline
def lane_planck(coefficients: Array) -> Planck:
    """For all bands at once, from a (4, lane) array."""
    return Planck(
        load(coefficients, 0),
        load(coefficients, WIDTH),
        load(coefficients, 2 * WIDTH),
        load(coefficients, 3 * WIDTH),
    )


@kernel
def _fill_radiances(band: Planck, kelvin: Array, out: Array) -> None:
    for start in range(0, len(out), BATCH):
        i = run_from(start, len(out))
        out[i] = radiance_of(band, kelvin[i])


def radiances_of(band: Planck, temperature_k: Array) -> Array:
    """Of a large array in single precision: in one pass, where NumPy would take six."""
    out = np.empty(temperature_k.shape, np.float32)
    _fill_radiances(band, np.ascontiguousarray(temperature_k, np.float32).ravel(), out.ravel())
    return out


def to_radiance(band: Planck, temperature_k: Array) -> Array:
    """`radiance_of` for NumPy arrays."""
    with np.errstate(over="ignore", divide="ignore"):
        return band.c1 / (np.exp(band.c2 / (band.offset_k + band.slope * temperature_k)) - 1)


def to_temperature(band: Planck, radiance: Array) -> Array:
    """`temperature_of` for NumPy arrays."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return (band.c2 / np.log(band.c1 / radiance + 1) - band.offset_k) / band.slope
