"""Reflectance of a cloud over a Lambertian surface, and its Jacobian (DCOMP equations 51 to 58)."""

from typing import NamedTuple

from goesr.algorithms.cloud_physics import reflectance
from goesr.algorithms.cloud_physics.reflectance import CloudState, Diffuse, Sight, SolarTables
from goesr.framework.numerics.interpolation import Sloped
from goesr.framework.simd.batches import Floats, Mask
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import Lanes, lane


class Modelled(NamedTuple):
    """A band to a lane."""

    reflectance: Lanes
    by_log_depth: Lanes
    by_log_radius: Lanes
    by_albedo: Lanes


@inline
def over_surface(
    tables: SolarTables, sight: Sight, cloud: CloudState, albedo: Lanes, bands: int, wanted: Mask
) -> Modelled:
    own, diffuse, _ = reflectance.sunlit_cloud(tables, sight, cloud, bands, wanted)
    return with_surface(tables, sight.phase, own, diffuse, albedo)


@inline
def with_surface(tables: SolarTables, phase: int, own: Sloped, diffuse: Diffuse, albedo: Lanes) -> Modelled:
    """R = R_cloud + A t_sun t_view / (1 - A s), for surface albedo A and spherical albedo s (equation 54)."""
    down, up, spherical, _, _ = diffuse
    bounces = 1 / (1 - albedo * spherical.value)
    surface = albedo * bounces
    both = down.value * up.value
    by_radius = (
        down.along_first * up.value + down.value * up.along_first + surface * both * spherical.along_first
    )
    by_depth = (
        down.along_second * up.value + down.value * up.along_second + surface * both * spherical.along_second
    )
    return Modelled(
        own.value + surface * both,
        (own.along_second + surface * by_depth) * tables.log_depth.per_unit,
        (own.along_first + surface * by_radius) * tables.log_radius[phase].per_unit,
        both * bounces * bounces,
    )


@inline
def albedos_with_surface(cloud: Diffuse, albedo: Floats) -> tuple[Floats, Floats, Floats]:
    """Sunward, viewward and spherical albedo in the visible, of the cloud with the surface under it."""
    sunward, viewward, spherical = cloud.sunward_albedo, cloud.viewward_albedo, lane(cloud.spherical.value, 0)
    returned = albedo * (1 - spherical) / (1 - albedo * spherical)
    return (
        sunward + (1 - sunward) * returned,
        viewward + (1 - viewward) * returned,
        spherical + (1 - spherical) * returned,
    )
