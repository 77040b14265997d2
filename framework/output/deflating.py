"""Deflating a shuffled chunk, without trying to compress what is noise.

The low bytes of a retrieved quantity are noise wherever it has a value, yet a compressor spends most of its
time on them. Here they are copied into stored blocks, and only their long runs are coded (RFC 1951, 3.2.4 to
3.2.6). A library does the rest of the stream, and any inflater reads the whole.
"""

from typing import NamedTuple

import deflate
import numpy as np
from isal import isal_zlib

from goesr.framework.simd.arrays import Array
from goesr.framework.simd.jit import inline, kernel

_GRAIN = 32  # bytes; runs are found in whole grains
_MOST_STORED_GRAINS = 65535 // _GRAIN
_SAMPLED_GRAINS = 128
_MOST_REPEATS = 0.2  # of the bytes outside runs; with more, the library makes them much smaller
_ZLIB_HEADER, _RAW_DEFLATE = b"\x78\x01", -15
_ISAL_LEVEL = 1
_FIXED_BLOCK, _BLOCK_HEADER_BITS, _END_OF_BLOCK_BITS, _DISTANCE_BITS = 0b010, 3, 7, 5
# For runs of one to eight grains: the length's symbol, its number of extra bits, and the least length.
_LENGTHS = (
    (272, 2, 31),
    (276, 3, 59),
    (278, 4, 83),
    (280, 4, 115),
    (281, 5, 131),
    (282, 5, 163),
    (283, 5, 195),
    (284, 5, 227),
)


class _RunCodes(NamedTuple):
    """For a run of one grain, two and so on: the bits that code it, and their number."""

    bits: Array
    widths: Array


def _run_code(grains: int) -> tuple[int, int]:
    """A fixed Huffman code goes in backwards. The code of the distance 1 is all zeros."""
    symbol, extra_bits, least = _LENGTHS[grains - 1]
    code = f"{symbol - 256:07b}" if symbol < 280 else f"{symbol - 280 + 0b11000000:08b}"
    bits = int(code[::-1], 2) | (grains * _GRAIN - least) << len(code)
    return bits, len(code) + extra_bits + _DISTANCE_BITS


_RUN_CODES = _RunCodes(*np.array([_run_code(grains + 1) for grains in range(len(_LENGTHS))]).T.copy())


@inline
def _continues_run(data: Array, grain: int) -> bool:
    """Whether the grain only repeats the byte before it."""
    part = data[grain * _GRAIN - 1 :]
    if part[0] != part[_GRAIN]:
        return False
    differing = 0
    for index in range(1, _GRAIN):
        differing |= part[index] ^ part[0]
    return differing == 0


@kernel
def _is_noise(data: Array) -> bool:
    grains = len(data) // _GRAIN
    repeats, compared = 0, 0
    for grain in range(1, grains, grains // _SAMPLED_GRAINS | 1):
        if not _continues_run(data, grain):
            compared += _GRAIN
            for index in range(grain * _GRAIN, (grain + 1) * _GRAIN):
                repeats += data[index] == data[index - 1]
    return repeats <= _MOST_REPEATS * compared


@inline
def _put_run(grains: int, codes: _RunCodes, out: Array, at: int) -> int:
    """A block of repeats, and the three zero bits that begin a stored block. Returns the next whole byte."""
    pending, width = _FIXED_BLOCK, _BLOCK_HEADER_BITS
    while grains:
        taken = min(grains, len(codes.bits))
        pending |= int(codes.bits[taken - 1]) << width
        grains -= taken
        width += int(codes.widths[taken - 1]) + (0 if grains else _END_OF_BLOCK_BITS + _BLOCK_HEADER_BITS)
        while width >= (8 if grains else 1):
            out[at] = pending & 0xFF
            at += 1
            pending >>= 8
            width -= 8
    return at


@inline
def _put_stored(data: Array, out: Array, at: int) -> int:
    """The rest of a stored block: the length, its complement, and the bytes."""
    size, target = len(data), out[at + 4 :]
    out[at], out[at + 1] = size & 0xFF, size >> 8
    out[at + 2], out[at + 3] = ~size & 0xFF, (~size >> 8) & 0xFF
    for index in range(size):
        target[index] = data[index]
    return at + 4 + size


@kernel
def _store_noise(data: Array, codes: _RunCodes, out: Array) -> int:
    """Blocks that end on a whole byte, none of them the stream's last. Returns their size."""
    grains = len(data) // _GRAIN
    done, at = 0, 0
    while True:
        first = done
        while 0 < first < grains and _continues_run(data, first):
            first += 1
        if first > done:
            at = _put_run(first - done, codes, out, at)
        else:
            out[at] = 0
            at += 1
        done = min(first + 1, grains)
        while done < min(grains, first + _MOST_STORED_GRAINS) and not _continues_run(data, done):
            done += 1
        if done == grains:
            return _put_stored(data[first * _GRAIN :], out, at)
        at = _put_stored(data[first * _GRAIN : done * _GRAIN], out, at)


def deflated(planes: Array, level: int) -> bytes:
    """A zlib stream of byte planes, the least significant first.

    At the lowest level, ISA-L takes less than half of libdeflate's time, for 4 % more bytes.
    """
    if level > 1:
        return bytes(deflate.zlib_compress(planes, level))
    low, high = planes[: len(planes) // 2].ravel(), planes[len(planes) // 2 :]
    if len(low) < _GRAIN or not _is_noise(low):
        return isal_zlib.compress(planes.data, _ISAL_LEVEL)
    blocks = np.empty(len(low) + len(low) // 1000 + 16, np.uint8)  # a run always saves more than it costs
    size = _store_noise(low, _RUN_CODES, blocks)
    rest = isal_zlib.compress(high.data, _ISAL_LEVEL, _RAW_DEFLATE)
    return b"".join((_ZLIB_HEADER, blocks[:size].data, rest, isal_zlib.adler32(planes.data).to_bytes(4)))
