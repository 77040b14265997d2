"""Atmospheric correction (DCOMP 3.4.2.2): gases, Rayleigh scattering and background aerosol."""

from typing import NamedTuple

from goesr.algorithms.common.reflectance import Sight
from goesr.framework.arrays import Array
from goesr.framework.numerics import fast
from goesr.framework.numerics.interpolation import linear, split
from goesr.framework.numerics.jit import inline

AEROSOL_ALBEDO, AEROSOL_ASYMMETRY = 0.9, 0.6  # table 9
# Columns of a band's row of constants, after the seven gas coefficients.
# The aerosol's phase function fills the rest, for cosines from -1 to 1.
RAYLEIGH_DEPTH, AEROSOL_DEPTH, AEROSOL_PHASE = 7, 8, 9


class Path(NamedTuple):
    """Sun to level to satellite."""

    log_air_mass: float
    log_pressure: float  # over 1013.25 hPa
    log_vapour: float  # cm above the level
    ozone: float  # DU, times the air mass


class Haze(NamedTuple):
    """A thin layer of air and aerosol."""

    depth: float  # scattering, with the aerosol's scaled to be isotropic (equation 35)
    reflectance: float  # scattered once towards the satellite (equations 23 and 37)
    absorption: float


@inline
def gas_depth(c: Array, path: Path) -> float:
    """Slant optical depth; it takes the place of equations 40 to 43."""
    vapour = c[0] * fast.exp(c[1] * (path.log_air_mass + path.log_vapour) + c[2] * path.log_pressure)
    mixed = c[3] * fast.exp(c[4] * (path.log_air_mass + path.log_pressure) + c[5] * path.log_pressure)
    return vapour + mixed + c[6] * path.ozone


@inline
def haze(c: Array, sight: Sight, air_share: float, aerosol_share: float) -> Haze:
    """The layer that holds these shares of a standard column of air and of the aerosol."""
    rayleigh, aerosol = c[RAYLEIGH_DEPTH] * air_share, c[AEROSOL_DEPTH] * aerosol_share
    isotropic = aerosol * AEROSOL_ALBEDO * (1 - AEROSOL_ASYMMETRY)
    phase, depth = c[AEROSOL_PHASE:], rayleigh + isotropic
    aerosol_phase = linear(phase, split((sight.cos_scattering + 1) / 2 * (len(phase) - 1), len(phase)))
    scattered = rayleigh * 0.75 * (1 + sight.cos_scattering**2) + aerosol * AEROSOL_ALBEDO * aerosol_phase
    # Half of what the layer takes from a beam is scattered on, and only the other half is lost.
    slant = 4 * (sight.cos_sun + depth / 4) * (sight.cos_view + depth / 4)
    return Haze(depth, scattered / slant, aerosol * (1 - AEROSOL_ALBEDO))


@inline
def under_haze(below: Haze, ground: float) -> float:
    """Albedo of the ground with the haze over it, for diffuse light."""
    own = below.depth / (1 + 2.5 * below.depth)  # the layer's spherical albedo, to second order
    return own + ground * (1 - own) ** 2 / (1 - ground * own)


@inline
def top_of_cloud(
    reflectance: float, above: Haze, sight: Sight, albedos: tuple[float, float, float]
) -> tuple[float, float]:
    """Equation 30 and its slope. `albedos` are those of all below the haze: sunward, viewward and
    spherical.
    """
    direct_sun, direct_view = fast.exp(-above.depth / sight.cos_sun), fast.exp(-above.depth / sight.cos_view)
    diffuse_sun, diffuse_view = (1 - direct_sun) / 2, (1 - direct_view) / 2
    sunward, viewward, spherical = albedos
    once = (
        diffuse_sun * direct_view * viewward
        + direct_sun * diffuse_view * sunward
        + diffuse_sun * diffuse_view * spherical
    )
    # Light that the haze sends back down to the cloud, which the document leaves out.
    returned = above.depth / (1 + above.depth * (2.5 - spherical))
    twice = (
        (direct_sun * sunward + diffuse_sun * spherical)
        * returned
        * (direct_view * viewward + diffuse_view * spherical)
    )
    slope = 1 / (direct_sun * direct_view)
    return (reflectance - above.reflectance - once - twice) * slope, slope
