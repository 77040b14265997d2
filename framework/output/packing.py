"""Packing a segment's fields into deflated chunks, and counting what they hold."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from goesr.framework.engine.passes import Cut
from goesr.framework.engine.segmentation import chunk_columns
from goesr.framework.output.deflating import deflated
from goesr.framework.scene.field import Field
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.jit import inline, kernel

FILL = -32768
_COUNTED_AT_ONCE = 8192
_SUMMED_AT_ONCE = 256  # so many products of a code and a byte fit 32 bits


@dataclass
class Tally:
    """Exact integer sums, so that statistics do not depend on the order of the segments."""

    count: int = 0
    total: int = 0
    squares: int = 0
    least: int = -FILL
    most: int = FILL
    by_meaning: tuple[int, ...] = ()  # of a flag: how often each value or bit occurs

    def add(self, other: "Tally") -> None:
        self.count, self.total, self.squares = (
            self.count + other.count,
            self.total + other.total,
            self.squares + other.squares,
        )
        self.least, self.most = min(self.least, other.least), max(self.most, other.most)
        self.by_meaning = tuple(map(sum, zip_longest(self.by_meaning, other.by_meaning, fillvalue=0)))


class Packed(NamedTuple):
    chunks: list[bytes]  # from left to right
    tally: Tally


def chunk_shape(shape: tuple[int, int], lines: int) -> tuple[int, int]:
    return min(lines, shape[0]), chunk_columns(shape[1])


@inline
def _quantise_run(values: Array, offset: np.float32, per_step: np.float32, out: Array) -> None:
    """Values beyond the 16-bit range are stored as its ends."""
    for i in range(len(values)):
        scaled = np.rint((values[i] - offset) * per_step)
        scaled = np.float32(FILL + 1) if scaled < np.float32(FILL + 1) else scaled
        scaled = np.float32(-FILL - 1) if scaled > np.float32(-FILL - 1) else scaled
        out[i] = np.int32(scaled if scaled > np.float32(FILL) else np.float32(FILL))  # that leaves only NaN


@inline
def _fill(codes: Array, code: np.int16) -> None:
    for i in range(len(codes)):
        codes[i] = code


@inline
def _sums_of_run(codes: Array) -> tuple[Any, Any, Any]:
    """The count, the total and the squares. Split by the high byte they fit 32 bits, and vectorise better."""
    missing = total = by_high = by_low = np.int32(0)
    for i in range(len(codes)):
        code = codes[i]
        missing = np.int32(missing + (code == FILL))
        total = np.int32(total + code)
        by_high = np.int32(by_high + code * np.int16(code >> 8))
        by_low = np.int32(by_low + code * np.int16(code & 0xFF))
    fills = np.int64(missing)
    return len(codes) - fills, total - fills * FILL, 256 * np.int64(by_high) + by_low - fills * FILL * FILL


@inline
def _extremes_of_run(codes: Array) -> tuple[int, int]:
    """Less one, the fill wraps round to the greatest value, and so is never the least."""
    below_least, most = np.int16(-FILL - 1), np.int16(FILL)
    for i in range(len(codes)):
        below_least = min(below_least, np.int16(codes[i] - 1))
        most = max(most, codes[i])
    return int(below_least) + 1, int(most)


@kernel
def _quantise(
    values: Array, cut: Cut, offset: np.float32, per_step: np.float32, out: Array
) -> tuple[int, int, int, int, int]:
    count, total, squares, least, most = 0, 0, 0, -FILL, FILL
    for line in range(len(values)):
        codes, end = out[line], cut.place + cut.columns
        _quantise_run(values[line, cut.first : cut.first + cut.columns], offset, per_step, codes[cut.place :])
        if cut.columns < cut.width:
            _fill(codes[: cut.place], codes[cut.place])
            _fill(codes[end:], codes[end - 1])
        low, high = _extremes_of_run(codes)
        least, most = min(least, low), max(most, high)
        for start in range(0, len(codes) if high > FILL else 0, _SUMMED_AT_ONCE):
            sums = _sums_of_run(codes[start : start + _SUMMED_AT_ONCE])
            count, total, squares = count + sums[0], total + sums[1], squares + sums[2]
    return count, total, squares, least, most


@kernel
def _count(codes: Array, masks: Array, patterns: Array, out: Array) -> None:
    """How many codes show each pattern under its mask. Short sums fit 16 bits, so many are made at once."""
    for start in range(0, len(codes), _COUNTED_AT_ONCE):
        run = codes[start : start + _COUNTED_AT_ONCE]
        for meaning in range(len(out)):
            mask, pattern, found = masks[meaning], patterns[meaning], np.int16(0)
            for i in range(len(run)):
                found = np.int16(found + (np.int16(run[i] & mask) == pattern))
            out[meaning] += found


@kernel
def _split_bytes(codes: Array, left: int, planes: Array) -> None:
    """HDF5's shuffle filter: all low bytes, then all high bytes."""
    for line in range(len(codes)):
        source, low, high = codes[line, left : left + planes.shape[2]], planes[0, line], planes[1, line]
        for column in range(len(source)):
            low[column], high[column] = source[column] & 0xFF, (source[column] >> 8) & 0xFF


def to_codes(described: Field, values: Array, cut: Cut | None = None) -> tuple[Array, Tally]:
    """Only a quantity can be `cut`."""
    if described.kind == "quantity":
        lines = np.ascontiguousarray(values.reshape(math.prod(values.shape[:-1]), values.shape[-1]))
        cut = cut or Cut(0, lines.shape[1], 0, lines.shape[1])
        codes = np.empty((len(lines), cut.width), np.int16)
        sums = _quantise(lines, cut, np.float32(described.offset), np.float32(1 / described.step), codes)
        return codes.reshape(*values.shape[:-1], cut.width), Tally(*map(int, sums))  # type: ignore[arg-type]
    numbers, bits = np.arange(len(described.meanings), dtype=np.int16), described.kind == "bits"
    patterns, found = 1 << numbers if bits else numbers, np.zeros(len(numbers), np.int64)
    _count(values.ravel(), patterns if bits else np.full_like(numbers, -1), patterns, found)
    return values, Tally(values.size, by_meaning=tuple(found.tolist()))


def deflated_chunks(codes: Array, chunk: tuple[int, int], level: int) -> list[bytes]:
    chunks, planes = [], np.empty((codes.itemsize, *chunk), np.uint8)
    planes[:, len(codes) :] = 0  # below the image
    for left in range(0, codes.shape[1], chunk[1]):
        part = codes[:, left : left + chunk[1]]
        planes[:, :, part.shape[1] :] = 0  # beyond the image's right edge
        if codes.itemsize == 2:
            _split_bytes(codes.view(np.int16), left, planes)
        else:
            by_byte = part[..., None].view(np.uint8)
            planes[:, : part.shape[0], : part.shape[1]] = by_byte.transpose(2, 0, 1)
        chunks.append(deflated(planes, level))
    return chunks


def placed_chunks(
    codes: Array, chunk: tuple[int, int], level: int
) -> Iterator[tuple[tuple[int, int], bytes]]:
    """Of an image of any height, each with its first line and column."""
    for top in range(0, len(codes), chunk[0]):
        for index, data in enumerate(deflated_chunks(codes[top : top + chunk[0]], chunk, level)):
            yield (top, index * chunk[1]), data
