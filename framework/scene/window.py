"""A rectangle of a scene's pixels, and the scene cut down to it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from goesr.framework.scene.opened import Geostationary, LineReader, Part, Scene, Swath, read_part
from goesr.framework.simd.arrays import Array


class Window(NamedTuple):
    """Lines [top, bottom) and columns [left, right)."""

    top: int
    bottom: int
    left: int
    right: int

    @classmethod
    def whole(cls, shape: tuple[int, int]) -> "Window":
        return cls(0, shape[0], 0, shape[1])

    @classmethod
    def around(cls, line: int, column: int, reach: int, shape: tuple[int, int]) -> "Window":
        return cls(line, line + 1, column, column + 1).widened(reach, reach, shape)

    @classmethod
    def holding(cls, chosen: Array) -> "Window | None":
        """The smallest one with all the chosen pixels."""
        lines, columns = np.flatnonzero(chosen.any(axis=1)), np.flatnonzero(chosen.any(axis=0))
        if not len(lines):
            return None
        return cls(int(lines[0]), int(lines[-1]) + 1, int(columns[0]), int(columns[-1]) + 1)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def widened(self, lines: int, columns: int, shape: tuple[int, int]) -> "Window":
        """As far as a scene of this shape goes."""
        return Window(
            max(self.top - lines, 0),
            min(self.bottom + lines, shape[0]),
            max(self.left - columns, 0),
            min(self.right + columns, shape[1]),
        )

    def moved(self, lines: int, columns: int) -> "Window":
        return Window(self.top + lines, self.bottom + lines, self.left + columns, self.right + columns)

    def joined(self, other: "Window") -> "Window":
        return Window(
            min(self.top, other.top),
            max(self.bottom, other.bottom),
            min(self.left, other.left),
            max(self.right, other.right),
        )


@dataclass(frozen=True)
class _Cut:
    """A reader of every `stride`-th pixel of a window. It asks the scene's reader for no other columns."""

    reader: LineReader
    window: Window
    stride: int

    def __call__(self, first: int, last: int) -> Array:
        return self.where_wanted(Part(first, last, np.ones(-(-self.window.shape[1] // self.stride), bool)))

    def where_wanted(self, part: Part) -> Array:
        window, stride = self.window, self.stride
        wanted = np.zeros((len(part.wanted) - 1) * stride + 1, bool)
        wanted[::stride] = part.wanted
        lines = window.top + part.first * stride, min(window.top + part.last * stride, window.bottom)
        values = read_part(self.reader, Part(*lines, wanted, window.left + part.left * stride))
        return np.ascontiguousarray(values[::stride, ::stride])


def cropped_grid(grid: Geostationary | Swath, window: Window, stride: int = 1) -> Geostationary | Swath:
    if window == Window.whole(grid.shape) and stride == 1:
        return grid
    if isinstance(grid, Geostationary):
        lines, columns = window.slices
        return replace(grid, x=grid.x[columns][::stride].copy(), y=grid.y[lines][::stride].copy())
    height, width = (-(-size // stride) for size in window.shape)
    latitude, longitude = (_Cut(each, window, stride) for each in (grid.latitude, grid.longitude))
    return Swath((height, width), latitude, longitude)


def cropped(scene: Scene, window: Window, stride: int = 1) -> Scene:
    """Every `stride`-th pixel of a window. It shares the scene's record, and reads nothing by itself."""
    if window == Window.whole(scene.grid.shape) and stride == 1:
        return scene
    bands, fields = (
        {name: _Cut(reader, window, stride) for name, reader in readers.items()}
        for readers in (scene.bands, scene.fields)
    )
    share = None if scene.scan_share is None else scene.scan_share[window.top : window.bottom : stride]
    grid = cropped_grid(scene.grid, window, stride)
    return replace(scene, grid=grid, bands=bands, fields=fields, scan_share=share)  # type: ignore[arg-type]
