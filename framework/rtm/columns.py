"""Reading profiles and clear-sky radiances from the lattice of latitude, longitude and view angle.

A pixel reads the four corners of the lattice tetrahedron that holds it. That is continuous in all
three coordinates, so no cell edge shows, and no array is pixels by levels.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from goesr.framework.numerics.interpolation import Position, clamp, lerp, split
from goesr.framework.rtm import levels
from goesr.framework.rtm.levels import LEVEL_COUNT
from goesr.framework.simd import fast
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import Floats, Integers, Mask, any_of, batch_of, bits_of, node_of, where
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import WIDTH, Lanes, lane, load, load_four, picked, smaller
from goesr.framework.simd.pixelwise import each, only
from goesr.framework.simd.vector_memory import PIXELS_AHEAD, prefetch

# Slots of a level.
HEIGHT = 0
STEADY_TEMPERATURE = 1  # rises strictly from the tropopause down, so that it can be inverted
WATER_ABOVE = 2
DEWPOINT_DEPRESSION = 3
TEMPERATURE = 4
STATE_SLOTS = 5
_SEARCHED_SLOTS = 2  # the first ones
# Then three for each band, counted from `radiance_slot`.
TRANSMITTANCE = 0  # from the level to space
UPWELLING = 1  # emitted above the level and reaching space
DOWNWELLING = 2  # arriving at the level from above
BAND_STRIDE, MOST_BANDS = 3, 10
SLOT_COUNT = STATE_SLOTS + BAND_STRIDE * MOST_BANDS + 1  # the spare one lets every band be read as four lanes
# The first bands always play these roles, so that kernels can read them as lanes.
LANE_ROLES = ("ir110", "ir120", "ir039", "ir085", "ir133")
WINDOW_SLOT = STATE_SLOTS
# Scalars of a column.
TROPOPAUSE_LEVEL = 0
OZONE_DU = 1
COLDEST_REPEATED = 2  # no colder temperature occurs twice in the troposphere
TROPOPAUSE_K = 3
SCALAR_COUNT = 4
_KELVIN_PER_LEVEL = 1.8


class Columns(NamedTuple):
    profiles: Array  # (column, level, slot), flattened
    searched: Array  # (column, slot, level), flattened: a copy of the slots that are searched
    scalars: Array  # (column, scalar)
    corners: Array  # (pixel, 4) columns
    weights: Array  # (pixel, 4)


class Places(NamedTuple):
    """Flat indices at a column's corners, with their weights."""

    starts: tuple[Integers, Integers, Integers, Integers]
    weights: tuple[Floats, Floats, Floats, Floats]


class Column(NamedTuple):
    """The atmosphere over each pixel of a batch."""

    columns: Columns
    pixel: Integers
    corners: tuple[Integers, Integers, Integers, Integers]
    weights: tuple[Floats, Floats, Floats, Floats]
    scalars: Lanes
    least_scalars: Lanes  # among the corners
    wanted: Mask  # the other pixels read zeros, which costs nothing


def columns_of(profiles: Array, scalars: Array, corners: Array, weights: Array) -> Columns:
    """From profiles on (column, level, slot), and `SCALAR_COUNT` scalars for each column."""
    searched = np.moveaxis(profiles[:, :, :_SEARCHED_SLOTS], 2, 1)
    return Columns(profiles.ravel(), searched.ravel(), scalars, corners, weights)


def radiance_slot(band: int) -> int:
    return STATE_SLOTS + band * BAND_STRIDE


@inline
def column_at(columns: Columns, i: Integers) -> Column:
    """The compiler drops the scalars where nobody reads them."""
    c, w, scalars, least = each(_corners_of, columns, i)
    corners = (bits_of(lane(c, 0)), bits_of(lane(c, 1)), bits_of(lane(c, 2)), bits_of(lane(c, 3)))
    weights = (lane(w, 0), lane(w, 1), lane(w, 2), lane(w, 3))
    return Column(columns, i, corners, weights, scalars, least, batch_of(True))


@inline
def _corners_of(columns: Columns, pixel: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    prefetch(columns.corners, 4 * (pixel + PIXELS_AHEAD))
    prefetch(columns.weights, 4 * (pixel + PIXELS_AHEAD))
    c, w, n = columns.corners[pixel], columns.weights[pixel], SCALAR_COUNT
    places = Places((c[0] * n, c[1] * n, c[2] * n, c[3] * n), (w[0], w[1], w[2], w[3]))
    return (
        load_four(c, 0),
        load_four(w, 0),
        _four(columns.scalars, places, 0),
        _least(columns.scalars, places),
    )


@inline
def among(column: Column, wanted: Mask) -> Column:
    columns, pixel, corners, weights, scalars, least_scalars, _ = column
    return Column(columns, pixel, corners, weights, scalars, least_scalars, wanted)


@inline
def _places(column: Column, size: int, offset: Integers) -> Places:
    """In an array with `size` values for each column."""
    c = column.corners
    return Places(
        (c[0] * size + offset, c[1] * size + offset, c[2] * size + offset, c[3] * size + offset),
        column.weights,
    )


@inline
def _on(column: Column, level: Integers, slot: int) -> Places:
    return _places(column, LEVEL_COUNT * SLOT_COUNT, level * SLOT_COUNT + slot)


# These steps are for one pixel.


def _weighing(read: Callable[[Array, int], Lanes]) -> Callable[[Array, Places, int], Lanes]:
    @inline
    def weighted_sum(values: Array, places: Places, k: int) -> Lanes:
        c, w = places
        return (
            w[0] * read(values, c[0] + k)
            + w[1] * read(values, c[1] + k)
            + w[2] * read(values, c[2] + k)
            + w[3] * read(values, c[3] + k)
        )

    return weighted_sum


_eight, _four = _weighing(load), _weighing(load_four)


@inline
def _least(values: Array, places: Places) -> Lanes:
    c = places.starts
    return smaller(
        smaller(load_four(values, c[0]), load_four(values, c[1])),
        smaller(load_four(values, c[2]), load_four(values, c[3])),
    )


@inline
def _four_twice(values: Array, places: Places) -> tuple[Lanes, Lanes]:
    return _four(values, places, 0), _four(values, places, SLOT_COUNT)


@inline
def _eight_twice(values: Array, places: Places) -> tuple[Lanes, Lanes]:
    return _eight(values, places, 0), _eight(values, places, SLOT_COUNT)


@inline
def _sixteen(values: Array, places: Places, fraction: float) -> tuple[Lanes, Lanes]:
    return (
        lerp(_eight(values, places, 0), _eight(values, places, SLOT_COUNT), fraction),
        lerp(_eight(values, places, WIDTH), _eight(values, places, SLOT_COUNT + WIDTH), fraction),
    )


@inline
def sixteen_slots(column: Column, at: Position, slot: int) -> tuple[Lanes, Lanes]:
    """From `slot` on."""
    return only(column.wanted, _sixteen, column.columns.profiles, _on(column, at.node, slot), at.fraction)


@inline
def four_slots_around(column: Column, level: Integers, slot: int) -> tuple[Lanes, Lanes]:
    """On a level and on the next one down."""
    return only(column.wanted, _four_twice, column.columns.profiles, _on(column, level, slot))


@inline
def first_slots_around(column: Column, level: Integers) -> tuple[Lanes, Lanes]:
    """The state and the window band, a slot to a lane, on a level and on the next one down."""
    return only(column.wanted, _eight_twice, column.columns.profiles, _on(column, level, 0))


@inline
def first_slots(column: Column, level: Floats) -> Lanes:
    at = level_position(level)
    upper, lower = first_slots_around(column, at.node)
    return lerp(upper, lower, at.fraction)


@inline
def four_slots(column: Column, at: Position, slot: int) -> Lanes:
    upper, lower = four_slots_around(column, at.node, slot)
    return lerp(picked((upper,), 0, 1, 4), lower, at.fraction)


@inline
def four_slots_on(column: Column, level: Integers, slot: int) -> Lanes:
    return only(column.wanted, _four, column.columns.profiles, _on(column, level, slot), 0)


@inline
def on_level(column: Column, level: Integers, slot: int) -> Floats:
    return lane(four_slots_on(column, level, slot), 0)


@inline
def between_levels(column: Column, at: Position, slot: int) -> Floats:
    return lane(four_slots(column, at, slot), 0)


@inline
def level_position(level: Floats) -> Position:
    return split(level, LEVEL_COUNT)


@inline
def at_level(column: Column, level: Floats, slot: int) -> Floats:
    return between_levels(column, level_position(level), slot)


@inline
def scalar(column: Column, which: int) -> Floats:
    return lane(column.scalars, which)


@inline
def least_scalar(column: Column, which: int) -> Floats:
    return lane(column.least_scalars, which)


@inline
def pressure_hpa(level: Floats) -> Floats:
    """The formula of the 101 levels. NaN gives the highest."""
    a, b, c = levels.LEVEL_POLYNOMIAL
    number = LEVEL_COUNT - clamp(level, 0.0, LEVEL_COUNT - 1.0)
    root = (a * number + b) * number + c
    return root * root * root * math.sqrt(root)


@inline
def level_of_pressure(pressure: Floats) -> Floats:
    """The inverse of `pressure_hpa`."""
    a, b, c = levels.LEVEL_POLYNOMIAL
    root = fast.exp(2 / 7 * fast.log(clamp(pressure, 0.005, 1100.0)))
    return LEVEL_COUNT - 2 * (c - root) / (math.sqrt(b * b - 4 * a * (c - root)) - b)


@inline
def _level_where(
    column: Column, slot: int, target: Floats, sense: float, guess: Floats, top: Floats
) -> Floats:
    """Where a slot that rises (`sense` 1) or falls (-1) downwards reaches `target`, if that is below `top`.

    It looks at eight levels at a time.
    """
    last, target, going, found = LEVEL_COUNT - WIDTH, sense * target, column.wanted, batch_of(0.0)
    first = node_of(clamp(guess - (WIDTH / 2 - 1), 0.0, last))
    while any_of(going):
        places = _places(column, _SEARCHED_SLOTS * LEVEL_COUNT, slot * LEVEL_COUNT + first)
        values = sense * only(going, _eight, column.columns.searched, places, 0)
        level, upper, lower = first, lane(values, 0), lane(values, 1)
        for k in range(1, WIDTH - 1):
            level, upper, lower = where(
                lane(values, k) < target,
                (first + k, lane(values, k), lane(values, k + 1)),
                (level, upper, lower),
            )
        fraction = min(max((target - upper) / (lower - upper), 0.0), 1.0)  # NaN stays NaN
        found = where(going, level + fraction, found)
        higher, deeper = (target <= upper) & (first > max(top, 0.0)), (target > lower) & (first < last)
        first = min(max(where(higher, first - (WIDTH - 1), first + (WIDTH - 1)), 0), last)
        going &= higher | deeper
    return found


@inline
def level_of_height(column: Column, height_m: Floats, guess: Floats) -> Floats:
    return _level_where(column, HEIGHT, height_m, -1.0, guess, 0.0)


@inline
def nearby_level_of_temperature(
    column: Column, temperature_k: Floats, top: Floats, bottom: Floats, guess: Floats
) -> Floats:
    """The highest level between `top` and `bottom` that is this warm; the nearer end if there is none."""
    return clamp(_level_where(column, STEADY_TEMPERATURE, temperature_k, 1.0, guess, top), top, bottom)


@inline
def rough_level(level: Floats, warming_k: Floats) -> Floats:
    """Where it is this much warmer than at `level`, at the standard lapse rate."""
    return level + warming_k / _KELVIN_PER_LEVEL
