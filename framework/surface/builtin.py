"""The built-in 0.05° surface, and surface optics by class."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from goesr.framework.files.table_file import FRAMEWORK_DATA, Table, read_table
from goesr.framework.numerics.axis_positions import AxisPositions, cell_axes, positions_on
from goesr.framework.numerics.interpolation import Axis, axis_of, clamp, lerp
from goesr.framework.sensors import SOLAR_ROLES, THERMAL_ROLES
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.jit import inline, kernel
from goesr.framework.simd.lanes import WIDTH, Five, at_pixel, known_or, load, per_lane, put_pixel, smaller
from goesr.framework.surface.classes import WATER
from goesr.framework.surface.land_albedo import red_line


class Ground(NamedTuple):
    land_fraction: Array
    land_cover: Array
    surface_elevation: Array


class ClassOptics(NamedTuple):
    """One band's albedo or emissivity."""

    land: Array  # by class
    snow: Array  # by class; the water class holds sea ice
    sea: Array  # by view zenith angle
    zenith: Axis


def surface_table() -> Table:
    return read_table(FRAMEWORK_DATA / "surface.nc")


def _elevation_scale() -> tuple[float, float]:
    attributes = surface_table().attributes
    return float(attributes["elevation_floor_m"]), float(attributes["elevation_step_m"])


@inline
def _mixed_cover(kinds: tuple[int, int, int, int], down: float, right: float) -> tuple[float, int]:
    """The land's share among four cells, and the class of the land that weighs most."""
    weights = ((1 - down) * (1 - right), (1 - down) * right, down * (1 - right), np.float64(down) * right)
    land, heaviest, kind = 0.0, 0.0, WATER
    for corner in range(4):
        if kinds[corner] != WATER:
            land += weights[corner]
            if weights[corner] > heaviest:
                heaviest, kind = weights[corner], kinds[corner]
    return min(land, 1.0), kind


@kernel
def _sample(
    cover: Array,
    steps: Array,
    scale: tuple[float, float],
    south: AxisPositions,
    east: AxisPositions,
    out: Ground,
) -> None:
    for pixel in range(len(south.node)):
        down, right = south.fraction[pixel], east.fraction[pixel]
        if math.isnan(down + right):
            out.land_fraction[pixel] = out.land_cover[pixel] = out.surface_elevation[pixel] = math.nan
            continue
        i, j = south.node[pixel], east.node[pixel]
        kinds = (cover[i, j], cover[i, j + 1], cover[i + 1, j], cover[i + 1, j + 1])
        land, kind = 1.0 if kinds[0] != WATER else 0.0, kinds[0]
        if not kinds[0] == kinds[1] == kinds[2] == kinds[3]:
            land, kind = _mixed_cover(kinds, down, right)
        out.land_fraction[pixel], out.land_cover[pixel] = land, kind
        upper = lerp(float(steps[i, j]), float(steps[i, j + 1]), right)
        lower = lerp(float(steps[i + 1, j]), float(steps[i + 1, j + 1]), right)
        out.surface_elevation[pixel] = scale[0] + scale[1] * lerp(upper, lower, down)


def ground_at(latitude: Array, longitude: Array) -> Ground:
    table, out = surface_table(), [np.empty(latitude.shape, np.float32) for _ in Ground._fields]
    south, east = map(positions_on, cell_axes(table["cover"].shape), (latitude, longitude))
    flat = Ground(*(values.ravel() for values in out))
    _sample(table["cover"], table["elevation_steps"], _elevation_scale(), south, east, flat)
    return Ground(*out)


@cache
def class_optics(role: str) -> ClassOptics:
    """Albedo for a solar role, emissivity for a thermal one."""
    table = surface_table()
    zenith = axis_of(table["zenith"])
    if role in SOLAR_ROLES:
        land, snow = (table[name][SOLAR_ROLES.index(role)] for name in ("albedo", "snow_albedo"))
        return ClassOptics(land, snow, np.full(zenith.size, land[WATER]), zenith)
    land, snow, sea = (
        table[name][THERMAL_ROLES.index(role)] for name in ("emissivity", "snow_emissivity", "sea_emissivity")
    )
    return ClassOptics(land, np.full_like(land, snow), sea, zenith)


def _band_to_a_lane(by_band: Sequence[Array]) -> Array:
    return np.array([per_lane(row) for row in np.transpose(by_band)])


@cache
def _in_lanes(roles: tuple[str, ...]) -> ClassOptics:
    """Each table on (class or angle, lane), with a band to a lane."""
    bands = [class_optics(role) for role in roles]
    land, snow, sea = map(_band_to_a_lane, zip(*(band[:3] for band in bands), strict=True))
    return ClassOptics(land, snow, sea, bands[0].zenith)


@cache
def _lines_in_lanes(roles: tuple[str, ...]) -> tuple[Array, Array]:
    """`RedLine` with a band to a lane."""
    lines = [red_line(role) for role in roles]
    without_red = _band_to_a_lane([line.without_red for line in lines])
    return without_red, per_lane([line.per_red for line in lines])


@kernel
def _mix_surfaces(
    optics: ClassOptics,
    lines: tuple[Array, Array],
    ground: Ground,
    mapped: Five,
    red: Array,
    snow: Array,
    view: AxisPositions,
    out: Five,
) -> None:
    sea_ice = load(optics.snow, WATER * WIDTH)
    for pixel in range(len(snow)):
        row = view.node[pixel] * WIDTH
        water = lerp(
            load(optics.sea, row), load(optics.sea, row + WIDTH), known_or(view.fraction[pixel], 0.0)
        )
        mixed = lerp(water, sea_ice, snow[pixel])
        if ground.land_fraction[pixel] != 0:
            row = int(clamp(ground.land_cover[pixel], 0.0, len(optics.land) - 1.0)) * WIDTH
            by_red = smaller(1.0, load(lines[0], row) + red[pixel] * load(lines[1], 0))
            bare = known_or(at_pixel(mapped, pixel), known_or(by_red, load(optics.land, row)))
            mixed = lerp(mixed, lerp(bare, load(optics.snow, row), snow[pixel]), ground.land_fraction[pixel])
        put_pixel(out, pixel, mixed)


def _five(arrays: Sequence[Array]) -> Five:
    first, second, third, fourth, fifth, *_ = *arrays, *[arrays[-1]] * 4
    return first, second, third, fourth, fifth


def mix_surfaces(
    roles: Sequence[str], ground: Ground, mapped: Sequence[Array], red: Array, snow: Array, view_deg: Array
) -> list[Array]:
    """Blend land, sea and their snow, for up to five bands.

    The land has the values of a file in `mapped`, else those that go with the `red` albedo, else its class's.
    """
    optics, lines = _in_lanes(tuple(roles)), _lines_in_lanes(tuple(roles))
    out = [np.empty(snow.shape, np.float32) for _ in range(min(len(roles) + 1, 5))]  # one for spare lanes
    view = positions_on(optics.zenith, view_deg)
    _mix_surfaces(optics, lines, ground, _five(mapped), red, snow, view, _five(out))
    return out[: len(roles)]
