"""How a scene is cut into segments, and which part of a segment needs any work."""

import math

import numpy as np

from goesr.framework.scene.geometry import navigate
from goesr.framework.scene.opened import Geostationary
from goesr.framework.scene.window import Window

_SEGMENT_PIXELS = 600_000  # at about 0.5 kB each; with fewer, the halos cost too much
_SEGMENT_LINES = (64, 300)
_MOST_CHUNK_COLUMNS = 1024
_MOST_CHUNKS_UNCUT, _CHUNKS_ACROSS = 3, 2


def chunk_columns(width: int) -> int:
    """Of a product file. A segment is a whole number of chunks wide."""
    return math.ceil(width / math.ceil(width / _MOST_CHUNK_COLUMNS))


def segment_shape(shape: tuple[int, int], whole_lines: bool) -> tuple[int, int]:
    """A wide scene is also cut across, since halos would be a fifth of a long, low segment.

    All are of one height, so that no worker is left alone with the last.
    """
    height, width = shape
    if not whole_lines and width > _MOST_CHUNKS_UNCUT * _MOST_CHUNK_COLUMNS:
        width = _CHUNKS_ACROSS * chunk_columns(width)
    least, most = _SEGMENT_LINES
    count = math.ceil(height / min(max(_SEGMENT_PIXELS // width, least), most))
    return 2 * math.ceil(height / count / 2), width


def segments_of(window: Window, shape: tuple[int, int]) -> list[Window]:
    """From the top down. In each row the middle goes first, so that the last have the least of a disk."""
    lines, columns = shape
    lefts = range(window.left, window.right, columns)
    return [
        Window(top, min(top + lines, window.bottom), left, min(left + columns, window.right))
        for top in range(window.top, window.bottom, lines)
        for left in sorted(lefts, key=lambda left: abs(left - lefts[len(lefts) // 2]))
    ]


def without_space(window: Window, grid: Geostationary, halo: int) -> Window:
    """Less the columns that see only space, but for one to each side that is beyond the Earth's halo."""
    top, bottom, _, _ = window.widened(halo, 0, grid.shape)
    widest = top + int(np.argmin(np.abs(grid.y[top:bottom])))
    earth = np.flatnonzero(np.isfinite(navigate(grid, widest, widest + 1)[0]))
    if not len(earth):
        return window._replace(right=window.left + 1)
    left = min(max(int(earth[0]) - halo - 1, window.left), window.right - 1)
    return window._replace(left=left, right=max(min(int(earth[-1]) + halo + 2, window.right), left + 1))
