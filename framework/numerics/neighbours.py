"""Statistics over a pixel's neighbours. They skip NaN, and do not depend on where a segment starts."""

import math
from typing import Any

import numpy as np

from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, batch_of, run_from, where
from goesr.framework.simd.jit import inline, kernel
from goesr.framework.simd.lanes import known_or

_LOWEST, _HIGHEST = np.float32(-np.inf), np.float32(np.inf)


@inline
def _lower(best: Any, value: Any) -> Any:
    return value if value < best else best


@inline
def _higher(best: Any, value: Any) -> Any:
    return value if value > best else best


@kernel
def _fill_extremes(values: Array, rows: Array, least: Array, most: Array) -> None:
    """`rows` is scratch, with a spare column at each end. One result to a loop lets each vectorise."""
    height, width = values.shape
    low, high = rows[0], rows[1]
    low[0] = low[width + 1] = _HIGHEST
    high[0] = high[width + 1] = _LOWEST
    low_here, high_here, low_right, high_right = low[1:], high[1:], low[2:], high[2:]
    for line in range(height):
        above, here, below = values[max(line - 1, 0)], values[line], values[min(line + 1, height - 1)]
        lowest, highest = least[line], most[line]
        for i in range(width):
            low_here[i] = _lower(_lower(_lower(_HIGHEST, above[i]), here[i]), below[i])
        for i in range(width):
            lowest[i] = _lower(_lower(low[i], low_here[i]), low_right[i])
        for i in range(width):
            high_here[i] = _higher(_higher(_higher(_LOWEST, above[i]), here[i]), below[i])
        for i in range(width):
            highest[i] = _higher(_higher(high[i], high_here[i]), high_right[i])


def extremes_3x3(values: Array) -> tuple[Array, Array]:
    """The least and the greatest value, flat; infinite where all nine are missing."""
    least, most = (np.empty(values.shape, np.float32) for _ in range(2))
    _fill_extremes(values, np.empty((2, values.shape[1] + 2), np.float32), least, most)
    return least.ravel(), most.ravel()


@kernel
def _fill_tent_sums(values: Array, reach: int, rows: Array, out: Array) -> None:
    """A tent's second difference has three terms, so summing those twice costs the same for any reach."""
    height, width = values.shape
    span = reach + 1
    nothing = rows[0, :width]
    slope = rows[1, :width]
    padded = rows[2]
    down = padded[2 * span : 2 * span + width]  # the sums along the columns
    for line in range(-reach, height):
        ahead = values[line + reach] if line + reach < height else nothing
        middle = values[line - 1] if line > 0 else nothing
        behind = values[line - 1 - span] if line > span else nothing
        for i in range(width):
            slope[i] += ahead[i] - 2 * middle[i] + behind[i]
        for i in range(width):
            down[i] += slope[i]
        if line >= 0:
            right, centre = padded[2 * span :], padded[span:]
            bends, row = rows[3], out[line]
            for i in range(width + reach):
                bends[i] = right[i] - 2 * centre[i] + padded[i]
            rise = total = 0
            for i in range(reach):
                rise += bends[i]
                total += rise
            bends = bends[reach:]
            for i in range(width):  # the only loop that cannot be vectorised
                rise += bends[i]
                total += rise
                row[i] = total


def tent_sums(values: Array, reach: int) -> Array:
    """Exact sums of int32 `values`, with weights that fall linearly with distance and total (reach + 1)⁴."""
    out = np.empty(values.shape, np.int32)
    _fill_tent_sums(values, reach, np.zeros((4, values.shape[1] + 3 * (reach + 1)), np.int32), out)
    return out


@kernel
def _fill_unevenness(padded: Array, out: Array) -> None:
    """Standard deviation over mean of the known values among 3×3, at most 1."""
    height, width = out.shape
    for line in range(height):
        for start in range(0, width, BATCH):
            i = run_from(start, width)
            centre = padded[line + 1][i + 1]
            count, total, squares = batch_of((0.0, 0.0, 0.0))
            for row in range(line, line + 3):
                for shift in range(3):
                    excess = padded[row][i + shift] - centre
                    count += where(math.isnan(excess), 0.0, 1.0)
                    total += known_or(excess, 0.0)
                    squares += known_or(excess, 0.0) ** 2
            ratio = math.sqrt(abs(count * squares - total * total)) / abs(total + count * centre)
            out[line][i] = where(ratio < 1, ratio, 1.0)


def unevenness_3x3(image: Array) -> Array:
    out = np.empty(image.shape, image.dtype)
    _fill_unevenness(np.pad(image, 1, constant_values=np.nan), out)
    return out.ravel()
