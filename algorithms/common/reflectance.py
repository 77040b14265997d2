"""Sunlight reflected and transmitted by a cloud, from the tables of `tables/builders/reflectance.py`."""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from goesr.framework.arrays import Array
from goesr.framework.numerics import fast
from goesr.framework.numerics.angles import arccos_deg
from goesr.framework.numerics.interpolation import (
    Axis,
    Position,
    Sloped,
    axis_of,
    bilinear,
    clamp,
    lerp,
    linear,
    locate,
    trilinear,
    within_cell,
)
from goesr.framework.numerics.jit import inline
from goesr.framework.numerics.lanes import WIDTH, Lanes, load, total
from goesr.framework.table_file import Table, read_table

RANK = 2 * WIDTH
GeometryFactor: TypeAlias = tuple[Lanes, Lanes]
LN10 = math.log(10.0)


class SolarTables(NamedTuple):
    """Arrays lead with `2 * band + phase`: band counts the bands asked for, and phase is 0 for water."""

    geometry_factor: Array  # (sun, view, azimuth, rank)
    state_factor: Array  # (radius, depth, rank)
    depth_ratio: Array  # (radius)
    phase_function: Array  # (scattering angle, radius)
    transmittance: Array  # (zenith, radius, depth)
    plane_albedo: Array  # (zenith, radius, depth)
    spherical_albedo: Array  # (radius, depth)
    zenith: Axis
    azimuth: Axis
    scattering_angle: Axis
    log_depth: Axis
    log_radius: tuple[Axis, Axis]


class Sight(NamedTuple):
    """One pixel's sun and view, placed in the tables."""

    sun: Position
    sensor: Position
    azimuth: Position
    scattering: Position
    cos_sun: float
    cos_view: float
    cos_scattering: float


class CloudState(NamedTuple):
    radius: Position
    depth: Position
    optical_depth: float


def reflectance_table(sensor: str, band: str) -> Table:
    return read_table(Path(__file__).parent / "data" / f"reflectance_{sensor}_{band}.nc")


@cache
def load_solar_tables(sensor: str, bands: tuple[str, ...]) -> SolarTables:
    tables = [reflectance_table(sensor, band) for band in bands]

    def stacked(name: str, angle_first: bool = False) -> Array:
        values = np.concatenate([table[name] for table in tables])
        return np.ascontiguousarray(np.moveaxis(values, -1, 1) if angle_first else values)

    first = tables[0]
    return SolarTables(
        stacked("geometry_factor"),
        stacked("state_factor"),
        stacked("depth_ratio"),
        stacked("phase_function", angle_first=True),
        stacked("transmittance", angle_first=True),
        stacked("plane_albedo", angle_first=True),
        stacked("spherical_albedo"),
        axis_of(first["zenith"]),
        axis_of(first["azimuth"]),
        axis_of(first["scattering_angle"]),
        axis_of(first["log10_depth"]),
        (axis_of(first["log10_radius"][0]), axis_of(first["log10_radius"][1])),
    )


@inline
def sight_of(
    tables: SolarTables, sun_deg: float, view_deg: float, azimuth_deg: float, cos_sun: float, cos_view: float
) -> Sight:
    """A relative azimuth of 180° is backscatter."""
    sines = math.sqrt(max((1 - cos_sun**2) * (1 - cos_view**2), 0.0))
    cos_scattering = clamp(
        sines * math.cos(np.float32(math.radians(azimuth_deg))) - cos_sun * cos_view, -1.0, 1.0
    )
    return Sight(
        locate(tables.zenith, sun_deg),
        locate(tables.zenith, view_deg),
        locate(tables.azimuth, azimuth_deg),
        locate(tables.scattering_angle, arccos_deg(cos_scattering)),
        cos_sun,
        cos_view,
        cos_scattering,
    )


@inline
def cloud_state(tables: SolarTables, phase: int, log_depth: float, log_radius: float) -> CloudState:
    radius = locate(tables.log_radius[phase], log_radius)
    return CloudState(radius, locate(tables.log_depth, log_depth), fast.exp(LN10 * log_depth))


@inline
def _coefficients(values: Array, entry: int) -> GeometryFactor:
    return load(values, entry * RANK), load(values, entry * RANK + WIDTH)


@inline
def _between(start: GeometryFactor, end: GeometryFactor, fraction: float) -> GeometryFactor:
    return lerp(start[0], end[0], fraction), lerp(start[1], end[1], fraction)


@inline
def geometry_factor(tables: SolarTables, table: int, sight: Sight) -> GeometryFactor:
    """Interpolate in the three angles, once per pixel and band."""
    values, zeniths, azimuths = tables.geometry_factor, tables.zenith.size, tables.azimuth.size

    def along_azimuth(up_sun: int, up_view: int) -> GeometryFactor:
        entry = (
            (table * zeniths + sight.sun.node + up_sun) * zeniths + sight.sensor.node + up_view
        ) * azimuths + sight.azimuth.node
        return _between(
            _coefficients(values, entry), _coefficients(values, entry + 1), sight.azimuth.fraction
        )

    low = _between(along_azimuth(0, 0), along_azimuth(0, 1), sight.sensor.fraction)
    return _between(
        low, _between(along_azimuth(1, 0), along_azimuth(1, 1), sight.sensor.fraction), sight.sun.fraction
    )


@inline
def _product(factor: GeometryFactor, states: Array, entry: int) -> Lanes:
    state = _coefficients(states, entry)
    return factor[0] * state[0] + factor[1] * state[1]


@inline
def cloud_reflectance(
    tables: SolarTables, table: int, sight: Sight, factor: GeometryFactor, cloud: CloudState
) -> Sloped:
    """Reflectance over a black surface, with slopes per radius node and per depth node."""
    states, i, depths = tables.state_factor, cloud.radius.node, tables.log_depth.size
    entry = (table * states.shape[1] + i) * depths + cloud.depth.node
    corners = (
        _product(factor, states, entry),
        _product(factor, states, entry + 1),
        _product(factor, states, entry + depths),
        _product(factor, states, entry + depths + 1),
    )
    terms = within_cell(corners, cloud.radius.fraction, cloud.depth.fraction)
    multiple = Sloped(total(terms.value), total(terms.along_first), total(terms.along_second))

    phase = bilinear(tables.phase_function[table], sight.scattering, cloud.radius)
    ratios = tables.depth_ratio[table]
    path = cloud.optical_depth * (1 / sight.cos_sun + 1 / sight.cos_view)
    slant_depth = path * lerp(ratios[i], ratios[i + 1], cloud.radius.fraction)
    direct = fast.exp(-slant_depth)
    single = phase.value * (1 - direct) / 4
    per_slant_depth = phase.value * direct / 4
    by_radius = phase.along_second * (1 - direct) / 4 + per_slant_depth * path * (ratios[i + 1] - ratios[i])
    by_depth = per_slant_depth * slant_depth * LN10 / tables.log_depth.per_unit

    scale = 1 / (sight.cos_sun + sight.cos_view)
    return Sloped(
        scale * (multiple.value + single),
        scale * (multiple.along_first + by_radius),
        scale * (multiple.along_second + by_depth),
    )


@inline
def cloud_transmittance(tables: SolarTables, table: int, zenith: Position, cloud: CloudState) -> Sloped:
    return trilinear(tables.transmittance[table], zenith, cloud.radius, cloud.depth)


@inline
def plane_albedo(tables: SolarTables, table: int, zenith: Position, cloud: CloudState) -> float:
    return trilinear(tables.plane_albedo[table], zenith, cloud.radius, cloud.depth).value


@inline
def spherical_albedo(tables: SolarTables, table: int, cloud: CloudState) -> Sloped:
    return bilinear(tables.spherical_albedo[table], cloud.radius, cloud.depth)


@inline
def unscattered_both_ways(tables: SolarTables, table: int, sight: Sight, cloud: CloudState) -> float:
    depth = cloud.optical_depth * linear(tables.depth_ratio[table], cloud.radius)
    return fast.exp(-depth * (1 / sight.cos_sun + 1 / sight.cos_view))
