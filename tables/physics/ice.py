"""Single scattering by rough ice crystals.

The crystals are the TAMU 2014 set, which has phase functions but few wavelengths. Between its
wavelengths we follow the spectral shape of Baum's habit mixture, scaled to meet TAMU at each of them.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator, RegularGridInterpolator

from goesr.framework.files.netcdf import floats, open_netcdf
from goesr.framework.simd.arrays import Array

ICE_DENSITY_KG_M3 = 917.0
_SMALLEST_CO_ALBEDO = 1e-7
_BAUM_FILE = "physics/ice/baum-general-habit-mixture_ice_scattering.nc"


class Crystals(NamedTuple):
    extinction_efficiency: float
    albedo: float
    forward_fraction: float  # scattered light in the truncated forward peak
    moments: Array  # of the rest


class _Database(NamedTuple):
    log_wavelength: Array
    log_radius: Array
    bulk: Array  # (radius, wavelength, [ln efficiency, ln co-albedo, ln(1 - asymmetry)])
    moments: Array | None


def _database(path: Path, names: tuple[str, str], radius_to_um: float) -> _Database:
    with open_netcdf(path) as dataset:
        read = {name: floats(variable[...], float) for name, variable in dataset.variables.items()}
    radius_um = read["effective_radius"] * radius_to_um
    efficiency = read[names[0]] * 4 / 3 * ICE_DENSITY_KG_M3 * 1e-6 * radius_um[:, None]
    co_albedo = np.maximum(1 - read["single_scattering_albedo"], _SMALLEST_CO_ALBEDO)
    bulk = np.log(np.stack([efficiency, co_albedo, 1 - read[names[1]]], axis=-1))
    moments = np.moveaxis(read["legendre"], 0, -1)[:, ::-1] if "legendre" in read else None
    return _Database(np.log(1e4 / read["wavenumber"][::-1]), np.log(radius_um), bulk[:, ::-1], moments)


@cache
def _databases(data: Path) -> tuple[_Database, _Database]:
    folder = data / "physics/ice"
    tamu = _database(folder / "crtm_tamu2014_ice_legendre16.nc", ("mass_extinction", "asymmetry"), 1.0)
    baum_names = ("mass_extinction_coefficient", "asymmetry_factor")
    return tamu, _database(data / _BAUM_FILE, baum_names, 1e6)


@cache
def baum_mixture(data: Path) -> RegularGridInterpolator:
    """Extinction, albedo and asymmetry, on radius in µm and wavenumber."""
    with open_netcdf(data / _BAUM_FILE) as dataset:
        axes = (1e6 * floats(dataset["effective_radius"][:], float), floats(dataset["wavenumber"][:], float))
        names = ("mass_extinction_coefficient", "single_scattering_albedo", "asymmetry_factor")
        return RegularGridInterpolator(axes, np.stack([floats(dataset[n][:], float) for n in names], axis=-1))


def _at_radius(database: _Database, values: Array, radius_um: float) -> Array:
    inside = np.clip(np.log(radius_um), *database.log_radius[[0, -1]])
    return PchipInterpolator(database.log_radius, values)(inside)


def _at_wavelength(log_wavelength: Array | float, nodes: Array, values: Array) -> Array:
    return np.stack([np.interp(log_wavelength, nodes, column) for column in values.T], axis=-1)


@cache
def _spectra(data: Path, radius_um: float) -> tuple[Array, Array, Array]:
    tamu, baum = _databases(data)
    assert tamu.moments is not None
    shape = _at_radius(baum, baum.bulk, radius_um)
    at_tamu = _at_wavelength(tamu.log_wavelength, baum.log_wavelength, shape)
    return shape, _at_radius(tamu, tamu.bulk, radius_um) - at_tamu, _at_radius(tamu, tamu.moments, radius_um)


def crystals(data: Path, wavelength_um: float, radius_um: float) -> Crystals:
    tamu, baum = _databases(data)
    shape, log_ratio, spectral_moments = _spectra(data, radius_um)
    where = np.log(wavelength_um)
    efficiency, co_albedo, co_asymmetry = np.exp(
        _at_wavelength(where, baum.log_wavelength, shape)
        + _at_wavelength(where, tamu.log_wavelength, log_ratio)
    )
    moments = _at_wavelength(where, tamu.log_wavelength, spectral_moments)
    # The peak is sized to give the set's own asymmetry, which mends its poor 100 µm entry.
    return Crystals(efficiency, 1 - co_albedo, 1 - co_asymmetry / (1 - moments[1]), moments)
