"""Line readers that are made of another. They pass on which columns are wanted, and what may be forgotten."""

from collections.abc import Callable

import numpy as np

from goesr.framework.scene.opened import LineReader, Part, read_part
from goesr.framework.simd.arrays import Array


def release(reader: LineReader, line: int) -> None:
    if forget := getattr(reader, "release", None):
        forget(line)


def block_means(values: Array, side: int) -> Array:
    """Of the good values in each block of `side` by `side`; NaN where fewer than half are good."""
    if side == 1:
        return values
    blocks = values.reshape(len(values) // side, side, -1, side)
    number = np.isfinite(blocks).sum(axis=(1, 3), dtype=np.float32)
    return np.nansum(blocks, axis=(1, 3)) / np.where(2 * number >= side**2, number, np.nan)


class Converted:
    """A line reader seen through a function of its values and the part that they are of."""

    def __init__(self, reader: LineReader, convert: Callable[[Array, Part], Array]) -> None:
        self._reader, self._convert = reader, convert

    def __call__(self, first: int, last: int) -> Array:
        values = self._reader(first, last)
        return self._convert(values, Part(first, last, np.ones(values.shape[1], bool)))

    def where_wanted(self, part: Part) -> Array:
        return self._convert(read_part(self._reader, part), part)

    def release(self, line: int) -> None:
        release(self._reader, line)


class Coarsened:
    """A finer band's means over blocks of `side` by `side`."""

    def __init__(self, reader: LineReader, side: int) -> None:
        self._reader, self._side = reader, side

    def __call__(self, first: int, last: int) -> Array:
        return block_means(self._reader(first * self._side, last * self._side), self._side)

    def where_wanted(self, part: Part) -> Array:
        side = self._side
        finer = Part(part.first * side, part.last * side, part.wanted.repeat(side), part.left * side)
        return block_means(read_part(self._reader, finer), side)

    def release(self, line: int) -> None:
        release(self._reader, line * self._side)
