"""An ABI band's good pixels, calibrated and on the 2 km grid."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from goesr.config.errors import InputError
from goesr.framework.files.chunks import StoredVariable
from goesr.framework.readers import physical
from goesr.framework.readers.abi.calibration import calibration
from goesr.framework.readers.abi.contents import Image
from goesr.framework.readers.abi.grid import Sampling
from goesr.framework.readers.tiles import COUNTS, Strips, Tiles
from goesr.framework.readers.views import Converted, block_means
from goesr.framework.scene.opened import LineReader, Record, Scene
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.jit import kernel

WORST_USABLE_QUALITY = 1  # DQF 0 is good and 1 conditionally usable
_TOTAL_BITS = 24  # a block's counts are summed in these bits, and its usable pixels in those above
_LARGEST_TILE_PIXELS = 4_000_000  # of the file's own


@kernel
def _average(counts: Array, quality: Array, valid: tuple[int, int, int], scratch: Array, out: Array) -> None:
    """Mean count of each block whose pixels are at least half usable. `valid` is (least, most, fill)."""
    factor, one_pixel = len(counts) // len(out), np.uint32(1 << _TOTAL_BITS)
    least, most, fill = np.uint16(valid[0]), np.uint16(valid[1]), np.int32(valid[2])
    for line in range(len(out)):
        sums, paired, width, means = scratch[0], scratch[1], factor * out.shape[1], out[line]
        for column in range(width):
            sums[column] = 0
        for fine in range(line * factor, (line + 1) * factor):
            row, flags = counts[fine], quality[fine]
            for column in range(width):
                count = row[column]
                in_range = (count >= least) & (count <= most) & (count != fill)
                good = in_range & (flags[column] <= WORST_USABLE_QUALITY)
                sums[column] += np.uint32(one_pixel | count) if good else np.uint32(0)
        while width > len(means):  # the factor is a power of two
            width //= 2
            for column in range(width):
                paired[column] = sums[np.uint64(2 * column)] + sums[np.uint64(2 * column + 1)]
            sums, paired = paired, sums
        for column in range(width):
            total, number = np.int32(sums[column] % (1 << _TOTAL_BITS)), np.int32(sums[column] >> _TOTAL_BITS)
            mean = np.float32(total) / np.float32(number)
            means[column] = mean if 2 * number >= factor * factor else np.float32(math.nan)


def _has_noaas_packing(counts: StoredVariable) -> bool:
    """NOAA's counts run from zero to just below the fill, or have -1 as fill. Packing anew keeps neither."""
    attributes = counts.attributes
    if counts.dtype.itemsize != 2 or not {"scale_factor", "valid_range", "_FillValue"} <= set(attributes):
        return False
    return int(attributes["_FillValue"]) in (int(attributes["valid_range"][-1]) + 1, -1, 2**16 - 1)


class _Band:
    """The ways to decode a tile. Its lines and columns are those of the 2 km grid."""

    def __init__(
        self,
        counts: StoredVariable,
        flags: StoredVariable | None,
        calibrated: Callable[[Array], Array],
        side: int,
    ) -> None:
        self._counts, self._flags, self._calibrated, self._side = counts, flags, calibrated, side
        unpacked = counts.unpack(COUNTS.view(counts.dtype)) if counts.dtype.itemsize == 2 else np.empty(0)
        self.table = calibrated(unpacked).astype(np.float32)  # by count; empty if there are no counts
        self._usable = np.flatnonzero(np.isfinite(unpacked))
        self._unusable = np.flatnonzero(~np.isfinite(unpacked))

    def _read(self, lines: slice, columns: slice, side: int) -> tuple[Array, Array]:
        """Stored values, and their quality in one byte."""
        span = (lines.start * side, lines.stop * side, slice(columns.start * side, columns.stop * side))
        stored = self._counts.stored(*span)
        if self._flags is None:
            return stored, np.zeros(stored.shape, np.uint8)
        if self._flags.dtype.itemsize == 1:
            return stored, self._flags.stored(*span).view(np.uint8)
        quality = self._flags.values(*span)
        return stored, np.where((quality >= 0) & (quality <= WORST_USABLE_QUALITY), 0, 255).astype(np.uint8)

    def _good_values(self, lines: slice, columns: slice, side: int) -> Array:
        stored, quality = self._read(lines, columns, side)
        return np.where(quality <= WORST_USABLE_QUALITY, self._counts.unpack(stored), np.float32(np.nan))

    def _as_counts(self, lines: slice, columns: slice) -> Array:
        stored, quality = self._read(lines, columns, 1)
        counts = stored.view(np.uint16)
        if quality.max() > WORST_USABLE_QUALITY:
            np.copyto(counts, np.uint16(self._unusable[0]), where=quality > WORST_USABLE_QUALITY)
        return counts

    def _as_mean_counts(self, lines: slice, columns: slice) -> Array:
        stored, quality = self._read(lines, columns, self._side)
        means = np.empty((lines.stop - lines.start, columns.stop - columns.start), np.float32)
        valid = (int(self._usable[0]), int(self._usable[-1]), int(next(iter(self._gaps()), -1)))
        _average(stored, quality, valid, np.empty((2, stored.shape[1]), np.uint32), means)
        means *= np.float32(self._counts.attributes.get("scale_factor", 1))
        means += np.float32(self._counts.attributes.get("add_offset", 0))
        return self._calibrated(means)

    def _as_values(self, lines: slice, columns: slice) -> Array:
        return self._calibrated(block_means(self._good_values(lines, columns, self._side), self._side))

    def _gaps(self) -> Array:
        """The unusable counts that lie among the usable ones."""
        return self._unusable[slice(*np.searchsorted(self._unusable, self._usable[[0, -1]]))]

    def tiles(self, shape: tuple[int, int], record: Record) -> Tiles:
        decode = self._as_values
        if self._side == 1 and len(self._unusable):
            decode = self._as_counts
        elif self._counts.dtype == np.uint16 and len(self._usable) and len(self._gaps()) <= 1:
            decode = self._as_mean_counts
        lines = self._counts.strip_lines
        columns = max(each.tile_columns for each in (self._counts, self._flags) if each)
        if lines * columns * self._side**2 > _LARGEST_TILE_PIXELS:  # the fewest that are whole chunks
            lines, columns = (size // math.gcd(size, self._side) for size in (lines, columns))
        return Tiles(decode, shape, (lines, columns), record, self.table)

    def ragged_strips(self, shape: tuple[int, int], corner: tuple[int, int], record: Record) -> Strips:
        side, (height, width) = self._side, self._counts.shape

        def decode(first: int, last: int) -> Array:
            fine = np.full(((last - first) * side, shape[1] * side), np.nan, np.float32)
            top, left = corner[0] - first * side, corner[1]
            lines = slice(max(-top, 0), min(len(fine) - top, height))
            columns = slice(max(-left, 0), min(fine.shape[1] - left, width))
            if lines.start < lines.stop and columns.start < columns.stop:
                place = np.s_[
                    lines.start + top : lines.stop + top, columns.start + left : columns.stop + left
                ]
                fine[place] = self._good_values(lines, columns, 1)
            return self._calibrated(block_means(fine, side))

        return Strips(decode, shape, self._counts.strip_lines, record)


def _stored(image: Image, name: str, path: Path, sampling: Sampling, record: Record) -> StoredVariable:
    variable = image.dataset[name]
    if variable.dimensions[-2:] == ("x", "y"):
        raise InputError(f"{path}: {name} is transposed; save it with the dimensions y, x")
    stored = StoredVariable(path, variable, record.fallback, image.step)
    stored.flipped = sampling.flipped
    return stored


def band_reader(scene: Scene, band: str, image: Image, path: Path, sampling: Sampling) -> LineReader:
    record, shape, own = scene.record, scene.grid.shape, scene.sensor.bands[band]
    counts, flags = _stored(image, image.name, path, sampling, record), None
    if image.quality in image.dataset.variables:
        flags = _stored(image, image.quality, path, sampling, record)
    else:
        record.fallback(f"{path.name} has no {image.quality}, so every pixel with a value is taken as good")
    side, corner = sampling.factor, sampling.corner
    if corner == (0, 0) and counts.shape == (shape[0] * side, shape[1] * side):
        corner = None
    fits = corner or tuple(size // side for size in counts.shape) == shape
    if not fits or (flags and flags.shape != counts.shape):
        raise InputError(f"{path}: {image.name} and {image.quality} do not match the scene's x and y")
    if not (as_delivered := _has_noaas_packing(counts)):
        counts.attributes.pop("valid_range", None)  # it is the range of the counts that were there before
    decoder = _Band(counts, flags, calibration(scene, band, image, path), side)
    reader = decoder.ragged_strips(shape, corner, record) if corner else decoder.tiles(shape, record)
    if as_delivered and physical.is_a_whole_range(own, decoder.table):
        if "ir039" in own.roles:
            scene.radiometry.clipped_k[band] = (
                float(np.nanmin(decoder.table)),
                float(np.nanmax(decoder.table)),
            )
        return reader
    physical.require_plausible(band, own, physical.sample_of(reader, shape), path)
    return Converted(reader, lambda values, _: physical.possible_only(own, values))
