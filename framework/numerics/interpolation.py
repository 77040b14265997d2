"""Linear interpolation on evenly spaced axes. The steps serve one pixel or a batch."""

from typing import NamedTuple

from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import Floats, Integers, node_of
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import larger, load, smaller


class Axis(NamedTuple):
    first: float
    last: float
    per_unit: float  # nodes per unit of the coordinate
    size: int


class Position(NamedTuple):
    node: Integers
    fraction: Floats  # of the way to the next node


class Sloped(NamedTuple):
    """A value with its derivatives along two coordinates."""

    value: Floats
    along_first: Floats
    along_second: Floats


def even_axis(first: float, last: float, size: int) -> Axis:
    return Axis(first, last, (size - 1) / (last - first), size)


def axis_of(nodes: Array) -> Axis:
    return even_axis(float(nodes[0]), float(nodes[-1]), len(nodes))


@inline
def clamp(value: Floats, low: Floats, high: Floats) -> Floats:
    """NaN gives `low`, so that no input can lead to an index out of bounds."""
    return smaller(larger(value, low), high)


@inline
def ramp(value: Floats, start: Floats, end: Floats) -> Floats:
    """0 at `start` and 1 at `end`, constant beyond."""
    return clamp((value - start) / (end - start), 0.0, 1.0)


@inline
def split(index: Floats, size: int) -> Position:
    """A fractional index among `size` nodes, held inside them. NaN gives the first."""
    inside = clamp(index, 0.0, size - 1.0)
    node = node_of(smaller(inside, size - 2.0))
    return Position(node, inside - node)


@inline
def locate(axis: Axis, value: Floats) -> Position:
    return split((value - axis.first) * axis.per_unit, axis.size)


@inline
def lerp(start: Floats, end: Floats, fraction: Floats) -> Floats:
    """`start` at a fraction of 0, and `end` at 1."""
    return start + fraction * (end - start)


@inline
def within_cell(corners: tuple[Floats, Floats, Floats, Floats], first: Floats, second: Floats) -> Sloped:
    """Bilinear value and slopes per node, from corners in the order (0, 0), (0, 1), (1, 0), (1, 1)."""
    low_low, low_high, high_low, high_high = corners
    low = lerp(low_low, low_high, second)
    high = lerp(high_low, high_high, second)
    along_second = lerp(low_high - low_low, high_high - high_low, first)
    return Sloped(lerp(low, high, first), high - low, along_second)


@inline
def bilinear_lanes(
    values: Array, start: int, strides: tuple[int, int], first: Position, second: Position
) -> Sloped:
    """In the cell whose first corner is at the flat index `start`."""
    ahead, beside = strides
    far = start + ahead
    corners = (
        load(values, start),
        load(values, start + beside),
        load(values, far),
        load(values, far + beside),
    )
    return within_cell(corners, first.fraction, second.fraction)
