"""Finding many points on an evenly spaced axis at once.

This pass vectorises, which the look-ups that follow it cannot; they are much quicker without it.
"""

import math
from typing import NamedTuple

import numpy as np

from goesr.framework.numerics.interpolation import Axis, clamp, even_axis
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.jit import kernel


class AxisPositions(NamedTuple):
    """A `Position` for each point, flat. The fraction is NaN where the point is not finite."""

    node: Array
    fraction: Array


@kernel
def _fill_positions(axis: Axis, values: Array, out: AxisPositions) -> None:
    for i in range(len(values)):
        index = clamp((values[i] - axis.first) * axis.per_unit, 0.0, axis.size - 1.0)
        node = np.int32(clamp(index, 0.0, axis.size - 2.0))
        out.node[i] = node
        out.fraction[i] = index - node if abs(values[i]) < math.inf else math.nan


def positions_on(axis: Axis, values: Array) -> AxisPositions:
    out = AxisPositions(np.empty(values.size, np.uint32), np.empty(values.size, np.float32))
    _fill_positions(axis, values.ravel(), out)
    return out


def cell_axes(shape: tuple[int, ...]) -> tuple[Axis, Axis]:
    """Through the centres of a global map's cells, which run from 90°N 180°W."""
    rows, columns = shape
    north_deg, east_deg = 90 - 90 / rows, 180 - 180 / columns
    return even_axis(north_deg, -north_deg, rows), even_axis(-east_deg, east_deg, columns)


def even_world_axes(rows: int) -> tuple[Axis, Axis]:
    """Of one of our own global grids."""
    return even_axis(-90.0, 90.0, rows), even_axis(-180.0, 180.0, 2 * rows - 1)


def world_positions(rows: int, latitude: Array, longitude: Array) -> tuple[AxisPositions, AxisPositions]:
    north, east = even_world_axes(rows)
    return positions_on(north, latitude), positions_on(east, longitude)
