"""One pixel's own albedo: its reflectance without the air, and without a veil of cirrus."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from goesr.algorithms.cloud_physics import codes
from goesr.algorithms.cloud_physics.reflectance import reflectance_table
from goesr.algorithms.dcomp import atmosphere
from goesr.algorithms.dcomp.atmosphere import Angles, Path
from goesr.framework.numerics.angles import cos_deg
from goesr.framework.numerics.interpolation import clamp, ramp
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.columns import Columns
from goesr.framework.rtm.levels import STANDARD_PRESSURE_HPA
from goesr.framework.simd import fast
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import Floats, Integers, where
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import WIDTH, Lanes, known_or, load, per_lane

# Each pair is where a pixel stops counting, and where it counts in full.
_LOW_SUN = (math.cos(math.radians(80.0)), math.cos(math.radians(75.0)))
_SLANT_VIEW = (math.cos(math.radians(75.0)), math.cos(math.radians(70.0)))
_CLOUD, _ICE, _OVERLAP, _THICK = (0.5, 0.1), (0.5, 0.8), (0.4, 0.15), (0.15, 0.05)  # probabilities
_LAND_COLOUR = (1.05, 1.25)  # 1.6 µm over the visible: soil and plants are brighter there, and no cloud is
_VEIL_EMISSIVITY = (0.45, 0.2)
_VEIL_RADIUS_UM, _VEIL_DEPTH = 25.0, 0.5  # the ice whose optics stand for any veil's


class Pixels(NamedTuple):
    cloud_mask: Array
    cloud_probability: Array
    ice_probability: Array
    overlap_probability: Array
    thick_ice_probability: Array
    vis064: Array
    nir160: Array
    tropopause_emissivity: Array
    land_fraction: Array
    surface_level: Array
    cos_solar_zenith: Array
    cos_satellite_zenith: Array
    relative_azimuth_angle: Array


@cache
def veil_optics(sensor: str, bands: tuple[str, ...]) -> Array:
    """On (reflected or absorbed, lane): what thin ice takes from a beam, per unit of slant depth."""
    rows = []
    for table in (reflectance_table(sensor, band) for band in bands):
        radius = np.abs(10 ** table["log10_radius"][1] - _VEIL_RADIUS_UM).argmin()
        depth = np.abs(10 ** table["log10_depth"] - _VEIL_DEPTH).argmin()
        overhead = (1, radius, depth, 0)
        reflected, passed = table["plane_albedo"][overhead], table["transmittance"][overhead]
        rows.append(np.array([reflected, max(1 - reflected - passed, 0)]) / 10 ** table["log10_depth"][depth])
    return np.array([per_lane(row) for row in np.transpose(rows)])


@inline
def _cloud_probability(p: Pixels, i: Integers) -> Floats:
    """The threshold tests have none, and nor has a supplied mask."""
    surely_clear = p.cloud_mask[i] == codes.CLEAR
    called_clear = surely_clear | (p.cloud_mask[i] == codes.PROBABLY_CLEAR)
    probability = known_or(p.cloud_probability[i], where(surely_clear, 0.0, 1.0))
    return where(called_clear, probability, 1.0)


@inline
def in_sight(p: Pixels, i: Integers) -> Floats:
    """From 0 to 1: how well the pixel shows its ground. Water is left out, since its albedo is known."""
    clear = ramp(_cloud_probability(p, i), _CLOUD[0], _CLOUD[1])
    veiled = (
        ramp(p.ice_probability[i], _ICE[0], _ICE[1])
        * ramp(p.overlap_probability[i], _OVERLAP[0], _OVERLAP[1])
        * ramp(p.thick_ice_probability[i], _THICK[0], _THICK[1])
        * ramp(p.nir160[i] / p.vis064[i], _LAND_COLOUR[0], _LAND_COLOUR[1])
        * ramp(p.tropopause_emissivity[i], _VEIL_EMISSIVITY[0], _VEIL_EMISSIVITY[1])
    )
    lit = ramp(p.cos_solar_zenith[i], _LOW_SUN[0], _LOW_SUN[1])
    steep = ramp(p.cos_satellite_zenith[i], _SLANT_VIEW[0], _SLANT_VIEW[1])
    return max(clear, veiled) * lit * steep * (p.land_fraction[i] > 0.999)


@inline
def _veil_depth(p: Pixels, i: Integers) -> Floats:
    """Ice absorbs about half of its visible depth at 11 µm."""
    emissivity = clamp(p.tropopause_emissivity[i], 0.0, _VEIL_EMISSIVITY[0])
    return -2 * p.cos_satellite_zenith[i] * fast.log(1 - emissivity) * _cloud_probability(p, i)


@inline
def albedo_of(
    p: Pixels, columns: Columns, constants: Array, veil: Array, reflectance: Lanes, i: Integers
) -> Lanes:
    """R = R_sky + A t / (1 - A s), solved for A. The sky's t and s are those of two streams."""
    cos_sun, cos_view = p.cos_solar_zenith[i], p.cos_satellite_zenith[i]
    sines = math.sqrt(max((1 - cos_sun**2) * (1 - cos_view**2), 0.0))
    cos_scattering = clamp(sines * cos_deg(p.relative_azimuth_angle[i]) - cos_sun * cos_view, -1.0, 1.0)
    angles, air_mass = Angles(cos_sun, cos_view, cos_scattering), 1 / cos_sun + 1 / cos_view

    column, ground = air.column_at(columns, i), p.surface_level[i]
    share = air.pressure_hpa(ground) / STANDARD_PRESSURE_HPA
    vapour_cm, ozone = air.at_level(column, ground, air.WATER_ABOVE), air.scalar(column, air.OZONE_DU)
    path = Path(fast.log(air_mass), fast.log(share), fast.log(vapour_cm), air_mass * ozone, share)
    haze = atmosphere.haze(
        constants, angles, atmosphere.aerosol_phase_function(constants, angles), share, 1.0
    )

    # An isotropic layer reflects half of its depth from an overhead beam.
    veil_depth = _veil_depth(p, i)
    ice_scattering, ice_absorption = 2 * veil_depth * load(veil, 0), veil_depth * load(veil, WIDTH)
    depth = haze.depth + ice_scattering
    sky = haze.reflectance + ice_scattering / (4 * cos_sun * cos_view + ice_scattering * (cos_sun + cos_view))
    absorbed = atmosphere.gas_depth(constants, path) + (haze.absorption + ice_absorption) * air_mass
    through = fast.exp(-absorbed) / ((1 + depth / (2 * cos_sun)) * (1 + depth / (2 * cos_view)))
    from_ground = (reflectance - sky) / through
    return from_ground / (1 + from_ground * depth / (1 + 2.5 * depth))
