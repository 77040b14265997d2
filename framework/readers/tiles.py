"""Line readers that decode each part of an image once, however many segments overlap it."""

import math
import threading
from collections.abc import Callable
from itertools import compress, product

import numpy as np

from goesr.config.errors import InputError
from goesr.framework.files.chunks import StoredVariable
from goesr.framework.scene.opened import Part, Record
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.jit import kernel

COUNTS = np.arange(2**16, dtype=np.uint16)


@kernel
def _look_up(table: Array, counts: Array, columns: tuple[int, int, int], out: Array) -> None:
    """`columns` are the first of `counts`, the first of `out`, and their number."""
    for line in range(len(out)):
        source, target = counts[line, columns[0] :], out[line, columns[1] :]
        for column in range(columns[2]):
            target[column] = table[source[column]]


class Tiles:
    """`decode` takes a tile's lines and columns. A tile that it cannot read is recorded, and missing.

    It gives values, or 16-bit counts that stand for the entries of `table` and take half the memory.
    """

    def __init__(
        self,
        decode: Callable[[slice, slice], Array],
        shape: tuple[int, int],
        tile: tuple[int, int],
        record: Record,
        table: Array | None = None,
    ) -> None:
        self._table = table
        self._decode, self._shape, self._tile, self._record = decode, shape, tile, record
        self._held: dict[tuple[int, int], Array] = {}  # by its corner, the lowest lines of a tile
        self._nothing = np.full(shape[1], np.nan, np.float32)  # NumPy copies a line faster than it fills one
        corners = product(range(0, shape[0], tile[0]), range(0, shape[1], tile[1]))
        self._locks = {corner: threading.Lock() for corner in corners}

    def __call__(self, first: int, last: int) -> Array:
        return self.where_wanted(Part(first, last, np.ones(self._shape[1], bool)))

    def where_wanted(self, part: Part) -> Array:
        """Tiles that hold none of the wanted columns are not decoded, and give NaN."""
        (height, width), first, last = self._tile, part.first, min(part.last, self._shape[0])
        out = np.empty((last - first, len(part.wanted)), np.float32)
        lefts = range(part.left - part.left % width, part.columns.stop, width)
        starts = [max(left - part.left, 0) for left in lefts]
        wanted = np.logical_or.reduceat(part.wanted, starts)
        tops = range(first - first % height, last, height)
        # Threads with neighbouring lines share out the tiles, where they would wait for each one in turn.
        for top, left in product(reversed(tops), compress(lefts, wanted)):
            if not self._locks[top, left].locked():
                self._from_line(max(first, top), top, left)
        for top in tops:
            rows = out[max(top - first, 0) : top - first + height]
            for left, start, needed in zip(lefts, starts, wanted, strict=True):
                skipped = part.left + start - left
                count = min(width - skipped, out.shape[1] - start)
                values = self._from_line(max(first, top), top, left)[: len(rows)] if needed else self._nothing
                if self._table is not None and values.dtype == np.uint16:
                    _look_up(self._table, values, (skipped, start, count), rows)
                else:
                    rows[:, start : start + count] = values[..., skipped : skipped + count]
        return out

    def _bottom(self, top: int) -> int:
        return min(top + self._tile[0], self._shape[0])

    def _from_line(self, line: int, top: int, left: int) -> Array:
        bottom, right = self._bottom(top), min(left + self._tile[1], self._shape[1])
        with self._locks[top, left]:
            values = self._held.get((top, left))
            if values is None or len(values) < bottom - line:
                try:
                    values = self._decode(slice(top, bottom), slice(left, right))
                except InputError as error:
                    self._record.error(str(error))
                    values = np.full((bottom - top, right - left), np.nan, np.float32)
                self._held[top, left] = values
            return values[line - bottom :]

    def release(self, line: int) -> None:
        for corner, values in self._held.copy().items():
            remaining = self._bottom(corner[0]) - line
            if remaining <= 0:
                self._held.pop(corner, None)
            elif remaining <= len(values) // 2:
                self._held[corner] = values[-remaining:].copy()


class Strips(Tiles):
    """Tiles of whole lines; `decode` takes the first and the last."""

    def __init__(
        self, decode: Callable[[int, int], Array], shape: tuple[int, int], lines: int, record: Record
    ) -> None:
        super().__init__(lambda rows, _: decode(rows.start, rows.stop), shape, (lines, shape[1]), record)


def tiled(image: StoredVariable, record: Record, table: Array | None = None) -> Tiles:
    """Unpacked values; or, for 16 bits, the entries of `table` that its counts stand for."""
    if table is None and image.dtype.itemsize == 2 and math.prod(image.shape) > len(COUNTS):
        table = image.unpack(COUNTS.view(image.dtype))

    def decode(lines: slice, columns: slice) -> Array:
        stored = image.stored(lines.start, lines.stop, columns)
        return image.unpack(stored) if table is None else stored.view(np.uint16)

    return Tiles(decode, image.shape, (image.strip_lines, image.tile_columns), record, table)
