"""Sunlight reflected by ice over water over the ground, by adding the layers of DCOMP's tables."""

from typing import NamedTuple

from goesr.algorithms.cloud_physics import reflectance
from goesr.algorithms.cloud_physics.reflectance import Sight, SolarTables
from goesr.algorithms.dcomp.forward import with_surface
from goesr.framework.numerics.estimation import Vector
from goesr.framework.numerics.interpolation import Sloped
from goesr.framework.simd import fast
from goesr.framework.simd.batches import Floats, Mask
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import Lanes, lane

WATER, ICE = 0, 1


class State(NamedTuple):
    """In log10, as DCOMP's; radii in µm."""

    water_log_depth: Floats
    water_log_radius: Floats
    ice_log_radius: Floats


class Sky(NamedTuple):
    """What stays fixed."""

    ice: Sight
    water: Sight
    ice_log_depth: Floats
    gas_between: Lanes  # the transmittance from the ice to the water and back
    ground_albedo: Lanes
    bands: int


class Modelled(NamedTuple):
    """A band to a lane."""

    reflectance: Lanes
    jacobian: tuple[Lanes, Lanes, Lanes]
    by_ice_log_depth: Lanes
    by_ground_albedo: Lanes
    from_below: Lanes  # the part of the reflectance that the water and the ground give


@inline
def _weighted(first: Sloped, first_weight: Floats, second: Sloped, second_weight: Floats) -> Sloped:
    return Sloped(
        first_weight * first.value + second_weight * second.value,
        first_weight * first.along_first + second_weight * second.along_first,
        first_weight * first.along_second + second_weight * second.along_second,
    )


@inline
def ice_over_water(tables: SolarTables, sky: Sky, state: Vector, wanted: Mask) -> Modelled:
    """The water and the ground are the ice's surface in DCOMP's equation 54.

    Of the light that passes the ice, the shares d_sun and d_view are unscattered, and the rest is diffuse. So
    the water reflects d_sun d_view R + d_sun (1 - d_view) a_sun + (1 - d_sun) d_view a_view + (1 - d_sun)
    (1 - d_view) s, with its reflectance R, plane albedos a and spherical albedo s. The shares, and the ratios
    a / s, are the visible band's.
    """
    water_log_depth, water_log_radius, ice_log_radius = state
    ice = reflectance.cloud_state(tables, ICE, sky.ice_log_depth, ice_log_radius)
    ice_own, ice_diffuse, unscattered = reflectance.sunlit_cloud(tables, sky.ice, ice, sky.bands, wanted)
    cos_sun, cos_view = sky.ice.cos_sun, sky.ice.cos_view
    per_cosine = fast.log(max(unscattered, 1e-30)) / (cos_sun + cos_view)
    direct_sun = min(fast.exp(per_cosine * cos_view) / lane(ice_diffuse.down.value, 0), 1.0)
    direct_view = min(fast.exp(per_cosine * cos_sun) / lane(ice_diffuse.up.value, 0), 1.0)

    water = reflectance.cloud_state(tables, WATER, water_log_depth, water_log_radius)
    water_own, water_diffuse, _ = reflectance.sunlit_cloud(tables, sky.water, water, sky.bands, wanted)
    half_direct = (
        direct_sun * (1 - direct_view) * water_diffuse.sunward_albedo
        + (1 - direct_sun) * direct_view * water_diffuse.viewward_albedo
    )
    diffuse = half_direct / lane(water_diffuse.spherical.value, 0) + (1 - direct_sun) * (1 - direct_view)
    as_lit = _weighted(water_own, direct_sun * direct_view, water_diffuse.spherical, diffuse)
    below = with_surface(tables, WATER, as_lit, water_diffuse, sky.ground_albedo)

    whole = with_surface(tables, ICE, ice_own, ice_diffuse, sky.gas_between * below.reflectance)
    by_below = whole.by_albedo * sky.gas_between
    return Modelled(
        whole.reflectance,
        (by_below * below.by_log_depth, by_below * below.by_log_radius, whole.by_log_radius),
        whole.by_log_depth,
        by_below * below.by_albedo,
        whole.reflectance - ice_own.value,
    )
