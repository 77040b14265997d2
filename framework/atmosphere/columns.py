"""Profiles and clear-sky radiances on a lattice of latitude, longitude and view angle.

A pixel reads the four corners of the lattice tetrahedron that holds it. That is continuous in all
three coordinates, so no cell edge shows, and no array is pixels by levels.
"""

import math
from typing import NamedTuple

import numpy as np

from goesr.framework.arrays import Array
from goesr.framework.atmosphere import levels
from goesr.framework.atmosphere.levels import LEVEL_COUNT, LOG_PRESSURE
from goesr.framework.numerics import fast
from goesr.framework.numerics.interpolation import Position, clamp, lerp, linear, split
from goesr.framework.numerics.jit import inline
from goesr.framework.numerics.lanes import Lanes, load

# Slots of a level.
TEMPERATURE = 0
HEIGHT = 1
WATER_ABOVE = 2
DEWPOINT_DEPRESSION = 3
STEADY_TEMPERATURE = 4  # rises strictly from the tropopause down, so that it can be inverted
# Then three blocks with a slot for each band, counted from `radiance_slot`.
MOST_BANDS = 10
TRANSMITTANCE = 0  # from the level to space
UPWELLING = MOST_BANDS  # emitted above the level and reaching space
DOWNWELLING = 2 * MOST_BANDS  # arriving at the level from above
STATE_SLOTS = 5
BAND_STRIDE = 1
SLOT_COUNT = STATE_SLOTS + 3 * MOST_BANDS
# The first bands always play these roles, so that kernels can read them as lanes.
LANE_ROLES = ("ir110", "ir120", "ir039", "ir085", "ir133")
WINDOW_SLOT = STATE_SLOTS
# Scalars of a column.
TROPOPAUSE_LEVEL = 0
OZONE_DU = 1
COLDEST_REPEATED = 2  # no colder temperature occurs twice in the troposphere


class Columns(NamedTuple):
    profiles: Array  # (column, level, slot), flattened
    scalars: Array  # (column, scalar)
    corners: Array  # (pixel, 4) columns
    weights: Array  # (pixel, 4)


class Column(NamedTuple):
    """The atmosphere over one pixel."""

    profiles: Array  # flat
    scalars: Array
    corners: tuple[int, int, int, int]
    starts: tuple[int, int, int, int]  # of each corner in `profiles`
    weights: tuple[float, float, float, float]


def columns_of(profiles: Array, scalars: Array, corners: Array, weights: Array) -> Columns:
    """From profiles on (column, level, slot)."""
    return Columns(profiles.ravel(), scalars, corners, weights)


def radiance_slot(band: int) -> int:
    return STATE_SLOTS + band * BAND_STRIDE


@inline
def column_at(columns: Columns, pixel: int) -> Column:
    c, w = columns.corners[pixel], columns.weights[pixel]
    size = LEVEL_COUNT * SLOT_COUNT
    starts = (c[0] * size, c[1] * size, c[2] * size, c[3] * size)
    return Column(
        columns.profiles, columns.scalars, (c[0], c[1], c[2], c[3]), starts, (w[0], w[1], w[2], w[3])
    )


@inline
def on_level(column: Column, level: int, slot: int) -> float:
    p, c, w = column.profiles, column.starts, column.weights
    k = np.uint32(level * SLOT_COUNT + slot)  # unsigned, to spare the test for a negative index
    return w[0] * p[c[0] + k] + w[1] * p[c[1] + k] + w[2] * p[c[2] + k] + w[3] * p[c[3] + k]


@inline
def lanes_between_levels(column: Column, at: Position, block: int) -> Lanes:
    """`TRANSMITTANCE`, `UPWELLING` or `DOWNWELLING` of the first bands."""
    p, c, w, k = column.profiles, column.starts, column.weights, at.node * SLOT_COUNT + WINDOW_SLOT + block
    upper = (
        w[0] * load(p, c[0] + k)
        + w[1] * load(p, c[1] + k)
        + w[2] * load(p, c[2] + k)
        + w[3] * load(p, c[3] + k)
    )
    k += SLOT_COUNT
    lower = (
        w[0] * load(p, c[0] + k)
        + w[1] * load(p, c[1] + k)
        + w[2] * load(p, c[2] + k)
        + w[3] * load(p, c[3] + k)
    )
    return lerp(upper, lower, at.fraction)


@inline
def level_position(level: float) -> Position:
    return split(level, LEVEL_COUNT)


@inline
def between_levels(column: Column, at: Position, slot: int) -> float:
    return lerp(on_level(column, at.node, slot), on_level(column, at.node + 1, slot), at.fraction)


@inline
def with_slope(column: Column, at: Position, slot: int) -> tuple[float, float]:
    """The value and its change per level."""
    upper, lower = on_level(column, at.node, slot), on_level(column, at.node + 1, slot)
    return lerp(upper, lower, at.fraction), lower - upper


@inline
def scalar(column: Column, which: int) -> float:
    s, c, w = column.scalars, column.corners, column.weights
    return np.float64(
        w[0] * s[c[0], which] + w[1] * s[c[1], which] + w[2] * s[c[2], which] + w[3] * s[c[3], which]
    )


@inline
def least_scalar(column: Column, which: int) -> float:
    s, c = column.scalars, column.corners
    return min(s[c[0], which], s[c[1], which], s[c[2], which], s[c[3], which])


@inline
def pressure_hpa(at: Position) -> float:
    return fast.exp(linear(LOG_PRESSURE, at))


@inline
def level_of_pressure(pressure: float) -> float:
    """The formula of the 101 levels, inverted."""
    a, b, c = levels.LEVEL_POLYNOMIAL
    root = fast.exp(2 / 7 * fast.log(clamp(pressure, 0.005, 1100.0)))
    return LEVEL_COUNT - (-b - math.sqrt(b * b - 4 * a * (c - root))) / (2 * a)


@inline
def level_where(column: Column, slot: int, target: float, sense: float, start: int) -> float:
    """Where a slot that rises (`sense` 1) or falls (-1) downwards reaches `target`, searched from `start`."""
    level = min(max(start, 0), LEVEL_COUNT - 2)
    upper, lower = on_level(column, level, slot), on_level(column, level + 1, slot)
    while sense * (target - upper) < 0 and level > 0:
        level -= 1
        upper, lower = on_level(column, level, slot), upper
    while sense * (target - lower) > 0 and level < LEVEL_COUNT - 2:
        level += 1
        upper, lower = lower, on_level(column, level + 1, slot)
    return level + clamp((target - upper) / (lower - upper), 0.0, 1.0)


@inline
def nearby_level_of_temperature(
    column: Column, temperature_k: float, top: float, bottom: float, guess: float
) -> float:
    """The highest level between `top` and `bottom` that is this warm; the nearer end if there is none."""
    if not temperature_k > on_level(column, int(top), STEADY_TEMPERATURE):
        return min(top, bottom)
    return clamp(level_where(column, STEADY_TEMPERATURE, temperature_k, 1.0, int(guess)), top, bottom)


@inline
def level_of_temperature(column: Column, temperature_k: float, top: float, bottom: float) -> float:
    coldest = on_level(column, int(top), STEADY_TEMPERATURE)
    warmest = on_level(column, int(bottom), STEADY_TEMPERATURE)
    guess = lerp(top, bottom, clamp((temperature_k - coldest) / (warmest - coldest), 0.0, 1.0))
    return nearby_level_of_temperature(column, temperature_k, top, bottom, guess)
