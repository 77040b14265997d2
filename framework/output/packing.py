"""Packing a segment's fields into deflated chunks, and counting what they hold."""

import math
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import deflate
import numpy as np
from isal import isal_zlib

from goesr.framework.arrays import Array
from goesr.framework.numerics.jit import kernel
from goesr.framework.plugin import Field

FILL = -32768
_MOST_CHUNK_COLUMNS = 1024
_COUNTED_AT_ONCE = 8192
_ALL = slice(None)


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
    return min(lines, shape[0]), math.ceil(shape[1] / math.ceil(shape[1] / _MOST_CHUNK_COLUMNS))


@kernel
def _quantise(
    values: Array, left: int, offset: np.float32, per_step: np.float32, out: Array
) -> tuple[int, int, int, int, int]:
    """The columns from `left` on. Values beyond the 16-bit range are stored as its ends."""
    count, total, squares, least, most = 0, 0, 0, np.int32(-FILL), np.int32(FILL)
    for line in range(len(out)):
        source, target = values[line, left:], out[line]
        for i in range(len(target)):
            scaled = np.rint((source[i] - offset) * per_step)
            valid = scaled == scaled
            scaled = scaled if scaled > np.float32(FILL + 1) else np.float32(FILL + 1)
            code = np.int32(scaled if scaled < np.float32(-FILL - 1) else np.float32(-FILL - 1))
            target[i] = code if valid else np.int32(FILL)
            counted = code if valid else np.int32(0)
            count, total, squares = count + valid, total + counted, squares + np.int32(counted * counted)  # type: ignore[assignment]
            least, most = (
                min(least, code if valid else np.int32(-FILL)),
                max(most, code if valid else np.int32(FILL)),
            )
    return count, total, squares, least, most  # type: ignore[return-value]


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
def _split_bytes(codes: Array, low: Array, high: Array) -> None:
    """HDF5's shuffle filter: all low bytes, then all high bytes."""
    for i in range(len(codes)):
        low[i], high[i] = codes[i] & 0xFF, (codes[i] >> 8) & 0xFF


def to_codes(described: Field, values: Array, columns: slice = _ALL) -> tuple[Array, Tally]:
    if described.kind == "quantity":
        codes, (left, *_) = np.empty(values[..., columns].shape, np.int16), columns.indices(values.shape[-1])
        scale = np.float32(described.offset), np.float32(1 / described.step)
        sums = _quantise(np.ascontiguousarray(np.atleast_2d(values)), left, *scale, np.atleast_2d(codes))
        return codes, Tally(*map(int, sums))  # type: ignore[arg-type]
    codes, meanings = (
        np.ascontiguousarray(values[..., columns]),
        np.arange(len(described.meanings), dtype=np.int16),
    )
    masks, patterns = (
        (1 << meanings,) * 2 if described.kind == "bits" else (np.full_like(meanings, -1), meanings)
    )
    found = np.zeros(len(meanings), np.int64)
    _count(codes.ravel(), masks, patterns, found)
    return codes, Tally(codes.size, by_meaning=tuple(found.tolist()))


def deflated(planes: Array, level: int) -> bytes:
    """At the lowest level, ISA-L takes less than half of libdeflate's time, for 4 % more bytes."""
    return isal_zlib.compress(planes.data, 2) if level == 1 else bytes(deflate.zlib_compress(planes, level))


def _planes(codes: Array, chunk: tuple[int, int]) -> Array:
    if codes.shape != chunk:
        codes = np.pad(codes, [(0, whole - size) for whole, size in zip(chunk, codes.shape, strict=True)])
    if codes.itemsize == 1:
        return codes
    planes = np.empty((2, codes.size), np.uint8)
    _split_bytes(codes.ravel(), *planes)
    return planes


def packed(described: Field, values: Array, chunk: tuple[int, int], level: int) -> Packed:
    """A chunk at a time, so that its codes stay in the processor's cache."""
    result = Packed([], Tally())
    for left in range(0, values.shape[1], chunk[1]):
        codes, tally = to_codes(described, values, slice(left, left + chunk[1]))
        result.chunks.append(deflated(_planes(codes, chunk), level))
        result.tally.add(tally)
    return result
