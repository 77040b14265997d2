"""Sunlight reflected and transmitted by a cloud, from the tables of `tables/builders/reflectance.py`."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from goesr.algorithms.cloud_physics.table_folder import cloud_table_path
from goesr.framework.files.table_file import Table, read_table
from goesr.framework.numerics.angles import arccos_deg, cos_deg
from goesr.framework.numerics.interpolation import (
    Axis,
    Position,
    Sloped,
    axis_of,
    clamp,
    lerp,
    locate,
    within_cell,
)
from goesr.framework.simd import fast
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Floats, Integers, Mask, run_from
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import WIDTH, Lanes, lane, load, picked, store, totals
from goesr.framework.simd.pixelwise import each, only

RANK = 2 * WIDTH
LN10 = math.log(10.0)
# A table node has a lane for each of three bands, and a fourth. So one read brings two nodes.
_BANDS, _NODE = 3, WIDTH // 2
_PLANE_ALBEDO = 3  # the fourth lane of the transmittance, for the first band
_OFF_NODE = 1e-6  # the priors lie on nodes, where slopes jump; rounding should not choose the side


class SolarTables(NamedTuple):
    """For up to three bands, a band to a lane. Arrays lead with the phase, which is 0 for water."""

    geometry_factor: Array  # (sun, view, azimuth, band, rank)
    state_factor: Array  # (radius, depth, band, rank)
    depth_ratio: Array  # (radius, lane)
    phase_function: Array  # (scattering angle, radius, lane)
    transmittance: Array  # (zenith, radius, depth, lane)
    spherical_albedo: Array  # (radius, depth, lane)
    zenith: Axis
    azimuth: Axis
    scattering_angle: Axis
    log_depth: Axis
    log_radius: tuple[Axis, Axis]


class Sight(NamedTuple):
    """The sun and view of a batch of pixels, placed in the tables of one phase."""

    phase: int
    sun: Position
    sensor: Position
    scattering: Position
    cos_sun: Floats
    cos_view: Floats
    cos_scattering: Floats
    factors: Array  # (pixel of the batch, band, rank): the geometry factor at these angles


class CloudState(NamedTuple):
    radius: Position
    depth: Position
    optical_depth: Floats


class Diffuse(NamedTuple):
    """The cloud alone, with slopes per radius node and per depth node."""

    down: Sloped  # transmittance from the sun
    up: Sloped  # and to the sensor
    spherical: Sloped  # albedo
    sunward_albedo: Floats  # of the first band
    viewward_albedo: Floats


class Sunlit(NamedTuple):
    reflectance: Sloped  # over a black surface, with slopes per radius node and per depth node
    diffuse: Diffuse
    unscattered: Floats  # the share of the first band's beam that passes the cloud down and up again


class Cell(NamedTuple):
    """The flat index of a cloud's first corner in each table."""

    state: Integers
    scattering: Position
    ratio: Integers
    sun: Position
    sensor: Position
    spherical: Integers


def reflectance_table(sensor: str, band: str) -> Table:
    return read_table(cloud_table_path(f"reflectance_{sensor}_{band}.nc"))


@cache
def load_solar_tables(sensor: str, bands: tuple[str, ...]) -> SolarTables:
    tables = [reflectance_table(sensor, band) for band in bands]

    def in_lanes(name: str, angle_first: bool = False) -> Array:
        values = np.zeros((*tables[0][name].shape, _NODE), np.float32)
        for band, table in enumerate(tables):
            values[..., band] = table[name]
        return np.ascontiguousarray(np.moveaxis(values, -2, 1)) if angle_first else values

    first, transmittance = tables[0], in_lanes("transmittance", angle_first=True)
    transmittance[..., _PLANE_ALBEDO] = np.moveaxis(first["plane_albedo"], -1, 1)
    return SolarTables(
        np.stack([table["geometry_factor"] for table in tables], axis=-2),
        np.stack([table["state_factor"] for table in tables], axis=-2),
        in_lanes("depth_ratio"),
        in_lanes("phase_function", angle_first=True),
        transmittance,
        in_lanes("spherical_albedo"),
        axis_of(first["zenith"]),
        axis_of(first["azimuth"]),
        axis_of(first["scattering_angle"]),
        axis_of(first["log10_depth"]),
        (axis_of(first["log10_radius"][0]), axis_of(first["log10_radius"][1])),
    )


def room_for_factors() -> Array:
    """Scratch for `sight_of`, which one thread may use."""
    return np.zeros((BATCH, _BANDS, RANK), np.float32)


@inline
def _fill_factors(
    values: Array, start: int, fractions: tuple[float, float, float], bands: int, out: Array, pixel: int
) -> None:
    """Interpolate one pixel's geometry factor in the angles of sun, view and azimuth."""
    _, _, views, azimuths, held, _ = values.shape
    per_azimuth = held * RANK
    per_view, per_sun = azimuths * per_azimuth, views * azimuths * per_azimuth

    def along_azimuth(k: int) -> Lanes:
        return lerp(load(values, k), load(values, k + per_azimuth), fractions[2])

    def along_view(k: int) -> Lanes:
        return lerp(along_azimuth(k), along_azimuth(k + per_view), fractions[1])

    for k in range(0, bands * RANK, WIDTH):
        found = lerp(along_view(start + k), along_view(start + k + per_sun), fractions[0])
        store(out, pixel * _BANDS * RANK + k, found)


@inline
def sight_of(
    tables: SolarTables,
    phase: int,
    bands: int,
    angles_deg: tuple[Floats, Floats, Floats],
    cos_sun: Floats,
    cos_view: Floats,
    factors: Array,
) -> Sight:
    """For the first `bands`, from the angles of sun, view and relative azimuth, where 180° is backscatter."""
    sines = math.sqrt(max((1 - cos_sun**2) * (1 - cos_view**2), 0.0))
    cos_scattering = clamp(sines * cos_deg(angles_deg[2]) - cos_sun * cos_view, -1.0, 1.0)
    sun, sensor = locate(tables.zenith, angles_deg[0]), locate(tables.zenith, angles_deg[1])
    azimuth, scattering = (
        locate(tables.azimuth, angles_deg[2]),
        locate(tables.scattering_angle, arccos_deg(cos_scattering)),
    )
    _, suns, views, azimuths, held, _ = tables.geometry_factor.shape
    start = (((phase * suns + sun.node) * views + sensor.node) * azimuths + azimuth.node) * (held * RANK)
    fractions = (sun.fraction, sensor.fraction, azimuth.fraction)
    each(
        _fill_factors,
        tables.geometry_factor,
        start,
        fractions,
        bands,
        factors,
        run_from(0, BATCH),
    )
    return Sight(phase, sun, sensor, scattering, cos_sun, cos_view, cos_scattering, factors)


@inline
def cloud_state(tables: SolarTables, phase: int, log_depth: Floats, log_radius: Floats) -> CloudState:
    radius = locate(tables.log_radius[phase], log_radius - _OFF_NODE)
    return CloudState(radius, locate(tables.log_depth, log_depth - _OFF_NODE), fast.exp(LN10 * log_depth))


@inline
def _multiple_scattering(
    states: Array, start: int, bands: int, factors: Array, pixel: int
) -> tuple[Lanes, Lanes, Lanes]:
    """For one pixel and each band: the sum over the ranks at the cell's four corners."""
    _, _, depths, held, _ = states.shape

    def corner(band: int, nodes_on: int) -> Lanes:
        ours, theirs = (pixel * _BANDS + band) * RANK, start + (nodes_on * held + band) * RANK
        return load(factors, ours) * load(states, theirs) + load(factors, ours + WIDTH) * load(
            states, theirs + WIDTH
        )

    def corners(band: int) -> Lanes:
        return totals((corner(band, 0), corner(band, 1), corner(band, depths), corner(band, depths + 1)))

    first = corners(0)
    return first, corners(1) if bands > 1 else first, corners(2) if bands > 2 else first


@inline
def _single_scattering(tables: SolarTables, angle: Position, ratio_start: int) -> tuple[Lanes, Lanes]:
    """For one pixel: the phase function and the depth ratio, each at two radii."""
    values, (start, fraction) = tables.phase_function, angle
    phase_function = lerp(load(values, start), load(values, start + values.shape[2] * _NODE), fraction)
    return phase_function, load(tables.depth_ratio, ratio_start)


@inline
def _both_nodes(pair: Lanes) -> tuple[Lanes, Lanes]:
    return picked((pair,), 0, 1, _NODE), picked((pair,), _NODE, 1, _NODE)


@inline
def _in_cell(pairs: tuple[Lanes, Lanes], cloud: CloudState) -> Sloped:
    """From the two depth nodes of the smaller radius, and those of the larger."""
    (a, b), (c, d) = _both_nodes(pairs[0]), _both_nodes(pairs[1])
    return within_cell((a, b, c, d), cloud.radius.fraction, cloud.depth.fraction)


@inline
def slant_depth_of(sight: Sight, cloud: CloudState) -> Floats:
    """Down and up again, at the wavelength of the optical depth."""
    return cloud.optical_depth * (1 / sight.cos_sun + 1 / sight.cos_view)


@inline
def _diffuse_corners(
    tables: SolarTables, sun: Position, sensor: Position, start: int
) -> tuple[tuple[Lanes, Lanes], ...]:
    """For one pixel. Each position's node, like `start`, is the flat index of the cell's first corner."""
    values, (_, _, radii, depths, _) = tables.transmittance, tables.transmittance.shape
    per_radius, per_zenith = depths * _NODE, radii * depths * _NODE

    def along_zenith(k: int, fraction: float) -> Lanes:
        return lerp(load(values, k), load(values, k + per_zenith), fraction)

    return (
        (along_zenith(sun.node, sun.fraction), along_zenith(sun.node + per_radius, sun.fraction)),
        (along_zenith(sensor.node, sensor.fraction), along_zenith(sensor.node + per_radius, sensor.fraction)),
        (load(tables.spherical_albedo, start), load(tables.spherical_albedo, start + per_radius)),
    )


@inline
def _corners(
    tables: SolarTables, cell: Cell, bands: int, factors: Array, pixel: int
) -> tuple[tuple[Lanes, ...], tuple[Lanes, Lanes], tuple[tuple[Lanes, Lanes], ...]]:
    """For one pixel, from every table."""
    return (
        _multiple_scattering(tables.state_factor, cell.state, bands, factors, pixel),
        _single_scattering(tables, cell.scattering, cell.ratio),
        _diffuse_corners(tables, cell.sun, cell.sensor, cell.spherical),
    )


@inline
def _cell_of(tables: SolarTables, sight: Sight, cloud: CloudState) -> Cell:
    _, zeniths, radii, depths, _ = tables.transmittance.shape
    radius = sight.phase * radii + cloud.radius.node
    state = radius * depths + cloud.depth.node
    scattering = (sight.phase * tables.scattering_angle.size + sight.scattering.node) * radii

    def at_zenith(zenith: Position) -> Position:
        return Position(
            (state + (sight.phase * (zeniths - 1) + zenith.node) * (radii * depths)) * _NODE, zenith.fraction
        )

    return Cell(
        state * (tables.state_factor.shape[3] * RANK),
        Position((scattering + cloud.radius.node) * _NODE, sight.scattering.fraction),
        radius * _NODE,
        at_zenith(sight.sun),
        at_zenith(sight.sensor),
        state * _NODE,
    )


@inline
def sunlit_cloud(tables: SolarTables, sight: Sight, cloud: CloudState, bands: int, wanted: Mask) -> Sunlit:
    """The reflectance is that of the first `bands`. What nobody reads costs nothing."""
    cell = _cell_of(tables, sight, cloud)
    by_band, single, diffuse = only(wanted, _corners, tables, cell, bands, sight.factors, run_from(0, BATCH))
    corners = (
        picked(by_band, 0, WIDTH, _BANDS),
        picked(by_band, 1, WIDTH, _BANDS),
        picked(by_band, 2, WIDTH, _BANDS),
        picked(by_band, 3, WIDTH, _BANDS),
    )
    multiple = within_cell(corners, cloud.radius.fraction, cloud.depth.fraction)

    functions, ratios, path = _both_nodes(single[0]), _both_nodes(single[1]), slant_depth_of(sight, cloud)
    function = lerp(functions[0], functions[1], cloud.radius.fraction)
    slant_depth = path * lerp(ratios[0], ratios[1], cloud.radius.fraction)
    direct = fast.exp(-slant_depth)
    scattered, per_slant_depth = (1 - direct) * 0.25, function * direct * 0.25
    by_radius = (functions[1] - functions[0]) * scattered + per_slant_depth * path * (ratios[1] - ratios[0])
    by_depth = per_slant_depth * slant_depth * (LN10 / tables.log_depth.per_unit)

    scale = 1 / (sight.cos_sun + sight.cos_view)
    own = Sloped(
        scale * (multiple.value + function * scattered),
        scale * (multiple.along_first + by_radius),
        scale * (multiple.along_second + by_depth),
    )
    down, up = _in_cell(diffuse[0], cloud), _in_cell(diffuse[1], cloud)
    plane_albedos = lane(down.value, _PLANE_ALBEDO), lane(up.value, _PLANE_ALBEDO)
    return Sunlit(own, Diffuse(down, up, _in_cell(diffuse[2], cloud), *plane_albedos), lane(direct, 0))
