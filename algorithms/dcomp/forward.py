"""Reflectance of a cloud over a Lambertian surface, and its Jacobian (DCOMP equations 51 to 58)."""

from typing import NamedTuple

from goesr.algorithms.common import reflectance
from goesr.algorithms.common.reflectance import CloudState, GeometryFactor, Sight, SolarTables
from goesr.framework.numerics.jit import inline


class Modelled(NamedTuple):
    reflectance: float
    by_log_depth: float
    by_log_radius: float
    by_albedo: float


@inline
def over_surface(
    tables: SolarTables, table: int, sight: Sight, factor: GeometryFactor, cloud: CloudState, albedo: float
) -> Modelled:
    own = reflectance.cloud_reflectance(tables, table, sight, factor, cloud)
    down = reflectance.cloud_transmittance(tables, table, sight.sun, cloud)
    up = reflectance.cloud_transmittance(tables, table, sight.sensor, cloud)
    spherical = reflectance.spherical_albedo(tables, table, cloud)
    bounces = 1 / (1 - albedo * spherical.value)
    surface, both = albedo * bounces, down.value * up.value  # equation 54
    by_radius = (
        down.along_first * up.value + down.value * up.along_first + surface * both * spherical.along_first
    )
    by_depth = (
        down.along_second * up.value + down.value * up.along_second + surface * both * spherical.along_second
    )
    return Modelled(
        own.value + surface * both,
        (own.along_second + surface * by_depth) * tables.log_depth.per_unit,
        (own.along_first + surface * by_radius) * tables.log_radius[table & 1].per_unit,
        both * bounces**2,
    )


@inline
def albedos_with_surface(
    tables: SolarTables, table: int, sight: Sight, cloud: CloudState, albedo: float
) -> tuple[float, float, float]:
    """Sunward, viewward and spherical albedo of a cloud that does not absorb, with the surface under it."""
    spherical = reflectance.spherical_albedo(tables, table, cloud).value
    returned = albedo * (1 - spherical) / (1 - albedo * spherical)
    sunward = reflectance.plane_albedo(tables, table, sight.sun, cloud)
    viewward = reflectance.plane_albedo(tables, table, sight.sensor, cloud)
    return (
        sunward + (1 - sunward) * returned,
        viewward + (1 - viewward) * returned,
        spherical + (1 - spherical) * returned,
    )
