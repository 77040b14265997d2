"""Atmospheric correction (DCOMP 3.4.2.2): gases, Rayleigh scattering and background aerosol."""

from functools import cache
from typing import NamedTuple

import numpy as np

from goesr.algorithms.cloud_physics.reflectance import Sight
from goesr.algorithms.dcomp import DATA
from goesr.framework.files.table_file import Table, read_table
from goesr.framework.numerics.interpolation import Position, lerp, split
from goesr.framework.simd import fast
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import Floats
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import WIDTH, Lanes, lane, load, per_lane
from goesr.framework.simd.pixelwise import each

AEROSOL_ALBEDO, AEROSOL_ASYMMETRY = 0.9, 0.6  # table 9
_ANGSTROM_EXPONENT = 1.3
# µm, and the reflectance from within the sea: Morel's (1988) model as in 6S, for 0.2 mg m-3 of chlorophyll,
# of which 0.54 gets through the surface.
_WATER_LEAVING = ((0.47, 0.51, 0.64, 0.75), (0.019, 0.012, 0.001, 0.0))
# A band's constants. The first seven are those of `gas_depth`; the aerosol's phase function fills the rest,
# for cosines from -1 to 1.
_VAPOUR, _VAPOUR_BY_PATH, _VAPOUR_BY_PRESSURE, _MIXED, _MIXED_BY_PATH, _MIXED_BY_PRESSURE, _OZONE = range(7)
RAYLEIGH_DEPTH, AEROSOL_DEPTH, _SEA_COLOUR, AEROSOL_PHASE = 7, 8, 9, 10


class Path(NamedTuple):
    """Sun to level to satellite."""

    log_air_mass: Floats
    log_pressure: Floats  # of `air_share`
    log_vapour: Floats  # cm above the level
    ozone: Floats  # DU, times the air mass
    air_share: Floats  # the pressure over 1013.25 hPa


class Angles(NamedTuple):
    """What the haze needs of a `Sight`."""

    cos_sun: Floats
    cos_view: Floats
    cos_scattering: Floats


class Haze(NamedTuple):
    """A thin layer of air and aerosol, a band to a lane."""

    depth: Lanes  # scattering, with the aerosol's scaled to be isotropic (equation 35)
    reflectance: Lanes  # scattered once towards the satellite (equations 23 and 37)
    absorption: Lanes


def gas_table(sensor: str) -> Table:
    return read_table(DATA / f"solar_gas_{sensor}.nc")


def band_constants(sensor: str, bands: tuple[str, ...], aerosol_depth: float) -> Array:
    """On (band, constant)."""
    table = gas_table(sensor)
    aerosol = aerosol_depth * (table["wavelength"] / 0.64) ** -_ANGSTROM_EXPONENT
    phase = np.tile(table["aerosol_phase_function"], (len(aerosol), 1))
    colour = np.interp(table["wavelength"], *_WATER_LEAVING)
    rows = np.column_stack([table["coefficients"], table["rayleigh_depth"], aerosol, colour, phase])
    return rows[[table.band_index(band) for band in bands]].astype(float)


@cache
def lane_constants(sensor: str, bands: tuple[str, ...], aerosol_depth: float) -> Array:
    """On (constant, lane)."""
    return np.array([per_lane(row) for row in band_constants(sensor, bands, aerosol_depth).T])


@inline
def _constant(constants: Array, which: int) -> Lanes:
    return load(constants, which * WIDTH)


@inline
def sea_colour(constants: Array) -> Lanes:
    """The reflectance that comes from below the surface."""
    return _constant(constants, _SEA_COLOUR)


@inline
def gas_depth(constants: Array, path: Path) -> Lanes:
    """Slant optical depth, in place of equations 40 to 43: a (m w)^b q^c + d (m q)^e q^f + g m u.

    m is the air mass, w the vapour in cm, q the pressure over 1013.25 hPa and u the ozone in DU.
    """
    vapour = _constant(constants, _VAPOUR) * fast.exp(
        _constant(constants, _VAPOUR_BY_PATH) * (path.log_air_mass + path.log_vapour)
        + _constant(constants, _VAPOUR_BY_PRESSURE) * path.log_pressure
    )
    mixed = _constant(constants, _MIXED) * fast.exp(
        _constant(constants, _MIXED_BY_PATH) * (path.log_air_mass + path.log_pressure)
        + _constant(constants, _MIXED_BY_PRESSURE) * path.log_pressure
    )
    return vapour + mixed + _constant(constants, _OZONE) * path.ozone


@inline
def _between_rows(constants: Array, at: Position) -> Lanes:
    row = AEROSOL_PHASE + at.node
    return lerp(_constant(constants, row), _constant(constants, row + 1), at.fraction)


@inline
def aerosol_phase_function(constants: Array, sight: Sight | Angles) -> Lanes:
    angles = len(constants) - AEROSOL_PHASE
    return each(_between_rows, constants, split((sight.cos_scattering + 1) / 2 * (angles - 1), angles))


@inline
def haze(
    constants: Array, sight: Sight | Angles, aerosol_phase: Lanes, air_share: Floats, aerosol_share: Floats
) -> Haze:
    """The layer that holds these shares of a standard column of air and of the aerosol."""
    rayleigh = _constant(constants, RAYLEIGH_DEPTH) * air_share
    aerosol = _constant(constants, AEROSOL_DEPTH) * aerosol_share
    depth = rayleigh + aerosol * (AEROSOL_ALBEDO * (1 - AEROSOL_ASYMMETRY))
    scattered = rayleigh * (0.75 * (1 + sight.cos_scattering**2)) + aerosol * AEROSOL_ALBEDO * aerosol_phase
    # Half of what the layer takes from a beam is scattered on, and only the other half is lost.
    slant = 4 * (sight.cos_sun + depth * 0.25) * (sight.cos_view + depth * 0.25)
    return Haze(depth, scattered / slant, aerosol * (1 - AEROSOL_ALBEDO))


@inline
def under_haze(below: Haze, ground: Lanes) -> Lanes:
    """Albedo of the ground with the haze over it, for diffuse light: s + A (1 - s)² / (1 - A s)."""
    own = below.depth / (1 + 2.5 * below.depth)  # the layer's spherical albedo, to second order
    return own + ground * (1 - own) * (1 - own) / (1 - ground * own)


@inline
def top_of_cloud(
    reflectance: Floats, above: Haze, sight: Sight, albedos: tuple[Floats, Floats, Floats]
) -> tuple[Floats, Floats]:
    """Equation 30 and its slope, in the visible. `albedos` are those of all below the haze."""
    depth = lane(above.depth, 0)
    direct_sun = fast.exp(-depth / sight.cos_sun)
    direct_view = fast.exp(-depth / sight.cos_view)
    diffuse_sun = (1 - direct_sun) / 2
    diffuse_view = (1 - direct_view) / 2
    sunward, viewward, spherical = albedos
    once = (
        diffuse_sun * direct_view * viewward
        + direct_sun * diffuse_view * sunward
        + diffuse_sun * diffuse_view * spherical
    )
    # Light that the haze sends back down to the cloud, which the document leaves out.
    returned = depth / (1 + depth * (2.5 - spherical))
    twice = (
        (direct_sun * sunward + diffuse_sun * spherical)
        * returned
        * (direct_view * viewward + diffuse_view * spherical)
    )
    slope = 1 / (direct_sun * direct_view)
    return (reflectance - lane(above.reflectance, 0) - once - twice) * slope, slope
