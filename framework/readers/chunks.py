"""Reading lines of a netCDF variable. Chunks are inflated outside HDF5's lock, so threads overlap."""

import os
import threading
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import deflate
import h5py
import numpy as np

from goesr.config.errors import InputError
from goesr.framework.arrays import Array
from goesr.framework.netcdf import open_netcdf
from goesr.framework.numerics.jit import kernel
from goesr.framework.scene import Record, check_size

_USUAL_STRIP_LINES = 200
_FILTERS = {(h5py.h5z.FILTER_DEFLATE,): False, (h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE): True}


class _Chunks(NamedTuple):
    shuffled: bool
    spans: dict[tuple[int, ...], tuple[int, int]]  # first line and column to the byte offset and length


@kernel
def _place_shuffled(planes: Array, left: int, out: Array) -> None:
    """Join the low and high byte planes of a 16-bit chunk into its place in `out`."""
    for line in range(len(out)):
        low, high, target = planes[0, line], planes[1, line], out[line, left:]
        for column in range(min(len(low), len(target))):
            target[column] = low[column] | (np.uint16(high[column]) << 8)


class StoredVariable:
    """A two-dimensional variable's stored values, with its packing."""

    def __init__(self, path: Path, variable: Any) -> None:
        self.path, self.name, self.attributes = path, variable.name, variable.__dict__
        self._leading = (0,) * sum(size == 1 for size in variable.shape[:-2])
        self.shape = variable.shape[len(self._leading) :]
        check_size(self.shape, f"{path}: {self.name}")
        chunking = variable.chunking()
        self._chunk = tuple(chunking[-2:]) if isinstance(chunking, list) else None
        self.dtype = np.dtype(variable.dtype).newbyteorder("=")
        if self.dtype.kind == "i" and str(self.attributes.get("_Unsigned")).lower() == "true":
            self.dtype = np.dtype(f"u{self.dtype.itemsize}")

    @property
    def strip_lines(self) -> int:
        """A whole number of chunks, of about a segment's height."""
        lines = self._chunk[0] if self._chunk else 1
        return lines * max(1, _USUAL_STRIP_LINES // lines)

    def unpack(self, stored: Array) -> Array:
        """Physical values, with NaN for fill and for values outside the valid range."""
        attributes = self.attributes
        values = stored.astype(np.float32) * np.float32(attributes.get("scale_factor", 1))
        values += np.float32(attributes.get("add_offset", 0))
        for key in ("_FillValue", "missing_value"):
            if key in attributes:
                values[np.isin(stored, np.asarray(attributes[key]).astype(self.dtype))] = np.nan
        # A file that was unpacked on saving keeps the range of the packed integers.
        if (
            "valid_range" in attributes
            and np.asarray(attributes["valid_range"]).dtype.kind in "iu"
            and self.dtype.kind != "f"
        ):
            low, high = np.asarray(attributes["valid_range"]).astype(self.dtype)
            values[(stored < low) | (stored > high)] = np.nan
        return values

    def values(self, first: int, last: int) -> Array:
        return self.unpack(self.stored(first, last))

    def stored(self, first: int, last: int) -> Array:
        try:
            if self._chunks is not None:
                return self._inflate(self._chunks, first, last)
        except (OSError, RuntimeError, KeyError, ValueError, deflate.DeflateError) as error:
            raise InputError(f"{self.path}: {self.name} is damaged ({error}); fetch it again") from error
        with open_netcdf(self.path) as dataset:
            dataset.set_auto_maskandscale(False)
            return np.asarray(dataset[self.name][(*self._leading, slice(first, last))]).astype(self.dtype)

    @cached_property
    def _chunks(self) -> _Chunks | None:
        if self._chunk is None or self._leading:
            return None
        with h5py.File(self.path, "r", locking=False) as file:
            dataset = file[self.name]
            properties = dataset.id.get_create_plist()
            filters = tuple(properties.get_filter(index)[0] for index in range(properties.get_nfilters()))
            if filters not in _FILTERS or not dataset.dtype.isnative:
                return None
            found: list[Any] = []
            dataset.id.chunk_iter(found.append)
        expected = np.prod([-(-size // step) for size, step in zip(self.shape, self._chunk, strict=True)])
        if len(found) != expected or any(chunk.filter_mask for chunk in found):
            return None
        return _Chunks(
            _FILTERS[filters], {chunk.chunk_offset: (chunk.byte_offset, chunk.size) for chunk in found}
        )

    def _inflate(self, chunks: _Chunks, first: int, last: int) -> Array:
        assert self._chunk is not None
        (height, width), size = self._chunk, self.dtype.itemsize
        start = first - first % height
        out = np.empty((last + -last % height - start, self.shape[1]), self.dtype)
        with self.path.open("rb", buffering=0) as file:
            for top in range(start, last, height):
                rows = out[top - start : top - start + height]
                for left in range(0, self.shape[1], width):
                    offset, length = chunks.spans[top, left]
                    packed = os.pread(file.fileno(), length, offset)
                    raw = np.frombuffer(deflate.zlib_decompress(packed, height * width * size), np.uint8)
                    if chunks.shuffled and size == 2:
                        _place_shuffled(raw.reshape(2, height, width), left, rows.view(np.uint16))
                        continue
                    if chunks.shuffled and size > 2:
                        raw = raw.reshape(size, -1).T.copy()
                    rows[:, left : left + width] = raw.view(self.dtype).reshape(height, width)[
                        :, : self.shape[1] - left
                    ]
        return out[first - start : last - start]


class Strips:
    """A line reader that decodes each strip once, however many segments overlap it."""

    def __init__(
        self, decode: Callable[[int, int], Array], shape: tuple[int, int], lines: int, record: Record
    ) -> None:
        self._decode, self._shape, self._lines, self._record = decode, shape, lines, record
        self._held: dict[int, Array] = {}
        self._locks = {top: threading.Lock() for top in range(0, shape[0], lines)}

    def __call__(self, first: int, last: int) -> Array:
        tops = range(first - first % self._lines, last, self._lines)
        # The last strip first: the thread above is likely busy with the one we share.
        parts = [self._strip(top)[max(first - top, 0) : last - top] for top in reversed(tops)]
        return np.concatenate(parts[::-1])

    def _strip(self, top: int) -> Array:
        with self._locks[top]:
            strip = self._held.get(top)
            if strip is None:
                bottom = min(top + self._lines, self._shape[0])
                try:
                    strip = self._decode(top, bottom)
                except InputError as error:
                    self._record.error(str(error))
                    strip = np.full((bottom - top, self._shape[1]), np.nan, np.float32)
                self._held[top] = strip
            return strip

    def release(self, line: int) -> None:
        for top in list(self._held):
            if min(top + self._lines, self._shape[0]) <= line:
                self._held.pop(top, None)
